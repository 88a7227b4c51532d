"""Where to operate: the best result since the last change, once it can be trusted."""

from dataclasses import dataclass

from asktell.algorithms._arrays import Floats, Vector
from asktell.algorithms._contract import FAILED

NEAR = 0.01  # root mean square distance, as a share of each range
# Most algorithms return to the old best at once. For the others, the optimizer asks for it
# itself after this many results, so that `best` is never without a fitness for long.
RECHECK_AFTER = 20
# A setting that fails this often is given up, even for a point that would not be trusted.
MAX_FAILURES = 3


@dataclass(slots=True)
class Place:
    x: Floats
    point: Vector


@dataclass(slots=True)
class Incumbent:
    top: Place | None = None
    score: float = FAILED  # of `top`: higher is better, whatever the goal
    held: Place | None = None  # the setting from before a change, until it is measured again
    waited: int = 0
    failures: int = 0

    def record(self, x: Floats, point: Vector, score: float) -> None:
        if score > self.score:
            self.top, self.score = Place(x, point), score
        if self.held is None:
            return
        self.waited += 1
        offset = point - self.held.point
        if offset.dot(offset) <= NEAR**2 * len(point) or x.tobytes() == self.held.x.tobytes():
            self.failures += score == FAILED
            if score != FAILED or (self.failures >= MAX_FAILURES and self.top is not None):
                self.held, self.waited, self.failures = None, 0, 0

    def hold(self, estimate: Place | None) -> None:
        """At a change, keep the present recommendation and forget every fitness."""
        self.held = self.held or estimate or self.top
        self.top, self.score = None, FAILED

    def recheck(self) -> Place | None:
        """The held setting, when it is time to ask for it."""
        if self.waited < RECHECK_AFTER:
            return None
        self.waited = 0
        return self.held
