"""Probes far from the best setting, which look for a higher peak.

On a plant with one peak, a handful of them cost more than all the tracking. So they are made in
proportion to the signs of another: a valley in the model, a peak so narrow that it leaves room
for more, a level below its record. Each fruitless probe raises the bar for the next.
"""

import math
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._pilot.model.failures import chances
from asktell.algorithms._pilot.model.prior import LENGTH_GROWTH, SWING, drift
from asktell.algorithms._pilot.model.window import norms, squared_distances
from asktell.algorithms._pilot.moves.budget import USUAL_SHARE, boldness
from asktell.algorithms._pilot.moves.outlook import Outlook, out_of_reach

WORTH = 0.055  # the expected improvement that a probe needs for each scale that it costs
DISCOURAGEMENT = 0.18  # by which each fruitless probe raises that, for each of the first axes
DISCOURAGED_AXES = 2.5  # in more, a probe is less likely to hit anything
TOLL = 0.15  # a probe's cost beyond its loss, for the reading that tracking goes without
TRICKLE = 0.0002  # scales a step that go on far probes even with no sign of another peak
PATROL, PATROL_HALVES = 0.005, 300  # and with a valley, until so many quiet readings have passed
VALLEY = 0.1  # in scales
NARROW, NARROWEST = 0.25, 0.18  # lengths that leave no room for another peak, and ample room
SIGN_WEIGHT = 0.6  # of a valley or room, in the suspicion of another peak
SHORTFALL_WEIGHT, LARGEST_SHORTFALL = 1.4, 0.4  # the same for each scale below the record
SWINGS = 2.0  # deviations of a swinging level that are no shortfall
LIKELY_TO_FAIL = 0.5  # the chance above which a place is not tried
UNKNOWN_GAIN = -0.4  # the scales expected of a place never seen, if there is room for a peak
LEAST_DOUBT, DOUBT_BY_SUSPICION = 0.15, 0.35  # deviations of a place not seen lately, in scales
MEMORY, MEMORY_DRIFT = 200.0, 15.0  # readings for which a reading holds, and its fall with drift
QUIET_MEMORY, QUIET_DRIFT = 0.5, 100.0  # and the same for each reading since the last jump
KEPT_ACROSS_JUMP = 0.4  # the share of a reading that still holds
LEFT_BEHIND, LEFT_BEHIND_FOR = 0.6, 40  # the gain guessed from a jump's loss, and for how long
LONGEST, SHORTER = 0.2, 0.2  # a length for each dimension, and the share less under full suspicion
DISTRUST = 0.5  # the share of the model's predicted loss that full suspicion discounts
FRESH_PLACES, OLD_PLACES = 32, 16  # candidates
LEAST_REDRAWN = 0.3  # the share of the axes, in a fresh one
SCATTER = 0.3  # lengths, around an old one
WAYPOINTS = np.array([1, 0.75, 0.5])  # shares of the way to a reading, where a valley is looked for
RECORD_KEPT, FRUITLESS_KEPT = 0.996, 0.998  # from one reading to the next
FRUITLESS_FORGIVEN = 0.3  # the share left after a probe that found something better


@dataclass(slots=True)
class Survey:
    """What far probes have shown so far."""

    idle: int = 0  # proposals since the last one
    steps: int = 1  # that it took
    fruitless: float = 0.0
    record: float = -math.inf  # the highest level lately, as a fitness

    def note(self, fitness: float, level: float, was_far: bool) -> None:
        fading = level + RECORD_KEPT * max(self.record - level, 0)
        self.record = max(min(level, fitness), fading)
        self.fruitless *= FRUITLESS_KEPT
        if was_far:
            found = fitness > level
            self.fruitless = (
                FRUITLESS_FORGIVEN * self.fruitless if found else self.fruitless + self.steps
            )


