"""The problem file: the arguments of `Optimizer`, in TOML or JSON, however it was saved."""

import json
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

from asktell import InvalidInput
from asktell._internal import Spec, invalid, make_spec, show, suggest

MAX_BYTES = 1_000_000
KEYS = tuple(Spec.model_fields)
FLAGS = ("evaluations", "workers", "timeout", "marker", "state", "log", "url", "name", "token")

_UNDECODED = re.compile("[\udc80-\udcff]")
_ADVICE = {
    "[\u2018\u2019\u201c\u201d\u201e]": "use straight quotes",
    "[\u2212\u2013]": "write a minus sign as -",
    r"//|/\*": "JSON has no comments, and TOML's start with #",
    r"^[}\]],?$|,\s*[}\]]": "look for a comma after the last item",
    r"\(": "write a list in square brackets",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "a decimal point needs a digit on each side",
    r"=\s*-?\d+,\d": "write a decimal point, not a comma",
    r"[=,]\s*[A-Za-z]\w*\s*(\]|#|$)": "put text in quotes",
}


class Problem(NamedTuple):
    arguments: dict[str, Any]  # as the user gave them
    spec: Spec


def read_problem(path: Path) -> Problem:
    try:
        arguments = _arguments(_parse(_decode(path)))
        return Problem(arguments, make_spec(**arguments))
    except InvalidInput as error:
        raise InvalidInput(f"{path}: {error}", error.field) from None


def _decode(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InvalidInput(f"a problem file has at most {MAX_BYTES:,} bytes")
        # Bytes of a legacy code page are let through, since they do no harm in a comment.
        text = data.decode(json.detect_encoding(data), errors="surrogateescape")
    except OSError as error:
        raise InvalidInput(error.strerror or "cannot be read") from None
    except UnicodeDecodeError:
        raise InvalidInput("this is not text; save it as UTF-8") from None
    return re.sub("\r\n?", "\n", text).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")


def _parse(text: str) -> dict[str, Any]:
    """By its content and not by its extension, which editors add and change."""
    is_json = text.lstrip().startswith(("{", "//", "/*"))
    try:
        data = json.loads(text, object_pairs_hook=_unique) if is_json else tomllib.loads(text)
        undecoded = _UNDECODED.search(json.dumps(data, ensure_ascii=False, default=str))
    except InvalidInput:
        raise
    except (ValueError, RecursionError) as error:
        problem = f"not valid {'JSON' if is_json else 'TOML'}: {error}{_faulty_line(text, error)}"
        raise InvalidInput(problem) from None
    if undecoded:
        line = text.count("\n", 0, text.find(undecoded[0])) + 1
        raise InvalidInput(f"line {line} is in a legacy code page; save the file as UTF-8")
    return dict(data)


def _faulty_line(text: str, error: Exception) -> str:
    if not (match := re.search(r"line (\d+)", str(error))):
        return ""
    line = text.split("\n")[int(match[1]) - 1].strip()[:200]
    if _UNDECODED.search(line):
        return f": {show(line)}; save the file as UTF-8"
    advice = [fix for pattern, fix in _ADVICE.items() if re.search(pattern, line)]
    return "; ".join([f": {show(line)}", *advice[:1]])


def _unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise invalid(key, "is given twice")
        found[key] = value
    return found


def _folded(table: Any) -> Any:
    """A table of our own keys, which match in any letter case. Parameters' names do not."""
    if not isinstance(table, dict):
        return table
    return _unique((key.strip().lower().replace("-", "_"), value) for key, value in table.items())


def _arguments(data: dict[str, Any]) -> dict[str, Any]:
    arguments = {key: value for key, value in _folded(data).items() if value is not None}
    for key in arguments:
        if key in FLAGS:
            raise invalid(key, f"belongs on the command line, as --{key}")
        if key not in KEYS:
            raise InvalidInput(f"unknown key {show(key)}; {suggest(key, KEYS)}", key)
    bounds = arguments.get("bounds")
    if isinstance(bounds, dict):
        _check_for_strays(bounds)
        arguments["bounds"] = {name: _folded(bound) for name, bound in bounds.items()}
    elif isinstance(bounds, list):
        arguments["bounds"] = list(map(_folded, bounds))
    if "options" in arguments:
        arguments["options"] = _folded(arguments["options"])
    for key, example in (("bounds", "[bounds] and x = [0, 1]"), ("goal", 'goal = "max" or "min"')):
        if key not in arguments:
            raise invalid(key, f"is missing; write {example}")
    return arguments


def _check_for_strays(bounds: dict[str, Any]) -> None:
    """In TOML a key that follows a table's heading is part of that table."""
    for name, bound in bounds.items():
        if name.lower() in KEYS and not isinstance(bound, list | dict):
            raise invalid(name, "is inside [bounds]; move it above the first [table]")
