"""A known peak: what working on it may gain, and what a change does to it."""

import math
from dataclasses import dataclass

from asktell.algorithms import FAILED, Matrix, Vector
from asktell.algorithms._parts.sentry import ROUNDING
from asktell.algorithms._scout.changes import Changes
from asktell.algorithms._scout.climber import Climber
from asktell.algorithms._scout.geometry import clipped, length
from asktell.algorithms._scout.terrain import Terrain

HEIGHT_ERROR = 0.6  # the SD of a summit's estimated height, in depths
LOOK_ERROR = 0.5  # the SD of the fall from a moved summit to its old place, in depths
LOOK_BONUS = 6.0  # a look costs one evaluation, and a climb many
HOPELESS = 5.0  # SDs below the best
SHOCK = 2.0  # SDs below the value expected at a look
MAX_SHOCK_WIDENING = 8.0  # the shock may be a fall in height, and a ring doubles quickly anyway
MAX_CREDIT = 2  # a proven peak outlives two shocks in a row
WIDENING = 1.05  # shifts: the ring must take the moved summit in
SECOND_CLIMB = 0.01  # of the ring's reach; by then a climber is on one ripple for good
FAR_DRIFT = 0.27  # the SD of a change in the logarithm of a peak's steepness
FAR_PULL = 0.2  # towards the slope near the summit, at each change


@dataclass(slots=True)
class Mark:
    """Where a leading peak stood when the last landscape ended."""

    rank: int
    centre: Vector
    radius: float
    height: float


@dataclass(slots=True)
class Record:
    key: int
    climber: Climber
    far: float  # the logarithm of its slope as seen from far away
    far_variance: float = FAR_DRIFT**2
    doubt: float = 0.0  # the SD of its height, from changes since its last sweep
    credit: int = 0  # looks at which it was still there, less those at which it was not
    seen: bool = True  # since the last change
    busy: bool = False
    reopened_at: float = FAILED  # its best when its climb was last started again
    retry_at: float = math.inf  # the landscape's age at which a failed climb is taken up again
    mark: Mark | None = None

    @classmethod
    def of(cls, key: int, climber: Climber) -> "Record":
        climber.wide, climber.on_summit = False, True
        if climber.value == FAILED:  # without its centre, a clean sweep can look rough
            climber.value = None
        return cls(key, climber, _log_slope(climber))

    def gain(self, best: float) -> float:
        """The expected improvement on `best` from working on this peak."""
        climber = self.climber
        sd = math.hypot(self.doubt, HEIGHT_ERROR * climber.depth) if self.seen else self.doubt
        lead = climber.height - best
        if lead <= -HOPELESS * sd or self.busy or climber.done:
            return 0.0
        z = min(lead / sd, 10.0) if sd else 10.0
        chance, density = math.erfc(-z / math.sqrt(2)) / 2, math.exp(-z * z / 2)
        gain = lead * chance + sd * density / math.sqrt(math.tau)
        # Each sweep in the noise adds less than the one before.
        return gain / (1 + climber.noisy_sweeps) ** 2 if self.seen else LOOK_BONUS * gain

    def look(self, x: Vector, value: float, on_a_flank: bool) -> bool:
        """Take the first result at its centre since the change. False if the peak is gone."""
        climber = self.climber
        sd = math.hypot(self.doubt, LOOK_ERROR * climber.depth) or 1e-300
        shortfall = climber.height - climber.depth - value - SHOCK * sd
        if shortfall <= 0 and not on_a_flank:
            self.credit = min(self.credit + 1, MAX_CREDIT)
        elif self.credit:
            self.credit -= 1
        elif self.mark is None or self.mark.rank > 0:
            return False
        if shortfall > 0 and climber.depth:
            # It may have moved further than usual. The root is right for a paraboloid.
            climber.scale(min(math.sqrt(1 + shortfall / climber.depth), MAX_SHOCK_WIDENING))
        trust = min((self.doubt / sd) ** 2, 1.0) if shortfall <= 0 else 1.0
        height = climber.height + trust * (value + climber.depth - climber.height)
        climber.height, climber.value, climber.level = max(height, value), value, value
        climber.remember(x[None], [value])
        self.doubt *= math.sqrt(1 - trust)
        return True

    def learn(self, xs: Matrix, values: list[float | None], terrain: Terrain, age: int) -> None:
        """Take the results of a sweep or a leap."""
        self.climber.learn(xs, values, terrain)
        self.doubt = 0.0
        if self.climber.stuck and set(values) == {FAILED}:
            self.retry_at = 2 * age  # it may be an outage, or the peak may be out of reach for good

    def resume(self, changes: Changes, rugged: bool) -> bool:
        """Whether polishing can add anything, if need be by starting the climb again.

        A climb may have closed on a ripple or a ridge. It is repeated for as long as that helps.
        """
        climber = self.climber
        on_a_ripple = rugged and climber.ring.radius < SECOND_CLIMB * climber.ring.reach
        if not climber.done and not (on_a_ripple and self.reopened_at == FAILED):
            return True
        helped = climber.best - ROUNDING * abs(climber.best) > self.reopened_at
        if not helped or (climber.solved and not rugged) or climber.best_x is None:
            return False
        self.reopened_at, climber.centre = climber.best, climber.best_x
        climber.widen(changes.shift, rugged)
        return True

    def close(self, shift: float) -> tuple[float | None, float] | None:
        """As a landscape ends: how far a leader had moved, if that is known, and its jump."""
        climber, mark, self.mark = self.climber, self.mark, None
        if self.reopened_at != FAILED and climber.best_x is not None:
            climber.centre = climber.best_x  # the last climb may be unfinished, or the worse one
        if mark is None or not self.seen:
            return None
        move = length(clipped(climber.centre) - mark.centre)
        known = climber.sweeps and climber.ring.radius + mark.radius < max(move, shift)
        return move if known else None, abs(climber.height - mark.height)

    def lead(self, rank: int) -> None:
        climber = self.climber
        self.mark = Mark(rank, clipped(climber.centre), climber.ring.radius, climber.height)

    def change(self, changes: Changes, rugged: bool) -> None:
        climber = self.climber
        unclimbed = HEIGHT_ERROR * climber.depth if self.seen else 0.0
        self.doubt = math.hypot(self.doubt, changes.severity, unclimbed)
        self.far += FAR_PULL * (_log_slope(climber) - self.far)
        self.far_variance = min(self.far_variance + FAR_DRIFT**2, 2 * FAR_DRIFT**2)
        self.seen, self.busy, self.reopened_at, self.retry_at = False, False, FAILED, math.inf
        climber.widen(WIDENING * changes.shift, rugged)
        climber.best = climber.level = FAILED


def _log_slope(climber: Climber) -> float:
    return math.log(climber.slope or 1e-300)
