"""The hyperparameters, as logarithms: a deviation for each part of the model, then the lengths.

Deviations are in the output's scale. `process` says what each part is.
"""

import math
from enum import IntEnum
from functools import cache
from typing import NamedTuple

import numpy as np

from asktell.algorithms import Floats


class Role(IntEnum):
    OBJECTIVE = 0
    LIMIT = 1
    FAILURE = 2


(
    SHAPE,
    SHAPE_JUMP,
    SHAPE_DRIFT,
    PEAK_JUMP,
    PEAK_DRIFT,
    LEVEL_JUMP,
    LEVEL_DRIFT,
    SWING,
    PLANE,
    CONTEXT_SLOPE,
    CONTEXT_CURVE,
    CONTEXT_PULL,
    BLUR,
    RIPPLE,
    NOISE,
    ROUGHNESS,
) = range(16)
PARTS = ROUGHNESS + 1

# The median for the objective, a limited output and failures; the spread of the logarithm; the
# floor; the ceiling. A limited output is expected to be smoother, and more nearly a plane.
SIZES = {
    SHAPE: (0.7, 0.25, 0.5, 0.7, 0.02, 10),
    SHAPE_JUMP: (0.37, 0.1, 0.1, 0.7, 0.02, 10),
    SHAPE_DRIFT: (0.08, 0.03, 0.03, 1.2, 0.002, 1),
    PEAK_JUMP: (0.85, 0.3, 0.2, 0.7, 0.02, 10),
    PEAK_DRIFT: (0.8, 0.1, 0.05, 1.2, 0.005, 10),
    LEVEL_JUMP: (0.3, 0.3, 0.4, 0.7, 0.02, 10),
    LEVEL_DRIFT: (0.1, 0.1, 0.15, 1.5, 0.001, 100),
    SWING: (0.005, 0.005, 0.005, 2.5, 0.0002, 100),
    PLANE: (0.05, 1.0, 1.0, 0.7, 0.01, 10),
    CONTEXT_SLOPE: (0.7, 0.7, 0.7, 1.5, 0.01, 1000),
    CONTEXT_CURVE: (0.2, 0.1, 0.1, 1.5, 0.002, 1000),
    CONTEXT_PULL: (1.5, 0.3, 0.1, 1.0, 0.01, 10),
    BLUR: (1.0, 0.2, 0.01, 0.7, 0.01, 10),
    RIPPLE: (0.005, 0.001, 0.001, 1.2, 0.0005, 0.04),  # any larger, it would hide a sharp peak
    NOISE: (0.02, 0.02, 0.01, 2.0, 0.0005, 3),
    ROUGHNESS: (0.06, 0.01, 0.01, 0.5, 0.001, 0.2),
}
LENGTHS = (0.32, 0.48, 0.48)  # along a parameter, for each role, in one dimension
LENGTH_GROWTH = 0.4  # with the dimension, as a power: nearly as the cube's diagonal
LENGTH_SPREAD = 0.4
CONTEXT_LENGTH, CONTEXT_LENGTH_SPREAD = 1.0, 0.6
LENGTH_RANGE = 30.0  # the factor by which a length may differ from its median
UNSEEN = (-0.9, 0.0, -0.5)  # the prior mean: a setting never read is poor, but likely to work

# Seen from the top, a peak that slides away is only a level that falls, by the square of the
# distance. So while the level drifts, some sliding is assumed, or no probe would ever show it.
SLIDE_PER_FALL, MOST_SLIDE_ASSUMED = 3.0, 1.2


class Prior(NamedTuple):
    centre: Floats
    precision: Floats
    floor: Floats
    ceiling: Floats


@cache
def prior(role: Role, dims: int, conditions: int) -> Prior:
    length = LENGTHS[role] * math.pow(dims, LENGTH_GROWTH)
    lengths = [(length, LENGTH_SPREAD)] * dims
    lengths += [(CONTEXT_LENGTH, CONTEXT_LENGTH_SPREAD)] * conditions
    rows = [(sizes[role], *sizes[len(Role) :]) for sizes in SIZES.values()]
    rows += [(mid, spread, mid / LENGTH_RANGE, mid * LENGTH_RANGE) for mid, spread in lengths]
    median, spread, floor, ceiling = np.array(rows).T
    median[[PEAK_JUMP, PEAK_DRIFT]] /= math.sqrt(dims)  # a move is shared among the axes
    return Prior(np.log(median), spread**-2, np.log(floor), np.log(ceiling))


def drift(logs: Floats) -> float:
    """How much the readings at one setting drift, in scales."""
    return math.exp(max(logs[LEVEL_DRIFT], logs[SHAPE_DRIFT]))


def least_peak_drift(logs: Floats, dims: int) -> float:
    return math.log(min(SLIDE_PER_FALL * math.sqrt(drift(logs)), MOST_SLIDE_ASSUMED) / dims**0.25)
