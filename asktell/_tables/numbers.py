"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import math
import re
import unicodedata
from collections.abc import Iterable

from asktell._errors import show
from asktell._tables.sources import Cell

# What spreadsheets and historians write where they have no value.
_GAP = re.compile(
    r"-*|\?|n/?a|na[nt]|<na>|\(?null\)?|none|missing|#(n/a|nv|[a-z/0]+[!?])|\[-[0-9]+\].*"
    r"|bad(_?input|_?quality|total)?|no(data|sample|result)|(i/o)?timeout|shutdown|unitdown"
    r"|intfshut|commfail|scanoff|arcoff-line|notconnect(ed)?|(calc)?failed|ptcreated|configure"
    r"|outofserv(ice)?|(over|under)range|error|invalid"
)
_NUMBER = re.compile(r"([-+]?)([0-9.,]*[0-9][0-9.,]*)(?:[ed]([-+]?[0-9]+))?%?")
_BLANK_GROUPS = re.compile(r"(?<=[0-9])[ \u00a0\u202f'\u2019](?=[0-9]{3}(?![0-9]))")
_GROUPED = {
    mark: re.compile(rf"[1-9][0-9]{{0,2}}(\{mark}[0-9]{{2,3}})*\{mark}[0-9]{{3}}") for mark in ".,"
}
_ACCOUNTING = re.compile(r"^(?:\(([0-9.,]+)\)|([0-9.,]+)-)$")  # (5) and 5- are negative
# Nearly every cell is digits with one decimal mark at most, and needs none of the above.
_SIMPLE = re.compile(r"-?[0-9]+(?:([.,])[0-9]+)?")
_WIDE = re.compile("[\uff10-\uff19]")
_OTHER = {".": ",", ",": "."}


def is_gap(cell: Cell) -> bool:
    if isinstance(cell, str):
        return _GAP.fullmatch("".join(cell.lower().split())) is not None
    return math.isnan(cell)


def _parts(cell: str) -> tuple[str, ...] | None:
    text = _BLANK_GROUPS.sub("", cell).lower().replace("\u2212", "-").replace(" %", "%")
    text = (unicodedata.normalize("NFKC", text) if _WIDE.search(text) else text).strip("'=\"")
    match = _NUMBER.fullmatch(
        _ACCOUNTING.sub(r"-\1\2", text) if text.endswith(("-", ")")) else text
    )
    return None if match is None else match.groups("")


def _own_mark(digits: str, exponent: str) -> str:
    """The decimal mark that a number shows by itself: "" for none, "?" if it may be either."""
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0:
        return ""
    mark = digits[last]
    if digits.count(mark) > 1:
        return _OTHER[mark]
    return "?" if not exponent and _GROUPED[mark].fullmatch(digits) else mark


def marks_shown(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that these cells are sure to use."""
    marks = {""}
    for cell in cells:
        if not isinstance(cell, str):
            continue
        simple = _SIMPLE.fullmatch(cell)
        if not (simple and (simple[1] or "") in marks) and (parts := _parts(cell)):
            marks |= {_own_mark(*parts[1:])} - {"?"}
    return marks - {""}


def may_be_grouped(cell: Cell) -> bool:
    """Whether it is like 1,234 or 1.234."""
    parts = _parts(cell) if isinstance(cell, str) else None
    return parts is not None and _own_mark(*parts[1:]) == "?"


def to_number(cell: Cell, marks: set[str]) -> float:
    """NaN for a gap. `marks` are those of its neighbours. Raises ValueError with the cause."""
    if not isinstance(cell, str):
        return cell
    if (simple := _SIMPLE.fullmatch(cell)) and (not simple[1] or marks == {simple[1]}):
        return float(cell.replace(",", "."))
    parts = _parts(cell)
    if parts is None:
        if is_gap(cell) or cell.lower().lstrip("+-") in ("nan", "inf", "infinity"):
            return math.nan
        raise ValueError(f"expected a number, got {show(cell)}")
    sign, digits, exponent = parts
    mark = _own_mark(digits, exponent) or "."
    if mark == "?":
        if len(marks) > 1 or (not marks and "," in digits):
            raise ValueError(f"{cell!r} may have a decimal mark or a thousands separator")
        mark = next(iter(marks), ".")
    whole, _, fraction = digits.partition(mark)
    is_grouped = _OTHER[mark] in whole
    if (is_grouped and not _GROUPED[_OTHER[mark]].fullmatch(whole)) or not f"0{fraction}".isdigit():
        raise ValueError(f"expected a number, got {show(cell)}")
    return float(f"{sign}{whole.replace(_OTHER[mark], '')}.{fraction}0e{exponent or 0}")
