"""Spare points: what to hand out while all of an algorithm's searchers wait for results."""

import math
from collections.abc import Iterator

import numpy as np

from asktell.algorithms._arrays import Vector

# Most spare points try to improve on the best one. How close it is to its summit is unknown,
# so their distances spread evenly over these powers of ten of the range.
NEARBY_SHARE = 0.75
CLOSEST, FARTHEST = -4.0, -1.0
RANDOM_TRIES = 4


def spare_points(
    rng: np.random.Generator, dims: int, best: Vector | None, cells: list[int] | None, taken: int
) -> Iterator[Vector]:
    """Candidates in order of preference. If one of the `cells` is free, it is among them."""
    if best is not None and rng.random() < NEARBY_SHARE:
        radius = 10 ** (CLOSEST + (FARTHEST - CLOSEST) * rng.random())
        yield best + radius / math.sqrt(dims) * rng.standard_normal(dims)
    total = math.inf if cells is None else math.prod(cells)
    for _ in range(RANDOM_TRIES if taken < total else 1):
        yield rng.random(dims)
    if cells is not None and taken < total < 2**62:
        first = int(rng.integers(int(total)))
        for index in range(first, first + taken + 1):
            yield _cell_centre(index, cells)


def _cell_centre(index: int, cells: list[int]) -> Vector:
    centre = np.empty(len(cells))
    for axis, count in enumerate(cells):
        index, cell = divmod(index, count)
        centre[axis] = (cell + 0.5) / count
    return centre
