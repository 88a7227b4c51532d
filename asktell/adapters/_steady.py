"""Which of a study's parameters can be searched, given that each trial may define its own."""

from dataclasses import dataclass, field
from typing import Generic, TypeVar

Range = TypeVar("Range")

# A search starts over when its space changes, and needs about this many trials to get anywhere.
STEADY_TRIALS = 30


@dataclass
class SteadySpace(Generic[Range]):
    """The parameters whose ranges stay the same from trial to trial.

    A range that changes once in a while was edited, and stays in. One that changes again soon
    depends on something else, as does a parameter that comes and goes. Those are left out until
    they have been the same for `STEADY_TRIALS`.
    """

    ranges: dict[str, Range] = field(default_factory=dict)
    _last: dict[str, Range] = field(default_factory=dict)
    _changed_at: dict[str, int] = field(default_factory=dict)
    _trials: int = 0

    def note(self, used: dict[str, Range]) -> list[str]:
        """Take the ranges of one trial. Returns the names just left out for a changing range."""
        self._trials += 1
        is_new_problem = not any(name in self._last or name in self._changed_at for name in used)
        changed = {name for name in used | self._last if used.get(name) != self._last.get(name)}
        steady = {
            name: used[name]
            for name in used
            if is_new_problem
            or (name in self.ranges and name not in changed)
            or (self._has_stood(name) and (name in self.ranges or name not in changed))
        }
        dropped = [name for name in self.ranges if name in used and name not in steady]
        self._changed_at |= dict.fromkeys(self._last if is_new_problem else changed, self._trials)
        self.ranges, self._last = steady, used
        return dropped

    def _has_stood(self, name: str) -> bool:
        return self._trials - self._changed_at.get(name, -STEADY_TRIALS) >= STEADY_TRIALS
