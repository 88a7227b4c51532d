"""The phases of HdPSO, and all that it keeps between two calls."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from operator import attrgetter

from asktell.algorithms import Vector
from asktell.algorithms._hdpso.long_term import LongTermMemory
from asktell.algorithms._hdpso.short_term import ShortTermMemory, Trend
from asktell.algorithms._hdpso.swarms import Finder, Tracker
from asktell.algorithms._parts.sentry import Sentry

height: Callable[[Tracker], float] = attrgetter("swarm.best_fitness")


class Phase(StrEnum):
    RANKING = "ranking"
    RECALLING = "recalling"
    FINDING = "finding"
    TRACKING = "tracking"
    TUNING = "tuning"


# Alg. 3. A change leads to RANKING from any phase. In the opening rounds after it, FINDING and
# TRACKING have nothing to offer.
NEXT = {
    Phase.RANKING: Phase.RECALLING,
    Phase.RECALLING: Phase.FINDING,
    Phase.FINDING: Phase.TRACKING,
    Phase.TRACKING: Phase.TUNING,
    Phase.TUNING: Phase.RECALLING,
}


@dataclass(slots=True)
class State:
    finder: Finder
    trackers: list[Tracker] = field(default_factory=list)
    trackers_made: int = 0
    long_term: LongTermMemory = field(default_factory=LongTermMemory)
    short_term: ShortTermMemory = field(default_factory=ShortTermMemory)
    trend: Trend = field(default_factory=Trend)
    sentry: Sentry = field(default_factory=Sentry)

    phase: Phase = Phase.RECALLING
    turns: list[int] = field(default_factory=list)  # trackers by number, the next one last
    pulls: list[tuple[int, Vector]] = field(default_factory=list)  # and where to, in RECALLING
    compare_due: bool = False  # whether a tracker's best has moved since the last comparison
    vetoes: int = 0  # since the last proposal
    opening_rounds: int = 0  # left
    changed_at: int = 0  # `Context.told` at the last change
    rest_until: int = 0  # and when the finder's rest ends at the latest

    def tracker(self, number: int) -> Tracker | None:
        """None if it has been dropped."""
        for tracker in self.trackers:
            if tracker.number == number:
                return tracker
        return None

    def leader(self) -> Tracker:
        return max(self.trackers, key=height)
