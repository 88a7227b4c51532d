"""The arguments of `ask` and `tell`, checked and brought to one shape."""

import math
from collections.abc import Mapping, Set
from dataclasses import dataclass
from datetime import UTC, datetime
from enum import Enum
from typing import Any

import numpy as np

from asktell._errors import invalid, show
from asktell._problem.numbers import as_finite, as_float, as_integer, as_list, is_missing, unbox
from asktell._problem.signals import Values, read_values
from asktell._problem.sizes import MAX_BATCH, MAX_BATCH_NUMBERS
from asktell._problem.space import Space
from asktell._values import Batch, Point, Setting
from asktell.algorithms._arrays import Floats
from asktell.algorithms._contract import FAILED


class Omitted(Enum):
    """The default of an argument for which None has a meaning, as a failed evaluation."""

    OMITTED = "omitted"

    def __repr__(self) -> str:
        return "..."


OMITTED = Omitted.OMITTED


@dataclass(slots=True)
class Reading:
    """One result, in the user's units. With neither `id` nor `x`, it is a hint alone."""

    id: int | None
    fitness: float  # finite, or FAILED whatever the goal
    changed: bool | None = None
    epoch: int | None = None
    x: Floats | None = None
    time: float | None = None
    outputs: Values | None = None
    context: Values | None = None  # as measured


