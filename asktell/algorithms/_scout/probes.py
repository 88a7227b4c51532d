"""Random points, and which of them no known peak explains.

Each known peak is taken for a cone with a slope of its own, learned from the probes that it
explains. A probe well above every cone is a surprise. Where peaks are not cones that test is
blunt, so a second choice goes by ranks alone: a probe both high and far from the known peaks.
"""

from dataclasses import dataclass, field
from statistics import median

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._scout.changes import MAD_TO_SD
from asktell.algorithms._scout.geometry import distances
from asktell.algorithms._scout.race import Race

MIN_ROUND = 6  # enough to rank, and few enough to stop soon at a surprise
MAX_ROUND = 24  # once explorers find nothing, since one probe is cheaper than one explorer
PATIENCE = 15  # rounds without a surprise, before the best lead there is will do

# Surprises are in SDs of the logarithm of a probe's fall below a summit.
SURPRISING = 2.0  # low, since a false alarm costs one explorer and a miss may cost a peak
UNEXPLAINED = 3.0  # such a probe teaches nothing about the known peaks
MAX_SURPRISE = 9.0  # a probe above every summit is infinitely surprising
FIRST_SCATTER = 0.3  # as on rugged peaks, so that little surprises until more is known
MIN_SCATTER = 0.045  # even exact cones have heights that are out of date
MIN_RESIDUALS = 20
RESIDUALS_KEPT = 101


@dataclass(slots=True)
class Lead:
    """A probe worth starting from."""

    x: Vector
    fitness: float
    merit: float


@dataclass(slots=True)
class Probes:
    scatter: float = FIRST_SCATTER  # of probes around the cones that explain them
    residuals: list[float] = field(default_factory=list)
    rounds: int = 0
    surprise: Lead | None = None
    outlier: Lead | None = None

    @property
    def ready(self) -> bool:
        """Whether it is time to send out an explorer."""
        if self.surprise is None:
            return False
        return self.surprise.merit >= SURPRISING or self.rounds >= PATIENCE

    @staticmethod
    def draw(rng: np.random.Generator, dims: int, success: float) -> Matrix:
        """One round of uniform points, given the explorers' recent `success`."""
        return rng.random((max(MIN_ROUND, round(MAX_ROUND * (1 - success) ** 4)), dims))

    def forget(self) -> None:
        self.rounds, self.surprise, self.outlier = 0, None, None

    def learn(self, xs: Matrix, ys: Floats, race: Race) -> None:
        """Take a round's results, none of them failed."""
        above = ys > ys.min()
        if above.sum() < len(ys) - 1:  # a tie for the lowest is a level floor, which leads nowhere
            xs, ys = xs[above], ys[above]
        if not len(ys):
            return
        self.rounds += 1
        merits = (ys.argsort().argsort() + 1.0) / len(ys)
        if race.records:
            gaps = distances(race.centres(), xs[:, None])
            surprises = self._explain(gaps, ys, race)
            merits *= gaps.min(axis=1)
        else:
            surprises = MAX_SURPRISE * merits
        self.surprise = _better(self.surprise, xs, ys, surprises)
        self.outlier = _better(self.outlier, xs, ys, merits)

    def _explain(self, gaps: Floats, ys: Floats, race: Race) -> Floats:
        """Each probe's surprise. The record that comes nearest to explaining it learns from it."""
        known = [(r.climber.height, r.far, r.far_variance) for r in race.records]
        heights, fars, variances = np.array(known).T
        slopes = np.log(np.maximum(heights - ys[:, None], 1e-305)) - np.log(gaps + 1e-12)
        scores = (fars - slopes) / np.sqrt(variances + self.scatter**2)
        surprises, owners = scores.min(axis=1), scores.argmin(axis=1).tolist()
        for probe, (surprise, owner) in enumerate(zip(surprises.tolist(), owners, strict=True)):
            if surprise < UNEXPLAINED:
                record = race.records[owner]
                residual = record.far - slopes.item(probe, owner)
                weight = record.far_variance / (record.far_variance + self.scatter**2)
                record.far -= weight * residual
                record.far_variance *= 1 - weight
                if weight < 0.5:  # or else the residual says more of the slope than of scatter
                    self.residuals.append(abs(residual))
        del self.residuals[:-RESIDUALS_KEPT]
        if len(self.residuals) >= MIN_RESIDUALS:
            self.scatter = max(MAD_TO_SD * median(self.residuals), MIN_SCATTER)
        capped: Floats = np.minimum(surprises, MAX_SURPRISE)
        return capped


def _better(lead: Lead | None, xs: Matrix, ys: Floats, merits: Floats) -> Lead:
    top = int(merits.argmax())
    if lead is not None and lead.merit >= merits[top]:
        return lead
    return Lead(xs[top].copy(), float(ys[top]), float(merits[top]))
