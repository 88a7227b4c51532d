"""A CSV file with a row for each evaluation."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from asktell import Point
from asktell._internal import _csv, invalid

COLUMNS = ("fitness", "changed", "epoch", "time")


class Log:
    """A resumed run adds to it. Each row is written at once, so the file can be watched."""

    def __init__(self, path: Path, names: Sequence[str]) -> None:
        self._path = path
        self._header = f"{_csv.header(['id'], names, COLUMNS)}\n".encode()

    def begin(self, *, fresh: bool) -> None:
        try:
            with self._path.open("a+b") as file:
                file.seek(0)
                first_line = file.readline(len(self._header))
                if first_line and first_line != self._header:
                    raise invalid("--log", f"{self._path} has other columns; name another file")
                if fresh or not first_line:
                    file.truncate(0)
                    file.write(self._header)
        except OSError as error:
            raise self._unwritable(error) from None

    def add(self, point: Point, result: dict[str, Any]) -> None:
        values = (result.get(column) for column in COLUMNS)
        cells = [int(value) if isinstance(value, bool) else value for value in values]
        try:
            with self._path.open("ab") as file:
                file.write(_row([point.id, *point.params.values(), *cells]))
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> Exception:
        return invalid("--log", f"cannot write {self._path}: {error.strerror or error}")


def _row(cells: Iterable[Any]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(cells)
    return text.getvalue().encode()
