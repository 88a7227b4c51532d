"""What has been learned about changes: how often they come, how far peaks move, how much."""

import math
from dataclasses import dataclass, field
from statistics import median

# Medians over a window, so that one odd change teaches nothing and a new regime is followed.
LENGTHS_KEPT = 5
MOVES_KEPT = 31
JUMPS_KEPT = 101
MAD_TO_SD = 1.48
FIRST_SHIFT = 0.01  # of the cube's diagonal; a climber corrects it within a few sweeps
MIN_SHIFT = 1e-5
OVERDUE = 1.2  # periods, after which the objective is taken to stand still


@dataclass(slots=True)
class Changes:
    shift: float  # how far a peak moves
    severity: float = 0.0  # the standard deviation of a jump in a peak's height
    period: float = 0.0  # results between changes; 0 before the first
    irregularity: float = math.inf  # how far recent lengths were from `period`, at most
    age: int = 0  # results since the last change
    lengths: list[int] = field(default_factory=list)
    moves: list[float] = field(default_factory=list)
    jumps: list[float] = field(default_factory=list)

    @classmethod
    def unknown(cls, dims: int) -> "Changes":
        return cls(FIRST_SHIFT * math.sqrt(dims))

    @property
    def still(self) -> bool:
        """Whether no change has come yet, or none for longer than usual."""
        return self.age > OVERDUE * self.period

    @property
    def time_left(self) -> float:
        """Results until the next change. What has stood still is expected to for as long again."""
        if self.still:
            return self.age + 1
        return max(self.period - self.age, 0.05 * self.period, 1.0)

    def learn(self, moves: list[float], jumps: list[float]) -> None:
        """Close a landscape, in which the leading peaks were found to have changed by so much."""
        self.lengths = [*self.lengths, self.age][-LENGTHS_KEPT:]
        self.moves = (self.moves + moves)[-MOVES_KEPT:]
        self.jumps = (self.jumps + jumps)[-JUMPS_KEPT:]
        self.period, self.age = float(median(self.lengths)), 0
        if len(self.lengths) > 1:
            self.irregularity = max(abs(length - self.period) for length in self.lengths)
        if self.moves:
            self.shift = max(median(self.moves), MIN_SHIFT)
        if len(self.jumps) >= 3:
            self.severity = MAD_TO_SD * median(self.jumps)
