"""Marks such as `{thickness:8.3f}`, in a command or a template. Nothing in them is evaluated."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np

from asktell._internal import Parameter, Values, invalid, show, suggest
from asktell_cli._run.text import find

BRACES = ("{", "}")
LONGEST_MARK = 250  # characters: the longest name, and a format

_PRINTF = re.compile(r"%?([<>]?[-+ ]?#?0?)([1-9]\d?)?(\.\d\d?)?([defg])", re.IGNORECASE)
_FORTRAN = re.compile(r"(ES|[DEFI])([1-9]\d?)(\.\d\d?)?", re.IGNORECASE)
_NAME = re.compile(r"[^\W\d]\w*")


class Format(NamedTuple):
    text: str = ""  # as the user wrote it
    spec: str = ""  # as Python's `format` takes it
    width: int = 0
    exponent: str = "E"

    @classmethod
    def read(cls, text: str) -> "Format | None":
        """As C and Python write one, `8.3f`, or as Fortran does, `F8.3`."""
        if match := _FORTRAN.fullmatch(text):
            letter, width = match[1].upper(), match[2]
            kind = {"I": "d", "F": f"{match[3] or '.0'}f"}.get(letter, f"{match[3] or ''}E")
            # Without its point, Fortran would read the last digits as decimals.
            spec = f"{'' if letter == 'I' else '#'}{width}{kind}"
            return cls(text, spec, int(width), "D" if letter == "D" else "E")
        if not (match := _PRINTF.fullmatch(text)):
            return None
        flags, width, digits, letter = match.groups(default="")
        flags = flags.replace("-", "" if "<" in flags or ">" in flags else "<")
        if letter in "dD":
            return None if digits else cls(text, f"{flags}{width}d", int(width or 0))
        return cls(text, flags + width + digits + letter, int(width or 0))

    def write(self, value: float) -> str:
        if not self.spec:
            return _shortest(value)
        text = format(round(value) if self.spec.endswith("d") else value, self.spec)
        return text.replace("E", self.exponent)

    def rounded(self, value: float, low: float, high: float) -> float:
        """The nearest value that it can write, within the bounds if there is one beside it."""
        written = Decimal(self.write(value).upper().replace("D", "E"))
        if not low <= float(written) <= high and low <= value <= high:
            last_digit = Decimal(1).scaleb(int(written.as_tuple().exponent))
            written += last_digit if written < low else -last_digit
        return float(written)


def _shortest(value: float) -> str:
    """Every digit. Parsers of flags take -7.1e-05 for a flag, and YAML's take 1e-05 for text."""
    text = repr(value)
    if "e" not in text:
        return text
    if value < 0:
        return np.format_float_positional(value, trim="0")
    return text if "." in text else text.replace("e", ".0e")


class Mark(NamedTuple):
    name: str
    format: Format
    where: str


class Marked:
    """Text with marks. Doubled delimiters are one literal pair, and other braces are left alone.

    In a template, a mark that starts with a known name must be a whole mark. A command is not held
    to that, since awk and jq use braces too.
    """

    def __init__(
        self,
        text: str,
        names: Sequence[str],
        where: str,
        delimiters: Sequence[str] | None = None,  # None for a command
    ) -> None:
        self._names, self._is_template = names, delimiters is not None
        self._delimiters = delimiters or BRACES
        left, right = map(re.escape, self._delimiters)
        inside = rf"(?:(?!{left}|{right}).){{1,{LONGEST_MARK}}}"
        marks = rf"{left}({left}(?P<escaped>{inside}){right}|(?P<mark>{inside})){right}"
        self._parts: list[str | Mark] = []
        end, line, counted = 0, 1, 0
        for match in re.finditer(marks, text):
            line, counted = line + text.count("\n", counted, match.start()), match.start()
            place = f"{where} line {line}" if self._is_template else where
            if part := self._part(match, place):
                self._parts += [text[end : match.start()], part]
                end = match.end()
        self._parts.append(text[end:])
        self.marks = [part for part in self._parts if isinstance(part, Mark)]

    def _part(self, match: re.Match[str], where: str) -> str | Mark | None:
        """None for text that is no mark."""
        inside = match["escaped"] or match["mark"]
        inside = inside.strip() if self._is_template else inside
        name, _, layout = (inside, "", "") if inside in self._names else inside.partition(":")
        known = find(name.strip() if self._is_template else name, self._names)
        format = Format.read(layout) if ":" in inside and inside != name else Format()
        is_mark = format is not None and bool(known or _NAME.fullmatch(name))
        if match["escaped"]:
            return match[1] if is_mark else None
        is_shell_variable = match.string.endswith("$", 0, match.start())
        if known and format is not None and (known == name or not is_shell_variable):
            return Mark(known, format, where)
        if is_shell_variable and not known:
            return None
        word = _NAME.match(inside)
        if is_mark and not known:
            problem = f"is not a parameter ({self._escape(match[0])}); {suggest(name, self._names)}"
        elif self._is_template and not is_mark and word and find(word[0], self._names):
            problem = "is not a name with a format such as 8.3f, .6e or F8.3; nothing is computed"
            problem += f" ({self._escape(match[0])})"
        else:
            return None
        raise invalid(where, f"{match[0][:LONGEST_MARK]} {problem}")

    def _escape(self, mark: str) -> str:
        if self._is_template:
            return 'if it is no mark of yours, set others, as in delimiters = ["<<", ">>"]'
        return f"write {{{mark}}} to pass it as it is"

    def fill(self, values: Mapping[str, float]) -> str:
        return "".join(
            part if isinstance(part, str) else _written(part, values[part.name])
            for part in self._parts
        )


def _written(mark: Mark, value: float) -> str:
    text = mark.format.write(value)
    if 0 < mark.format.width < len(text):
        problem = f"{show(text)} does not fit the format {mark.format.text} of {mark.name}"
        raise invalid(mark.where, f"{problem}, and would shift the columns after it")
    return text


class Rounding:
    """Rounds each parameter as its formats do, so that the value told is the one written."""

    def __init__(self, marks: Iterable[Mark], parameters: Mapping[str, Parameter]) -> None:
        """`parameters` are by the name in their marks."""
        self._marks = [
            (mark, parameters[mark.name])
            for mark in {(mark.name, mark.format): mark for mark in marks}.values()
            if mark.format.spec and mark.name in parameters
        ]
        for mark, p in self._marks:
            ends = [mark.format.rounded(end, p.low, p.high) for end in (p.low, p.high)]
            for end in ends:
                _written(mark, end)
            if not p.low <= ends[0] <= ends[1] <= p.high or (ends[0] == ends[1] and p.low < p.high):
                problem = f"the format {mark.format.text} has too few digits for {p.name}"
                raise invalid(mark.where, f"{problem}, which is from {p.low} to {p.high}")

    def __call__(self, params: Values) -> Values:
        rounded = dict(params)
        for mark, p in self._marks:
            value = mark.format.rounded(rounded[p.name], p.low, p.high)
            rounded[p.name] = round(value) if p.scale == "int" else value
        return rounded
