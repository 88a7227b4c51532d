"""What has been learnt about changes: how often they come, how far peaks move, how much."""

import math
from dataclasses import dataclass, field
from statistics import median

# Medians over a window, so that one odd change teaches nothing and a new regime is followed.
LENGTHS_KEPT = 5
MOVES_KEPT = 31
JUMPS_KEPT = 101
MIN_JUMPS = 3
MAD_TO_SD = 1.48

# Shifts, as shares of the cube's diagonal.
FIRST_SHIFT = 0.01  # a climber corrects it within a few sweeps
MIN_SHIFT = 1e-5
MAX_SHIFT = 0.05  # a wider ring would span several peaks; one that jumps further is found anew
FIRST_SEVERITY = 0.4  # of the spread along one axis: a change is less than a change of place

OVERDUE = 1.2  # periods, after which the objective is taken to stand still
MIN_TIME_LEFT = 0.05  # periods, since the change may be late
PUNCTUAL = 20  # results; the lengths measured by checks are out by about half as much
EARLY = 4  # results by which the wait for a punctual change starts early and ends late
MAX_WAIT = 1 / 8  # periods, either side


@dataclass(slots=True)
class Changes:
    diagonal: float
    shift: float  # how far a peak moves
    severity: float = 0.0  # the SD of a jump in a peak's height
    period: float = 0.0  # results between changes; 0 before the first
    irregularity: float = math.inf  # how far recent lengths were from `period`, at most
    age: int = 0  # results since the last change
    due: tuple[float, float] = (math.inf, 0.0)  # the ages between which a punctual change comes
    lengths: list[int] = field(default_factory=list)
    moves: list[float] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)

    @classmethod
    def unknown(cls, dims: int) -> "Changes":
        return cls(math.sqrt(dims), FIRST_SHIFT * math.sqrt(dims))

    @property
    def still(self) -> bool:
        """Whether no change has come yet, or none for longer than usual."""
        return self.age > OVERDUE * self.period

    @property
    def calm(self) -> bool:
        """Whether this landscape is well short of the length of every recent one."""
        return self.age < self.period - 2 * self.irregularity - EARLY

    @property
    def erratic(self) -> bool:
        """Whether changes come at uneven times, and have not stopped."""
        return PUNCTUAL < self.irregularity < math.inf and self.age < 2 * (
            self.period + self.irregularity
        )

    @property
    def time_left(self) -> float:
        """Results until the next change. What has stood still is expected to for as long again."""
        if self.still:
            return self.age + 1
        return max(self.period - self.age, MIN_TIME_LEFT * self.period, 1.0)

    def guess_severity(self, spread: float) -> None:
        if len(self.jumps) < MIN_JUMPS:
            self.severity = FIRST_SEVERITY * spread / self.diagonal

    def learn(self, moves: list[float], jumps: list[float], hinted: bool) -> None:
        """Close a landscape, in which the leading peaks were found to have changed by so much."""
        self.lengths = [*self.lengths, self.age][-LENGTHS_KEPT:]
        self.moves = (self.moves + moves)[-MOVES_KEPT:]
        self.jumps = (self.jumps + jumps)[-JUMPS_KEPT:]
        self.period, self.age = float(median(self.lengths)), 0
        self.irregularity = max(abs(length - self.period) for length in self.lengths)
        if len(self.lengths) == 1:
            self.irregularity = PUNCTUAL  # worth a short wait, but no more is known
        slack = 0.0 if hinted else min(self.irregularity + EARLY, MAX_WAIT * self.period)
        punctual = self.irregularity <= (0 if hinted else PUNCTUAL)
        self.due = (self.period - slack if punctual else math.inf, self.period + slack)
        if self.moves:
            share = median(self.moves) / self.diagonal
            self.shift = min(max(share, MIN_SHIFT), MAX_SHIFT) * self.diagonal
        if len(self.jumps) >= MIN_JUMPS:
            self.severity = MAD_TO_SD * median(self.jumps)
