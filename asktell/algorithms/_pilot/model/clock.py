"""Time in readings: counted, or converted from the user's `time` by the usual interval."""

from dataclasses import dataclass

LONGEST_GAP = 1e4
# A time further back than this many intervals is a clock that was reset, not a late result.
LATEST_RESULT = 200
INTERVALS_AVERAGED = 500


@dataclass(slots=True)
class Clock:
    now: float = 0.0
    stamp: float | None = None  # the user's time at `now`
    interval: float = 0.0
    intervals: int = 0

    def tick(self, stamp: float | None) -> float:
        """Advance to a reading, and return when it was taken."""
        if stamp is None or self.stamp is None:
            self.now, self.stamp = self.now + 1, stamp
            return self.now
        gap = min(max(stamp - self.stamp, -1e300), 1e300)
        if gap > 0:
            self._learn_interval(gap)
            self.now, self.stamp = self.now + min(gap / self.interval, LONGEST_GAP), stamp
        elif not self.intervals or gap < -LATEST_RESULT * self.interval:
            self.now, self.stamp = self.now + 1, stamp
        else:
            return self.now + gap / self.interval
        return self.now

    def _learn_interval(self, gap: float) -> None:
        # One night's pause must not pass for the pace of the readings.
        usual = min(gap, 10 * self.interval) if self.intervals else gap
        self.intervals = min(self.intervals + 1, INTERVALS_AVERAGED)
        self.interval += (usual - self.interval) / self.intervals
