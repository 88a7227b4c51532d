"""Integer axes. Every point of a cell is one setting, so the model sees only cells' centres."""

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector


def snap(points: Floats, grain: Vector | None) -> Floats:
    if grain is None:
        return points
    width = np.where(grain > 0, grain, 1)
    centres = (np.floor(np.minimum(points, 1 - width / 2) / width) + 0.5) * width
    return np.where(grain > 0, centres, points)


def hops(count: int, grain: Vector, rng: np.random.Generator) -> Matrix:
    """Steps to the next cell along one integer axis each."""
    steps = np.diag(grain)[grain > 0]
    chosen: Matrix = rng.choice(steps, count) * rng.choice([-1, 1], (count, 1))
    return chosen
