"""What has been learnt about the objective as a whole: how noisy, how rugged, how steep."""

import math
from dataclasses import dataclass

RUGGED = 0.08  # the share of rough sweeps from which peaks count as covered in ripples
# Ripples are assumed until a few sweeps say otherwise: a wide search of smooth peaks is only
# slow, but a narrow search of rugged ones fills the archive with false summits.
FIRST_ROUGHNESS = 3 * RUGGED
FIRST_WEIGHT = 3
ROUGHNESS_RATE = 0.015  # remembers a few climbs, since some peaks are smoother than others
SPREAD_RATE = 0.05
QUARTILE = 0.75  # SDs from the median to the upper quartile, in rounds as small as ours
STEEPEST = 9.6  # spreads: a cone's slope is about 8, and anything much steeper is a ripple
NOISE_SDS = 3.0  # a difference below this many SDs may be noise alone


@dataclass(slots=True)
class Terrain:
    noise: float = 0.0  # the SD of a reading
    roughness: float = FIRST_ROUGHNESS  # the share of sweeps on summits that were not concave
    sweeps: float = FIRST_WEIGHT
    spread: float = 0.0  # the SD of the fitness of random points
    rounds: int = 0

    @property
    def noise_band(self) -> float:
        """The largest difference that noise alone is likely to make."""
        return NOISE_SDS * self.noise

    @property
    def rugged(self) -> bool:
        return self.roughness >= RUGGED

    @property
    def smoothness(self) -> float:
        """From 0 on rugged ground to 1 where rough sweeps are rare."""
        return min(max(2 - 2 * self.roughness / RUGGED, 0.0), 1.0)

    @property
    def steepest(self) -> float:
        """The steepest slope that can be a peak's own, and not a ripple's."""
        return STEEPEST * self.spread if self.rugged and self.spread else math.inf

    def learn_roughness(self, rough: bool, weight: float) -> None:
        self.sweeps += weight
        self.roughness += weight * max(1 / self.sweeps, ROUGHNESS_RATE) * (rough - self.roughness)

    def learn_spread(self, probes: list[float]) -> None:
        # From the upper half, which penalties do not reach, without its top, which may be false.
        upper = sorted(probes)[(len(probes) - 1) // 2 :]
        if len(upper) > 1:
            spread = (upper[len(upper) // 2] - upper[0]) / QUARTILE
            self.rounds += 1
            self.spread += max(1 / self.rounds, SPREAD_RATE) * (spread - self.spread)
