"""Local searches that improve a point a few trials at a time, and keep their place in between.

The point belongs to the caller, so that two searches can work on the same one. The caller gives
a search a turn with `begin`, measures what `trial` offers, and reports whether it was `better`.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from asktell.algorithms import Vector

FINEST_STEP = 1e-15  # a few units in the last place of a coordinate


@dataclass(slots=True)
class DirectedSearch:
    """Naive directed search (NDS; Alg. 5 of Sharifi et al., 2015).

    It steps along each axis in the direction that last worked, or else in the other. An axis on
    which both fail is left out until all have failed; then the step shrinks.
    """

    step: float
    directions: list[int]
    live: list[int]  # the axes that have not failed at this step, the next one first
    axes_left: int = 0  # in this turn
    turned: bool = False  # whether the first direction of this axis has failed
    waiting: bool = False

    @classmethod
    def start(cls, step: float, dims: int, rng: np.random.Generator) -> Self:
        directions = [1 if draw < 0.5 else -1 for draw in rng.random(dims).tolist()]
        return cls(step, directions, list(range(dims)))

    def begin(self, whole_pass: bool) -> None:
        """Start a turn over one live axis or all of them, unless the last turn is unfinished."""
        if not self.axes_left:
            self.axes_left = len(self.live) if whole_pass else 1

    def trial(self, x: Vector) -> Vector | None:
        """The next point to try; None while one is in flight, and once the turn is over."""
        if self.waiting or not self.axes_left:
            return None
        self.waiting = True
        axis = self.live[0]
        moved = x.copy()
        moved[axis] += self.directions[axis] * self.step
        return moved

    def observe(self, better: bool, discount: float) -> None:
        self.waiting = False
        if not (better or self.turned):
            self.directions[self.live[0]] *= -1
            self.turned = True
            return
        axis = self.live.pop(0)
        self.turned = False
        self.axes_left -= 1
        if better:
            self.live.append(axis)
        elif not self.live:
            self.step = max(self.step * discount, FINEST_STEP)
            self.live = list(range(len(self.directions)))


@dataclass(slots=True)
class RandomSearch:
    """Random steps, kept if better: a (1+1) evolution strategy, or with `growth` 1 a random walk.

    Its trials do not depend on each other, so any number may be in flight.
    """

    step: float
    trials: int = 0
    successes: int = 0

    def trial(self, x: Vector, rng: np.random.Generator, normal: bool) -> Vector:
        """A point whose coordinates differ from `x` with a standard deviation of `step`."""
        if normal:
            return x + self.step * rng.standard_normal(len(x))
        return x + self.step * 12**0.5 * (rng.random(len(x)) - 0.5)

    def observe(self, better: bool, growth: float, window: int) -> None:
        """Rechenberg's rule: the step stays as it is while one trial in five succeeds."""
        self.trials += 1
        self.successes += better
        if self.trials >= window:
            factor = growth ** ((self.successes / self.trials - 0.2) / 0.8)
            self.step = min(max(self.step * factor, FINEST_STEP), 1.0)
            self.trials = self.successes = 0
