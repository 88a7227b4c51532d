"""Text, numbers and truth values as programs in any language print them."""

import codecs
import math
import re

from asktell import InvalidInput
from asktell._internal import invalid, show
from asktell_server._problems import Malformed

# C prints "-nan", with Microsoft's library "-nan(ind)" or "1.#INF"; R writes "NA".
NOT_FINITE = r"[+-]?(?:nan(?:\(\w*\))?|na|inf(?:inity)?|1\.#(?:inf|ind|[qs]nan)\d*)"

_NOT_FINITE = re.compile(NOT_FINITE, re.IGNORECASE)
_INTEGER = re.compile(r"[+-]?[0-9]{1,30}")
_DECIMAL = re.compile(r"([+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+))(?:[edqEDQ]([+-]?[0-9]+))?")
# Fortran drops the E to make room for an exponent of three digits.
_BARE_EXPONENT = re.compile(r"([+-]?(?:[0-9]+\.[0-9]*|\.[0-9]+))([+-][0-9]{3})")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9.]*,[0-9]+(?:[eE][+-]?[0-9]+)?")
_TRUTH = {
    **dict.fromkeys(("1", "t", "true", ".true."), True),
    **dict.fromkeys(("0", "f", "false", ".false."), False),
    **dict.fromkeys(("na", "null"), None),
}


def decode(data: bytes) -> str:
    """UTF-8 or UTF-16, with or without a byte-order mark. Every message starts in ASCII."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    else:
        encoding = "utf-8"
    try:
        return data.decode(encoding).removeprefix("\ufeff")
    except UnicodeDecodeError as error:
        problem = f"body: byte {error.start} is not {encoding.upper()}; send the text as UTF-8"
        raise Malformed(problem, "body") from None


def parse_number(word: str, field: str) -> int | float:
    """An int if it is written as one; NaN for every spelling of a value that is not finite."""
    word = word.strip()
    if _INTEGER.fullmatch(word):
        return int(word)
    if match := _DECIMAL.fullmatch(word) or _BARE_EXPONENT.fullmatch(word):
        return float(f"{match[1]}e{match[2] or 0}")
    if _NOT_FINITE.fullmatch(word):
        return math.nan
    if _DECIMAL_COMMA.fullmatch(word):
        raise invalid(field, f"{show(word)} has a decimal comma; write a decimal point")
    if "**" in word:
        raise overflowed(word, field)
    raise invalid(field, f"{show(word)} is not a number")


def overflowed(text: str, field: str) -> InvalidInput:
    return invalid(field, f"{show(text)}: a number overflowed its Fortran format; widen the format")


def parse_truth(word: str, field: str) -> bool | None:
    try:
        return _TRUTH[word.strip().lower()]
    except KeyError:
        raise invalid(field, f"{show(word)} is not true or false (1 or 0, T or F)") from None
