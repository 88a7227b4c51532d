"""JSON for values that may be large.

Compiled code keeps the interpreter's lock until it returns, and every other request waits with
it. Between two pieces, or in a hook written in Python, the other threads get their turn.
"""

import json
from typing import Any, Literal

from pydantic_core import from_json, to_json

_PIECE = 50  # items of a list: a few milliseconds' work, at the most parameters
_LONG_TEXT = 2**20  # characters; so many take a few milliseconds to read
_RECORDS = (tuple, dict)


def dumps(value: Any, not_finite: Literal["null", "constants"] = "constants") -> bytes:
    if not _holds_long_list((value,)):
        return to_json(value, inf_nan_mode=not_finite)
    if isinstance(value, dict):
        fields = (to_json(str(key)) + b":" + dumps(value[key], not_finite) for key in value)
        return b"{%b}" % b",".join(fields)
    if isinstance(value, tuple):
        return b"[%b]" % b",".join(dumps(item, not_finite) for item in value)
    pieces = (value[start : start + _PIECE] for start in range(0, len(value), _PIECE))
    return b"[%b]" % b",".join(dumps(piece, not_finite)[1:-1] for piece in pieces)


def _holds_long_list(record: Any) -> bool:
    for item in record.values() if isinstance(record, dict) else record:
        if type(item) is list:
            if len(item) > _PIECE:
                return True
        elif isinstance(item, _RECORDS) and _holds_long_list(item):
            return True
    return False


def loads(text: str) -> Any:
    if len(text) < _LONG_TEXT:
        return from_json(text)
    return json.loads(text, parse_float=lambda digits: float(digits))
