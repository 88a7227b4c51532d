"""The cube's natural lengths, and the shape of a climber's samples.

A shape is a symmetric matrix that turns a unit direction into an offset. Its axes have a mean
square of 1, so a radius is a typical distance whatever the shape. None stands for round.
"""

import math

import numpy as np

from asktell.algorithms import Floats, Matrix

# Beyond this ratio between its axes, a shape's short ones are lost in rounding.
MAX_ASPECT = 1e6
# The most numbers in one climber's directions. Above 100 dimensions this leaves a sweep with
# fewer directions than dimensions, and the climber with neither a shape nor a model.
MAX_NUMBERS = 10_000


def widest(dims: int) -> float:
    """The largest useful radius: a tenth more than from the middle to a typical point."""
    return 1.1 * math.sqrt(dims / 12)


def resolution(dims: int) -> float:
    """The radius below which a climber has picked its peak: 1.8% of the cube's diagonal."""
    return 0.018 * math.sqrt(dims)


def clipped(points: Floats) -> Floats:
    inside: Floats = np.minimum(np.maximum(points, 0.0), 1.0)
    return inside


def length(vector: Floats) -> float:
    return math.sqrt(vector.dot(vector))


def distances(points: Matrix, x: Floats) -> Floats:
    offsets = points - x
    lengths: Floats = np.sqrt(np.einsum("...i,...i->...", offsets, offsets))
    return lengths


def directions(rng: np.random.Generator, dims: int) -> Matrix:
    """Random unit vectors at right angles, one a row."""
    count = min(dims, MAX_NUMBERS // dims)
    columns, triangle = np.linalg.qr(rng.standard_normal((dims, count)))
    rows: Matrix = (columns * np.copysign(1.0, triangle.diagonal())).T.copy()
    return rows


def factor(axes: Matrix, max_aspect: float = MAX_ASPECT) -> tuple[float, Matrix, float]:
    """Split a map from directions to offsets into a radius, a shape and the shape's stretch.

    The stretch is the typical length, in radii, of a round move of one radius: 1 if round.
    """
    dims = len(axes)
    _, lengths, turn = np.linalg.svd(axes)
    longest = min(float(lengths[0]), widest(dims))
    lengths = np.minimum(np.maximum(lengths, longest / max_aspect), longest)
    radius = length(lengths) / math.sqrt(dims)
    lengths /= radius
    return radius, (turn.T * lengths).dot(turn), length(1 / lengths) / math.sqrt(dims)
