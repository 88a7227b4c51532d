"""A simulated plant: its true output over time, and the sensor through which it is read."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Motion = Literal["still", "drift", "jumps", "both"]

_STEPS_BETWEEN_JUMPS = 120


@dataclass(frozen=True)
class Course:
    """One run of a plant. Settings are in the unit cube, and the rated output is about 1."""

    output: Callable[[Array, int], float]
    optimum: Array
    """The highest output at each step."""
    jumps: frozenset[int] = frozenset()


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

    def course(self, seed: int) -> Course:
        return self.build(self, np.random.default_rng([seed, 1, *self.name.encode()]))

    def errors(self, seed: int) -> Array:
        """What the sensor adds at each step: NaN where the reading fails."""
        rng = np.random.default_rng([seed, 2, *self.name.encode()])
        errors = self.noise * rng.standard_normal(self.steps)
        luck = rng.random(self.steps)
        errors += np.where(luck < self.faults, rng.uniform(-1, 1, self.steps), 0)
        return np.where(luck > 1 - self.faults, np.nan, errors)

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
