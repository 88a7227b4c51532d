"""Random points, and which of them no known peak explains.

Each known peak is taken for a cone with a slope of its own, which a Kalman filter learns from the
probes that it explains. A probe's surprise is how far it lies above every cone.
"""

import math
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from asktell.algorithms import FAILED, Floats, Matrix, Vector
from asktell.algorithms._scout.archive import Archive
from asktell.algorithms._scout.changes import MAD_TO_SD
from asktell.algorithms._scout.jobs import Job

MIN_ROUND = 6  # few enough to stop soon at a surprise
MAX_ROUND = 48  # once explorers find nothing, since one probe is cheaper than one explorer
ROUND_POWER = 6  # rounds grow only when success is below about a quarter
PATIENCE = 10  # rounds without a surprise, before the best candidate there is will do

# Surprises are in SDs of the logarithm of a probe's fall below a summit.
SURPRISING = 2.0  # low, since a false alarm costs one explorer and a miss may cost a peak
UNEXPLAINED = 3.0  # such a probe teaches nothing about the known peaks
MAX_SURPRISE = 9.0  # a probe above every summit is infinitely surprising
FIRST_SCATTER = 0.3  # as on rugged peaks, so that little surprises until more is known
MIN_SCATTER = 0.045  # even exact cones have heights that are out of date
MIN_RESIDUALS = 20
RESIDUALS_KEPT = 101


@dataclass(slots=True)
class Candidate:
    """The probe most worth starting from."""

    x: Vector
    fitness: float
    surprise: float


@dataclass(slots=True)
class Probes:
    scatter: float = FIRST_SCATTER  # of probes around the cones that explain them
    residuals: list[float] = field(default_factory=list)
    rounds: int = 0
    candidate: Candidate | None = None

    @staticmethod
    def draw(rng: np.random.Generator, dims: int, success: float) -> Matrix:
        """One round of uniform points, given the explorers' recent `success`."""
        count = max(MIN_ROUND, round(MAX_ROUND * (1 - success) ** ROUND_POWER))
        return rng.random((count, dims))

    def take(self) -> Candidate | None:
        """The candidate, if it is time to send out an explorer."""
        best = self.candidate
        if best is None or (best.surprise < SURPRISING and self.rounds < PATIENCE):
            return None
        self.rounds, self.candidate = 0, None
        return best

    def learn(self, job: Job, archive: Archive) -> None:
        ys = np.array(job.values)
        lowest = ys.min(initial=math.inf, where=ys > FAILED)
        # Failures lead nowhere, and nor does a tie for the lowest, which is a level floor.
        kept = ys > (lowest if job.values.count(lowest.item()) > 1 else FAILED)
        xs, ys = job.xs[kept], ys[kept]
        if len(ys):
            surprises = self._explain(xs, ys, archive) if archive.peaks else ys
            top = int(surprises.argmax())
            best = Candidate(xs[top].copy(), ys.item(top), surprises.item(top))
        elif job.readings is not None and lowest == math.inf:
            violations = np.maximum(job.readings[:, 1:], 0.0).sum(axis=1)
            best = Candidate(job.xs[np.nanargmin(violations)].copy(), FAILED, 0.0)
        else:
            return
        self.rounds += 1
        if not archive.peaks:
            best.surprise = MAX_SURPRISE
        if self.candidate is None or best.surprise > self.candidate.surprise:
            self.candidate = best

    def _explain(self, xs: Matrix, ys: Floats, archive: Archive) -> Floats:
        """Each probe's surprise. The peak that comes nearest to explaining it learns from it."""
        peaks, noise = archive.peaks, self.scatter**2
        known = [(peak.climber.height, peak.far_slope, peak.far_variance) for peak in peaks]
        heights, expected, variances = np.array(known).T
        falls = np.maximum(heights - ys[:, None], 1e-290)
        slopes = np.log(falls / (archive.distances(xs[:, None]) + 1e-12))
        residuals = expected - slopes
        scores = residuals / np.sqrt(variances + noise)
        owners = scores.argmin(axis=1)
        nearest = np.arange(len(ys)), owners
        surprises: Floats = np.minimum(scores[nearest], MAX_SURPRISE)
        explained = surprises < UNEXPLAINED
        owners, residuals = owners[explained], residuals[nearest][explained]
        counts, sums = np.bincount(owners).tolist(), np.bincount(owners, residuals).tolist()
        for peak, count, total in zip(peaks, counts, sums, strict=False):
            weight = peak.far_variance / (count * peak.far_variance + noise)
            peak.far_slope -= weight * total
            peak.far_variance = weight * noise
        # Where a slope was uncertain, the residual says more of it than of the scatter.
        self.residuals += np.abs(residuals[variances[owners] < noise]).tolist()
        del self.residuals[:-RESIDUALS_KEPT]
        if len(self.residuals) >= MIN_RESIDUALS:
            self.scatter = max(MAD_TO_SD * median(self.residuals), MIN_SCATTER)
        return surprises
