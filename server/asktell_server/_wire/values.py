"""The fields of a parsed body, with what each language's JSON writer does to them undone.

R boxes every scalar in an array. MATLAB and Octave do the opposite, and unbox every array of
one element. Go and .NET capitalise keys. A form sends every value as a string.
"""

from collections.abc import Collection
from typing import Any

from asktell._internal import MAX_DIMS, invalid, show
from asktell_server._wire.lines import GROUPS
from asktell_server._wire.text import field_name, label, parse_number, parse_time, parse_truth


def fields_of(given: dict[str, Any], valid: Collection[str]) -> dict[str, Any]:
    """Under their proper names. As in a line, `out.NAME` is one entry of `outputs`."""
    fields: dict[str, Any] = {}
    groups: dict[str, dict[str, Any]] = {}
    for key, value in given.items():
        prefix, dot, entry = key.partition(".")
        if dot and (group := GROUPS.get(prefix.lower(), "")) in valid:
            name = group
            is_new, groups.setdefault(group, {})[entry] = group not in groups, value
            value = groups[group]
        else:
            name, is_new = field_name(key, valid), True
        if is_new and name in fields:
            raise invalid(name, "is given twice")
        fields[name] = value
    return fields


def scalar(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def unbox(value: Any) -> Any:
    """MATLAB writes an unset value as `[]`, and R writes NULL as `{}`."""
    return None if value in ([], {}) else scalar(value)


def number(value: Any, field: str) -> Any:
    if value is None or type(value) is float or type(value) is int:
        return value
    if field == "fitness" and isinstance(value, list | dict) and len(value) != 1:
        problem = f"expected one number, got {show(value)}"
        raise invalid(field, problem + (" (a decimal comma?)" if len(value) == 2 else ""))
    value = unbox(value)
    if isinstance(value, bool | list | dict):
        raise invalid(field, f"expected a number, got {show(value)}")
    return parse_number(value, field) if isinstance(value, str) else value


def moment(value: Any, field: str) -> Any:
    return parse_time(text) if isinstance(text := unbox(value), str) else number(value, field)


def truth(value: Any, field: str) -> Any:
    value = unbox(value)
    if isinstance(value, list | dict):
        raise invalid(field, f"expected true or false, got {show(value)}")
    return parse_truth(value, field) if isinstance(value, str) else value


def numbers(value: Any, field: str) -> Any:
    """A list of numbers, or a dict of them by name."""
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], list | dict):
        value = value[0]  # a matrix or a table of one row
    if isinstance(value, list | dict) and len(value) > MAX_DIMS:
        raise invalid(field, f"has more than {MAX_DIMS} values")
    if isinstance(value, dict):
        return {
            name: item if type(item) is float else number(item, f"{field}.{label(name)}")
            for name, item in value.items()
        } or None
    if isinstance(value, list):
        return [item if type(item) is float else number(item, field) for item in value] or None
    return None if value is None else [number(value, field)]
