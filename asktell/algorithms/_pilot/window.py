"""The readings that the model rests on: all the recent ones, and a thinning sample of the old."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asktell.algorithms import Floats, Matrix, Vector

FRESH = 0.4  # the share of the window that is never thinned
ROWS, ROWS_PER_AXIS = 56, 4
MOST_MERGED = 50


def squared_distances(a: Matrix, b: Matrix) -> Floats:
    squares: Floats = (-2 * a) @ b.T
    squares += np.einsum("ij,ij->i", a, a)[:, None]
    squares += np.einsum("ij,ij->i", b, b)
    return np.abs(squares, out=squares)


@dataclass(slots=True)
class Window:
    """A row for each reading, oldest first. A row may be the mean of `counts` readings."""

    points: Matrix
    table: Floats

    @classmethod
    def empty(cls, dims: int) -> "Window":
        return cls(np.empty((0, dims)), np.empty((0, 5)))

    def __len__(self) -> int:
        return len(self.points)

    @property
    def values(self) -> Floats:
        return self.table[:, 0]

    @property
    def depths(self) -> Floats:
        """How far below the best setting's each reading was, when it was taken."""
        return self.table[:, 1]

    @property
    def times(self) -> Floats:
        return self.table[:, 2]

    @property
    def epochs(self) -> Floats:
        return self.table[:, 3]

    @property
    def counts(self) -> Floats:
        return self.table[:, 4]

    def add(self, x: Vector, value: float, depth: float, time: float, epoch: int) -> None:
        self.points = np.concatenate([self.points, x[None]])
        self.table = np.concatenate([self.table, [[value, depth, time, epoch, 1]]])

    def keep(self, rows: NDArray[np.bool_]) -> None:
        self.points, self.table = self.points[rows], self.table[rows]

    def thin(self, lengths: Vector, now: float, noise: float) -> None:
        """Give up the old rows that a newer one says the most about, until the rest fit.

        A row close enough to the newer one is averaged into it, so that a plant held still goes
        on gaining precision. `noise` is that of a reading, as a share of the span.
        """
        size = ROWS + ROWS_PER_AXIS * len(lengths)
        while len(self) > size:
            old = len(self) - int(FRESH * size)
            scaled, ages = self.points / lengths, np.maximum(now - self.times, 0) + 1
            apart = squared_distances(scaled[:old], scaled)
            lag = 1 - ages / ages[:old, None]
            unlike = apart + 1e-4 + (0.03 * lag) ** 2
            unlike[np.tri(old, len(self), dtype=bool)] = np.inf
            row = int((unlike.min(1) / ages[:old] ** 2).argmin())
            twin = int(unlike[row].argmin())
            alike = apart[row, twin] < noise and lag[row, twin] < 0.5
            if alike and self.epochs[row] == self.epochs[twin]:
                self._merge(row, twin)
            self.keep(np.arange(len(self)) != row)

    def _merge(self, row: int, into: int) -> None:
        count = self.counts[row] + self.counts[into]
        share = self.counts[row] / count
        self.points[into] += share * (self.points[row] - self.points[into])
        self.table[into] += share * (self.table[row] - self.table[into])
        self.counts[into] = min(count, MOST_MERGED)
