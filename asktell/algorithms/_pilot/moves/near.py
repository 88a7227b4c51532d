"""Probes beside the best setting, which keep its slope known.

An error e in the slope, under curvature H, costs e' H^-1 e / 2 at every later step. So a probe is
worth what it takes off that, over the steps that the knowledge lasts, less its own loss. Noise
and drift then call for wide probes, and a quiet plant for none. On a limit, the slope is that of
the Lagrangian, and what counts is its part along the limit.
"""

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._pilot.model.failures import chances
from asktell.algorithms._pilot.model.window import norms, squared_distances
from asktell.algorithms._pilot.moves.outlook import Outlook, reachable
from asktell.algorithms._pilot.moves.steer import RECENT, Local, Plan

HORIZON, HORIZON_GROWTH = 15.0, 0.25  # steps in one dimension, and a power of the dimension
LAG_DISCOUNT = 0.6  # a power: behind a lag, only part of a probe shows in each reading
DEAD_BANDS = 1.5  # a shorter move would be ignored, and teach nothing
EDGE_HORIZON, FAIR_RISK = 2.0, 0.15  # steps for which that counts, at up to this chance of failing
REACH = 0.4  # in lengths
RANGE_OF_SIZES = 3.5  # the logarithm of the longest probe over the shortest
FLATTEST = 1.0  # the least curvature believed, in scales for each length squared
ACROSS = 0.1  # the worth of the slope across a limit, which shows when to leave it
NEGLIGIBLE = 1e-4  # in scales: for less than this the setting is left as it is
CANDIDATES = 32
CANDIDATES_IN_A_BATCH = 6  # probes in flight together should differ, so each is the best of few
SAME_POINT = 1e-14  # a squared distance


def near_probe(
    plan: Plan, boldness: float, dead_band: Vector, taken: Matrix, again: Vector | None
) -> tuple[Vector, float, float]:
    """A setting other than those `taken`, what it should lose, and what it should gain net.

    `again` is an offset from `best` to keep to, as far as the limits allow.
    """
    outlook, local, best, context = plan.outlook, plan.local, plan.best, plan.outlook.context
    if again is None:
        count = CANDIDATES_IN_A_BATCH if len(taken) else CANDIDATES
        probes = best + _offsets(outlook, local, count)
        probes = np.where(np.abs(probes - best) < DEAD_BANDS * dead_band, best, probes)
        if len(taken):  # clipping would pile them up in a corner
            probes = np.where(outlook.periods, probes, 1 - np.abs(1 - np.abs(probes)))
    else:
        probes = (best + again)[None]
    points = reachable(np.concatenate([best[None], local.retreat(probes)]), context)

    means, _, lessons = local.slope.lessons(points)
    metric = _metric(local)
    savings = _savings(lessons * outlook.lengths, metric)
    for side, price in zip(outlook.sides, local.prices.tolist(), strict=True):
        if price:
            lessons = local.limit_slopes[side.limit].lessons(points)[2]
            times = outlook.limits[side.limit][0].window.times[-RECENT:]
            how_often = min((len(times) - 1) / max(times[-1] - times[0], 1), 1)  # it is measured
            savings += how_often * _savings(price * lessons * outlook.lengths, metric)
    horizon = HORIZON * context.dims**HORIZON_GROWTH * boldness
    horizon /= (1 + outlook.plant.objective.lag.time_constant) ** LAG_DISCOUNT
    values = horizon * savings - outlook.costs(points, means) + means
    if outlook.failures is not None:  # a step towards the edge that succeeds can be kept
        is_fair = chances(outlook.failures, points) < FAIR_RISK
        values += EDGE_HORIZON * np.maximum(means - means[0], 0) * is_fair * bool(boldness)
    gains = values - values[0]
    gains[0] = NEGLIGIBLE
    if again is not None:
        gains[1] += means[0] - means[1] + NEGLIGIBLE * 2
    if len(taken):
        gains[squared_distances(points, taken).min(1) < SAME_POINT] = -np.inf
    choice = int(gains.argmax())
    return points[choice].copy(), float(means[0] - means[choice]), max(float(gains[choice]), 0)


def _metric(local: Local) -> Floats:
    """H^-1, mostly within the directions that the active limits and bounds leave free."""
    flattest = FLATTEST * max(1, float(local.prices.sum()))
    inverse: Floats = local.axes / np.maximum(local.curvatures, flattest) @ local.axes.T
    if not len(local.active):
        return inverse
    pushed = local.active @ inverse
    gram = pushed @ local.active.T
    gram += np.diag(1e-6 * gram.diagonal() + 1e-12)
    return inverse - (1 - ACROSS) * pushed.T @ np.linalg.solve(gram, pushed)


def _savings(lessons: Matrix, metric: Floats) -> Floats:
    savings: Floats = 0.5 * np.einsum("ij,ij->i", lessons @ metric, lessons)
    return savings


def _offsets(outlook: Outlook, local: Local, count: int) -> Matrix:
    """Steps of log-uniform size, half of them leaning to where the slope is least known."""
    rng, grain = outlook.context.rng, outlook.context.grain
    ways = rng.standard_normal((count, len(outlook.lengths)))
    ways[count // 2 :] = ways[count // 2 :] @ local.slope.covariance()
    radii = REACH * np.exp(-RANGE_OF_SIZES * rng.random(count)) / np.sqrt(norms(ways) + 1e-300)
    offsets: Matrix = ways * radii[:, None] * outlook.lengths
    if grain is not None:  # a step within the cell would teach nothing
        hops = rng.choice(np.diag(grain)[grain > 0], count // 2)
        offsets[::2] += hops * rng.choice([-1, 1], (count // 2, 1))
    return offsets
