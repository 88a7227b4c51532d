"""Made-up plants with limits, context or lag. Shapes and paths are drawn anew for each seed.

Each is a Gaussian hill. In coordinates that make the hill round, each limit is a paraboloid across
an axis of its own. The optimum within them all is then the answer to a search along one line.
"""

import math

import numpy as np

from asktell_mpb._plants.models.synthetic import draw_axes
from asktell_mpb._plants.plant import Array, Course, Plant

# In the unit cube, for each parameter:
_TOP_DRIFT, _TOP_PULL = 0.08, 0.14
# In widths of the hill:
_OVERHANGS = np.array([0.35, 0.2, 0.0])
"""How far the top lies past each limit, on average. The third limit binds half of the time."""
_EDGE_DRIFT, _EDGE_PULL, _START_MARGIN, _START_OFFSET = 0.08, 0.12, 0.3, 0.45
_CURVATURE = 0.4
_LEVEL_PULL = 0.2
"""The share by which each context value raises or lowers the whole output."""
_STEEPNESS = 2.0
"""A high limit's output grows exponentially, as an emission does, at this rate for each width."""


def edge(plant: Plant, rng: np.random.Generator) -> Course:
    """A hill whose top is past the limits, under a context that moves smoothly."""
    return _hill(plant, rng, plant.draw_load(rng, plant.contexts))


def modes(plant: Plant, rng: np.random.Generator) -> Course:
    """The same under a context that switches among six products, every 5 to 20 steps."""
    products = rng.random((6, plant.contexts))
    orders = np.repeat(rng.integers(6, size=plant.steps), rng.integers(5, 21, plant.steps))
    return _hill(plant, rng, products[orders[: plant.steps]])


def _hill(plant: Plant, rng: np.random.Generator, context: Array) -> Course:
    dims, count = plant.dims, len(plant.limits)
    jumps, swing = plant.draw_jumps(rng), 2 * context - 1
    home = rng.uniform(0.45, 0.55, dims)
    axes = np.linalg.qr(rng.standard_normal((dims, dims)))[0] @ draw_axes(dims, rng, 0.22)

    def pull(columns: int) -> Array:
        bent = (swing + 0.3 * swing**2) / math.sqrt(max(plant.contexts, 1))
        signs = rng.choice([-1, 1], (plant.contexts, columns))
        return np.asarray(bent @ (signs * rng.uniform(0.5, 1, columns)))

    tops = (_TOP_DRIFT * plant.wander(rng, dims, jumps) + _TOP_PULL * pull(dims)) @ axes.T
    tops[:, :count] += _OVERHANGS[:count]
    edges = _EDGE_DRIFT * plant.wander(rng, count, jumps) + _EDGE_PULL * pull(count)
    level = 1 + _LEVEL_PULL * swing.sum(1)
    aside = rng.standard_normal(dims - count)
    aside *= _START_OFFSET / np.linalg.norm(aside)
    start = home + np.linalg.solve(axes, [*[-_START_MARGIN] * count, *aside])
    apex = aside / 2
    values = np.array([limit.value for limit in plant.limits])
    high = np.array([limit.side == "high" for limit in plant.limits], bool)

    def output(x: Array, step: int) -> Array:
        z = (x - home) @ axes.T
        made = level[step] * np.exp(-((z - tops[step]) ** 2).sum(-1, keepdims=True))
        if not count:
            return np.asarray(made)
        bend = _CURVATURE * ((z[..., count:] - apex) ** 2).sum(-1, keepdims=True)
        past = z[..., :count] + bend - edges[step]
        limited = values + np.where(high, np.expm1(_STEEPNESS * past) / _STEEPNESS, -past)
        return np.concatenate([made, limited], -1)

    # Across the limits' axes, the optimum lies somewhere between the apex and the top.
    share, apart = np.linspace(0, 1, 201)[:, None], ((tops[:, count:] - apex) ** 2).sum(1)
    cut = tops[:, :count] - edges + (_CURVATURE * share**2 * apart)[..., None]
    distances = (1 - share) ** 2 * apart + (np.maximum(cut, 0) ** 2).sum(-1)
    optimum = level * np.exp(-distances.min(0))
    return Course(output, optimum, jumps, start.clip(0, 1), context if plant.contexts else None)
