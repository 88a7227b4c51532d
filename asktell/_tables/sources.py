"""The cells of the wanted columns, from a CSV file or a data frame."""

import csv
import io
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice
from numbers import Real
from pathlib import Path
from typing import Any

from asktell._errors import invalid, show
from asktell._files import encoding_of
from asktell._problem.sizes import MAX_IMPORT, MAX_IMPORT_BYTES, MAX_IMPORT_NUMBERS
from asktell._tables.headers import Wanted

SEPARATORS = ",;\t| "
TITLE_LINES = 200  # how far down the header may be
MAX_LINE = 1_000_000  # characters
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_SUMMARY = re.compile(r"(?i)(grand )?(totals?|summe?|average|mean|min(imum)?|max(imum)?|count):?")

Cell = str | float


@dataclass
class Cells:
    header: Sequence[str]
    found: dict[str, int]
    separator: str = ""
    rows: list[int] = field(default_factory=list)  # their numbers, as a spreadsheet shows them
    columns: dict[str, list[Cell]] = field(default_factory=dict)

    def refusal(self, index: int, key: str, problem: str) -> Exception:
        column = show(self.header[self.found[key]].strip())
        return invalid("table", f"row {self.rows[index]}, column {column}: {problem}")

    def check_size(self, count: int) -> None:
        most = min(MAX_IMPORT, MAX_IMPORT_NUMBERS // len(self.found))
        if count > most:
            raise invalid("table", f"at most {most} rows can be imported at once; split it")


def read_cells(table: Any, wanted: Wanted) -> Cells:
    if isinstance(table, Mapping) or hasattr(table, "columns"):
        return _from_frame(table, wanted)
    if isinstance(table, list) and table and all(isinstance(row, Mapping) for row in table):
        names = dict.fromkeys(name for row in table for name in row)
        return _from_frame({name: [row.get(name) for row in table] for name in names}, wanted)
    return _from_csv(contents(table), wanted)


def contents(table: Any) -> bytes:
    """The bytes of a CSV file, given by its path, as an open file, or as its text."""
    if isinstance(table, os.PathLike) or (isinstance(table, str) and not {*"\r\n"} & {*table}):
        with Path(table).open("rb") as file:
            return contents(file)
    data = table.read(MAX_IMPORT_BYTES + 1) if hasattr(table, "read") else table
    if not isinstance(data, str | bytes | bytearray):
        raise invalid("table", f"expected a CSV file or a data frame, got {show(table)}")
    if len(data) > MAX_IMPORT_BYTES:
        raise invalid("table", f"at most {MAX_IMPORT_BYTES >> 20} MiB can be imported at once")
    return data.encode(errors="replace") if isinstance(data, str) else bytes(data)


def _from_frame(frame: Any, wanted: Wanted) -> Cells:
    index: Any = getattr(frame, "index", None)
    is_dated = getattr(getattr(index, "dtype", None), "kind", "") == "M"
    names = list(getattr(frame, "column_names", None) or getattr(frame, "columns", frame))
    header = [str(name) for name in names]
    if is_dated or any(getattr(index, "names", ())):
        label = str(getattr(index, "name", None) or "time")
        is_known = len(header) in wanted.match([*header, label])[0].values()
        header.append("time" if is_dated and not is_known else label)
    cells = Cells(header, wanted.choose(header))
    for key, i in cells.found.items():
        column = frame[names[i]] if i < len(names) else index
        if isinstance(column, str) or not hasattr(column, "__len__"):
            raise invalid("table", f"column {show(header[i])} is not a list of values")
        cells.check_size(len(column))
        cells.columns[key] = [_cell(value) for value in column]
    lengths = {len(column) for column in cells.columns.values()}
    if len(lengths) > 1:
        raise invalid("table", "its columns differ in length")
    cells.rows = list(range(1, lengths.pop() + 1))
    return cells


def _cell(value: Any) -> Cell:
    if isinstance(value, Real) and not isinstance(value, int):
        return float(value)
    return "" if value is None else str(value).strip()


def _records(data: bytes, encoding: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    text = io.TextIOWrapper(io.BytesIO(data), encoding, "replace", newline="")

    def lines() -> Iterator[str]:
        while line := text.readline(MAX_LINE):
            if len(line) == MAX_LINE:
                raise csv.Error(f"a line is over {MAX_LINE} characters")
            yield line.strip(" \t\r\n") if separator == " " else line.strip("\0\x1a\ufeff")

    reader = csv.reader(lines(), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for record in reader:
            yield line + 1, record
            line = reader.line_num
    except csv.Error as error:
        raise invalid("table", f"row {line + 1}: {error}; is a quote left open?") from None


def _find_header(data: bytes, encoding: str, wanted: Wanted) -> tuple[int, str, list[str]]:
    """The row, separator and cells under which the most columns are recognised."""
    best: tuple[tuple[int, int], tuple[int, str, list[str]]] = (-1, 0), (0, ",", [])
    for separator in SEPARATORS:
        for row, record in islice(_records(data[: MAX_LINE - 1], encoding, separator), TITLE_LINES):
            if not any(character.isalpha() for cell in record for character in cell):
                continue
            found, _ = wanted.match(record)
            known = sum(key in found for key in wanted.required)
            if separator == " " and known < len(wanted.required):
                continue  # a title may well mention one of them
            if (rank := (known, len(record) * (separator != " "))) > best[0]:
                best = rank, (row, separator, record)
            if known == len(wanted.required):
                return row, separator, record
    return best[1]


def _from_csv(data: bytes, wanted: Wanted) -> Cells:
    if data.startswith(WORKBOOKS):
        raise invalid("table", "this is a workbook or an archive; save the sheet as CSV")
    encoding = encoding_of(data)
    header_row, separator, header = _find_header(data, encoding, wanted)
    if not header:
        raise invalid("table", "has no header: the first row must name the columns")
    cells = Cells(header, wanted.choose(header), separator)
    cells.columns = {key: [] for key in cells.found}
    needed = max(cells.found[key] for key in wanted.required) + 1
    for row, record in _records(data, encoding, separator):
        is_note = len(record) < 2 <= needed and not "".join(record).strip()[:1].isdigit()
        is_summary = _SUMMARY.fullmatch(record[0].strip()) if record else True
        if (
            row <= header_row
            or record == header
            or is_note
            or is_summary
            or not "".join(record).strip()
        ):
            continue
        if len(record) < needed or "".join(record[len(header) :]).strip():
            problem = f"has {len(record)} cells, and the header has {len(header)}"
            raise invalid("table", f"row {row} {problem}")
        if any(cell.count("\n") > 1 and cell.count(separator) >= len(header) for cell in record):
            raise invalid("table", f"row {row}: a quote is left open")
        cells.rows.append(row)
        cells.check_size(len(cells.rows))
        for key, i in cells.found.items():
            cells.columns[key].append(record[i].strip() if i < len(record) else "")
    return cells
