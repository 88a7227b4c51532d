"""What has been learned about the objective as a whole: how noisy, how rugged, how steep."""

import math
from dataclasses import dataclass

from asktell.algorithms import Floats

ROUGHNESS_RATE = 0.03
RUGGED = 0.12  # the share of rough sweeps from which peaks count as covered in ripples
RELIEF_RATE = 0.05
# A cone's values over the cube have an SD of about an eighth of its slope. Half as much again
# is allowed, since some peaks are steeper than others.
MAX_SLOPE_PER_RELIEF = 12.0


@dataclass(slots=True)
class Terrain:
    noise: float = 0.0  # the SD of a reading
    roughness: float = 0.0  # the share of sweeps on known peaks that were not concave
    sweeps: int = 0
    relief: float = 0.0  # the SD of the fitness of random points
    rounds: int = 0

    @property
    def ruggedness(self) -> float:
        """From 0 where peaks are clean to 1 where they are covered in ripples."""
        return min(self.roughness / RUGGED, 1.0)

    @property
    def max_slope(self) -> float:
        """On rugged ground, anything steeper is a ripple and promises no summit."""
        if self.roughness < RUGGED or not self.relief:
            return math.inf
        return MAX_SLOPE_PER_RELIEF * self.relief

    def learn_roughness(self, rough: bool) -> None:
        self.sweeps += 1
        self.roughness += max(1 / self.sweeps, ROUGHNESS_RATE) * (rough - self.roughness)

    def learn_relief(self, probes: Floats) -> None:
        # From the upper half alone, which penalties and steep walls do not reach.
        ranked = sorted(probes.tolist())
        upper = ranked[len(ranked) // 2 :]
        spread = (sum(upper) / len(upper) - ranked[(len(ranked) - 1) // 2]) / 0.8
        self.rounds += 1
        self.relief += max(1 / self.rounds, RELIEF_RATE) * (max(spread, 0.0) - self.relief)
