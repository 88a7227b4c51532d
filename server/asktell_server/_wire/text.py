"""Text, numbers and truth values as programs, PLCs and instruments print them."""

import json
import math
import re
from collections.abc import Collection

from asktell import InvalidInput
from asktell._internal import invalid, show, suggest
from asktell_server._problems import Malformed

BLANKS = "".join(map(chr, range(33))) + "\xa0\ufeff"
"""Spaces, and what pads or frames a message: NUL, STX and ETX, Ctrl-Z and their like."""

_LONGEST_NUMBER = 2000  # characters; C's "%f" of the largest double takes 316
# C prints "-nan", with Microsoft's library "-nan(ind)" or "1.#INF"; R writes "NA", Excel "#N/A".
_NOT_FINITE = re.compile(
    r"[+-]?(?:nan(?:\(\w*\))?|#?n/?a|inf(?:inity)?|1\.#(?:inf|ind|[qs]nan)\d*)", re.IGNORECASE
)
# SCPI instruments send 9.9E+37 for an overload, and 9.91E+37 for a reading that they lack.
_SCPI_NOT_FINITE = re.compile(r"[+-]?9\.91?0*E\+?0?37")
# IEC 61131-3 may put the type first, as in REAL#3.2, and a balance pads between sign and digits.
_OPENING = re.compile(r"^(?:(?:L?REAL|U?[SDL]?INT)#)?([+-]?) *")
_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_DECIMAL = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[edqEDQ]([+-]?[0-9]+))?")
# Fortran drops the E to make room for an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([+-]?(?:[0-9]+\.[0-9]*|\.[0-9]+))([+-][0-9]{3})")
_HEXADECIMAL_FLOAT = re.compile(r"[+-]?0x[0-9a-f]\.?[0-9a-f]*p[+-]?[0-9]{1,4}", re.IGNORECASE)
_MISTAKES = (
    (r"", "is empty; was its variable unset?"),
    (r"[+-]?[0-9]{1,3}(,[0-9]{3})+\.[0-9]*", "has a thousands separator; leave it out"),
    (r"[+-]?[0-9.]*,[0-9]+([eE][+-]?[0-9]+)?", "has a decimal comma; write a decimal point"),
    (r"%[-+ .0-9]*l*[a-zA-Z]|\$[{(]?\w+[})]?", "is a placeholder that was never filled in"),
    (r"(0[xX]|16#)[0-9a-fA-F]+", "is hexadecimal; write it in decimal"),
    (r"[+-]?[0-9.]+([eE][+-]?[0-9]+)?[eE][+-]?", "ends in the middle of its exponent"),
    (r"[+-]?[0-9.]+([eE][+-]?[0-9]+)? *[^\s0-9.,_+-]\S*", "is not a number; leave out the unit"),
)
_TRUTH = {
    **dict.fromkeys(("1", "t", "true", ".true."), True),
    **dict.fromkeys(("0", "f", "false", ".false."), False),
    **dict.fromkeys(("na", "null"), None),
}


def decode(data: bytes) -> str:
    """UTF-8, -16 or -32, with or without a byte-order mark. Every message starts in ASCII."""
    if not data.strip(b"\0"):
        return ""
    encoding = json.detect_encoding(data).removesuffix("-sig")
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        before = data[: error.start].decode(encoding, "replace").removeprefix("\ufeff")
        if "\0" in before or data[error.start :] == b"\0":  # the rest of a C buffer may be anything
            return data.decode(encoding, "replace").removeprefix("\ufeff").removesuffix("\ufffd")
        problem = f"body: byte {error.start} is not {encoding.upper()}; send the text as UTF-8"
        raise Malformed(problem, "body") from None


def text_after_nul() -> Malformed:
    problem = "has more text after a NUL; send the length of the string, and not of its buffer"
    return Malformed(f"body: {problem}", "body")


def fold(name: str) -> str:
    """What the spellings of one name share: `max_step`, `MaxStep`, `MAX-STEP` and `max step`."""
    return re.sub(r"[\0\s_-]", "", name[:1000]).casefold()


def field_name(given: str, valid: Collection[str]) -> str:
    """The valid name that `given` spells."""
    if given in valid:
        return given
    if name := {fold(name): name for name in valid}.get(fold(given)):
        return name
    raise invalid(label(given), f"is not a field here; {suggest(given, sorted(valid))}")


def label(name: str) -> str:
    """A user's key, fit to open a message."""
    return name if name and name.isprintable() and len(name) <= 60 else show(name)


def as_number(word: str) -> int | float | None:
    """An int if it is written as one; NaN for every spelling of a value that is not finite."""
    word = word.strip(BLANKS)
    if len(word) > _LONGEST_NUMBER:
        return None
    if not word[-1:].isdigit() or not word[:1].isdigit():
        word = _OPENING.sub(r"\1", word.replace("\N{MINUS SIGN}", "-"))
    if _INTEGER.fullmatch(word):
        return int(word)
    if match := _DECIMAL.fullmatch(word) or _BARE_EXPONENT.fullmatch(word):
        lacking = _SCPI_NOT_FINITE.fullmatch(word)
        return math.nan if lacking else float(f"{match[1]}e{match[2] or 0}")
    if _HEXADECIMAL_FLOAT.fullmatch(word):
        try:
            return float.fromhex(word)
        except OverflowError:
            return math.nan
    return math.nan if _NOT_FINITE.fullmatch(word) else None


def parse_number(word: str, field: str) -> int | float:
    if (number := as_number(word)) is not None:
        return number
    word = word.strip(BLANKS)[:100]
    if "**" in word:
        raise overflowed(word, field)
    causes = (cause for pattern, cause in _MISTAKES if re.fullmatch(pattern, word))
    raise invalid(field, f"{show(word)} {next(causes, 'is not a number')}")


def parse_time(word: str) -> int | float | str:
    """A number, or a date for the library to read. A PLC writes `DT#2026-12-23-10:00:00`."""
    date = re.fullmatch(r"(?:L?DT#)?(\d{4}-\d\d-\d\d)(?:[-T ](.{1,40}))?", word.strip(BLANKS))
    return "T".join(filter(None, date.groups())) if date else parse_number(word, "time")


def overflowed(text: str, field: str) -> InvalidInput:
    return invalid(field, f"{show(text)}: a number overflowed its Fortran format; widen the format")


def parse_truth(word: str, field: str) -> bool | None:
    try:
        return _TRUTH[word.strip(BLANKS).lower()]
    except KeyError:
        raise invalid(field, f"{show(word)} is not true or false (1 or 0, T or F)") from None
