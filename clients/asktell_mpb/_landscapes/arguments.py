"""The form in which a setting or an algorithm is named: `NAME,key=value,key=value`."""

import json
import re
from collections.abc import Mapping
from typing import Any

from asktell._internal import invalid, show

# A comma inside a JSON list belongs to the value.
_SEPARATOR = re.compile(r",(?![^\[\]]*\])")
_LONGEST = 2000


def split(text: str, field: str) -> tuple[str, dict[str, Any]]:
    """The name, which is empty if there is none, and the values by key."""
    if len(text) > _LONGEST:
        raise invalid(field, f"is longer than {_LONGEST} characters")
    parts = [part.strip() for part in _SEPARATOR.split(text)]
    name = "" if "=" in parts[0] else parts.pop(0)
    values: dict[str, Any] = {}
    for part in parts:
        key, equals, value = (piece.strip() for piece in part.partition("="))
        if not (key and equals and value):
            hint = " (the decimal mark is a point)" if part.isdigit() else ""
            raise invalid(field, f"expected key=value, not {show(part)}, in {show(text)}{hint}")
        if key in values:
            raise invalid(field, f"{show(key)} is given twice in {show(text)}")
        values[key] = read_value(value)
    return name, values


def join(name: str, values: Mapping[str, Any]) -> str:
    return ",".join([name, *(f"{key}={write_value(value)}" for key, value in values.items())])


def read_value(text: str) -> Any:
    """A number, truth value or list where the text is one, and otherwise the text."""
    if text.lower() in ("true", "false", "none", "null"):
        return {"true": True, "false": False}.get(text.lower())
    for read in (int, float, json.loads):
        try:
            return read(text)
        except (ValueError, RecursionError):
            continue
    return text


def write_value(value: Any) -> str:
    if isinstance(value, str):
        return value
    return json.dumps(value, default=repr).removesuffix(".0")
