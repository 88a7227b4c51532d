"""The model's hyperparameters, as logarithms: a deviation for each part, then the lengths."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from asktell.algorithms import Floats

LASTING, JUMPING, MOVING, SHIFTING, SLIDING, STEPPING, LEVEL, NOISE, ROUGHNESS = range(9)
PARTS = 9
LENGTH = 0.32
SLIDE_PER_FALL, MOST_SLIDE_ASSUMED = 3.0, 1.2


class Prior(NamedTuple):
    centre: Floats
    precision: Floats
    floor: Floats
    ceiling: Floats


def usual_length(dims: int) -> float:
    return LENGTH * math.pow(dims, 0.4)


@cache
def prior(dims: int) -> Prior:
    per_axis = 1 / math.sqrt(dims)
    rows = [
        # median, spread of the logarithm, floor, ceiling; deviations are in spans
        (0.7, 0.7, 0.05, 10),  # lasting
        (0.37, 0.7, 0.02, 10),  # jumping
        (0.08, 1.2, 0.002, 1),  # moving
        (0.85 * per_axis, 0.7, 0.02, 10),  # shifting
        (0.8 * per_axis, 1.2, 0.005, 10),  # sliding
        (0.3, 0.7, 0.02, 10),  # stepping
        (0.1, 2, 0.001, 100),  # level
        (0.02, 2, 0.0005, 3),  # noise
        (0.06, 0.5, 0.001, 0.2),  # roughness
        *[(usual_length(dims), 0.4, 0.01, 20)] * dims,
    ]
    median, spread, floor, ceiling = np.array(rows).T
    return Prior(np.log(median), spread**-2, np.log(floor), np.log(ceiling))


def pace(logs: Floats) -> float:
    """How much the readings at one setting drift, in spans."""
    return math.exp(max(logs[LEVEL], logs[MOVING]))


def constrain(logs: Floats) -> Floats:
    """Seen from the top, a peak that slides away is only a level that falls, by the square of
    the distance. So while the readings drift, some sliding is assumed, or no probe would be made
    that could show it.
    """
    dims = len(logs) - PARTS
    assumed = min(SLIDE_PER_FALL * math.sqrt(pace(logs)), MOST_SLIDE_ASSUMED) / dims**0.25
    floor = prior(dims).floor.copy()
    floor[SLIDING] = max(floor[SLIDING], math.log(assumed))
    return np.minimum(np.maximum(logs, floor), prior(dims).ceiling)
