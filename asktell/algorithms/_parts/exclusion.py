"""Exclusion: of two searchers on one peak, only the fitter stays (Blackwell and Branke, 2006)."""

from collections.abc import Sequence

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector

MAX_BLOCK = 100_000  # differences held at once, so that many dimensions need little memory


def exclusion_radius(peaks: int, dims: int) -> float:
    """Half the side of the box that each peak would have if they shared the cube evenly."""
    return float(0.5 / peaks ** (1 / dims))


def squared_distances(rows: Matrix, columns: Matrix) -> Floats:
    """From each of `rows` to each of `columns`."""
    if len(rows) > 1 and len(rows) * columns.size > MAX_BLOCK:
        return np.concatenate([squared_distances(row[None], columns) for row in rows])
    gaps = rows[:, None] - columns
    squares: Floats = np.einsum("ijk,ijk->ij", gaps, gaps)
    return squares


def within(points: Sequence[Vector] | Matrix, x: Vector, radius: float) -> list[int]:
    """The indices of the points nearer to `x` than `radius`."""
    if not len(points):
        return []
    squares = squared_distances(x[None], np.asarray(points))[0]
    return [i for i, square in enumerate(squares.tolist()) if square < radius**2]


def excluded(points: Sequence[Vector], fitness: Sequence[float], radius: float) -> list[int]:
    """The indices, ascending, of the points that have a fitter one within `radius`.

    Of two that are equally fit, the earlier stays.
    """
    if len(points) < 2:
        return []
    rows = np.array(points)
    first, second = (squared_distances(rows, rows) < radius**2).nonzero()
    pairs = zip(first.tolist(), second.tolist(), strict=True)
    return sorted({i if fitness[i] < fitness[j] else j for i, j in pairs if i < j})
