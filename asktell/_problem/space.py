"""The user's parameters and units, and the unit cube that algorithms see."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict

from asktell._errors import invalid, show, suggest
from asktell._problem.numbers import as_finite, as_list
from asktell.algorithms._arrays import Floats, Vector

# How far outside a bound still counts as rounding: a trip through float32, but never a
# noticeable share of a narrow range far from zero.
SINGLE_PRECISION = 2e-7
NOTICEABLE = 1e-3
NEGLIGIBLE = 1e-9

Scale = Literal["linear", "log", "int"]


class Parameter(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str
    low: float
    high: float
    scale: Scale = "linear"

    def check(self, value: Any, field: str) -> float:
        """A value within the bounds, pulled in if rounding left it just outside."""
        number = as_finite(value, field)
        nearest = min(max(number, self.low), self.high)
        if self.scale == "int":
            nearest = float(round(nearest))
        if number == nearest:
            return nearest
        slack, span = SINGLE_PRECISION * abs(nearest), self.high - self.low
        if span and self.scale != "log":
            slack = max(min(slack, NOTICEABLE * span), NEGLIGIBLE * min(span, 1 / NOTICEABLE))
        if abs(number - nearest) <= slack:
            return nearest
        if self.low < number < self.high:
            raise invalid(field, f"expected a whole number, got {number}")
        raise invalid(field, f"{number} is outside the bounds [{self.low}, {self.high}]")


@dataclass(frozen=True, slots=True)
class Names:
    """Turns an array of values into parameters by name."""

    labels: tuple[str, ...]
    integers: tuple[str, ...]

    def label(self, x: Floats) -> dict[str, Any]:
        params = dict(zip(self.labels, x.tolist(), strict=True))
        for name in self.integers:
            params[name] = int(params[name])
        return params


class Space:
    """Converts between settings, in the user's units, and points of the unit cube.

    A fixed parameter has no axis in the cube. An integer one is cut into equal cells, so that
    its end values are as likely as the others.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = parameters
        self.names = Names(
            tuple(p.name for p in parameters), tuple(p.name for p in parameters if p.scale == "int")
        )
        self.low = np.array([p.low for p in parameters])
        self.high = np.array([p.high for p in parameters])
        self.is_int = np.array([p.scale == "int" for p in parameters])
        self._is_log = np.array([p.scale == "log" for p in parameters])
        # With every parameter fixed, the algorithm still gets one axis, which leads nowhere.
        self._axes = [i for i, p in enumerate(parameters) if p.low < p.high] or [0]
        self.dims = len(self._axes)
        self._all_linear = all(p.scale == "linear" and p.low < p.high for p in parameters)

        self._origin = self._warp(self.low)
        span = self._warp(self.high) - self._origin + self.is_int
        # Rounding must not keep the upper bound out of reach, nor leave a span of zero.
        short = (self._origin + span < self._warp(self.high)) | (span == 0)
        self._span = np.where(short, np.nextafter(span, np.inf), span)

        is_grainy = self.is_int[self._axes].any()
        self.grain = (self.is_int / np.maximum(self._span, 1))[self._axes] if is_grainy else None

        free = [parameters[axis] for axis in self._axes]
        countable = all(p.scale == "int" or p.low == p.high for p in free)
        self.cells = [int(p.high - p.low) + 1 for p in free] if countable else None
        """How many values each axis has, if the space is finite."""

    def _warp(self, x: Floats) -> Floats:
        warped: Floats = np.log(x, out=x.copy(), where=self._is_log)
        return warped

    def to_user(self, point: Vector) -> Floats:
        """The setting at a point of the cube: a new array, never outside the bounds."""
        if self._all_linear:
            linear: Floats = np.minimum(point * self._span + self._origin, self.high)
            return linear
        share = np.zeros(len(self.low))
        share[self._axes] = point
        x = share * self._span + self._origin
        np.exp(x, out=x, where=self._is_log & (share < 1))
        np.floor(x, out=x, where=self.is_int)
        np.copyto(x, self.low, where=share <= 0)
        np.copyto(x, self.high, where=share >= 1)
        clipped: Floats = np.minimum(np.maximum(x, self.low), self.high)
        return clipped

    def to_unit(self, x: Floats) -> Vector:
        share = (self._warp(x) - self._origin + 0.5 * self.is_int) / self._span
        point: Vector = np.minimum(np.maximum(share[self._axes], 0.0), 1.0)
        return point

    def reach(self, x: Floats, max_step: Sequence[float | None]) -> tuple[Floats, Floats]:
        """The lowest and highest settings within `max_step` of `x`."""
        step = np.array([math.inf if limit is None else limit for limit in max_step])
        np.floor(step, out=step, where=self.is_int)
        low, high = np.maximum(x - step, self.low), np.minimum(x + step, self.high)
        # The limit holds as the user would check it, in floating point.
        return (
            np.where(x - low > step, np.nextafter(low, x), low),
            np.where(high - x > step, np.nextafter(high, x), high),
        )

    def in_order(self, values: Any, field: str, *, partial: bool = False) -> list[Any]:
        """One item for each parameter, from a list or from a mapping by name."""
        labels = self.names.labels
        if isinstance(values, Mapping):
            known = set(labels)
            for name in values:
                if name not in known:
                    problem = f"no parameter is called {show(name)}; {suggest(str(name), labels)}"
                    raise invalid(field, problem)
            if not partial and (missing := [name for name in labels if name not in values]):
                raise invalid(field, f"parameter {missing[0]!r} is missing")
            return [values.get(name) for name in labels]
        items = as_list(values, field)
        items = [values] if items is None else items
        if len(items) != len(labels):
            problem = f"expected {len(labels)} values, one for each parameter, got {len(items)}"
            raise invalid(field, problem)
        return items

    def check(self, values: Any, field: str) -> Floats:
        """A user's setting as a new array within the bounds."""
        pairs = zip(self.parameters, self.in_order(values, field), strict=True)
        return np.array([p.check(value, f"{field}.{p.name}") for p, value in pairs])
