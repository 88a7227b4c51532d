"""Several algorithms on several settings: their measures and their ranks."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from asktell_mpb._landscapes.measures import MEASURES, TRACKING, Result
from asktell_mpb._reports import statistics
from asktell_mpb._reports.statistics import Estimate, Test, figure
from asktell_mpb._reports.tables import Table
from asktell_mpb._runs.case import Case, outside_bounds

_TEST_NAMES = {
    Test.MANN_WHITNEY: "Mann-Whitney tests",
    Test.WILCOXON: "Wilcoxon signed-rank tests",
    Test.T: "Welch's t-tests",
    Test.PAIRED_T: "paired t-tests",
}
_SHOWN = ("offline_error", "best_before_change", "mean_regret", "tracked_ratio", "global_ratio")


@dataclass(frozen=True)
class Cell:
    """The runs of one algorithm on one setting, under the names that the user gave them."""

    algorithm: str
    setting: str
    case: Case
    results: Sequence[Result]

    def sample(self, measure: str) -> list[float]:
        values = (getattr(result, measure) for result in self.results)
        return [value for value in values if value is not None]

    def estimate(self, measure: str) -> Estimate | None:
        sample = self.sample(measure)
        return Estimate.of(sample) if sample else None

    @property
    def outside_bounds(self) -> float:
        return Estimate.of(self.sample("outside_bounds")).mean


@dataclass(frozen=True)
class Published:
    """Somebody else's figures for a setting."""

    algorithm: str
    figures: Mapping[str, str]
    """By measure, as printed."""
    source: str
    conditions: str


@dataclass(frozen=True)
class Standing:
    cell: Cell
    rank: int
    p_value: float | None
    """Against the algorithm with the best mean, after Holm's correction."""


