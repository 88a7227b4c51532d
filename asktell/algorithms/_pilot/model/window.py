"""The readings that one output's model rests on: the recent ones, and a sample of the old."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from asktell.algorithms import Floats

ROWS, ROWS_PER_AXIS, ROWS_PER_CONDITION = 56, 4, 12  # the cost of a step grows as their square
FRESH = 0.4  # the share of the window that is never thinned
SAME_PLACE = 1e-4  # a squared distance in lengths, below which age alone decides what goes
NO_ID = -1
_ONES = np.ones(1024)  # more than a window has rows or columns

_VALUE, _TIME, _ID, _SERIAL, _EPOCH, _BLUR, _DEPTH, _VARIANCE, _FAILED = range(9)


def squared_distances(a: Floats, b: Floats) -> Floats:
    squares: Floats = (-2 * a).dot(b.T)
    squares += norms(a)[:, None]
    squares += norms(b)
    return np.abs(squares, out=squares)


def norms(rows: Floats) -> Floats:
    """The square of each row's length."""
    squares: Floats = (rows * rows).dot(_ONES[: rows.shape[1]])
    return squares


@dataclass(slots=True)
class Sample:
    """One reading of one output."""

    inputs: Floats  # the setting, then the conditions
    value: float
    time: float
    id: int
    serial: int  # its place in the `Trail`; negative if it was imported

    def at(self, value: float) -> "Sample":
        return replace(self, inputs=self.inputs.copy(), value=value)


def _column(index: int) -> property:
    return property(lambda window: window.table[:, index])


@dataclass(slots=True)
class Window:
    """A row for each reading, oldest first."""

    inputs: Floats  # as the output felt them, through its lag
    table: Floats

    values, times, ids = _column(_VALUE), _column(_TIME), _column(_ID)
    serials, epochs = _column(_SERIAL), _column(_EPOCH)
    blurs = _column(_BLUR)  # the variance of the settings that the lag mixed, in squared lengths
    depths = _column(_DEPTH)  # how far the value was below the best setting's, in scales
    variances = _column(_VARIANCE)  # noise that is this row's alone, in squared scales
    failed = _column(_FAILED)

    @classmethod
    def empty(cls, width: int) -> "Window":
        return cls(np.empty((0, width)), np.empty((0, _FAILED + 1)))

    def __len__(self) -> int:
        return len(self.table)

    def add(self, sample: Sample, epoch: int, blur: float = 0.0, depth: float = 0.0) -> None:
        row = [sample.value, sample.time, sample.id, sample.serial, epoch, blur, depth, 0, 0]
        self.inputs = np.concatenate([self.inputs, sample.inputs[None]])
        self.table = np.concatenate([self.table, [row]])

    def copy(self) -> "Window":
        return Window(self.inputs.copy(), self.table.copy())

    def keep(self, rows: NDArray[np.bool_] | NDArray[np.intp]) -> None:
        self.inputs, self.table = self.inputs[rows], self.table[rows]

    def thin(self, size: int, scaled: Floats, now: float) -> None:
        """Give up the old rows that a newer one says the most about, until `size` are left.

        So it forgets by redundancy, and a context seen yesterday is still known.
        """
        while len(self) > size:
            old = len(self) - int(FRESH * size)
            unlike = squared_distances(scaled[:old], scaled) + SAME_PLACE
            unlike += self.failed[:old, None] != self.failed
            unlike[np.tri(old, len(self), dtype=bool)] = np.inf
            ages = np.maximum(now - self.times[:old], 0) + 1
            kept = np.arange(len(self)) != (unlike.min(1) / ages**2).argmin()
            self.keep(kept)
            scaled = scaled[kept]


def capacity(dims: int, conditions: int) -> int:
    return ROWS + ROWS_PER_AXIS * dims + ROWS_PER_CONDITION * conditions
