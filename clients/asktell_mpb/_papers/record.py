"""The measures of many runs in one small CSV file, from which a report is rebuilt in seconds.

A line holds the arguments of `asktell bench` that make the runs, a measure, and its value for
seed 1, 2, 3 and so on. Lines that begin with # say where the runs came from.
"""

import csv
import io
import math
import statistics
from collections.abc import Iterable, Sequence
from pathlib import Path

from asktell._internal import invalid, write_atomically
from asktell_mpb._landscapes.measures import Result
from asktell_mpb._runs.case import Case

OPENING_LANDSCAPES = 4
OPENING = f"offline_error_of_first_{OPENING_LANDSCAPES}_landscapes"
"""Kept for seed 1, so that a short run shows whether the code still gives these runs."""
MADE = "seeds_run_by_asktell"
"""In place of a measure: the runs that asktell itself made. A note must account for any others."""

_HEADS = ["arguments", "measure", "values"]
_DIGITS = 4  # a hundred times finer than the standard error of any row


class Record:
    def __init__(self, path: Path) -> None:
        """Read the file, if there is one yet."""
        self.path = path
        self._notes: list[str] = []
        self._values: dict[tuple[str, str], list[float]] = {}
        try:
            self._read(path.read_text(encoding="utf-8-sig").splitlines())
        except FileNotFoundError:
            pass
        except OSError as error:
            raise invalid("record", f"cannot read {path}: {error.strerror}") from None
        except (UnicodeError, csv.Error):
            raise invalid("record", f"{path} is not CSV in UTF-8") from None

    def _read(self, lines: list[str]) -> None:
        self._notes = [line for line in lines if line.startswith("#")]
        rows = [
            (number, next(csv.reader([line])))
            for number, line in enumerate(lines, 1)
            if line.strip() and not line.startswith("#")
        ]
        if rows and rows[0][1] != _HEADS:
            raise invalid("record", f"{self.path} must begin with the line {','.join(_HEADS)}")
        for number, row in rows[1:]:
            try:
                arguments, measure, text = row
                values = [float(value) for value in text.split()]
            except ValueError:
                values = []
            if not (values and all(0 <= value < math.inf for value in values)):
                problem = "expected arguments, a measure, and numbers from 0 up between spaces"
                raise invalid("record", f"{self.path}, line {number}: {problem}")
            if self._values.setdefault((arguments, measure), values) is not values:
                raise invalid("record", f"{self.path}, line {number}: repeats an earlier line")

    @property
    def note(self) -> str:
        """Where its runs came from."""
        runs, made = (
            sum(len(values) for (_, measure), values in self._values.items() if measure == name)
            for name in ("offline_error", MADE)
        )
        count = f"{self.path.name} holds {runs:,} runs, of which asktell itself made {made:,}."
        return " ".join([count, *(line.lstrip("# ") for line in self._notes)])

    def sample(self, case: Case, measure: str) -> list[float]:
        return self._values.get((case.arguments(), measure), [])

    def runs(self, case: Case, measures: Iterable[str]) -> int:
        return min(len(self.sample(case, measure)) for measure in measures)

    def add(self, case: Case, measures: Sequence[str], results: Iterable[Result]) -> None:
        """Take those that come next by seed. One that follows a gap must wait until that is run."""
        for result in results:
            new = {measure: getattr(result, measure) for measure in measures}
            if self.runs(case, measures) != result.seed - 1:
                continue
            self._values.setdefault((case.arguments(), MADE), []).append(result.seed)
            if result.seed == 1:
                new[OPENING] = statistics.fmean(result.environment_errors[:OPENING_LANDSCAPES])
            for measure, value in new.items():
                if len(self.sample(case, measure)) == result.seed - 1:
                    values = self._values.setdefault((case.arguments(), measure), [])
                    values.append(float(f"{value:.{_DIGITS}g}"))

    def save(self) -> None:
        text = io.StringIO()
        text.writelines(f"{line}\n" for line in self._notes)
        rows = [[*key, " ".join(f"{v:g}" for v in values)] for key, values in self._values.items()]
        csv.writer(text, lineterminator="\n").writerows([_HEADS, *rows])
        try:
            write_atomically(self.path, text.getvalue())
        except OSError as error:
            raise invalid("record", f"cannot write {self.path}: {error.strerror}") from None
