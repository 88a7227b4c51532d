"""What one sweep shows: a centre, and mirrored pairs of points around it at right angles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import FAILED, Floats, Matrix

FLAT = 3e-14  # values that differ by less than this share of their size differ by rounding alone
RISE = 0.75  # a cone's summit is one contrast above the centre, but ripples add to the contrast
SOFTEN = 0.15  # depths added to every fall, so that no pair's weight is without limit
ROUGH = 0.03  # of the range of a sweep's values
PLANE = 0.2  # sags below this share of the contrast put the summit several radii away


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
    contrast: float  # the gain from a step of one radius straight uphill, if nothing curved
    sag: float  # the mean of `sags`
    scatter: float  # their SD

    @property
    def depth(self) -> float:
        """How far the ring of samples lies below the summit."""
        return max(self.sag, 0.0) + RISE * self.contrast

    @property
    def on_plane(self) -> bool:
        return math.hypot(self.sag, self.scatter) < PLANE * self.contrast * math.sqrt(self.share)

    def rough(self, blur: float) -> bool:
        """Whether a pair lay clearly above the centre, which no clean summit allows."""
        return (-min(self.sags) - ROUGH) * self.unit > 1.25 * blur  # a sag has 1.25 times the SD

    def uphill(self) -> Floats:
        """The way up, of length `sqrt(share)`.

        Each difference is divided by its pair's fall below the summit. That is Newton's scaling
        for a stretched peak, and it keeps one deep ripple or penalty from deciding the step.
        """
        rise = max((self.top - self.centre) / self.unit, RISE * self.contrast)
        rise += SOFTEN * self.depth
        pairs = zip(self.slopes, self.sags, strict=True)
        weights = [slope / max(rise + sag, 1e-9) for slope, sag in pairs]
        size = math.hypot(*weights) / math.sqrt(self.share)
        way: Floats = np.dot(weights, self.directions) / (size or 1.0)
        return way


def read(directions: Matrix, centre: float | None, ring: Sequence[float | None]) -> Sweep | None:
    """Sum up a sweep, or return None if it is flat or no pair has a value.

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
    contrast = math.hypot(*slopes) / math.sqrt(share)
    scatter = math.sqrt(max(math.hypot(*sags) ** 2 / len(pairs) - sag * sag, 0.0))
    return Sweep(directions, centre, top, unit, slopes, sags, share, contrast, sag, scatter)
