"""One parameter as the user describes it: its bounds, its scale and the values it can take."""

import math
from bisect import bisect_left
from collections.abc import Mapping
from decimal import Decimal
from itertools import pairwise
from typing import Any, Literal, get_args

from asktell._errors import invalid, show
from asktell._problem.fields import Named, read_choice, read_keys, read_name, refuse_twins
from asktell._problem.numbers import as_finite, as_integer, as_list
from asktell._problem.sizes import MAX_DIMS, MAX_INTEGER, MAX_VALUES

Scale = Literal["linear", "log", "int", "periodic"]

ROUNDING = 1e-9  # of a step: 0.4 - 0.3 is one step of 0.1, though floats make it a little more


class Parameter(Named):
    """With `values`, `low` and `high` are the least and the greatest of them that may be used."""

    low: float
    high: float
    scale: Scale = "linear"
    step: float | None = None
    values: tuple[float, ...] | None = None
    unit: str | None = None

    def grid(self) -> "Steps | Listed | None":
        if self.values is not None:
            return Listed(self.values, self.low, self.high)
        return None if self.step is None else Steps(self, self.step)


class Steps:
    """Values at equal steps, numbered from 0 at `low`. The numbering goes on past the bounds."""

    def __init__(self, parameter: Parameter, step: float) -> None:
        self._low, self.widest_gap = parameter.low, step
        # In decimal, three steps of 0.1 are 0.3.
        self._decimals = Decimal(repr(parameter.low)), Decimal(repr(step))
        self.count = math.floor(self.index(parameter.high) + ROUNDING) + 1
        if parameter.scale == "periodic":  # `high` is `low` again
            self.count -= 1

    def index(self, value: float) -> float:
        return (value - self._low) / self.widest_gap

    def value(self, index: int) -> float:
        return float(self._decimals[0] + index * self._decimals[1])


class Listed:
    """Values from a list, numbered from 0 at `low`."""

    def __init__(self, values: tuple[float, ...], low: float, high: float) -> None:
        self._values, self._first = values, values.index(low)
        self.count = values.index(high) - self._first + 1
        # Of the whole list, since a plant that is left outside the bounds walks in along it.
        self.widest_gap = max((b - a for a, b in pairwise(values)), default=0.0)

    def index(self, value: float) -> float:
        values = self._values
        if len(values) == 1:
            return value - values[0]
        above = min(max(bisect_left(values, value), 1), len(values) - 1)
        return above - self._first - (values[above] - value) / (values[above] - values[above - 1])

    def value(self, index: int) -> float:
        return self._values[min(max(self._first + index, 0), len(self._values) - 1)]


def read_bounds(bounds: Any) -> list[Parameter]:
    if isinstance(bounds, Mapping):
        named = list(bounds.items())
    elif (items := as_list(bounds, "bounds")) is not None:
        named = [(f"x{i}", item) for i, item in enumerate(items)]
    else:
        problem = f"expected a list of (low, high) or a dict of them by name, got {show(bounds)}"
        raise invalid("bounds", problem)
    if not 1 <= len(named) <= MAX_DIMS:
        raise invalid("bounds", f"expected from 1 to {MAX_DIMS} parameters, got {len(named)}")
    parameters = [make_parameter(**bound_fields(name, bound)) for name, bound in named]
    refuse_twins(parameters, "bounds", "parameters")
    return parameters


def bound_fields(name: Any, bound: Any) -> dict[str, Any]:
    """The fields that a bound gives, from a tuple or from a mapping of them."""
    field = f"bounds.{name}"
    bound = bound.model_dump() if isinstance(bound, Parameter) else bound
    if isinstance(bound, Mapping):
        return {"name": name, **read_keys(bound, Parameter.model_fields, field)}
    items = as_list(bound, field)
    if items is None:
        raise invalid(field, f"expected (low, high), as in [(0, 48)], got {show(bound)}")
    if items and all(isinstance(item, str) for item in items):
        raise invalid(field, f"expected numbers, got {show(bound)}; categories are not supported")
    if len(items) not in (2, 3):
        raise invalid(field, f"expected (low, high) or (low, high, scale), got {show(bound)}")
    return dict(zip(Parameter.model_fields, [name, *items], strict=False))


def make_parameter(
    name: Any,
    low: Any = None,
    high: Any = None,
    scale: Any = None,
    step: Any = None,
    values: Any = None,
    unit: Any = None,
) -> Parameter:
    field = f"bounds.{read_name(name, 'bounds')}"
    if values is not None:
        values, low, high = _listed(values, low, high, field)
        if scale is None and all(v.is_integer() and abs(v) <= MAX_INTEGER for v in values):
            scale = "int"
    # Adding zero turns -0.0 into 0.0, as a trip through JavaScript would.
    low, high = as_finite(low, f"{field}.low") + 0.0, as_finite(high, f"{field}.high") + 0.0
    scale = "linear" if scale is None else read_choice(scale, get_args(Scale), f"{field}.scale")
    if low > high:
        raise invalid(field, f"low ({low}) is above high ({high})")
    if math.isinf(2 * (high - low)):
        raise invalid(field, "the range is too wide to compute with")
    if scale == "log" and low <= 0:
        raise invalid(field, f"a log scale needs low above 0, got {low}")
    parameter = Parameter(
        name=name,
        low=low,
        high=high,
        scale="linear" if scale == "periodic" and low == high else scale,
        step=None if step is None else as_finite(step, f"{field}.step"),
        values=values,
        unit=None if unit in (None, "") else read_name(unit, f"{field}.unit"),
    )
    _check_grid(parameter, field)
    return parameter


def _listed(given: Any, low: Any, high: Any, field: str) -> tuple[tuple[float, ...], float, float]:
    items = as_list(given, f"{field}.values")
    if not items or len(items) > MAX_VALUES:
        raise invalid(f"{field}.values", f"expected 1 to {MAX_VALUES} numbers, got {show(given)}")
    if any(isinstance(item, str) for item in items):
        raise invalid(field, f"expected numbers, got {show(given)}; categories are not supported")
    values = tuple(sorted({as_finite(item, f"{field}.values") + 0.0 for item in items}))
    least = values[0] if low is None else as_finite(low, f"{field}.low")
    most = values[-1] if high is None else as_finite(high, f"{field}.high")
    if not (usable := [value for value in values if least <= value <= most]):
        raise invalid(field, f"none of its values is from {least} to {most}")
    return values, usable[0], usable[-1]


def _check_grid(p: Parameter, field: str) -> None:
    if p.scale == "int":
        as_integer(p.low, f"{field}.low")
        as_integer(p.high, f"{field}.high")
        as_integer(p.step or 1, f"{field}.step")
        for value in p.values or ():
            as_integer(value, f"{field}.values")
    if p.values is not None and (p.step is not None or p.scale == "periodic"):
        raise invalid(field, "a list of values can have no step, and cannot be periodic")
    if p.step is None:
        return
    if p.step <= 0:
        raise invalid(f"{field}.step", f"must be above 0, got {p.step}")
    if max(abs(p.low), abs(p.high)) * ROUNDING**1.5 > p.step:
        raise invalid(f"{field}.step", f"{p.step} is too small to compute with; leave it out")
    if p.scale == "log":
        raise invalid(field, "a log scale cannot have a step; list its values")
    steps = (p.high - p.low) / p.step
    if p.scale == "periodic" and (steps < 1 or abs(steps - round(steps)) > ROUNDING):
        raise invalid(f"{field}.step", f"{p.step} does not divide the period, {p.high - p.low}")
