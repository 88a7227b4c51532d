"""What one sweep shows: a centre, and mirrored pairs of points around it at right angles."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import FAILED, Floats, Matrix
from asktell.algorithms._scout._geometry import length

# Values that differ by less than this share of their size differ by rounding alone.
FLAT = 4e-15
# A cone's summit is one contrast above the centre; ripples add about a third to the contrast.
RISE = 0.75
ROUGH = 0.03  # of the range of a sweep's values


@dataclass(slots=True)
class Sweep:
    """Differences are in units of `unit`, the range of the values, so that none can overflow."""

    directions: Matrix  # those whose pair came back
    centre: float
    top: float
    unit: float  # 0 if the sweep was flat
    slopes: Floats  # for each pair, half its difference
    sags: Floats  # for each pair, how far its mean lies below the centre
    contrast: float  # the gain from a step of one radius straight uphill, if nothing curved
    sag: float  # the mean of `sags`

    @property
    def depth(self) -> float:
        """How far the ring of samples lies below the summit."""
        return max(self.sag, 0.0) + RISE * self.contrast

    def rough(self, noise: float) -> bool:
        """Whether a pair lay clearly above the centre, which no clean summit allows."""
        return -float(self.sags.min()) * self.unit > ROUGH * self.unit + 4 * noise

    @property
    def unevenness(self) -> float:
        """The sags' standard deviation over their mean: 0 on a clean peak of the right shape."""
        if self.sag <= 0:
            return math.inf
        return length(self.sags - self.sag) / math.sqrt(len(self.sags)) / self.sag


def read(directions: Matrix, centre: float | None, ring: Sequence[float | None]) -> Sweep | None:
    """Sum up a sweep, or return None if no pair has a value.

    `ring` holds the pairs one after another. A pair with a missing result is left out. A failure
    counts as the worst value seen, which steers the climber away from it.
    """
    if None in ring:
        whole = [i for i in range(len(directions)) if None not in ring[2 * i : 2 * i + 2]]
        directions, ring = directions[whole], [ring[2 * i + j] for i in whole for j in (0, 1)]
    measured = [value for value in ring if value is not None and value != FAILED]
    if not measured:
        return None
    if centre is None or centre == FAILED:
        centre = sorted(measured)[3 * len(measured) // 4]
    top, bottom = max(*measured, centre), min(*measured, centre)
    unit = top - bottom if top - bottom > FLAT * abs(top) + 1e-300 else 0.0
    values = (np.maximum(np.array(ring), bottom) - centre) / (unit or math.inf)
    ahead, behind = values[::2], values[1::2]
    slopes, sags = (ahead - behind) / 2, (ahead + behind) / -2
    pairs, dims = directions.shape
    contrast = length(slopes) * math.sqrt(dims / pairs)
    return Sweep(directions, centre, top, unit, slopes, sags, contrast, float(sags.sum()) / pairs)
