"""Numbers and lists as users pass them: Python's own, numpy's, or any array library's."""

import math
from collections.abc import Iterable, Mapping, Set
from decimal import Decimal
from itertools import islice
from numbers import Real
from typing import Any

from asktell._errors import invalid, show
from asktell._problem.sizes import MAX_BATCH, MAX_INTEGER


def as_list(value: Any, field: str) -> list[Any] | None:
    """The items of an ordered collection; None for anything else."""
    if getattr(value, "ndim", 1) == 0 or isinstance(value, str | bytes | Mapping | Set):
        return None
    if not isinstance(value, Iterable):
        return None
    items = list(islice(value, MAX_BATCH + 1))
    if len(items) > MAX_BATCH:
        raise invalid(field, f"at most {MAX_BATCH} items are allowed")
    return items


def unbox(value: Any) -> Any:
    """The Python value inside an array scalar, or inside a list or array of one element."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    for _ in range(2):
        if isinstance(value, list | tuple) and len(value) == 1:
            value = value[0].tolist() if hasattr(value[0], "tolist") else value[0]
    return value


def is_missing(value: Any) -> bool:
    """None, a masked element, or pandas' NA."""
    value = unbox(value)
    return value is None or type(value).__name__ == "NAType"


def as_float(value: Any, field: str) -> float:
    """Any real number, NaN and the infinities included; never a bool or a string."""
    if isinstance(value, float):
        return float(value)
    value = unbox(value)
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise invalid(field, f"expected a number, got {show(value)}")
    try:
        return float(value)
    except (OverflowError, ValueError):
        raise invalid(field, f"{show(value)} does not fit in a float") from None


def as_finite(value: Any, field: str) -> float:
    number = as_float(value, field)
    if not math.isfinite(number):
        raise invalid(field, f"must be finite, got {number}")
    return number


def as_integer(value: Any, field: str, low: int = -MAX_INTEGER, high: int = MAX_INTEGER) -> int:
    """A whole number within limits, even if it comes as a float."""
    if type(value) is not int:
        value = unbox(value)
        if isinstance(value, bool) or not (
            isinstance(value, int) or (isinstance(value, float) and value.is_integer())
        ):
            raise invalid(field, f"expected a whole number, got {show(value)}")
    if not low <= value <= high:
        raise invalid(field, f"must be from {low} to {high}, got {show(value)}")
    return int(value)
