"""A run of readings that say nothing: failures, or a flat floor far below the level before.

Either the sensor is down, or the setting has stopped working. So the old setting is tried again,
in turn with others ever further from it. When another works, the old one is tried once more: if
that works too, it was the sensor.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Matrix, Vector
from asktell.algorithms._pilot.model.prior import LENGTH_GROWTH
from asktell.algorithms._pilot.model.window import Sample, norms, squared_distances
from asktell.algorithms._pilot.moves.outlook import Outlook, out_of_reach

# The first distance, as a share of the range in one dimension, and its growth with each rescue.
# Where no edge is known, the sensor is the likelier cause, and the plant is still running.
BESIDE_AN_EDGE, ELSEWHERE = (0.04, 1.5), (0.02, 1.25)
RETRY_EVERY = 3  # proposals, beside an edge
MORE_RETRIES_EVERY, MOST_RETRIES = 3, 3  # rescues, elsewhere; and retries between two
CANDIDATES = 24
KEPT = 16  # dead readings
# The weight of the way from a known edge, or to settings that worked, against that of a new place.
TOWARDS_SAFETY, TOWARDS_GOOD = 1.0, 0.25
SCATTER = 0.1  # of the candidate that goes that way
TRIED = 0.1  # of the radius: a candidate so close to a dead reading is nothing new


@dataclass(slots=True)
class Recovery:
    home: Vector
    away: Vector  # the way to settings that worked, of length 1 or 0
    floor: float  # the value of a reading that says nothing
    tolerance: float
    has_edge: bool
    is_relapse: bool  # the last such run has only just ended
    dead: list[Sample] = field(default_factory=list)
    refuge: Sample | None = None  # a reading that worked
    goal: Vector | None = None  # a rescue that `max_step` keeps us from reaching at once
    rescues: int = 0
    retries: int = 0  # since the last rescue

    def is_dead(self, value: float) -> bool:
        return value == FAILED or abs(value - self.floor) <= self.tolerance

    def add(self, sample: Sample) -> None:
        if len(self.dead) >= KEPT:
            del self.dead[1]
        self.dead.append(sample)

    def propose(self, outlook: Outlook, may_retry: bool) -> tuple[bool, Vector]:
        """Whether this is the old setting itself, and the setting to go to."""
        context = outlook.context
        is_at_hand = not out_of_reach(self.home, context).any()
        if self.refuge is not None and may_retry:
            return is_at_hand, self.home
        if self.has_edge:
            due = int(self.rescues % (RETRY_EVERY - 1) == 0 and self.rescues > 0)
        else:
            due = min(1 + self.rescues // MORE_RETRIES_EVERY, MOST_RETRIES)
        is_due = self.goal is None and self.retries < due and not self.is_relapse
        if is_due and may_retry and (is_at_hand or not self.has_edge):
            self.retries += 1
            return is_at_hand, self.home
        goal = self._rescue(outlook) if self.goal is None else self.goal
        self.goal = goal if out_of_reach(goal, context).any() else None
        return False, goal

    def _rescue(self, outlook: Outlook) -> Vector:
        dims, (first, widening) = len(self.home), BESIDE_AN_EDGE if self.has_edge else ELSEWHERE
        sweep = math.ceil(-math.log(first, widening)) + 1  # to the whole range, and then again
        radius = first * widening ** (self.rescues % sweep) * dims**LENGTH_GROWTH
        ways: Matrix = outlook.context.rng.standard_normal((CANDIDATES, dims))
        ways[0] = self.away + SCATTER * ways[0] / math.sqrt(dims)
        ways /= np.sqrt(norms(ways))[:, None]
        points = outlook.settings(self.home + radius * ways)
        tried = np.array([self.home, *(sample.inputs[:dims] for sample in self.dead)])
        scores = np.sqrt(squared_distances(points, tried).min(1)) / radius
        if self.rescues < sweep:
            weight = TOWARDS_SAFETY if self.has_edge else TOWARDS_GOOD
            scores += weight * (ways @ self.away) * (scores > TRIED)
        self.rescues, self.retries = self.rescues + 1, 0
        return np.array(points[(scores - outlook.breach_costs(points)).argmax()])
