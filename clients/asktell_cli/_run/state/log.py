"""A CSV file with a row for each evaluation."""

import contextlib
import csv
import io
import os
from collections.abc import Iterator
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from asktell._internal import _csv, as_text, invalid
from asktell_cli._run.problem import Problem

TOLD = ("fitness", "changed", "epoch", "time")
CIRCUMSTANCES = ("clock", "seconds", "cause")
SEARCHED_BYTES = 1_000_000  # at each end of a log, for its header and its last row


class Log:
    """A resumed run adds to it. Each row is written at once, so the file can be watched."""

    def __init__(self, path: Path, problem: Problem) -> None:
        self._path = path
        self._outputs, self._context = list(problem.outputs)[1:], list(problem.sensors)
        added = [f"out.{name}" for name in self._outputs]
        added += [f"context.{name}" for name in self._context]
        self._header = _csv.header(["id"], list(problem.inputs), TOLD, [*added, *CIRCUMSTANCES])
        self._names = self._columns = next(csv.reader([self._header]))
        self._fixed = 1 + len(problem.inputs) + len(TOLD)  # the columns that every log starts with

    def begin(self, *, fresh: bool, last_row: str) -> None:
        """A log that is resumed keeps its columns, and gets `last_row` if it lacks that."""
        with self._open("a+b") as file:
            file.seek(0)
            first_line = file.readline(SEARCHED_BYTES).decode("utf-8-sig", "replace")
            columns = _cells(first_line)
            if first_line and columns[: self._fixed] != self._names[: self._fixed]:
                raise invalid("--log", f"{self._path} has other columns; name another file")
            if fresh or not first_line:
                file.truncate(0)
                file.write(f"{self._header}\n".encode())
                return
            self._columns = columns
            file.seek(max(file.seek(0, os.SEEK_END) - SEARCHED_BYTES, 0))
            end, row = file.read(), last_row.encode()
            file.write((b"" if end.endswith(b"\n") else b"\n") + (b"" if row in end else row))

    def row(
        self, id: int | None, x: list[float], result: dict[str, Any], seconds: float, cause: str
    ) -> str:
        outputs, context = result["outputs"] or {}, result["measured_context"] or {}
        values = [
            id,
            *x,
            *(int(v) if isinstance(v := result[key], bool) else v for key in TOLD),
            *map(outputs.get, self._outputs),
            *map(context.get, self._context),
            datetime.now(UTC).isoformat(timespec="milliseconds"),
            round(seconds, 4),
            as_text(" ".join(cause.split())),
        ]
        text = io.StringIO()
        cells = dict(zip(self._names, values, strict=True))
        csv.writer(text, lineterminator="\n").writerow(map(cells.get, self._columns))
        return text.getvalue().encode(errors="replace").decode()

    def add(self, row: str) -> None:
        with self._open("ab") as file:
            file.write(row.encode())

    @contextlib.contextmanager
    def _open(self, mode: str) -> Iterator[Any]:
        try:
            with self._path.open(mode) as file:
                yield file
        except OSError as error:
            raise invalid(
                "--log", f"cannot write {self._path}: {error.strerror or error}"
            ) from None


def _cells(line: str) -> list[str]:
    try:
        return next(csv.reader([line]))
    except csv.Error:
        return []
