"""Our figures beside the published ones, and whether they differ."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from asktell_mpb._landscapes.measures import TRACKING, Result
from asktell_mpb._papers.catalogue import Figure, Paper
from asktell_mpb._papers.plan import Experiment, Plan
from asktell_mpb._reports import statistics
from asktell_mpb._reports.statistics import SIGNIFICANCE, Estimate
from asktell_mpb._runs.case import Case

VERDICTS = ("better", "matches", "worse")
KRUSKAL_RANK = "kruskal_rank_"

Results = Callable[[Case], Sequence[Result]]


@dataclass(frozen=True)
class Row:
    algorithm: str
    setting: str
    figure: Figure
    sources: list[str]
    """The tables that print this same figure."""
    runs: int
    ours: Estimate | None
    verdict: str
    """Empty where there is no test: for a rank, or with fewer than two runs."""
    experiment: Experiment | None = None


def rows(plan: Plan, results: Results) -> list[Row]:
    single = [row for each in plan.experiments for row in _rows_of(plan.paper, each, results)]
    return single + [_pooled_row(plan, figure, results) for figure in plan.pooled]


def _rows_of(paper: Paper, experiment: Experiment, results: Results) -> Iterator[Row]:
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
        sample = _sample(experiment, measure, results)
        ours = Estimate.of(sample) if sample else None
        judged = verdict(ours, figure, paper.one_landscape)
        yield Row(
            algorithm, experiment.setting, figure, sources, len(sample), ours, judged, experiment
        )


def _sample(experiment: Experiment, measure: str, results: Results) -> list[float]:
    return [getattr(result, measure) for result in results(experiment.case)]


def verdict(ours: Estimate | None, figure: Figure, one_landscape: bool = False) -> str:
    """By Welch's t-test, against the nearest value that would have been printed as the figure."""
    if ours is None or ours.error is None:
        return ""
    deviation, runs = ours.error * math.sqrt(ours.runs), figure.runs or ours.runs
    if one_landscape:
        error, runs = deviation, ours.runs
    elif figure.spread_kind == "se":
        error = float(figure.spread)
    else:
        error = (float(figure.spread) if figure.spread else deviation) / math.sqrt(runs)
    printed, rounding = float(figure.mean), 10 ** int(Decimal(figure.mean).as_tuple().exponent) / 2
    nearest = min(max(ours.mean, printed - rounding), printed + rounding)
    if statistics.welch(ours, Estimate(nearest, error, runs)) >= SIGNIFICANCE:
        return "matches"
    return "better" if (ours.mean > printed) == (figure.measure in TRACKING) else "worse"


def _pooled_row(plan: Plan, figure: Figure, results: Results) -> Row:
    algorithm = plan.paper.aliases.get(figure.algorithm, figure.algorithm)
    measure, source = figure.measure.removeprefix(KRUSKAL_RANK), plan.paper.pooled[figure.table]
    members = [
        experiment
        for experiment in plan.experiments
        if any(
            each.table == source and figure.setting.items() <= each.setting.items()
            for each in experiment.figures
        )
    ]
    samples = [_sample(member, measure, results) for member in members]
    runs = min(map(len, samples))
    values = np.array([sample[:runs] for sample in samples])
    own = [member.algorithm == algorithm for member in members]
    ours, judged = None, ""
    if runs and measure == figure.measure:
        ours = Estimate.of(values[own].mean(axis=0).tolist())
        judged = verdict(ours, figure)
    elif runs:
        ranks = statistics.ranks(-values if measure in TRACKING else values)
        # Ranks grow with the number of runs, so ours are stretched to the paper's number.
        stretch = (figure.runs or runs) / runs
        ours = Estimate((float(ranks[own].mean()) - 0.5) * stretch + 0.5, None, runs)
    changes = "".join(f", {key}={value}" for key, value in figure.changes.items())
    setting = f"over {figure.pooled.replace('+', ' and ')}{changes}"
    return Row(algorithm, setting, figure, [figure.table], runs, ours, judged)
