"""What has been learned about the objective as a whole: how noisy, how rugged, how steep."""

import math
from dataclasses import dataclass

from asktell.algorithms import Floats

RUGGED = 0.08  # the share of rough sweeps from which peaks count as covered in ripples
# Ripples are assumed until a few sweeps say otherwise: a wide search of clean peaks is only
# slow, but a narrow search of rugged ones fills the records with false summits.
FIRST_ROUGHNESS = 3 * RUGGED
FIRST_WEIGHT = 3
ROUGHNESS_RATE = 0.015  # remembers a few climbs, since some peaks are smoother than others
RELIEF_RATE = 0.05
SLOPE_PER_RELIEF = 8.0  # a cone's values over the cube have an SD of about an eighth of its slope
NOISE_SDS = 3.0  # a difference below this many SDs may be noise alone


@dataclass(slots=True)
class Terrain:
    noise: float = 0.0  # the SD of a reading
    roughness: float = FIRST_ROUGHNESS  # the share of sweeps on summits that were not concave
    sweeps: int = FIRST_WEIGHT
    relief: float = 0.0  # the SD of the fitness of random points
    rounds: int = 0

    @property
    def blur(self) -> float:
        """The largest difference that noise alone is likely to make."""
        return NOISE_SDS * self.noise

    @property
    def rugged(self) -> bool:
        return self.roughness >= RUGGED

    @property
    def cleanness(self) -> float:
        """From 0 on rugged ground to 1 where rough sweeps are rare."""
        return min(max(2 - 2 * self.roughness / RUGGED, 0.0), 1.0)

    @property
    def slope(self) -> float:
        """That of a typical peak under its ripples; infinite where slopes can be believed."""
        return SLOPE_PER_RELIEF * self.relief if self.rugged and self.relief else math.inf

    def learn_roughness(self, rough: bool, weight: int = 1) -> None:
        self.sweeps += weight
        self.roughness += weight * max(1 / self.sweeps, ROUGHNESS_RATE) * (rough - self.roughness)

    def learn_relief(self, probes: Floats) -> None:
        # From the upper half alone, which penalties and steep walls do not reach. For a normal
        # variable, its mean is 0.8 SDs above the median.
        upper = sorted(probes.tolist())[(len(probes) - 1) // 2 :]
        if len(upper) > 1:
            spread = max(sum(upper[1:]) / (len(upper) - 1) - upper[0], 0.0) / 0.8
            self.rounds += 1
            self.relief += max(1 / self.rounds, RELIEF_RATE) * (spread - self.relief)
