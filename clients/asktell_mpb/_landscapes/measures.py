"""The measures of a run, worked out a block of evaluations at a time."""

import math
from dataclasses import dataclass, fields

import numpy as np

from asktell_mpb._landscapes.peaks import Array, Peaks
from asktell_mpb._landscapes.scenario import Scenario

TRACKED = 0.1
"""How near a point must come for a peak to count as tracked (Masegosa et al., 2015)."""
TRACKED_CLOSELY = 0.01
"""The same in Li, Yang and Yang, 2014."""

MEASURES = {
    "offline_error": "Offline error",
    "best_before_change": "Best before change",
    "mean_regret": "Mean regret",
    "tracked_ratio": "Peaks tracked (ratio)",
    "global_ratio": "Optima found (ratio)",
    "tracked_peaks": "Peaks tracked (count)",
}
TRACKING = frozenset({"tracked_ratio", "global_ratio", "tracked_peaks"})
"""The measures that are better when higher, and that drifting peaks do not have."""


@dataclass(frozen=True, slots=True)
class Result:
    """The measures of one run. Those of tracking are None where the peaks drift."""

    seed: int
    evaluations: int
    offline_error: float
    """The mean, over evaluations, of the optimum less the best value since the last change."""
    best_before_change: float
    """That error at the last evaluation of a landscape, averaged over landscapes."""
    mean_regret: float
    """The mean, over evaluations, of the optimum less the value of the point evaluated."""
    tracked_ratio: float | None
    """The share of peaks with an evaluation within 0.1 of the summit, over all landscapes."""
    global_ratio: float | None
    """The share of landscapes in which the highest peak was among those."""
    tracked_peaks: float | None
    """The mean number of peaks with an evaluation within 0.01 of the summit."""
    environment_errors: list[float]
    """The offline error of each landscape."""
    recovery: list[tuple[int, float]]
    """(n, the mean error at the nth evaluation after a change), for a few n."""
    outside_bounds: float = 0.0
    """The share of the points that lay outside the bounds. They are scored like any other."""


def _restore(result: Result, state: list[object]) -> None:
    """Unpickle a result, which may be from before `outside_bounds`."""
    for field, value in zip(fields(result), [*state, 0.0], strict=False):
        object.__setattr__(result, field.name, value)


# Set here, since early Python 3.11 overwrites one that a class with slots defines itself.
Result.__setstate__ = _restore  # type: ignore[attr-defined]


class Scorecard:
    """Adds up a run. It is given true values, whatever noise the optimizer saw."""

    def __init__(self, scenario: Scenario) -> None:
        rounding = 1e-9 * (scenario.high - scenario.low)
        self._low, self._high, self._outside = scenario.low - rounding, scenario.high + rounding, 0
        self._marks = np.unique(np.geomspace(1, scenario.period, 32).round().astype(int))
        self._error_at_marks = np.zeros(len(self._marks))
        self._visits_at_marks = np.zeros(len(self._marks))
        self._regret = 0.0
        self._lengths: list[int] = []
        self._error_sums: list[float] = []
        self._last_errors: list[float] = []
        self._nearest = np.empty(0)
        """The squared distance from each summit to the nearest point evaluated since the change."""
        self._tracking = np.zeros(4)
        """Sums over earlier landscapes: peaks, tracked, tracked closely, highest one tracked."""
        self._peaks: Peaks | None = None

    def begin(self, peaks: Peaks | None) -> None:
        """Start a landscape, with its peaks if they stand still."""
        self._tracking += self._tracking_now()
        self._peaks = peaks
        self._nearest = np.full(len(peaks.heights) if peaks else 0, math.inf)
        self._lengths.append(0)
        self._error_sums.append(0.0)
        self._last_errors.append(math.inf)

    def add(self, points: Array, regrets: Array) -> None:
        errors = np.minimum(np.minimum.accumulate(regrets), self._last_errors[-1])
        offsets = self._marks - 1 - self._lengths[-1]
        inside = (offsets >= 0) & (offsets < len(errors))
        self._error_at_marks[inside] += errors[offsets[inside]]
        self._visits_at_marks += inside
        self._outside += int(((points < self._low) | (points > self._high)).any(axis=1).sum())
        self._regret += float(regrets.sum())
        self._lengths[-1] += len(errors)
        self._error_sums[-1] += float(errors.sum())
        self._last_errors[-1] = float(errors[-1])
        if self._peaks:
            centres = self._peaks.centres
            # |x - c|^2 less |c|^2, which is the same for all points, finds the nearest cheaply.
            closest = (np.square(points).sum(axis=1) - 2 * centres @ points.T).argmin(axis=1)
            squared = np.square(points[closest] - centres).sum(axis=1)
            self._nearest = np.minimum(self._nearest, squared)

    def _tracking_now(self) -> Array:
        if not self._peaks:
            return np.zeros(4)
        tracked, closely = self._nearest < TRACKED**2, self._nearest < TRACKED_CLOSELY**2
        highest = self._peaks.heights == self._peaks.heights.max()
        return np.array([len(tracked), tracked.sum(), closely.sum(), tracked[highest].any()], float)

    def result(self, seed: int) -> Result:
        evaluations, landscapes = sum(self._lengths), len(self._lengths)
        peaks, tracked, closely, found = (self._tracking + self._tracking_now()).tolist()
        marks = zip(self._marks, self._error_at_marks, self._visits_at_marks, strict=True)
        return Result(
            seed=seed,
            evaluations=evaluations,
            offline_error=sum(self._error_sums) / evaluations,
            best_before_change=sum(self._last_errors) / landscapes,
            mean_regret=self._regret / evaluations,
            tracked_ratio=tracked / peaks if peaks else None,
            global_ratio=found / landscapes if peaks else None,
            tracked_peaks=closely / landscapes if peaks else None,
            environment_errors=np.divide(self._error_sums, self._lengths).tolist(),
            recovery=[(int(n), float(total / visits)) for n, total, visits in marks if visits],
            outside_bounds=self._outside / evaluations,
        )
