"""The line form, for programs without a JSON library.

In: `id fitness [changed] [epoch=N] [time=T]`. Out: `id x1 x2 ...`.
"""

import re
from typing import Any

from asktell import InvalidInput
from asktell._internal import invalid, show
from asktell_server._service.calls import Result
from asktell_server._wire.fields import check_count, check_fields
from asktell_server._wire.text import overflowed, parse_number, parse_truth

_FORM = "`id fitness [changed] [epoch=N] [time=T]`"
_NAMED = ("changed", "epoch", "time")
_LONGEST = 2000  # characters; C's "%f" of the largest double takes 316
_PADDED_EQUALS = re.compile(r" ?= ?")  # Fortran pads a number on its left


def parse_lines(text: str) -> list[Result]:
    lines = text.splitlines()
    check_count(sum(1 for line in lines if line.strip()))
    results = []
    for number, line in enumerate(lines, 1):
        try:
            results += [parse_line(line)] if line.strip() else []
        except InvalidInput as error:
            raise InvalidInput(f"line {number}: {error}", error.field) from None
    return results


def parse_line(line: str) -> Result:
    """A line with only named words is a hint alone. Raises `InvalidInput`."""
    line = " ".join(line.split())
    words = _PADDED_EQUALS.sub("=", line[:_LONGEST]).split()
    plain = [word for word in words if "=" not in word]
    if "**" in line:  # the stars fill their field, and so may touch the word before
        raise overflowed(line, "body")
    if len(plain) == 1 or len(plain) > 3 or len(line) > _LONGEST:
        raise invalid("body", f"expected {_FORM}, with spaces between, got {show(line)}")
    pairs = [
        *zip(("id", "fitness", "changed"), plain, strict=False),
        *(_named(word) for word in words if "=" in word),
    ]
    fields: dict[str, Any] = {}
    for name, word in pairs:
        if name in fields:
            raise invalid(name, "is given twice")
        fields[name] = (parse_truth if name == "changed" else parse_number)(word, name)
    return Result(**fields)


def _named(word: str) -> tuple[str, str]:
    name, _, value = word.partition("=")
    check_fields([name.lower()], _NAMED)
    return name.lower(), value


def format_line(*numbers: float) -> str:
    """Python's own numbers, each in the shortest form that reads back exactly."""
    return " ".join(map(repr, numbers)) + "\n"
