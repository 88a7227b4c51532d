"""A known peak: what working on it may gain, and what a change does to it."""

import math
from dataclasses import dataclass

from asktell.algorithms import FAILED, Vector
from asktell.algorithms._parts.sentry import ROUNDING
from asktell.algorithms._scout.changes import Changes
from asktell.algorithms._scout.climbing.climber import Climber
from asktell.algorithms._scout.cube import length

HEIGHT_ERROR = 0.6  # the SD of a summit's estimated height, in depths
REVISIT_ERROR = 0.5  # the SD of the fall from a moved summit to its old place, in depths
SINGLE_POINT_BONUS = 6.0  # a revisit or a leap costs one evaluation, and a sweep many
HOPELESS = 5.0  # SDs below the best
TOO_LOW = 2.0  # SDs below the value expected at a revisit
MAX_WIDENING = 8.0  # after too low a value: the height may have fallen, and rings double quickly
MAX_CONFIRMATIONS = 2  # a confirmed peak outlives two revisits in a row that are too low
WIDENING = 1.05  # shifts: the ring must take the moved summit in
FAR_SLOPE_DRIFT = 0.27  # the SD of a change in the logarithm of a peak's steepness
FAR_SLOPE_PULL = 0.2  # towards the slope near the summit, at each change
SECOND_CLIMB = 0.01  # base radii; by then a climber is on one ripple for good


@dataclass(slots=True)
class Former:
    """Where a leading peak stood when the last landscape ended."""

    rank: int
    centre: Vector
    radius: float
    height: float


@dataclass(slots=True)
class KnownPeak:
    key: int
    climber: Climber
    far_slope: float  # the logarithm of its slope as seen from far away
    far_variance: float = FAR_SLOPE_DRIFT**2
    height_sd: float = 0.0  # from changes since its last sweep
    confirmations: int = 0  # revisits at which it was still there, less those at which it was not
    seen: bool = True  # since the last change
    busy: bool = False
    restarted_at: float = FAILED  # its best when its climb was last started again
    retry_at: float = math.inf  # the landscape's age at which a failed climb is taken up again
    former: Former | None = None

    @classmethod
    def of(cls, key: int, climber: Climber) -> "KnownPeak":
        climber.wide, climber.on_summit = False, True
        return cls(key, climber, math.log(climber.slope or 1e-300))

    def gain(self, best: float) -> float:
        """The expected improvement on `best` from working on this peak."""
        climber = self.climber
        sd = math.hypot(self.height_sd, HEIGHT_ERROR * climber.depth * self.seen)
        lead = climber.height - best
        if lead <= -HOPELESS * sd or self.busy or climber.done:
            return 0.0
        z = min(lead / sd, 10.0) if sd else 10.0
        chance, density = math.erfc(-z / math.sqrt(2)) / 2, math.exp(-z * z / 2)
        gain = lead * chance + sd * density / math.sqrt(math.tau)
        if not self.seen or climber.summit:
            gain *= SINGLE_POINT_BONUS
        return gain / (1 + climber.noisy_sweeps) ** 2  # each sweep in the noise adds less

    def revisit(self, fitness: float) -> bool:
        """Take the first fitness at its centre since the change. False if the peak is gone."""
        climber = self.climber
        sd = math.hypot(self.height_sd, REVISIT_ERROR * climber.depth) or 1e-300
        shortfall = climber.height - climber.depth - fitness - TOO_LOW * sd
        if shortfall <= 0:
            self.confirmations = min(self.confirmations + 1, MAX_CONFIRMATIONS)
        elif self.confirmations:
            self.confirmations -= 1
        elif self.former is None or self.former.rank > 0:
            return False
        if shortfall > 0 and climber.depth:
            # It may have moved further than usual. The root is right for a paraboloid.
            climber.scale(min(math.sqrt(1 + shortfall / climber.depth), MAX_WIDENING))
        kalman_gain = min((self.height_sd / sd) ** 2, 1.0) if shortfall <= 0 else 1.0
        height = climber.height + kalman_gain * (fitness + climber.depth - climber.height)
        climber.height = max(height, fitness)
        self.height_sd *= math.sqrt(1 - kalman_gain)
        return True

    def resume(self, shift: float, rugged: bool) -> bool:
        """Whether polishing can add anything, if need be by starting the climb again.

        A climb may have closed on a ripple or a ridge. It is repeated for as long as that helps.
        """
        climber = self.climber
        on_a_ripple = rugged and climber.ring.radius < SECOND_CLIMB * climber.ring.base_radius
        if not climber.done and not (on_a_ripple and self.restarted_at == FAILED):
            return True
        helped = climber.best - ROUNDING * abs(climber.best) > self.restarted_at
        if not helped or (climber.solved and not rugged) or climber.best_x is None:
            return False
        self.restarted_at, climber.centre = climber.best, climber.best_x
        climber.restart(shift, rugged)
        return True

    def close(self, shift: float) -> tuple[float | None, float] | None:
        """As a landscape ends: how far a leader had moved, if that is known, and its jump."""
        climber, former, self.former = self.climber, self.former, None
        if self.restarted_at != FAILED and climber.best_x is not None:
            climber.centre = climber.best_x  # the last climb may be unfinished, or the worse one
        climber.centre = climber.ring.cube.confine(climber.centre)
        if former is None or climber.best == FAILED:
            return None
        move = length(climber.ring.cube.offsets(climber.centre, former.centre))
        known = climber.sweeps and climber.ring.radius + former.radius < max(move, shift)
        return move if known else None, abs(climber.height - former.height)

    def change(self, changes: Changes, rugged: bool) -> None:
        climber = self.climber
        unclimbed = HEIGHT_ERROR * climber.depth * self.seen
        self.height_sd = math.hypot(self.height_sd, changes.severity, unclimbed)
        self.far_slope += FAR_SLOPE_PULL * (math.log(climber.slope or 1e-300) - self.far_slope)
        self.far_variance = min(self.far_variance + FAR_SLOPE_DRIFT**2, 2 * FAR_SLOPE_DRIFT**2)
        self.seen, self.busy, self.restarted_at, self.retry_at = False, False, FAILED, math.inf
        climber.restart(WIDENING * changes.shift, rugged)
        climber.best = climber.level = FAILED
