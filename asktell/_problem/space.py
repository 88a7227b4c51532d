"""The user's parameters and units, and the unit cube that algorithms see."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell._errors import invalid
from asktell._problem.fields import refuse_unknown
from asktell._problem.numbers import as_finite, as_list
from asktell._problem.parameters import Parameter
from asktell.algorithms._arrays import Floats, Vector

# How far outside a bound still counts as rounding: a trip through float32, but never a
# noticeable share of a narrow range far from zero.
SINGLE_PRECISION = 2e-7
NOTICEABLE = 1e-3
NEGLIGIBLE = 1e-9
# A readback this share of the range outside a bound is an instrument's error: it means the bound.
READBACK_ERROR = 0.05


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


def extent(low: Floats, high: Floats) -> Floats:
    """Each range. A fixed parameter has none, so its value gives the scale."""
    return np.where(low < high, high - low, np.where(low != 0, abs(low), 1.0))


class Space:
    """Converts between settings, in the user's units, and points of the unit cube.

    A fixed parameter has no axis in the cube. One with separate values is cut into equal cells,
    so that its end values are as likely as the others.
    """

    def __init__(self, parameters: Sequence[Parameter]) -> None:
        self.parameters = parameters
        self.names = Names(
            tuple(p.name for p in parameters), tuple(p.name for p in parameters if p.scale == "int")
        )
        self.grids = {i: grid for i, p in enumerate(parameters) if (grid := p.grid())}
        self.periods = {
            i: p.high - p.low for i, p in enumerate(parameters) if p.scale == "periodic"
        }
        self.low = np.array([p.low for p in parameters])
        self.high = np.array([p.high for p in parameters])
        self.is_int = np.array([p.scale == "int" for p in parameters])
        self.is_log = np.array([p.scale == "log" and p.values is None for p in parameters])
        self.has_cells = self.is_int.copy()
        for i, grid in self.grids.items():
            self.high[i], self.has_cells[i] = min(grid.value(grid.count - 1), self.high[i]), True
        self.free: list[int] = np.flatnonzero(self.low < self.high).tolist()
        self.readback_error = READBACK_ERROR * extent(self.low, self.high)
        # With every parameter fixed, the algorithm still gets one axis, which leads nowhere.
        self._axes = self.free or [0]
        self.dims = len(self._axes)
        is_odd = self.has_cells.any() or self.is_log.any() or self.periods
        self._all_linear = len(self.free) == len(parameters) and not is_odd

        self._origin, end = self._warp(self.low), self._warp(self.high)
        for i, grid in self.grids.items():
            end[i] = grid.count - 1
        span = end - self._origin + self.has_cells
        # Rounding must not keep the upper bound out of reach, nor leave a span of zero.
        short = (self._origin + span < end) | (span == 0)
        self._span = np.where(short, np.nextafter(span, np.inf), span)
        self._overshoots = bool((self._origin + self._span > self.high).any())

        celled = self.has_cells[self._axes]
        self.grain = celled / np.maximum(self._span[self._axes], 1) if celled.any() else None
        periodic = np.array([axis in self.periods for axis in self._axes])
        self.periodic = periodic if periodic.any() else None
        counts = [max(round(self._span[axis]), 1) for axis in self._axes]
        self.cells = counts if celled.all() or not self.free else None
        """How many values each axis has, if the space is finite."""

    def _warp(self, x: Floats) -> Floats:
        """To the scale on which the cube is even: logarithms, and a grid's numbering."""
        warped: Floats = np.log(x, out=x.copy(), where=self.is_log)
        for i, grid in self.grids.items():
            warped[i] = grid.index(float(x[i]))
        return warped

    def to_user(self, point: Vector) -> Floats:
        """The setting at a point of the cube: a new array, never outside the bounds."""
        if self._all_linear:
            linear: Floats = point * self._span
            linear += self._origin
            return np.minimum(linear, self.high) if self._overshoots else linear
        share = np.zeros(len(self.low))
        share[self._axes] = point
        x = share * self._span + self._origin
        np.exp(x, out=x, where=self.is_log & (share < 1))
        np.floor(x, out=x, where=self.has_cells)
        for i, grid in self.grids.items():
            x[i] = grid.value(int(x[i]))
        np.copyto(x, self.low, where=share <= 0)
        np.copyto(x, self.high, where=share >= 1)
        return self.wrapped(np.minimum(np.maximum(x, self.low), self.high))

    def shares(self, x: Floats) -> Floats:
        """How far along its range each parameter is, without clipping; 0 where it is fixed."""
        offset = self._warp(x) - self._origin + 0.5 * self.has_cells
        return np.where(
            self.low < self.high, offset / np.where(self.low < self.high, self._span, 1), 0.0
        )

    def to_unit(self, x: Floats) -> Vector:
        """Where a setting within the bounds is in the cube."""
        share = (self._warp(x) - self._origin + 0.5 * self.has_cells) / self._span
        point: Vector = np.minimum(np.maximum(share[self._axes], 0.0), 1.0)
        return point

    def wrapped(self, x: Floats) -> Floats:
        """The same array, with each periodic parameter from `low` to just below `high`."""
        for i, period in self.periods.items():
            low, high = self.parameters[i].low, self.parameters[i].high
            if not low <= x[i] < high:
                turned = low + (x[i] - low) % period
                x[i] = turned if turned < high else low
        return x

    def turned(self, x: Floats, old: "Space") -> Floats:
        """A setting from before an edit, moved by whole periods to be nearest to the new bounds."""
        x = x.copy()
        for i, period in old.periods.items():
            if not self.low[i] <= x[i] <= self.high[i]:
                x[i] += period * round(((self.low[i] + self.high[i]) / 2 - x[i]) / period)
        return self.wrapped(x)

    def nearest(self, x: Floats) -> Floats:
        """The setting that can be asked and is closest to `x`, as a new array."""
        x = self.wrapped(x.copy())
        near: Floats = np.minimum(np.maximum(x, self.low), self.high)
        for i, grid in self.grids.items():
            if i in self.periods:
                near[i] = grid.value(round(grid.index(float(x[i]))) % grid.count)
            else:
                near[i] = min(grid.value(round(grid.index(float(near[i])))), self.high[i])
        np.rint(near, out=near, where=self.is_int)
        return near + 0.0

    def excess(self, x: Floats) -> Floats:
        """How far each parameter is outside its bounds. A periodic one never is."""
        beyond: Floats = np.maximum(np.maximum(self.low - x, x - self.high), 0.0)
        for i in self.periods:
            beyond[..., i] = 0.0
        return beyond

    def is_by_name(self, values: Any) -> bool:
        """A pandas Series goes by its labels if they are our names, and otherwise by position."""
        if isinstance(values, Mapping):
            return True
        return hasattr(values, "iloc") and set(values.keys()) <= set(self.names.labels)

    def in_order(self, values: Any, field: str, *, partial: bool = False) -> list[Any]:
        """One item for each parameter, from a list, a point, or a mapping by name."""
        labels = self.names.labels
        values = values.params if isinstance(getattr(values, "params", None), dict) else values
        if self.is_by_name(values):
            values = dict(values.items())
            refuse_unknown(values, dict.fromkeys(labels), field, "parameter")
            if not partial and (missing := [name for name in labels if name not in values]):
                raise invalid(field, f"parameter {missing[0]!r} is missing")
            return [values.get(name) for name in labels]
        items = as_list(values, field)
        items = [values] if items is None else items
        if len(items) != len(labels):
            problem = f"expected {len(labels)} values, one for each parameter, got {len(items)}"
            raise invalid(field, problem)
        return items

    def read(self, values: Any, field: str) -> Floats:
        """A user's setting as a new array, wherever it lies."""
        pairs = zip(self.names.labels, self.in_order(values, field), strict=True)
        return np.array([as_finite(value, f"{field}.{name}") for name, value in pairs])

    def check(self, values: Any, field: str) -> Floats:
        """A user's setting that can be asked, pulled in if rounding left it just beside one."""
        x = self.wrapped(self.read(values, field))
        near = self.nearest(x)
        for i in np.flatnonzero(near != x).tolist():
            p = self.parameters[i]
            slack, span = SINGLE_PRECISION * abs(near[i]), p.high - p.low
            if span and p.scale != "log":
                slack = max(min(slack, NOTICEABLE * span), NEGLIGIBLE * min(span, 1 / NOTICEABLE))
            if abs(x[i] - near[i]) <= slack:
                continue
            if not p.low <= x[i] <= p.high:
                problem = f"{x[i]} is outside the bounds [{p.low}, {p.high}]"
            elif i in self.grids:
                problem = f"{x[i]} is not a value that it can take; the nearest is {near[i]}"
            else:
                problem = f"expected a whole number, got {x[i]}"
            raise invalid(f"{field}.{p.name}", problem)
        return near