def read_count(space: Space, n: Any) -> int:
    """The size of a batch."""
    return as_integer(n, "n", 1, min(MAX_BATCH, MAX_BATCH_NUMBERS // len(space.parameters)))


def read(
    space: Space,
    points: Any,
    fitness: Any,
    changed: Any,
    epoch: Any,
    x: Any,
    time: Any,
    outputs: Any = None,
    measured_context: Any = None,
) -> list[Reading]:
    """The results of one `tell`, in the order told. `Engine.check` sees whether they fit."""
    is_bare = epoch is x is time is outputs is measured_context is None
    if is_bare and type(points) is Point and isinstance(fitness, float):
        return [Reading(points.id, _fitness(fitness), _hint(changed))]  # the usual call

    if points is None and x is None:
        if fitness is not OMITTED:
            raise invalid("points", "a fitness needs the point it belongs to, or its x")
        if outputs is not None or measured_context is not None:
            raise invalid("points", "outputs and measured_context need their point, or its x")
        read_time(time)
        return _hint_alone(changed, epoch)
    if fitness is OMITTED:
        raise invalid("fitness", "is missing; tell None for a failed evaluation")

    values = as_list(fitness, "fitness")
    values = [fitness] if values is None else values
    ids = [None] * len(values) if points is None else _told_ids(points)
    count = len(ids)
    if len(values) != count:
        raise invalid(
            "fitness", f"expected one value for each of {count} points, got {len(values)}"
        )
    if count == 0:
        return _hint_alone(changed, epoch)
    settings = _settings(space, x, count)
    if points is None and any(setting is None for setting in settings):
        raise invalid("x", "a result with no point needs its x")
    return list(
        map(
            Reading,
            ids,
            map(_fitness, values),
            _hints(changed, count),
            map(_epoch, _for_each(epoch, count, "epoch")),
            settings,
            map(read_time, _for_each(time, count, "time")),
            _values_for_each(outputs, count, "outputs"),
            _values_for_each(measured_context, count, "measured_context"),
        )
    )


def _hint_alone(changed: Any, epoch: Any) -> list[Reading]:
    if changed is None and epoch is None:
        return []
    return [Reading(None, FAILED, _hint(changed), _epoch(epoch))]


def _told_ids(points: Any) -> list[int]:
    # Other libraries are told the setting, and a whole-numbered one would pass for an id.
    holds_floats = getattr(getattr(points, "dtype", None), "kind", "") == "f"
    if isinstance(points, Mapping | Setting) or (holds_floats and points.size):
        raise invalid("points", "expected the point itself or its id; a setting goes in x=")
    return _ids(points, "points")


def read_ids(points: Any) -> list[int]:
    """The ids to forget. Their order does not matter, so they may come as a set."""
    return sorted(_ids(list(points), "ids")) if isinstance(points, Set) else _ids(points, "ids")


def _ids(points: Any, field: str) -> list[int]:
    if isinstance(points, Batch):
        return points.ids
    items = as_list(points, field)
    return [
        item.id if isinstance(item, Point) else as_integer(item, "id")
        for item in ([points] if items is None else items)
    ]


def _fitness(value: Any) -> float:
    if type(value) is not float:
        value = FAILED if is_missing(value) else as_float(value, "fitness")
    return value if math.isfinite(value) else FAILED


def read_flag(value: Any, field: str, choices: str = "True or False") -> bool:
    value = unbox(value)
    if isinstance(value, int | float) and value in (0, 1):
        return bool(value)
    raise invalid(field, f"expected {choices}, got {show(value)}")


def _hint(value: Any) -> bool | None:
    if value is None or value is True or value is False:
        return value
    return read_flag(value, "changed", "True, False or None")


def _epoch(value: Any) -> int | None:
    return None if value is None else as_integer(value, "epoch")


def read_time(value: Any) -> float | None:
    """A number as it is. A date and time becomes seconds since 1970, in UTC if it has no zone."""
    if isinstance(value, str):
        try:
            value = datetime.fromisoformat(value.strip().upper())
        except ValueError:
            example = "a number, a datetime or text such as '2026-12-23T10:00:00Z'"
            raise invalid("time", f"expected {example}, got {show(value)}") from None
    if isinstance(value, np.datetime64):
        value = (value - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    elif isinstance(value, datetime):
        is_nat = value != value  # pandas' "not a time"
        value = math.nan if is_nat else value.replace(tzinfo=value.tzinfo or UTC).timestamp()
    return None if value is None else as_finite(value, "time")


def _values_for_each(given: Any, count: int, field: str) -> list[Values | None]:
    """From a list of dicts, or a dict whose entries are one value or one for each result."""
    if given is None:
        return [None] * count
    if hasattr(given, "items"):
        if count == 1:
            return [read_values(given, field)]
        columns = {
            name: _for_each(value, count, f"{field}.{name}") for name, value in given.items()
        }
        given = [{name: column[i] for name, column in columns.items()} for i in range(count)]
    return [read_values(values, field) for values in _for_each(given, count, field)]


def _for_each(value: Any, count: int, field: str) -> list[Any]:
    items = as_list(value, field)
    if items is None:
        return [value] * count
    if len(items) != count:
        raise invalid(field, f"expected one value, or {count} of them, got {len(items)}")
    return items


def _hints(changed: Any, count: int) -> list[bool | None]:
    items = as_list(changed, "changed")
    if items is None and _hint(changed):
        return [i == 0 for i in range(count)]  # one change, before the first result
    return [
        _hint(item) for item in _for_each(changed if items is None else items, count, "changed")
    ]


def _settings(space: Space, x: Any, count: int) -> list[Floats | None]:
    """The setting applied for each result; None where it is the one that was asked."""
    if x is None:
        return [None] * count
    if hasattr(x, "iterrows"):  # a data frame would yield its columns' names
        x = (row for _, row in x.iterrows())
    rows = as_list(x, "x")
    if rows is None or (count == 1 and space.is_by_name(x)):
        rows = [x]
    elif count == 1 and not (len(rows) == 1 and _is_setting(rows[0])):
        rows = [rows]
    if len(rows) != count:
        raise invalid("x", f"expected one setting for each of {count} results, got {len(rows)}")
    return [None if row is None else space.read(row, "x") for row in rows]


def _is_setting(item: Any) -> bool:
    return item is None or isinstance(item, Mapping | list | tuple) or getattr(item, "ndim", 0) > 0
