"""Where a program's value is read: in stdout or a file, by a marker, regex, key or column."""

import csv
import json
import math
import re
from collections import deque
from pathlib import Path
from typing import Any, Literal

from asktell._internal import invalid, show, suggest
from asktell_cli._run.couplings.interface import Crash, Misprint
from asktell_cli._run.couplings.program import numbers
from asktell_cli._run.problem.keys import Keys, Text
from asktell_cli._run.text import decode, find, plain

MAX_BYTES = 256_000_000
SELECTORS = ("after", "regex", "key", "column")
_SEPARATORS = ("\t", ";", ",", "|", " ")
_UNIT = re.compile(r"[(\[][^()\[\]]*[)\]]$")
_GROUPED = re.compile(r"[+-]?\d{1,3}((,\d{3})+\.\d+|( \d{3})+([.,]\d+)?)")


class SourceKeys(Keys):
    file: Text | None = None
    after: Text | None = None
    regex: Text | None = None
    key: Text | None = None
    column: Text | int | None = None
    decimal: Literal[".", ","] = "."


class Source:
    """With no selector, the value's own name is its key, its column or its marker."""

    def __init__(self, name: str, entry: Any, table: str) -> None:
        field = f"{table}.{name}"
        entry = {"after": entry} if isinstance(entry, str) else {} if entry is None else entry
        self.name, self._keys = name, (keys := SourceKeys.read(entry, field))
        self.file = keys.file
        if len(given := [key for key in SELECTORS if getattr(keys, key) is not None]) > 1:
            raise invalid(field, f"give {given[0]} or {given[1]}, not both")
        if isinstance(keys.column, int) and keys.column < 1:
            raise invalid(f"{field}.column", "columns count from 1")
        if not (marker := keys.after or name).strip():
            raise invalid(f"{field}.after", "is blank")
        self._marker = numbers.Marker(marker)
        self._patterns = [] if keys.regex is None else _compiled(keys.regex, f"{field}.regex")

    def read(self, text: str) -> tuple[float, str]:
        """The value, and how it was found. Raises `Crash`."""
        keys = self._keys
        try:
            if keys.regex is not None:
                return self._by_regex(text)
            if keys.after is not None:
                return self._after_marker(text)
            if keys.key is not None:
                return self._by_key(text, keys.key)
            if keys.column is not None:
                return self._in_column(text, keys.column)
            return self._by_name(text)
        except Crash as crash:
            raise type(crash)(f"{self.name}, in {self.file or 'stdout'}: {crash}") from None

    def _by_name(self, text: str) -> tuple[float, str]:
        if text.lstrip().startswith("{"):
            return self._by_key(text, self.name)
        if (self.file or "").lower().endswith((".csv", ".tsv")):
            return self._in_column(text, self.name)
        if any(self._marker.search(text)) or (self.file is None and self.name != "fitness"):
            return self._after_marker(text)
        if not text.strip():
            raise Crash("it is empty")
        if "\n" in text.strip():
            raise Misprint(f"there are several lines; say which with {' or '.join(SELECTORS)}")
        return numbers.alone(text, self._keys.decimal), "its only number"

    def _after_marker(self, text: str) -> tuple[float, str]:
        marker = show(self._marker.text)
        if not (found := numbers.last_of_the_best(self._marker.search(text))):
            raise Crash(f"no number follows {marker}")
        value, _ = numbers.leading(found.rest, self._keys.decimal)
        return value, f"{_line(text, found.position)}, after {marker}"

    def _by_regex(self, text: str) -> tuple[float, str]:
        for pattern in self._patterns:
            for match in deque(pattern.finditer(text), maxlen=1):
                value = numbers.alone(match[pattern.groups] or "", self._keys.decimal)
                return value, f"{_line(text, match.start(pattern.groups))}, by its regex"
        raise Crash(f"nothing matches {self._keys.regex}")

    def _by_key(self, text: str, key: str) -> tuple[float, str]:
        value = _json(text)
        is_whole = isinstance(value, dict) and find(key, value)
        for part in [key] if is_whole else re.findall(r"[^.\[\]]+", key):
            value = _member(value, part)
        if isinstance(value, str):
            value = numbers.alone(value, self._keys.decimal)
        if not isinstance(value, float | bool | None):
            raise Misprint(f"{show(key)} is not a number but {show(value)}")
        return math.nan if value is None else float(value), f"key {show(key)}"

    def _in_column(self, text: str, column: str | int) -> tuple[float, str]:
        """In the last row. A title may stand above the table, and a closing remark below it."""
        lines = [line for line in text.split("\n") if line.strip(' \t,;"')]
        if isinstance(column, int):
            separator = next((s for s in _SEPARATORS if lines and s in lines[-1].strip()), " ")
            separator = " " if separator == self._keys.decimal else separator
            first, index, width = 0, column - 1, None
        else:
            first, separator, index, width = _header(lines, column)
        for line in reversed(lines[first:]):
            cells = _cells(line, separator)
            is_remark = line.lstrip().startswith("#") or (
                len(cells) != width and not any(map(numbers.is_number, cells[:1]))
            )
            if is_remark and (width or not any(map(numbers.is_number, cells))):
                continue
            if (
                len(cells) <= index
                or any(cells[width or len(cells) :])
                or len(cells) < (width or 0)
            ):
                raise Crash(f"the last row does not have the table's columns: {show(line)}")
            return self._cell(cells[index], separator), f"column {show(column)}, last row"
        raise Crash("the table has no rows")

    def _cell(self, cell: str, separator: str) -> float:
        """Spreadsheets separate by semicolons where the comma is the decimal sign."""
        if _GROUPED.fullmatch(cell):  # within one cell, these can only be thousands
            cell = re.sub("[ ,]" if "." in cell else " ", "", cell)
        is_clear = separator == ";" or not re.match(r"[+-]?[1-9]\d{0,2},\d{3}\b", cell)
        has_comma = "," in cell and "." not in cell.partition(",")[2]
        return numbers.alone(cell, "," if has_comma and is_clear else self._keys.decimal)


