"""Several algorithms on several settings: their measures and their ranks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from asktell_mpb._landscapes.measures import MEASURES, TRACKING, Result
from asktell_mpb._reports import statistics
from asktell_mpb._reports.statistics import Estimate, Test, figure
from asktell_mpb._reports.tables import Table
from asktell_mpb._runs.case import Case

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


@dataclass(frozen=True)
class Standing:
    cell: Cell
    rank: int
    p_value: float | None
    """Against the algorithm with the best mean, after Holm's correction."""


class Comparison:
    """Every algorithm must have the same seeds on every setting."""

    def __init__(self, cells: Sequence[Cell], measure: str, test: Test) -> None:
        self.cells, self.measure, self.test = cells, measure, test
        self.algorithms = list(dict.fromkeys(cell.algorithm for cell in cells))
        self.settings = list(dict.fromkeys(cell.setting for cell in cells))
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
        first = standings[0].cell
        runs = len(first.results)
        note = f"Mean ± standard error of {runs} runs" if runs > 1 else "One run"
        note += f", {first.case.conditions()}."
        if len(standings) > 1:
            heads += ["Rank", "p"]
            for row, each in zip(rows, standings, strict=True):
                row += [str(each.rank), "" if each.p_value is None else figure(each.p_value, 2)]
            note += (
                f" Rank: 1 more than the number that are better at the 5% level, by"
                f" {_TEST_NAMES[self.test]} with Holm's correction; p is against the first row."
            )
        if setting in self.kruskal_wallis:
            note += f" Kruskal-Wallis p = {figure(self.kruskal_wallis[setting], 2)}."
        return Table(setting, heads, rows, note)

    def summary(self) -> dict[str, Any]:
        """Everything as plain data, for JSON."""
        return {
            "measure": self.measure,
            "test": self.test,
            "results": [_plain(each) for row in self.standings.values() for each in row],
            "kruskal_wallis_p": self.kruskal_wallis,
            "mean_ranks": self.mean_ranks,
            "friedman_p": self.friedman,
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
        "seeds": [result.seed for result in cell.results],
        "rank": standing.rank,
        "p": standing.p_value,
        **measures,
    }
