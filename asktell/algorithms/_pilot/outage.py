"""A run of failures: either the sensor is down, or the best setting no longer works.

The best setting is retried in turn with others ever further from it, slowly, since a plant whose
sensor is down is still running.
"""

from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Vector
from asktell.algorithms._pilot.opening import around

FAILURES = 4
WIDENING = 0.005  # of the range, for each retry that fails
RESCUES = 3


@dataclass(slots=True)
class Outage:
    failures: int = 0  # in a row
    retries: int = 0  # that failed
    rescues: int = 0  # other settings that have worked meanwhile
    turn: int = 0

    @property
    def is_on(self) -> bool:
        return self.failures >= FAILURES

    def propose(self, best: Vector, rng: np.random.Generator) -> tuple[bool, Vector]:
        """Whether it is the best setting's turn, and the setting to try."""
        self.turn += 1
        if self.turn % 2:
            return True, best
        return False, around(best, WIDENING * (1 + self.retries), rng)
