"""The line form, for programs without a JSON library.

In: `id fitness [changed] [epoch=N] [time=T] [x.NAME=V] [out.NAME=V] [context.NAME=V]`.
Out: `id x1 x2 ...`.
"""

import re
from itertools import islice
from typing import Any
from urllib.parse import unquote

from asktell import InvalidInput
from asktell._internal import MAX_BATCH, MAX_DIMS, invalid, show
from asktell_server._limits import MAX_VALUES
from asktell_server._problems import TooLarge
from asktell_server._service.calls import Result
from asktell_server._wire.text import (
    BLANKS,
    field_name,
    label,
    overflowed,
    parse_number,
    parse_time,
    parse_truth,
    text_after_nul,
)

GROUPS = {
    "x": "x",
    "out": "outputs",
    "outputs": "outputs",
    "context": "context",
    "measured_context": "measured_context",
}
"""The field that a word such as `out.temperature=812` belongs to, by what is before its dot."""

_FORM = "`id fitness [changed] [epoch=N] [time=T] [x.NAME=V] [out.NAME=V] [context.NAME=V]`"
_NAMED = ("id", "fitness", "changed", "epoch", "time")
_MOST_WORDS = 4 * MAX_DIMS  # every parameter and more, each with spaces around its `=`
_LINE = re.compile(r"[^\0- ][^\r\n]*")
# Fortran pads a number on its left, and a balance between its sign and its digits.
_PADDING = re.compile(r" (?==)|(?<==) |(?<=[ =][+-]) ")
# A comma separates only where it cannot be a decimal comma: in `1, 3` and `1,3.2`, not in `1,3`.
_POINT_AFTER_COMMA = re.compile(r"\d+,[+-]?\d*\.")


def parse_lines(text: str) -> list[Result]:
    text = text.rstrip(BLANKS).removesuffix("\\n").removesuffix("\\r")  # as `echo` leaves them
    if "\0" in text:
        raise text_after_nul()
    lines = list(islice(_LINE.finditer(text), MAX_BATCH + 2))
    if len(lines) > MAX_BATCH + 1:  # the one more may give the context
        raise invalid("results", f"at most {MAX_BATCH} are allowed in one call")
    if text.count("=") > MAX_VALUES // 2:
        raise TooLarge(f"body: at most {MAX_VALUES // 2} named words are allowed", "body")
    results = []
    for match in lines:
        line = match[0].replace(",", " ") if _POINT_AFTER_COMMA.match(match[0]) else match[0]
        try:
            results.append(parse_line(line.replace(", ", " ").replace(";", " ")))
        except InvalidInput as error:
            before = text[: match.start()]
            number = 1 + max(before.count("\n"), before.count("\r"))
            raise InvalidInput(f"line {number}: {error}", error.field) from None
    return results


def parse_line(line: str) -> Result:
    """A line with no `id` is a hint, or with `x.` words a measurement never asked for.

    `x`, `outputs`, `context` and `measured_context` are dicts by name, as written: a name may be
    percent-encoded, and is not checked here. Raises `InvalidInput`.
    """
    words = line.strip(BLANKS).split(maxsplit=_MOST_WORDS)
    if len(words) <= _MOST_WORDS:
        words = _PADDING.sub("", " ".join(words)).split()
    plain = [word for word in words if "=" not in word]
    if "**" in line:  # the stars fill their field, and so may touch the word before
        raise overflowed(line.strip()[:100], "body")
    if len(plain) == 1 or len(plain) > 3 or len(words) > _MOST_WORDS:
        got = show(line.strip()[:100])
        raise invalid("body", f"expected {_FORM}, with spaces between, got {got}")
    fields: dict[str, Any] = {}
    for name, word in zip(("id", "fitness", "changed"), plain, strict=False):
        fields[name] = _value(word, name)
    for word in words:
        if "=" in word:
            _add(fields, *word.split("=", 1))
    return Result(**fields)


def _add(fields: dict[str, Any], key: str, word: str) -> None:
    prefix, dot, name = key.partition(".")
    if dot:
        fields, name = fields.setdefault(GROUPS[field_name(prefix, GROUPS)], {}), unquote(name)
    else:
        name = field_name(key, _NAMED)
    if name in fields:
        raise invalid(label(key), "is given twice")
    fields[name] = parse_number(word, label(key)) if dot else _value(word, name)


def _value(word: str, field: str) -> Any:
    if field == "changed":
        return parse_truth(word, field)
    return parse_time(word) if field == "time" else parse_number(word, field)


def format_line(*numbers: float) -> str:
    """Python's own numbers, each in the shortest form that reads back exactly."""
    return " ".join(map(repr, numbers)) + "\n"
