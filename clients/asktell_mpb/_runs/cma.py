"""A peer from outside the field: CMA-ES, from the `cmaes` package, restarted at each change."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from asktell._internal import MissingExtra, invalid, suggest
from asktell_mpb._landscapes.peaks import Array

_CONVERGED = 1e-9
"""The spread of a generation, as a fraction of the range, at which a search has no more to give."""


class CmaOptions(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    sigma: float = Field(default=0.2, gt=0, le=1)
    """The first step from a random point, as a fraction of the range."""
    warm_sigma: float | None = Field(default=0.02, gt=0, le=1)
    """The first step from the best point after a change; None restarts at random instead."""

    @classmethod
    def read(cls, options: Mapping[str, object]) -> "CmaOptions":
        try:
            return cls.model_validate(options)
        except ValidationError as error:
            fault = error.errors()[0]
            name, known = str(fault["loc"][0]), cls.model_fields
            problem = fault["msg"] if name in known else f"is unknown; {suggest(name, known)}"
            raise invalid(f"options.{name}", problem) from None


@dataclass(frozen=True, slots=True)
class _Sample:
    x: Array
    unit: Array
    search: int
    """Which restart it belongs to."""
    expected: float | None = None
    """For a check, the fitness that the point had before."""


class RestartedCma:
    """Restarts from its best point at a change, and from a random one once it has converged.

    Without hints it spends one evaluation a generation on checking for change.
    """

    def __init__(self, bounds: list[tuple[float, float]], seed: int, **options: object) -> None:
        try:
            from cmaes import CMA
        except ImportError:
            raise MissingExtra.named("bench") from None
        self._strategy_type = CMA
        self._options = CmaOptions.read(options)
        self._low, high = np.transpose(bounds)
        self._span = high - self._low
        self._rng = np.random.default_rng(seed)
        self._search = 0
        self._generation: list[tuple[Array, float]] = []
        self._best: tuple[Array, float] | None = None
        self._sentry: tuple[Array, float] | None = None
        self._check_due = False
        self._restart()

    def ask(self, n: int | None = None) -> _Sample | list[_Sample]:
        return self._sample() if n is None else [self._sample() for _ in range(n)]

    def tell(self, sample: _Sample, fitness: float, changed: bool | None = None) -> None:
        current = sample.search == self._search
        if changed is None and current and sample.expected is not None:
            changed = fitness != sample.expected
        if changed:
            self._restart(near=self._best[0] if self._best else None)
            self._best = self._sentry = None
        if self._best is None or fitness > self._best[1]:
            self._best = (sample.unit, fitness)
        self._sentry = self._sentry or self._best
        if current and not changed and sample.expected is None:
            self._generation.append((sample.unit, -fitness))
            if len(self._generation) == self._strategy.population_size:
                self._check_due = changed is None
                self._update()

    def _sample(self) -> _Sample:
        if self._check_due and self._sentry:
            self._check_due = False
            unit, expected = self._sentry
        else:
            unit, expected = self._strategy.ask(), None
        return _Sample(self._low + unit * self._span, unit, self._search, expected)

    def _update(self) -> None:
        first, last = self._generation[0][0], self._generation[-1][0]
        self._strategy.tell(self._generation)
        self._generation = []
        if math.dist(first, last) < _CONVERGED or self._strategy.should_stop():
            self._restart()

    def _restart(self, near: Array | None = None) -> None:
        dims, sigma = len(self._low), self._options.warm_sigma
        if near is None or sigma is None:
            near, sigma = self._rng.random(dims), self._options.sigma
        self._strategy = self._strategy_type(
            near.copy(),
            sigma,
            bounds=np.tile([0.0, 1.0], (dims, 1)),
            n_max_resampling=10,
            seed=int(self._rng.integers(2**31)),
        )
        self._generation = []
        self._search += 1
