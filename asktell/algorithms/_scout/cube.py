"""The unit cube: its natural lengths, its bounds and periodic axes, and random directions."""

import math
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector

# The most numbers in one matrix of a climber's. Above 100 dimensions this leaves a sweep with
# fewer directions than dimensions, and the climber with neither a shape nor a model.
MAX_NUMBERS = 10_000
STOCK_NUMBERS = 500  # small bases are drawn together, since the call costs more than the work
WIDEST = 1.1 / math.sqrt(12)  # diagonals: a tenth more than from the middle to a typical point
RESOLUTION = 0.018  # diagonals: with a smaller radius, a climber has picked its peak


def length(vector: Floats) -> float:
    return math.sqrt(vector.dot(vector))


@dataclass(frozen=True, slots=True)
class Cube:
    dims: int
    periodic: tuple[int, ...] = ()  # the axes on which 1 is 0

    @property
    def widest(self) -> float:
        return WIDEST * math.sqrt(self.dims)

    @property
    def resolution(self) -> float:
        return RESOLUTION * math.sqrt(self.dims)

    def confine(self, points: Floats, margin: Floats | float = 0.0) -> Floats:
        inside: Floats = np.minimum(np.maximum(points, 0.0 - margin), 1.0 + margin)
        if self.periodic:
            inside[..., self.periodic] = points[..., self.periodic] % 1
        return inside

    def offsets(self, points: Floats, origin: Floats) -> Floats:
        """From `origin` to the points, the short way round."""
        offsets = points - origin
        if self.periodic:
            offsets[..., self.periodic] -= offsets[..., self.periodic].round()
        return offsets

    def distances(self, points: Floats, origin: Floats) -> Floats:
        offsets = self.offsets(points, origin)
        lengths: Floats = np.sqrt(np.einsum("...i,...i", offsets, offsets))
        return lengths

    def walls(self, centre: Vector, frame: Matrix) -> tuple[Floats, Floats]:
        """The bounds on `centre + y @ frame`, as unit `normals @ y <= room`."""
        sizes = np.sqrt(np.square(frame).sum(axis=0))
        normals, room = (frame / sizes).T, np.array([1 - centre, centre]) / sizes
        room[:, list(self.periodic)] = math.inf
        return np.concatenate((normals, -normals)), room.ravel()


@dataclass(slots=True)
class Directions:
    """A source of random unit vectors at right angles."""

    stock: Matrix | None = None

    def take(self, rng: np.random.Generator, dims: int, most: int) -> Matrix:
        """Up to `most` rows of one basis. The next call goes on with the same basis."""
        size = min(dims, MAX_NUMBERS // dims)
        if self.stock is None:
            bases = max(STOCK_NUMBERS // (size * dims), 1)
            columns = np.linalg.qr(rng.standard_normal((bases, dims, size)))[0]
            self.stock = columns.transpose(0, 2, 1).reshape(-1, dims)
        count = min(most, len(self.stock) % size or size)
        rows, rest = self.stock[:count].copy(), self.stock[count:]
        self.stock = rest if len(rest) else None
        return rows
