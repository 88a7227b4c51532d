"""Probes far from the best setting, which look for a higher peak.

On a plant with one peak, a handful of them cost more than all the tracking. So they are made in
proportion to the signs of another: a valley in the model, a peak so narrow that it leaves room
for more, a level below its record. Each fruitless probe raises the bar for the next.
"""

import math
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Context, Floats, Matrix, Vector
from asktell.algorithms._pilot.belief import Belief, Knowledge
from asktell.algorithms._pilot.grain import snap
from asktell.algorithms._pilot.model import Model, norms
from asktell.algorithms._pilot.prior import pace
from asktell.algorithms._pilot.purse import DEAREST, TOLL, USUAL_SHARE, Purse, boldness
from asktell.algorithms._pilot.window import squared_distances

WORTH = 0.05  # the expected improvement that a probe needs for each span that it costs
TRICKLE = 0.0002  # spans a step that go on far probes even with no sign of another peak
PATROL = 0.005  # and with clear signs, at first; it halves in the first 300 quiet readings
SETTLED = 0.06  # while near probes promise more spans than this, they go first
VALLEY = 0.1  # in spans
NARROW = 0.25  # a length, scaled to one dimension
UNKNOWN_GAIN = -0.4  # the spans expected of a place never seen, if there is room for a peak
SHORTFALL_WEIGHT = 1.4
EVERY = 3  # proposals between looks, which saves time


@dataclass(slots=True)
class Trip:
    idle: int = 0  # proposals since the last far one
    goal: Vector | None = None  # a far setting that `max_step` keeps us from reaching at once
    legs: int = 0  # steps left to it

    def next_leg(self) -> Vector | None:
        goal, self.legs = self.goal, max(self.legs - 1, 0)
        if not self.legs:
            self.goal = None
        return goal


def far_probe(
    belief: Belief, purse: Purse, trip: Trip, context: Context, share: float, now: float
) -> tuple[Vector, float] | None:
    """A far setting and the spans that it is expected to cost, if one is worth that."""
    trip.idle += 1
    settled = SETTLED * boldness(share) ** 2
    is_due = trip.idle % EVERY == 1 and purse.hope < settled
    if not (is_due and share and purse.credit > 0):
        return None
    known, model = belief.known, belief.model(now)
    shortfall = purse.shortfall(known)
    valley, room = _has_valley(known, model), _room(model)
    signs = 0.6 * (valley + room) + SHORTFALL_WEIGHT * min(shortfall, 0.4)
    suspicion = min(signs + share**2, 1)
    # The lengths are learnt on this peak. Others may lie closer than they suggest.
    lengths = np.minimum(model.lengths, 0.2 * context.dims) * (1 - 0.2 * suspicion)
    points = snap(_candidates(known, lengths, context.rng), context.grain)
    if not len(points):
        return None

    # The model is trusted as far as a place has been seen lately, and a rival suspected.
    means = model.means(np.concatenate([known.best[None], points]))
    nearness = np.exp(-squared_distances(points / lengths, known.window.points / lengths))
    staleness = 1 - (nearness * _freshness(known, now)).max(1)
    unseen = max(room, share) * (1 - nearness.max(1)) ** 2
    gains = (means[1:] - means[0]) * (1 - 0.5 * suspicion * staleness)
    gains += unseen * np.maximum(UNKNOWN_GAIN - gains, 0)
    # A jump that took much from this peak may have left the others as they were.
    gains += 0.6 * staleness * shortfall**2 * math.exp(-known.absorbed / 40) * bool(known.epoch)
    gains -= belief.risks(points, means[1:])
    deviations = (0.15 + 0.35 * (suspicion + unseen)) * np.sqrt(staleness * boldness(share))
    costs, legs = (1 - share) * np.maximum(-gains, 0) + TOLL, _legs(points, context)
    worth = _expected_improvement(gains, deviations) / (costs * legs)

    choice = worth.argmax()
    rate = TRICKLE + PATROL * max(valley, 0.04 * room) / (1 + known.absorbed / 300)
    is_overdue = trip.idle * rate * share / USUAL_SHARE > costs[choice] * legs[choice]
    if (
        worth[choice] < WORTH * (1 - share) * (1.1 + 0.2 * min(context.dims, 2.5) * purse.fruitless)
        and not is_overdue
    ):
        return None
    trip.idle, trip.goal, trip.legs = 0, points[choice].copy(), int(legs[choice])
    trip.next_leg()
    purse.hope += 0.6 * settled  # so that near probes get a turn
    return points[choice], min(float(costs[choice]), DEAREST)


def _has_valley(known: Knowledge, model: Model) -> bool:
    """Whether the mean dips on the way from the best setting to one that has been read."""
    dims = len(known.best)
    offsets = known.window.points - known.best
    offsets = offsets[norms(offsets / model.lengths) > 1]
    paths = known.best + np.array([1, 0.75, 0.5])[:, None, None] * offsets
    there, *between = model.means(paths.reshape(-1, dims)).reshape(3, -1)
    return bool((there - np.minimum(*between) > VALLEY).any())


def _room(model: Model) -> float:
    """From 0 for a peak that fills the cube along some axis to 1 for one that leaves much room."""
    dims = len(model.lengths)
    if dims == 1:  # a line is searched in two or three probes, whatever the peak's width
        return 1.0
    return min(14 * max(NARROW - float(model.lengths.max()) / math.pow(dims, 0.4), 0), 1)


def _candidates(known: Knowledge, lengths: Vector, rng: np.random.Generator) -> Matrix:
    """Settings a length or more away: the best with some axes redrawn, and beside old probes."""
    best, seen = known.best, known.window.points
    fresh = rng.random((32, len(best)))
    fresh = np.where(rng.random(fresh.shape) > 0.3 + rng.random((32, 1)), best, fresh)
    away = seen[norms((seen - best) / lengths) > 1]
    if len(away):
        away = away[rng.integers(len(away), size=16)]
        away += 0.3 * lengths * rng.standard_normal(away.shape) / math.sqrt(len(best))
    points: Matrix = np.minimum(np.maximum(np.concatenate([fresh, away]), 0), 1)
    return points[norms((points - best) / lengths) > 1]


def _freshness(known: Knowledge, now: float) -> Floats:
    """How far each reading still holds, from 1 down to 0."""
    window, drift = known.window, pace(known.logs)
    # The longer a plant has been quiet, the longer it is expected to stay so.
    memory = 200 / (1 + 15 * drift) + 0.5 * known.absorbed / (1 + 100 * drift)
    return 0.4 ** (known.epoch - window.epochs) / (1 + ((now - window.times) / memory) ** 2)


def _legs(points: Matrix, context: Context) -> Floats:
    """The steps that it takes to get to each point."""
    if context.reach is None:
        return np.ones(len(points))
    low, high = context.reach
    stride = np.where((low > 0) & (high < 1), 0.5, 1) * (high - low) + 1e-6
    beyond = np.maximum(np.maximum(low - points, points - high), 0)
    legs: Floats = 1 + np.ceil((beyond / stride).max(1))
    return legs


def _expected_improvement(gains: Floats, deviations: Floats) -> Floats:
    """Under a logistic distribution, since numpy has no error function."""
    widths = 0.55 * deviations + 1e-12
    return widths * np.logaddexp(0, gains / widths)