class Comparison:
    """Every algorithm must have the same seeds on every setting."""

    def __init__(
        self,
        cells: Sequence[Cell],
        measure: str,
        test: Test,
        published: Mapping[str, Sequence[Published]],
        reconstructed: Collection[str] = (),
    ) -> None:
        """`published` is by setting. `reconstructed` are algorithms' names, in lower case."""
        self.cells, self.measure, self.test = cells, measure, test
        self.published, self._reconstructed = published, reconstructed
        self.seeds = [result.seed for result in cells[0].results]
        self.algorithms = list(dict.fromkeys(cell.algorithm for cell in cells))
        self.settings = list(dict.fromkeys(cell.setting for cell in cells))
        self.runs_needed = statistics.runs_needed(len(self.algorithms), test)
        self.standings: dict[str, list[Standing]] = {}
        self.kruskal_wallis: dict[str, float] = {}
        for setting in self.settings:
            self._rank([cell for cell in cells if cell.setting == setting])
        self.mean_ranks: dict[str, float] = {}
        self.friedman: float | None = None
        if len(self.algorithms) > 1 and len(self.settings) > 1:
            means = [
                [self._mean_loss(cell) for cell in cells if cell.algorithm == algorithm]
                for algorithm in self.algorithms
            ]
            ranks, self.friedman = statistics.friedman(means)
            self.mean_ranks = dict(zip(self.algorithms, ranks, strict=True))

    def _losses(self, cell: Cell) -> list[float]:
        sign = -1 if self.measure in TRACKING else 1
        return [sign * value for value in cell.sample(self.measure)]

    def _mean_loss(self, cell: Cell) -> float:
        return Estimate.of(self._losses(cell)).mean

    def _rank(self, cells: list[Cell]) -> None:
        cells = sorted(cells, key=self._mean_loss)
        samples = [self._losses(cell) for cell in cells]
        ranks, p_values = statistics.standings(samples, self.test)
        self.standings[cells[0].setting] = list(map(Standing, cells, ranks, p_values))
        if len(cells) > 2:
            self.kruskal_wallis[cells[0].setting] = statistics.kruskal_wallis(samples)

    def tables(self) -> Iterator[Table]:
        for setting, standings in self.standings.items():
            yield self._table(setting, standings)
        if self.mean_ranks:
            ranks = sorted(self.mean_ranks.items(), key=lambda item: item[1])
            yield Table(
                "All settings",
                ["Algorithm", "Mean rank"],
                [[algorithm, f"{rank:.2f}"] for algorithm, rank in ranks],
                "" if self.friedman is None else f"Friedman p = {figure(self.friedman, 2)}.",
            )

    def _table(self, setting: str, standings: list[Standing]) -> Table:
        measures = list(dict.fromkeys([self.measure, *_SHOWN]))
        heads = ["Algorithm", *(MEASURES[measure] for measure in measures)]
        rows = [
            [each.cell.algorithm, *(str(each.cell.estimate(name) or "") for name in measures)]
            for each in standings
        ]
        first, runs = standings[0].cell, len(self.seeds)
        made = f"Mean ± standard error of {runs} runs" if runs > 1 else "One run"
        notes = [f"{made}, {first.case.conditions()}."]
        if len(standings) > 1 and runs >= self.runs_needed:
            heads += ["Rank", "p"]
            for row, each in zip(rows, standings, strict=True):
                row += [str(each.rank), "" if each.p_value is None else figure(each.p_value, 2)]
            notes.append(
                f"Rank: 1 more than the number that are better at the 5% level, by"
                f" {_TEST_NAMES[self.test]} with Holm's correction; p is against the first row."
            )
        if setting in self.kruskal_wallis:
            notes.append(f"Kruskal-Wallis p = {figure(self.kruskal_wallis[setting], 2)}.")
        notes += self.cautions([each.cell for each in standings])
        for paper in (published := self.published[setting]):
            figures = [paper.figures.get(measure, "") for measure in measures]
            blanks = [""] * (len(heads) - 1 - len(measures))
            rows.append([f"{paper.algorithm}, published", *figures, *blanks])
        if published:
            notes.append(f"Published: {published[0].source}; {published[0].conditions}.")
            if replace(first.case, service=None).conditions() != published[0].conditions:
                notes.append("These runs were made differently, so the figures do not compare.")
        return Table(setting, heads, rows, " ".join(notes))

    def cautions(self, cells: Sequence[Cell]) -> Iterator[str]:
        """What a reader must know about these results."""
        if len(self.seeds) < self.runs_needed:
            yield (
                f"Too few runs to rank: {_TEST_NAMES[self.test]} need --runs {self.runs_needed}"
                f" or more to tell {len(self.algorithms)} algorithms apart."
            )
        for cell in cells:
            if cell.outside_bounds:
                yield outside_bounds(cell.algorithm, cell.outside_bounds)
            if (name := cell.case.entrant.name).casefold() in self._reconstructed:
                yield f"Our {name} is a reconstruction: its paper leaves much unsaid."

    def summary(self) -> dict[str, Any]:
        """Everything as plain data, for JSON."""
        return {
            "measure": self.measure,
            "test": self.test,
            "results": [_plain(each) for row in self.standings.values() for each in row],
            "kruskal_wallis_p": self.kruskal_wallis,
            "mean_ranks": self.mean_ranks,
            "friedman_p": self.friedman,
            "runs_needed": self.runs_needed,
            "published": {name: list(map(asdict, each)) for name, each in self.published.items()},
        }


def _plain(standing: Standing) -> Mapping[str, Any]:
    cell = standing.cell
    measures = {
        measure: asdict(estimate) | {"values": cell.sample(measure)}
        if (estimate := cell.estimate(measure))
        else None
        for measure in MEASURES
    }
    return {
        "algorithm": cell.algorithm,
        "setting": cell.setting,
        "hints": cell.case.hints,
        "batch": cell.case.batch,
        **cell.case.protocol(),
        "outside_bounds": cell.outside_bounds,
        "seeds": [result.seed for result in cell.results],
        "rank": standing.rank,
        "p": standing.p_value,
        **measures,
    }
