"""The cube's natural lengths, and random directions."""

import math
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Floats, Matrix

# The most numbers in one matrix of a climber's. Above 100 dimensions this leaves a sweep with
# fewer directions than dimensions, and the climber with neither a shape nor a model.
MAX_NUMBERS = 10_000
STOCK_NUMBERS = 500  # small bases are drawn together, since the call costs more than the work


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
    offsets *= offsets
    lengths: Floats = np.sqrt(offsets.sum(axis=-1))
    return lengths


@dataclass(slots=True)
class Compass:
    """A source of random unit vectors at right angles."""

    stock: Matrix | None = None

    def directions(self, rng: np.random.Generator, dims: int) -> Matrix:
        """One a row. Their signs are not random, which does not matter to mirrored pairs."""
        count = min(dims, MAX_NUMBERS // dims)
        if self.stock is None:
            bases = max(STOCK_NUMBERS // (count * dims), 1)
            columns = np.linalg.qr(rng.standard_normal((bases, dims, count)))[0]
            self.stock = columns.transpose(0, 2, 1).reshape(-1, dims)
        rows, rest = self.stock[:count].copy(), self.stock[count:]
        self.stock = rest if len(rest) else None
        return rows
