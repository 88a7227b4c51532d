"""A sweep measures a centre and mirrored pairs of points around it, at right angles.

This module sums one up, and says how far to step after it and how fast to narrow the ring.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import FAILED, Floats, Matrix

FLAT = 3e-14  # values that differ by less than this share of their size differ by rounding alone
RISE = 0.75  # a cone's summit is one gradient above the centre, but ripples add to the gradient
SOFTEN = 0.15  # depths added to every fall, so that no pair's weight is without limit
ROUGH = 0.03  # of the range of a sweep's values
SAG_NOISE = 1.25  # the SD of a sag over that of a reading
PLANE = 0.2  # sags below this share of the gradient put the summit several radii away

# Steps, in radii. Near the top, gradient over sag is between one (cone) and two (paraboloid)
# times the distance left.
STEP_PER_GRADIENT = 0.6
MAX_STEP = 0.5  # successive rings overlap, so ripples are averaged over several
WIDE_MAX_STEP = 0.6  # a wide climber has further to go before its ring closes

# Changes of the radius's logarithm in one sweep.
PATH_GAIN = 0.3  # steps that agree widen the ring, steps that cancel narrow it
SHRINK = 0.17  # slow enough for ripples to average out
USUAL_GRADIENT = 0.6  # over depth; less means well centred, and the ring narrows faster
CENTRED_POWER = 1.3
MAX_SHRINK = 1.2  # to under a third, which a step on a smooth peak keeps up with
WIDE_PATH_GAIN = 0.16  # a wide climber narrows steadily, whatever it meets
WIDE_SHRINK = 0.11


@dataclass(slots=True)
class Sweep:
    """Differences are in units of `unit`, the range of the values, so that none can overflow."""

    directions: Matrix  # those whose pair came back
    centre: float
    top: float
    unit: float
    slopes: list[float]  # for each pair, half its difference
    sags: list[float]  # for each pair, how far its mean lies below the centre
    share: float  # of the dimensions that the pairs span
    gradient: float  # the gain from a step of one radius straight uphill, if nothing curved
    sag: float  # the mean of `sags`
    scatter: float  # their SD
    depth: float  # how far the ring lies below the summit

    def is_rough(self, noise_band: float) -> bool:
        """Whether a pair lay clearly above the centre, which no smooth summit allows."""
        return (-min(self.sags) - ROUGH) * self.unit > SAG_NOISE * noise_band

    def uphill(self) -> Floats:
        """The way up, of length `sqrt(share)`.

        Each difference is divided by its pair's fall below the summit. That is Newton's scaling
        for a stretched peak, and it keeps one deep ripple or penalty from deciding the step.
        """
        rise = max((self.top - self.centre) / self.unit, RISE * self.gradient)
        rise += SOFTEN * self.depth
        pairs = zip(self.slopes, self.sags, strict=True)
        weights = [slope / max(rise + sag, 1e-9) for slope, sag in pairs]
        size = math.hypot(*weights) / math.sqrt(self.share)
        way: Floats = np.dot(weights, self.directions) / (size or 1.0)
        return way

    def step(self, wide: bool) -> float:
        if self._is_plane():
            return 1.0
        longest = WIDE_MAX_STEP if wide else MAX_STEP
        return min(longest, STEP_PER_GRADIENT * self.gradient / max(self.sag, 1e-9))

    def growth(self, travel: float, wide: bool) -> float:
        """`travel` is the squared length of the path, which is 1 for steps at random."""
        if wide:
            return WIDE_PATH_GAIN * (travel - 1) - WIDE_SHRINK
        if self._is_plane():
            return math.log(2)
        centred = USUAL_GRADIENT * self.depth / max(self.gradient, 1e-9)
        # Uneven sags mean a wrong shape: a ring that narrowed fast would close on a ridge.
        evenness = max(1 - 2 * self.scatter / self.sag, 0.0) if self.sag > 0 else 0.0
        most = SHRINK + (MAX_SHRINK - SHRINK) * evenness
        return PATH_GAIN * (travel - 1) - min(SHRINK * math.pow(centred, CENTRED_POWER), most)

    def _is_plane(self) -> bool:
        return math.hypot(self.sag, self.scatter) < PLANE * self.gradient * math.sqrt(self.share)


def summarise(
    directions: Matrix, centre: float | None, ring: Sequence[float | None]
) -> Sweep | None:
    """None if the sweep is flat or no pair has a value.

    `ring` holds the pairs one after another. A pair with a missing result is left out. A failure
    counts as the worst value seen, which steers the climber away from it.
    """
    if None in ring:
        whole = [i for i in range(len(directions)) if None not in ring[2 * i : 2 * i + 2]]
        directions, ring = directions[whole], [ring[2 * i + j] for i in whole for j in (0, 1)]
    values = [value for value in ring if value is not None]
    measured = [value for value in values if value != FAILED] if FAILED in values else values
    if not measured:
        return None
    if centre is None or centre == FAILED:
        centre = sorted(measured)[3 * len(measured) // 4]
    top, bottom = max(*measured, centre), min(*measured, centre)
    unit = top - bottom
    if unit <= FLAT * abs(top) + 1e-300:
        return None
    heights = [((value if value > bottom else bottom) - centre) / unit for value in values]
    pairs = list(zip(heights[::2], heights[1::2], strict=True))
    slopes, sags = [(a - b) / 2 for a, b in pairs], [(a + b) / -2 for a, b in pairs]
    share, sag = len(pairs) / directions.shape[1], sum(sags) / len(pairs)
    gradient = math.hypot(*slopes) / math.sqrt(share)
    scatter = math.sqrt(max(math.hypot(*sags) ** 2 / len(pairs) - sag * sag, 0.0))
    depth = max(sag, 0.0) + RISE * gradient
    return Sweep(directions, centre, top, unit, slopes, sags, share, gradient, sag, scatter, depth)