def read_text(path: Path, name: str) -> str:
    """A program's output. Raises `Crash`."""
    try:
        if not path.is_file():
            raise Crash(f"the program wrote no {name}")
        if path.stat().st_size > MAX_BYTES:
            raise Misprint(f"{name} has over {MAX_BYTES:,} bytes, which is the most that is read")
        data = path.read_bytes()
    except OSError as error:
        raise Crash(f"cannot read {name}: {error.strerror}") from None
    try:
        return plain(decode(data))
    except UnicodeDecodeError:
        raise Crash(f"{name} is cut short, or is not text") from None


def _compiled(regex: str, field: str) -> list[re.Pattern[str]]:
    """As it is written, and then in any letter case."""
    try:
        patterns = [re.compile(regex, re.MULTILINE | case) for case in (0, re.IGNORECASE)]
    except (re.error, RecursionError, OverflowError) as error:
        raise invalid(field, f"is not a regular expression: {error}") from None
    if patterns[0].groups > 1:
        raise invalid(field, "only the number may be in a group; write the others as (?:...)")
    return patterns


def _line(text: str, position: int) -> str:
    return "line " + str(text.count("\n", 0, position) + 1)


def _json(text: str) -> Any:
    """The whole text, or else its last line: a banner or earlier records may come before that."""
    errors = []
    for document in (text, text.rstrip().rpartition("\n")[2]):
        try:
            return json.loads(document, parse_int=float)
        except (ValueError, RecursionError) as error:
            errors.append(error)
    raise Crash(f"it is not JSON: {errors[0]}")


def _member(container: Any, key: str) -> Any:
    if isinstance(container, dict):
        if (found := find(key, container)) is None:
            raise Crash(f"there is no key {show(key)}; {suggest(key, container)}")
        return container[found]
    is_index = isinstance(container, list) and re.fullmatch("-?[0-9]{1,9}", key)
    if not is_index or not -len(container) <= int(key) < len(container):
        raise Crash(f"there is no {show(key)} in {show(container)}")
    return container[int(key)]


def _cells(line: str, separator: str) -> list[str]:
    line = line.strip() if separator == " " else line
    try:
        [cells] = csv.reader([line], delimiter=separator, skipinitialspace=True)
    except csv.Error as error:
        raise Crash(f"it is not a table: {error}") from None
    return [cell.strip() for cell in cells]


def _header(lines: list[str], column: str) -> tuple[int, str, int, int]:
    """Where the rows begin, their separator, and the column's place among how many."""
    for number in reversed(range(len(lines))):
        line = lines[number].lstrip("# ")
        if column.casefold() not in line.casefold():
            continue
        # A heading of one column may have spaces, and headings between spaces may have commas.
        for separator in [*(s for s in _SEPARATORS if s in line), "\t"]:
            names = _cells(line, separator)
            while names and not names[-1]:
                names.pop()
            for spelt in (names, [_UNIT.sub("", name).strip() for name in names]):
                if (found := find(column, spelt)) is None:
                    continue
                if spelt.count(found) > 1:
                    raise Misprint(f"two columns are called {show(found)}; give its number")
                return number + 1, separator, spelt.index(found), len(names)
    raise Crash(f"there is no column {show(column)}")
