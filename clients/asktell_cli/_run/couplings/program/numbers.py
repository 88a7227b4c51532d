"""Finding a number in what a program wrote: after a marker, and among units and punctuation."""

import math
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from asktell._internal import show
from asktell_cli._run.couplings.interface import Crash, Misprint

LONGEST_TEXT = 4096  # characters of a line that are looked at, on either side of a marker

# Fortran writes D for E, and drops the letter to make room for an exponent of three digits.
_NUMBER = re.compile(
    r"([+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+))(?:[edq]([+-]?[0-9]+)|([+-][0-9]{3})(?![0-9.]))?", re.I
)
_NOT_FINITE = re.compile(r"[+-]?(?:nan|na|inf|infinity|1\.#(?:inf|ind|[qs]nan)\d*)\b", re.I)
_VALUE = re.compile(
    rf"(?:{_NUMBER.pattern}|{_NOT_FINITE.pattern}|\*\*+(?![* ]*[^\W\d]{{4}}))", re.I
)
_DECIMAL_COMMA = re.compile(r"^([+-]?(?:\d{1,3}(?:\.\d{3})+|\d*)),(?=\d)")
# What must not follow a number, since its first part alone would be a wrong value.
_UNCLEAR = {
    re.compile(r",\d+(?![\d.])|,\d{3}\."): (
        "has a decimal comma or a thousands separator; write a decimal point, "
        'or set decimal = "," in [outputs]'
    ),
    re.compile(r"[.:/'_]\d|-(?![\d.])|[eEdD][+-]?(?!\w)| ?[x*\u00d7] ?10| [eE][+-]\d"): (
        "is not one plain number"
    ),
    re.compile(r"(?:[kuµnpf]|[mM][eE][gG])(?!\w)"): "has a scale factor; print it with an exponent",
}
_THOUSANDS = re.compile(r"[+-]?\d{1,3} \d{3}(?!\d)")

_UNIT = r"[ \t]*+(?:[(\[](?![\d ,.+-]*\d[\d ,.]*[)\]])[^()\[\]\n]{0,40}[)\]]|in [^\s=:]+(?= *[=:]))"
_GAP = r"""(?:[ \t"'|,;=:]|\.{2,}|\.(?=[ \t=:])|[-_]{2,}(?=[ \t])|(?<![ \t])>|-+>|is\b)*+"""


def leading(text: str, decimal: str = ".") -> tuple[float, str]:
    """The number that `text` starts with, and what follows it."""
    text = written = text[:LONGEST_TEXT].strip()
    if decimal == ",":
        text = _DECIMAL_COMMA.sub(lambda match: match[1].replace(".", "") + ".", text)
    if match := _NOT_FINITE.match(text):
        return math.nan, text[match.end() :]
    if text.startswith("**"):
        raise Crash(f"{show(written)}: a number overflowed its Fortran format; widen the format")
    if not (match := _NUMBER.match(text)):
        raise Crash(f"{show(written)} is not a number")
    rest = text[match.end() :]
    for pattern, problem in _UNCLEAR.items():
        if pattern.match(rest):
            raise Misprint(f"{show(written)} {problem}")
    if _THOUSANDS.match(text) or (match[3] and "." not in match[1]):
        raise Misprint(f"{show(written)} could be one number or two")
    return float(f"{match[1]}e{match[2] or match[3] or 0}"), rest


def alone(text: str, decimal: str = ".") -> float:
    """The number in a text that holds one, and at most a unit besides."""
    value, rest = leading(text, decimal)
    if re.search(r"(?<![\w^])[-+.]?\d", rest.replace("^-", "^")):
        raise Misprint(f"{show(text.strip())} has more than one number")
    return value


def is_number(text: str) -> bool:
    return bool(_NUMBER.fullmatch(text) or _NOT_FINITE.fullmatch(text))


class Found(NamedTuple):
    rank: tuple[bool, bool]  # whether the marker starts its line, and has the very letter case
    rest: str  # of the line, from where the value should be
    position: int


class Marker:
    """The words before a value. Between them may stand a unit and punctuation, but no other word.

    That keeps `MASS` from reading `MASS FLOW = 3`, or a number in an error message about it.
    """

    def __init__(self, text: str) -> None:
        self.text = text.strip()
        words = re.findall(r"\w+|\S", self.text)
        pattern = r"(?<!\w)" if words[0][0].isalnum() else ""
        for word, following in zip(words, [*words[1:], "a"], strict=True):
            is_boundary = word[-1].isalnum() and following[0].isalnum()
            pattern += re.escape(word) + (r"(?!\w)" if is_boundary else "") + r"[ \t]*"
        pattern = pattern.removesuffix(r"[ \t]*")
        self._exact = re.compile(pattern)
        self._pattern = re.compile(f"{pattern}(?:{_UNIT})?+(?P<gap>{_GAP})", re.IGNORECASE)

    def starts(self, line: str) -> str | None:
        """What follows it, if the line starts with it."""
        match = self._pattern.match(line)
        return match and line[match.end() :]

    def search(self, text: str) -> Iterator[Found]:
        for match in self._pattern.finditer(text):
            start, end = match.span()
            rest, _, below = text[end : end + LONGEST_TEXT].partition("\n")
            if not rest and is_number(wrapped := below.lstrip().partition("\n")[0].strip()):
                rest = wrapped
            signs = self.text[-1] + match["gap"]
            value = _VALUE.match(rest)
            is_label = value and rest[value.end() :].lstrip().startswith("=")  # as in MASS 2 = 7
            is_assigned = signs.count("=") == 1 or (":" in signs and bool(rest))
            if is_assigned or (value and not is_label):
                before = text[max(start - LONGEST_TEXT, 0) : start].rpartition("\n")[2]
                rank = not before.strip(), bool(self._exact.match(text, start))
                yield Found(rank, rest.strip(), start)


def last_of_the_best(candidates: Iterable[Found | None]) -> Found | None:
    best = None
    for found in candidates:
        if found and (best is None or found.rank >= best.rank):
            best = found
    return best
