"""A simulated plant: its true outputs over time, and the sensors through which they are read."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Motion = Literal["still", "drift", "jumps", "both"]

_STEPS_BETWEEN_JUMPS = 120


@dataclass(frozen=True)
class Course:
    """One run of a plant. Settings are in the unit cube, and the rated output is about 1."""

    output: Callable[[Array, int], float | Array]
    """The steady objective at a setting and a step. A plant with a `start` takes rows of settings
    too, and gives for each the objective and then every limited output."""
    optimum: Array
    """The highest output within the limits at each step."""
    jumps: frozenset[int] = frozenset()
    start: Array | None = None
    context: Array | None = None
    """A row for each step, from 0 to 1."""


@dataclass(frozen=True)
class Limit:
    """An output that must stay on one side of a value."""

    name: str
    value: float
    noise: float
    side: Literal["high", "low"] = "high"
    lag: float = 0.0
    dead_time: int = 0
    every: int = 1
    """It is measured at one step in so many."""

    @property
    def deviation(self) -> float:
        """The change of the output that takes it one deviation of noise further past the limit."""
        return self.noise if self.side == "high" else -self.noise


@dataclass(frozen=True)
class Plant:
    name: str
    dims: int
    motion: Motion
    noise: float
    """The standard deviation of a reading, as a share of the rated output."""
    build: Callable[["Plant", np.random.Generator], Course]
    steps: int = 600
    hinted: bool = False
    faults: float = 0.0
    """The share of readings that are wild, and again the share that fail."""
    limits: tuple[Limit, ...] = ()
    trip: float | None = None
    """If given, the limits are not told, and this is the objective's reading past one of them."""
    contexts: int = 0
    lag: float = 0.0
    """The pole of the objective: the share of a change that is still to come after one step."""
    dead_time: int = 0
    actuator_lag: float = 0.0
    """The pole with which the plant follows its settings."""
    max_step: float | None = None
    same_shape: bool = False
    """Whether all seeds share one shape, so that a peer's feed-forward can be tuned in advance."""

    @property
    def told_limits(self) -> tuple[Limit, ...]:
        return self.limits if self.trip is None else ()

    @property
    def lags(self) -> bool:
        late = any(limit.lag or limit.dead_time for limit in self.limits)
        return bool(late or self.lag or self.dead_time or self.actuator_lag)

    def course(self, seed: int) -> Course:
        return self.build(self, np.random.default_rng([seed, 1, *self.name.encode()]))

    def errors(self, seed: int) -> Array:
        """What the sensor adds at each step: NaN where the reading fails."""
        rng = np.random.default_rng([seed, 2, *self.name.encode()])
        errors = self.noise * rng.standard_normal(self.steps)
        luck = rng.random(self.steps)
        errors += np.where(luck < self.faults, rng.uniform(-1, 1, self.steps), 0)
        return np.where(luck > 1 - self.faults, np.nan, errors)

    def limit_errors(self, seed: int) -> Array:
        """The same for the limited outputs, with a column for each."""
        rng = np.random.default_rng([seed, 3, *self.name.encode()])
        errors = rng.standard_normal((self.steps, len(self.limits)))
        for column, limit in zip(errors.T, self.limits, strict=True):
            column *= np.where(np.arange(self.steps) % limit.every, np.nan, limit.noise)
        return errors

    def draw_jumps(self, rng: np.random.Generator) -> frozenset[int]:
        if self.motion in ("still", "drift"):
            return frozenset()
        regular = np.arange(_STEPS_BETWEEN_JUMPS, self.steps, _STEPS_BETWEEN_JUMPS)
        return frozenset((regular + rng.integers(-40, 40, len(regular))).tolist())

    def wander(
        self, rng: np.random.Generator, columns: int, jumps: frozenset[int], period: float = 500
    ) -> Array:
        """Disturbances within [-1, 1], a row for each step, that move as this plant does."""
        phases = np.tile(rng.uniform(0, 2 * np.pi, (2, 1, columns)), (1, self.steps, 1))
        if self.motion in ("drift", "both"):
            periods = period * rng.uniform(0.7, 1.4, (2, 1, columns)) * [[[1.5]], [[0.6]]]
            phases += 2 * np.pi * np.arange(self.steps)[:, None] / periods
        for step in sorted(jumps):
            phases[:, step:] += rng.normal(0, 1.2, (2, 1, columns))
        paths: Array = 0.75 * np.sin(phases[0]) + 0.25 * np.sin(phases[1])
        return paths

    def draw_load(self, rng: np.random.Generator, columns: int, period: float = 130) -> Array:
        """Smooth paths within [0, 1], fast enough that waiting to see their effect is costly."""
        return 0.5 + 0.5 * replace(self, motion="drift").wander(rng, columns, frozenset(), period)