def far_probe(
    outlook: Outlook, best: Vector, survey: Survey, share: float, dwell: int
) -> tuple[Vector, float, int] | None:
    """A far setting, the scales that it should cost, and the steps to it, if one is worth that."""
    model, dims = outlook.plant.objective, len(best)
    swing = SWINGS * math.exp(model.logs[SWING])
    shortfall = min(max((survey.record - model.level) / model.scale - swing, 0), 1)
    if len(outlook.conditions):  # the level goes with them
        shortfall = 0
    offsets = model.frame.offsets(model.window.inputs[:, :dims]) + model.frame.origin[:dims] - best
    valley, room = _has_valley(outlook, best, offsets), _room(outlook.lengths)
    signs = SIGN_WEIGHT * (valley + room) + SHORTFALL_WEIGHT * min(shortfall, LARGEST_SHORTFALL)
    suspicion = min(signs + share**2, 1)
    # The lengths are learnt on this peak. Others may lie closer than they suggest.
    lengths = np.minimum(outlook.lengths, LONGEST * dims) * (1 - SHORTER * suspicion)
    points = outlook.settings(_candidates(best, offsets, lengths, outlook.context.rng))
    if not len(points):
        return None

    # The model is trusted as far as a place has been seen lately, and a rival suspected.
    means = outlook.objective.means(np.concatenate([best[None], points]))
    ways = points - best
    ways -= outlook.periods * np.rint(ways)
    nearness = np.exp(-squared_distances(ways / lengths, offsets / lengths))
    staleness = 1 - (nearness * _freshness(outlook)).max(1)
    unseen = max(room, share) * (1 - nearness.max(1)) ** 2
    gains = (means[1:] - means[0]) * (1 - DISTRUST * suspicion * staleness)
    gains += unseen * np.maximum(UNKNOWN_GAIN - gains, 0)
    if model.epoch:  # a jump that took much from this peak may have left the others as they were
        gains += (
            LEFT_BEHIND * staleness * shortfall**2 * math.exp(-model.since_jump / LEFT_BEHIND_FOR)
        )
    gains -= outlook.costs(points, means[1:])
    doubt = LEAST_DOUBT + DOUBT_BY_SUSPICION * (suspicion + unseen)
    deviations = doubt * np.sqrt(staleness * boldness(share))
    steps = _steps(points, outlook) + dwell
    costs = ((1 - share) * np.maximum(-gains, 0) + TOLL) * (2 * steps - 1)  # there and back
    worth = _expected_improvement(gains, deviations) / costs
    worth[outlook.breach_costs(points) > 0] = -np.inf
    if outlook.failures is not None:
        worth[chances(outlook.failures, points) > LIKELY_TO_FAIL] = -np.inf

    choice = worth.argmax()
    rate = TRICKLE + PATROL * valley / (1 + model.since_jump / PATROL_HALVES)
    is_overdue = survey.idle * rate * share / USUAL_SHARE > costs[choice] and worth[choice] >= 0
    bar = (
        WORTH * (1 - share) * (1 + DISCOURAGEMENT * min(dims, DISCOURAGED_AXES) * survey.fruitless)
    )
    if worth[choice] < bar and not is_overdue:
        return None
    return points[choice].copy(), float(costs[choice]), int(steps[choice])


def _has_valley(outlook: Outlook, best: Vector, offsets: Matrix) -> bool:
    """Whether the mean dips on the way from the best setting to one that has been read."""
    offsets = offsets[norms(offsets / outlook.lengths) > 1]
    paths = best + WAYPOINTS[:, None, None] * offsets
    there, *between = outlook.objective.means(paths.reshape(-1, len(best))).reshape(3, -1)
    return bool((there - np.minimum(*between) > VALLEY).any())


def _room(lengths: Vector) -> float:
    """From 0 for a peak that fills the cube along some axis to 1 for one that leaves much room."""
    if len(lengths) == 1:  # a line is searched in two or three probes, whatever the peak's width
        return 1.0
    length = float(lengths.max()) / math.pow(len(lengths), LENGTH_GROWTH)
    return min(max(NARROW - length, 0) / (NARROW - NARROWEST), 1)


def _candidates(best: Vector, offsets: Matrix, lengths: Vector, rng: np.random.Generator) -> Matrix:
    """Settings a length or more away: the best with some axes redrawn, and beside old probes."""
    fresh = rng.random((FRESH_PLACES, len(best)))
    fresh = np.where(
        rng.random(fresh.shape) > LEAST_REDRAWN + rng.random((FRESH_PLACES, 1)), best, fresh
    )
    away = best + offsets[norms(offsets / lengths) > 1]
    if len(away):
        away = away[rng.integers(len(away), size=OLD_PLACES)]
        away += SCATTER * lengths * rng.standard_normal(away.shape) / math.sqrt(len(best))
    points: Matrix = np.minimum(np.maximum(np.concatenate([fresh, away]), 0), 1)
    return points[norms((points - best) / lengths) > 1]


def _freshness(outlook: Outlook) -> Floats:
    """How far each reading still holds, from 1 down to 0."""
    model = outlook.plant.objective
    pace = drift(model.logs)
    # The longer a plant has been quiet, the longer it is expected to stay so.
    memory = MEMORY / (1 + MEMORY_DRIFT * pace) + QUIET_MEMORY * model.since_jump / (
        1 + QUIET_DRIFT * pace
    )
    ages = (outlook.time - model.window.times) / memory
    freshness: Floats = KEPT_ACROSS_JUMP ** (model.epoch - model.window.epochs) / (1 + ages**2)
    return freshness


def _steps(points: Matrix, outlook: Outlook) -> Floats:
    """How many it takes to get to each point under `max_step`."""
    if outlook.context.reach is None:
        return np.ones(len(points))
    low, high = outlook.context.reach
    stride = np.where((low > 0) & (high < 1), 0.5, 1) * (high - low) + 1e-6
    steps: Floats = 1 + np.ceil((np.abs(out_of_reach(points, outlook.context)) / stride).max(1))
    return steps


def _expected_improvement(gains: Floats, deviations: Floats) -> Floats:
    """Under a logistic distribution, whose tails suit a guess better than a normal one's."""
    widths = math.sqrt(3) / math.pi * deviations + 1e-12
    return widths * np.logaddexp(0, gains / widths)
