"""One run of a plant: settings go in, readings come out, and the truth is kept for the score."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from asktell_mpb._plants.plant import Array, Course, Limit, Plant

BREACH = 2.0
"""Deviations of noise past a limit. Less than this cannot be told from one reading."""
RECOVERED = 0.1
"""A jump is over at the first step that loses less than this share of the rated output."""


class Score(NamedTuple):
    regret: float
    """The mean, over all steps, of the optimum less what the step earned."""
    breaches: float
    """The share of the steps in breach."""
    worst_breach: float
    """The furthest past a limit, in deviations of noise."""
    longest_breach: float
    """The most steps in a row."""
    recovery: float
    """The most steps that a jump took to get over."""


@lru_cache(maxsize=32)
def course_of(plant: Plant, seed: int) -> Course:
    return plant.course(seed)


class Run:
    """It takes one setting at each step or, for tuning, one for each of so many `copies`."""

    def __init__(self, plant: Plant, seed: int, copies: int | None = None) -> None:
        self.plant, self.course = plant, course_of(plant, seed)
        context = self.course.context
        self.contexts = np.empty((plant.steps, 0)) if context is None else context
        sensors: list[Plant | Limit] = [plant, *plant.limits]
        self._errors = np.column_stack([plant.errors(seed), plant.limit_errors(seed)])
        self._poles = np.array([sensor.lag for sensor in sensors])
        self._dead_times = [sensor.dead_time for sensor in sensors]
        self._values = np.array([limit.value for limit in plant.limits])
        self._deviations = np.array([limit.deviation for limit in plant.limits])
        shape = (plant.steps, *([] if copies is None else [copies]), len(sensors))
        self._steady, self._lagged = np.empty(shape), np.empty(shape)
        self._position, self._step, self._lags = self.course.start, 0, plant.lags

    def apply(self, x: Array) -> Array:
        """The readings of the objective and the limited outputs, NaN where there is none."""
        plant, step = self.plant, self._step
        self._step += 1
        if plant.actuator_lag and self._position is not None:
            x = self._position = x + plant.actuator_lag * (self._position - x)
        self._steady[step] = self._lagged[step] = self.course.output(x, step)
        if self._lags and step:
            for column, dead_time in enumerate(self._dead_times):
                cause = max(step - dead_time, 0)
                self._lagged[step, ..., column] = self._steady[cause, ..., column]
            self._lagged[step] += self._poles * (self._lagged[step - 1] - self._lagged[step])
        readings: Array = self._lagged[step] + self._errors[step]
        if plant.trip is None:
            return readings
        tripped = self._in_breach(self._lagged[step])[..., None]
        return np.where(tripped, plant.trip, readings[..., :1])

    def excess(self, outputs: Array) -> Array:
        """How far each limited output is past its limit, in deviations of its noise."""
        return np.asarray((outputs[..., 1:] - self._values) / self._deviations)

    def regrets(self) -> Array:
        """The mean regret of each copy."""
        return np.asarray(self._losses(self._steady, self._lagged).mean(-1))

    def score(self) -> Score:
        """That of the first copy, if there are copies."""
        if self._steady.ndim == 2:
            return self._score(self._steady, self._lagged)
        return self._score(self._steady[:, 0], self._lagged[:, 0])

    def score_of(self, settings: list[Array]) -> Score:
        """The score if the plant had been settled at each of these in turn."""
        steady = np.vstack([self.course.output(x, step) for step, x in enumerate(settings)])
        return self._score(steady, steady)

    def _in_breach(self, outputs: Array) -> NDArray[np.bool_]:
        allowed = BREACH if self.plant.trip is None else 0
        return np.asarray((self.excess(outputs) > allowed).any(-1))

    def _losses(self, steady: Array, lagged: Array) -> Array:
        """A step in breach earns nothing, and none earns more than the optimum."""
        made = steady[..., 0]
        if not self.plant.limits:
            return np.asarray(self.course.optimum - made.T)
        earned = np.where(self._in_breach(lagged), np.minimum(made, 0), made)
        return np.maximum(self.course.optimum - earned.T, 0)

    def _score(self, steady: Array, lagged: Array) -> Score:
        losses, in_breach = self._losses(steady, lagged), self._in_breach(lagged)
        within = np.flatnonzero(np.r_[True, ~in_breach, True])
        recovered = np.r_[losses < RECOVERED, True]
        return Score(
            float(losses.mean()),
            float(in_breach.mean()),
            float(self.excess(lagged).max(initial=0)) if self.plant.told_limits else 0.0,
            int(np.diff(within).max()) - 1,
            max((int(recovered[jump:].argmax()) for jump in self.course.jumps), default=0),
        )
