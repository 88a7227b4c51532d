"""Probes beside the best setting, which keep its slope known.

An error e in the slope, under curvature H, costs e' H^-1 e / 2 at every later step. So a probe is
worth what it takes off that, over the steps that the knowledge lasts, less its own loss. Noise
and drift then call for wide probes, and a quiet plant for none.
"""

import numpy as np

from asktell.algorithms import Context, Matrix, Vector
from asktell.algorithms._pilot.belief import Belief
from asktell.algorithms._pilot.grain import hops, snap
from asktell.algorithms._pilot.model import Model, norms
from asktell.algorithms._pilot.purse import Purse, boldness

HORIZON = 15.0  # steps, in one dimension
REACH = 0.4  # in lengths
FLATTEST = 1.0  # the least curvature believed, in spans for each length squared
NEGLIGIBLE = 1e-4  # in spans: for less than this the setting is left as it is
CANDIDATES = 32
# Probes that are in flight together must differ, so each is the best of only a few.
CANDIDATES_IN_A_BATCH = 6


def near_probe(
    belief: Belief, purse: Purse, context: Context, share: float, now: float, alone: bool
) -> Vector:
    best, model = belief.known.best, belief.model(now)
    count = CANDIDATES if alone else CANDIDATES_IN_A_BATCH
    points = best + _offsets(model, count, min(REACH, belief.known.nerve), context.rng)
    if context.grain is not None:  # a step within the cell would teach nothing
        points[::2] += hops(count // 2, context.grain, context.rng)
    if not alone:
        points = 1 - np.abs(1 - np.abs(points))  # clipping would pile them up in a corner
    low, high = context.reach or (0.0, 1.0)
    points = np.concatenate(
        [best[None], snap(np.minimum(np.maximum(points, low), high), context.grain)]
    )

    means, lessons = model.lessons(points)
    slope = model.slope()
    savings = 0.5 * (lessons @ slope.axes) ** 2 @ (1 / np.maximum(slope.curvatures, FLATTEST))
    horizon = 0 if purse.is_overdrawn else HORIZON * context.dims**0.25 * boldness(share)
    values = means - belief.risks(points, means) + horizon * savings
    choice = 1 + int(values[1:].argmax())
    hope = float(values[choice] - values[0])
    purse.hope += 0.5 * (hope - purse.hope)
    return best if alone and hope < NEGLIGIBLE else np.array(points[choice])


def _offsets(model: Model, count: int, reach: float, rng: np.random.Generator) -> Matrix:
    """Steps of log-uniform size, half of them leaning to where the slope is least known."""
    ways = rng.standard_normal((count, len(model.lengths)))
    ways[count // 2 :] = ways[count // 2 :] @ model.slope().doubt
    radii = reach * np.exp(-3.5 * rng.random(count)) / np.sqrt(norms(ways) + 1e-300)
    offsets: Matrix = ways * radii[:, None] * model.lengths
    return offsets
