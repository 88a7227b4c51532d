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
from asktell._tables.dates import is_moment
from asktell._tables.headers import Wanted, namesakes

SEPARATORS = ",;\t| "
TITLE_LINES = 200  # how far down the header may be
SAMPLE_ROWS = 20  # below the header, to see what the columns hold
MAX_LINE = 1_000_000  # characters
MAX_LINES = 1_100_000  # a spreadsheet may save every one of its rows, however empty
WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")

_SUMMARY = re.compile(
    r"(?i)((grand |sub)?totals?|summe?|gesamt|average|avg|mean|mittelwert|(min|max)(imum)?|count):?"
)

Cell = str | float


@dataclass
class Cells:
    header: Sequence[str]
    found: dict[str, int]
    separator: str = ""
    rows: list[int] = field(default_factory=list)  # their numbers, as a spreadsheet shows them
    columns: dict[str, list[Cell]] = field(default_factory=dict)
    totals: list[int] = field(default_factory=list)  # rows passed over that may be measurements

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
    if isinstance(value, float) or (isinstance(value, Real) and not isinstance(value, int)):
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
            if (line := reader.line_num) > MAX_LINES:
                raise invalid("table", f"has over {MAX_LINES} lines; split it")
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

    def body() -> Iterator[tuple[int, list[str]]]:
        records = _records(data, encoding, separator)
        return (
            (row, record)
            for row, record in records
            if row > header_row and record != header and "".join(record).strip()
        )

    sample = [record for _, record in islice(body(), SAMPLE_ROWS)]
    cells = Cells(header, _choose(wanted, header, sample), separator)
    _fill(cells, body(), needed=max(cells.found[key] for key in wanted.required) + 1)
    return cells


def _choose(wanted: Wanted, header: list[str], sample: list[list[str]]) -> dict[str, int]:
    known = sum(key in wanted.required for key in wanted.match(header)[0])
    if known == 1 < len(wanted.required) and any(is_moment(cell.strip()) for cell in header):
        problem = "has a row for each tag and time; export it with a column for each tag"
        raise invalid("table", problem)
    found = wanted.choose(header)
    # A first column of dates holds the time, whatever its name. Often it has none.
    has_time = "time" in found or "date" in found or 0 in found.values()
    if not has_time and any(is_moment(record[0].strip()) for record in sample):
        found["time"] = 0
    return found


def _fill(cells: Cells, records: Iterator[tuple[int, list[str]]], needed: int) -> None:
    """`needed` cells of each row must be there; a spreadsheet may leave out the others."""
    width, time = len(cells.header), cells.found.get("time")
    other_times = [] if time is None else namesakes(cells.header, time)
    cells.columns = {key: [] for key in cells.found}
    for row, record in records:
        first, count = record[0].strip(), len(record)
        if width > 1 and not first[:1].isdigit() and not "".join(record[1:]).strip():
            continue  # a note
        record += [""] * (width - count)
        if _SUMMARY.fullmatch(first) and not (time and record[time].strip()[-1:].isalnum()):
            cells.totals += [row] if time is None and 0 not in cells.found.values() else []
            continue
        if count < needed or "".join(record[width:]).strip():
            raise invalid("table", f"row {row} has {count} cells, and the header has {width}")
        if "\n" in "".join(record) and any(
            cell.count("\n") > 1 and cell.count(cells.separator) >= width for cell in record
        ):
            raise invalid("table", f"row {row}: a quote is left open")
        if time is not None and any(record[i] not in ("", record[time]) for i in other_times):
            problem = "its times differ; export the tags sampled at the same times"
            raise invalid("table", f"row {row}: {problem}")
        cells.rows.append(row)
        cells.check_size(len(cells.rows))
        for key, i in cells.found.items():
            cells.columns[key].append(record[i].strip())
