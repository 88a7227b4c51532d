"""JSON for values that may be large.

Compiled code keeps the interpreter's lock until it returns, and every other request waits with
it. Between two pieces, or in a hook written in Python, the other threads get their turn.
"""

import json
from collections.abc import Iterator
from typing import Any, Literal

from pydantic_core import from_json, to_json

_PIECE = 50  # items of a list: a few milliseconds' work, at the most parameters
_LONG_TEXT = 2**20  # characters; so many take a few milliseconds to read


def dumps(value: object, not_finite: Literal["null", "constants"] = "constants") -> bytes:
    return b"".join(_pieces(value, not_finite))


def _pieces(value: object, not_finite: Literal["null", "constants"]) -> Iterator[bytes]:
    if not _is_long(value):
        yield to_json(value, inf_nan_mode=not_finite)
    elif isinstance(value, list):
        for start in range(0, len(value), _PIECE):
            yield b"," if start else b"["
            yield to_json(value[start : start + _PIECE], inf_nan_mode=not_finite)[1:-1]
        yield b"]"
    elif isinstance(value, tuple):
        for index, item in enumerate(value):
            yield b"," if index else b"["
            yield from _pieces(item, not_finite)
        yield b"]"
    elif isinstance(value, dict):
        for index, (key, item) in enumerate(value.items()):
            yield (b"," if index else b"{") + to_json(str(key)) + b":"
            yield from _pieces(item, not_finite)
        yield b"}"


def _is_long(value: object) -> bool:
    """Whether it is a long list, or a record that holds one."""
    if isinstance(value, tuple | dict):
        return any(map(_is_long, value.values() if isinstance(value, dict) else value))
    return isinstance(value, list) and len(value) > _PIECE


def loads(text: str) -> Any:
    if len(text) < _LONG_TEXT:
        return from_json(text)
    return json.loads(text, parse_float=lambda digits: float(digits))
