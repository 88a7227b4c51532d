"""Our figures beside the published ones: their ratio, its interval, and what that allows."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from asktell_mpb._landscapes.measures import TRACKING
from asktell_mpb._papers.catalogue import Figure, Paper
from asktell_mpb._papers.plan import Experiment, Plan
from asktell_mpb._reports import statistics
from asktell_mpb._reports.statistics import Estimate
from asktell_mpb._runs.case import Case

VERDICTS = ("equivalent", "lower", "higher", "undecided")
MARGIN = 0.2
"""How far from the paper's figure is equivalent. One paper's tables differ by nearly as much."""
FEWEST_RUNS = 5
"""For a verdict. Fewer often miss the rare bad run that makes much of a mean error."""
KRUSKAL_RANK = "kruskal_rank_"

Samples = Callable[[Case, str], list[float]]
"""The value of a measure in each finished run of a case."""


@dataclass(frozen=True)
class Ratio:
    """Our mean over the paper's, and its 95% interval."""

    value: float
    low: float
    high: float

    def __str__(self) -> str:
        value, low, high = (
            f"{x:.2f}" if 0.1 <= x < 1e3 else f"{x:.2g}" for x in vars(self).values()
        )
        return f"{value} ({low} to {high})"


@dataclass(frozen=True)
class Row:
    algorithm: str
    setting: str
    figure: Figure
    sources: list[str]
    """The tables that print this same figure."""
    runs: int
    ours: Estimate | None
    ratio: Ratio | None
    experiment: Experiment | None = None

    @property
    def verdict(self) -> str:
        """Empty for a row that has not been run, and for a rank."""
        if self.ours is None or self.figure.measure.startswith(KRUSKAL_RANK):
            return ""
        return verdict(self.ratio if self.runs >= FEWEST_RUNS else None)


def verdict(ratio: Ratio | None) -> str:
    if ratio is None:
        return "undecided"
    if ratio.low >= 1 - MARGIN and ratio.high <= 1 + MARGIN:
        return "equivalent"
    return "lower" if ratio.high < 1 else "higher" if ratio.low > 1 else "undecided"


def ratio(ours: Estimate | None, figure: Figure, one_landscape: bool = False) -> Ratio | None:
    """Welch's interval for the logarithm of the ratio, widened by the figure's rounding.

    A sample of errors with a low mean tends to have a low spread too, so an interval that is
    symmetric about the mean ends too low. Errors relative to the mean suffer far less from that.
    """
    printed = float(figure.mean)
    if ours is None or ours.error is None or printed <= figure.rounding:
        return None
    own = ours.error / ours.mean if ours.mean else 0.0
    if figure.spread and not one_landscape:
        theirs = figure.standard_error / printed
        reach = statistics.half_width([(own, ours.runs), (theirs, figure.runs or ours.runs)])
    else:  # our spread stands in for theirs
        their_runs = 1 if one_landscape else figure.runs or ours.runs
        reach = statistics.half_width([(own * math.sqrt(1 + ours.runs / their_runs), ours.runs)])
    return Ratio(
        ours.mean / printed,
        ours.mean / (printed + figure.rounding) / math.exp(reach),
        ours.mean / (printed - figure.rounding) * math.exp(reach),
    )


def rows(plan: Plan, samples: Samples) -> list[Row]:
    single = [row for each in plan.experiments for row in rows_of(plan.paper, each, samples)]
    return single + [_pooled_row(plan, figure, samples) for figure in plan.pooled]


def rows_of(paper: Paper, experiment: Experiment, samples: Samples) -> Iterator[Row]:
    alike: dict[tuple[str, float], list[Figure]] = {}
    for figure in experiment.figures:
        alike.setdefault((figure.measure, float(figure.mean)), []).append(figure)
    algorithm = experiment.algorithm
    for (measure, _), figures in alike.items():
        figure = max(figures, key=lambda each: bool(each.spread))
        sources = [
            each.table if each.algorithm == algorithm else f"{each.table} ({each.algorithm})"
            for each in figures
        ]
        sample = samples(experiment.case, measure)
        ours = Estimate.of(sample) if sample else None
        found = ratio(ours, figure, paper.one_landscape)
        yield Row(
            algorithm, experiment.setting, figure, sources, len(sample), ours, found, experiment
        )


def _pooled_row(plan: Plan, figure: Figure, samples: Samples) -> Row:
    algorithm = plan.paper.run_as(figure)
    measure, source = figure.measure.removeprefix(KRUSKAL_RANK), plan.paper.pooled[figure.table]
    members = [
        experiment
        for experiment in plan.experiments
        if any(
            each.table == source and figure.setting.items() <= each.setting.items()
            for each in experiment.figures
        )
    ]
    found = [samples(member.case, measure) for member in members]
    runs = min(map(len, found))
    values = np.array([sample[:runs] for sample in found])
    own = [member.algorithm == algorithm for member in members]
    ours = None
    if runs and measure == figure.measure:
        ours = Estimate.of(values[own].mean(axis=0).tolist())
    elif runs:
        ranks = statistics.ranks(-values if measure in TRACKING else values)
        # Ranks grow with the number of runs, so ours are stretched to the paper's number.
        stretch = (figure.runs or runs) / runs
        ours = Estimate((float(ranks[own].mean()) - 0.5) * stretch + 0.5, None, runs)
    changes = "".join(f", {key}={value}" for key, value in figure.changes.items())
    setting = f"over {figure.pooled.replace('+', ' and ')}{changes}"
    return Row(algorithm, setting, figure, [figure.table], runs, ours, ratio(ours, figure))
