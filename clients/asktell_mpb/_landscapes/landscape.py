"""A moving landscape that counts its evaluations and keeps the score."""

import itertools
import math
from enum import IntEnum

import numpy as np
from numpy.typing import ArrayLike

from asktell import InvalidInput
from asktell._internal import MAX_SEED, as_integer, invalid, show
from asktell_mpb._landscapes.measures import Result, Scorecard
from asktell_mpb._landscapes.peaks import Array, Peaks, succession
from asktell_mpb._landscapes.scenario import Scenario
from asktell_mpb._landscapes.shapes import surface

_FARTHEST = 1e50
_BLOCK = 1000
"""Evaluations kept before they are scored, which bounds memory however long a period is."""


class Stream(IntEnum):
    """Each use of chance has its own stream, so that adding noise, say, moves no peak."""

    PEAKS = 1
    PERIODS = 2
    NOISE = 3
    ORDER = 4

    def of(self, seed: int) -> np.random.Generator:
        # Far from what an optimizer is likely to derive from the same seed.
        return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0x4D5042, self.value)))


class Landscape:
    """The objective of one run: call it with a point until `remaining` is 0.

    The scenario and the seed fix every landscape of the run, whatever points are asked.
    """

    _peaks: Peaks

    def __init__(self, scenario: Scenario | str = "scenario2", seed: int = 1) -> None:
        self.scenario = Scenario.parse(scenario) if isinstance(scenario, str) else scenario
        self.seed = seed = as_integer(seed, "seed", 0, MAX_SEED)
        lengths = _lengths(self.scenario, Stream.PERIODS.of(seed))
        self.remaining = sum(lengths)
        """Evaluations left in the run."""
        self.changed = False
        """Whether the landscape changed just before the latest evaluation."""

        self._lengths = iter(lengths)
        self._pairs = itertools.pairwise(succession(self.scenario, Stream.PEAKS.of(seed)))
        self._noise, self._noise_rng = self.scenario.noise, Stream.NOISE.of(seed)
        self._drifts = self.scenario.drift
        self._scorecard = Scorecard(self.scenario)
        self._shape = (self.scenario.dims,)
        self._points = np.empty((_BLOCK, self.scenario.dims))
        self._regrets: list[float] = []
        self._begin()

    def __call__(self, x: ArrayLike) -> float:
        """Evaluate one point, and count it."""
        point = self._read(x)
        self.changed = (not self._left or self._drifts) and self._advance()
        value = self._surface(point)
        regrets = self._regrets
        self._points[len(regrets)] = point
        regrets.append(self._optimum - value)
        if len(regrets) == _BLOCK:
            self._score()
        self._left -= 1
        self.remaining -= 1
        if self._noise:
            return value + self._noise * self._noise_rng.standard_normal()
        return value

    def peek(self, x: ArrayLike) -> float:
        """The true value of a point on the present landscape, uncounted: for plots and checks."""
        return self._surface(self._read(x))

    @property
    def optimum(self) -> float:
        """The highest value of the present landscape, which is that of the latest evaluation."""
        return self._optimum

    @property
    def summits(self) -> Array:
        """The centres of the present peaks, the highest first."""
        return self._peaks.centres[np.argsort(-self._peaks.heights, kind="stable")]

    def result(self) -> Result:
        """The measures of the evaluations so far."""
        if self._left == self._length:
            raise InvalidInput("there is no result before the first evaluation")
        self._score()
        return self._scorecard.result(self.seed)

    def _read(self, x: ArrayLike) -> Array:
        try:
            point = np.asarray(x, float)
            # One quick call that fails for a NaN, an infinity or a size that would overflow.
            if point.shape == self._shape and math.hypot(*point.tolist()) < _FARTHEST:
                return point
        except (TypeError, ValueError, OverflowError):
            pass
        raise invalid("x", f"expected {self.scenario.dims} finite numbers, got {show(x)}")

    def _advance(self) -> bool:
        """Go on to the landscape of the next evaluation, and say whether it is another."""
        if not self.remaining:
            raise InvalidInput("the run is over: all its evaluations are spent")
        before = self._peaks
        if not self._left:
            self._score()
            self._begin()
        elif self._left < self._length and self._end is not self._start:
            self._peaks = self._start.towards(self._end, 1 - self._left / self._length)
            self._build()
        return self._peaks is not before

    def _begin(self) -> None:
        self._start, self._end = next(self._pairs)
        self._left = self._length = next(self._lengths)
        self._peaks = self._start
        self._scorecard.begin(None if self._drifts else self._peaks)
        self._build()

    def _build(self) -> None:
        self._surface = surface(self.scenario, self._peaks)
        self._optimum: float = max(self._peaks.heights.tolist())

    def _score(self) -> None:
        if self._regrets:
            self._scorecard.add(self._points[: len(self._regrets)], np.array(self._regrets))
            self._regrets.clear()


def _lengths(scenario: Scenario, rng: np.random.Generator) -> list[int]:
    factors = 1 + scenario.period_spread * rng.uniform(-1, 1, scenario.environments)
    return [max(round(scenario.period * factor), 1) for factor in factors.tolist()]
