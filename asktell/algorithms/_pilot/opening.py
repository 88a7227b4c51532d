"""The first readings: a small design around the start, which gives the plant's scale."""

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector

# A loss this many times the next smaller one is a penalty value, and no measurement.
PENALTY_RATIO = 1e6


def design(centre: Vector, radius: float, rng: np.random.Generator) -> Matrix:
    """The centre, then a Latin hypercube around it."""
    count = 2 + int(0.4 * len(centre))  # the model chooses better than chance, even from few
    strata = rng.permuted(np.tile(np.arange(count), (len(centre), 1)), axis=1).T
    low, high = np.maximum(centre - radius, 0), np.minimum(centre + radius, 1)
    return np.vstack([centre, low + (high - low) * (strata + 0.5) / count])


def around(centre: Vector, radius: float, rng: np.random.Generator) -> Vector:
    low, high = np.maximum(centre - radius, 0), np.minimum(centre + radius, 1)
    point: Vector = low + (high - low) * rng.random(len(centre))
    return point


def stands_out(values: Floats) -> bool:
    """Whether the highest value is so far above the rest that it may be a wild reading."""
    lowest, *_, second, highest = np.sort(values).tolist()
    return bool(highest - second > 2 * (second - lowest))


def span(values: Floats, planned: int) -> float:
    """What a poor setting loses, or 0 while the readings do not show it."""
    losses = np.sort(values.max() - values)
    losses = losses[losses > 0]
    # Two levels may be one reading and a penalty, so a third is awaited for a while.
    if len(values) < planned or (len(np.unique(losses)) < 2 and len(values) < 3 * planned):
        return 0.0
    if len(gaps := np.flatnonzero(losses[1:] > PENALTY_RATIO * losses[:-1])):
        losses = losses[: gaps[-1] + 1]
    return float(np.quantile(losses, 0.75)) if len(losses) else 0.0
