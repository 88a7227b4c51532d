"""From a table's cells to readings, oldest first."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from asktell._errors import invalid, show
from asktell._problem.readings import Reading
from asktell._problem.signals import Values
from asktell._problem.space import Space
from asktell._problem.spec import Spec
from asktell._tables import dates
from asktell._tables.headers import MARKS, UNUSED_OF_OURS, Wanted, is_ours
from asktell._tables.numbers import is_gap, marks_shown, may_be_grouped, to_number
from asktell._tables.sources import Cell, Cells, read_cells
from asktell.algorithms._arrays import Floats
from asktell.algorithms._contract import FAILED

SERIAL_DAYS = 40_000, 60_000  # how a spreadsheet counts the days from 2009 to 2064
UNIT_ROWS = 4  # of units and descriptions, below the header
NAMED_COLUMNS = 12  # in the warning of those that were skipped

_STARTS_AS_NUMBER = re.compile(r"[-+.,(]*[0-9](?!/[^0-9])")  # 1/min is a unit
_SHUTDOWN = re.compile(r'"learn": ?false')  # in the edit of a history's hold


class Table(NamedTuple):
    readings: list[Reading]
    warnings: list[str]


def read_table(spec: Spec, table: Any, columns: Any = None) -> Table:
    """Raises InvalidInput, with the row and the cause, for anything that is ambiguous."""
    wanted, space = Wanted(spec, columns), Space(spec.bounds)
    cells = read_cells(table, wanted)
    changed = _drop_other_rows(cells)
    if not cells.rows:
        return Table([], ["The table has no rows of measurements."])
    keys = [key for key in cells.found if key not in ("time", "date", *MARKS)]
    shown = {key: marks_shown(cells.columns[key]) for key in keys}
    marks = set().union(*shown.values()) or _likely_marks(cells, keys, space)
    numbers = {key: _numbers(cells, key, shown[key] or marks) for key in keys}
    times = _times(cells, marks)

    count = len(cells.rows)
    x = np.column_stack([numbers.get(f"x.{p.name}", np.full(count, p.low)) for p in spec.bounds])
    whole = np.isfinite([*x.T, *_named(numbers, "context.").values()]).all(axis=0)
    warnings = _column_warnings(spec, cells, numbers, times) + _row_warnings(space, cells, x, whole)

    fitness = np.nan_to_num(numbers["fitness"], nan=FAILED).tolist()
    outputs, context = (_by_row(_named(numbers, kind), count) for kind in ("out.", "context."))
    readings = [
        Reading(None, fitness[i], changed[i], None, x[i] + 0.0, times[i], outputs[i], context[i])
        for i in np.flatnonzero(whole).tolist()
    ]
    if all(reading.time is not None for reading in readings):
        readings.sort(key=lambda reading: reading.time or 0.0)
    return Table(readings, warnings)


def _named(numbers: dict[str, Floats], prefix: str) -> dict[str, Floats]:
    return {key.removeprefix(prefix): v for key, v in numbers.items() if key.startswith(prefix)}


def _by_row(columns: dict[str, Floats], count: int) -> list[Values | None]:
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in rows] if columns else [None] * count


def _drop_other_rows(cells: Cells) -> list[bool | None]:
    """Leave out a row of units, and what a history of ours holds that must teach nothing.

    Returns, for each row that is left, True if a change came before it.
    """
    columns, blank = cells.columns, [""] * len(cells.rows)
    outcomes, edits = columns.get("outcome", blank), columns.get("edit", blank)
    hints = columns.get("changed") or columns.get("change") or blank
    kept: list[int] = []
    changed: list[bool | None] = []
    is_new, is_shut_down, epoch = False, False, None
    for i, row_epoch in enumerate(columns.get("epoch", blank)):
        is_new |= str(hints[i]).lower() in ("1", "1.0", "true", "hinted", "detected")
        if outcomes[i] in ("hold", "resume"):
            is_shut_down = _SHUTDOWN.search(str(edits[i])) is not None
        is_result = outcomes[i] in ("", "accepted", "failed") or is_gap(outcomes[i])
        if not is_result or is_shut_down or (i < UNIT_ROWS and not kept and _is_units(cells, i)):
            continue
        if row_epoch != "" and not is_gap(row_epoch):
            is_new, epoch = is_new or epoch not in (None, row_epoch), row_epoch
        kept.append(i)
        changed.append(is_new or None)
        is_new = False
    cells.rows = [cells.rows[i] for i in kept]
    cells.columns = {key: [column[i] for i in kept] for key, column in columns.items()}
    return changed


def _is_units(cells: Cells, i: int) -> bool:
    row = [column[i] for column in cells.columns.values()]
    return all(isinstance(cell, str) and not _STARTS_AS_NUMBER.match(cell) for cell in row)


def _likely_marks(cells: Cells, keys: list[str], space: Space) -> set[str]:
    """For a table whose numbers are all whole, or like 1,234. Both marks, if it cannot be told."""
    unsure = {key: set(filter(may_be_grouped, set(cells.columns[key]))) for key in keys}
    has_commas = any("," in str(cell) for column in unsure.values() for cell in column)
    if cells.separator == "," and not has_commas:
        return {"."}
    marks: set[str] = set()
    for p in space.parameters:
        for cell in unsure.get(f"x.{p.name}", ()):
            fits = {mark for mark in ".," if p.low <= _or_nan(cell, mark) <= p.high}
            marks |= fits if len(fits) == 1 else set()
    if marks or has_commas:
        return marks or ({","} if cells.separator == ";" else set())
    # Beside 980, a 1.250 is not of a program that writes three decimals.
    is_mixed = any(unsure[key] and any(map(_is_whole, cells.columns[key])) for key in keys)
    return {".", ","} if is_mixed and cells.separator else {"."}


def _is_whole(cell: Cell) -> bool:
    return str(cell).lstrip("-").isdigit() and cell != "0"


def _or_nan(cell: Cell, mark: str) -> float:
    try:
        return to_number(cell, {mark})
    except ValueError:
        return math.nan


def _convert(cells: Cells, key: str, column: list[Any], read: Callable[[Any], float]) -> Floats:
    values = np.empty(len(column))
    for i, cell in enumerate(column):
        try:
            values[i] = read(cell)
        except ValueError as error:
            raise cells.refusal(i, key, str(error)) from None
    return np.where(np.isfinite(values), values, math.nan)


def _numbers(cells: Cells, key: str, marks: set[str]) -> Floats:
    return _convert(cells, key, cells.columns[key], lambda cell: to_number(cell, marks))


def _times(cells: Cells, marks: set[str]) -> list[float | None]:
    key = "time" if "time" in cells.found else "date"
    column = cells.columns.get(key, [""] * len(cells.rows))
    first = next((cell for cell in column if not is_gap(cell)), None)
    if first is None:
        return [None] * len(column)
    if not math.isnan(_or_nan(first, ".")):
        times = _numbers(cells, key, marks_shown(column) or marks)
    else:
        texts = ["" if is_gap(cell) else str(cell) for cell in column]
        is_clock = not dates.has_date(str(first))
        if is_clock and key == "time" and "date" in cells.found:
            days = [str(day).removesuffix(" 00:00:00") for day in cells.columns["date"]]
            texts, is_clock = [t and f"{d} {t}" for d, t in zip(days, texts, strict=True)], False
        orders = dates.orders_shown(texts)
        times = _convert(
            cells, key, texts, lambda t: dates.to_seconds(t, orders) if t else math.nan
        )
        steps = np.diff(times)
        if is_clock and (steps < 0).any() and (steps > 0).any():
            raise cells.refusal(int(np.argmax(steps < 0)) + 1, key, "goes back, and has no date")
    return [None if math.isnan(time) else time for time in times.tolist()]


def _column_warnings(
    spec: Spec, cells: Cells, numbers: dict[str, Floats], times: list[float | None]
) -> list[str]:
    used, expected = set(cells.found.values()), UNUSED_OF_OURS if is_ours(cells.header) else ()
    skipped = [name.strip() for i, name in enumerate(cells.header) if i not in used]
    skipped = [name for name in skipped if name and name not in expected]
    warnings = []
    if skipped:
        more = len(skipped) - NAMED_COLUMNS
        names = ", ".join(map(show, skipped[:NAMED_COLUMNS])) + f" and {more} more" * (more > 0)
        warnings.append(f"These columns were skipped: {names}.")
    for output in spec.constraints:
        if output.is_limited and f"out.{output.name}" not in cells.found:
            warnings.append(f"The table has no column for the limited output {output.name!r}.")
    if np.isnan(numbers["fitness"]).all():
        warnings.append("No row of the table has a fitness, so it teaches nothing.")
    told = [time for time in times if time is not None]
    if any(time % 1 for time in told) and SERIAL_DAYS[0] < min(told) <= max(told) < SERIAL_DAYS[1]:
        advice = "if they are a spreadsheet's dates, format them so"
        warnings.append(f"The times were taken as numbers; {advice}.")
    return warnings


def _row_warnings(space: Space, cells: Cells, x: Floats, whole: Any) -> list[str]:
    """Raises if no row is of use, since the columns or their units are then likely to be wrong."""
    beyond = (space.excess(x) > space.readback_error) & whole[:, None]
    outside = beyond.any(axis=1)
    problems = []
    if outside.any():
        row, i = np.argwhere(beyond)[0].tolist()
        p = space.parameters[i]
        first = (
            f"row {cells.rows[row]}, where {p.name} is {x[row, i]} and not in [{p.low}, {p.high}]"
        )
        problems.append((int(outside.sum()), f"outside the bounds; the first is {first}"))
    if not whole.all():
        first = f"row {cells.rows[int(np.argmin(whole))]}"
        problems.append(
            (int((~whole).sum()), f"without a parameter or the context; the first is {first}")
        )
    if cells.totals:
        problems.append((len(cells.totals), f"totals; the first is row {cells.totals[0]}"))
    if not (whole & ~outside).any():
        raise invalid("table", f"no row can be used: {problems[0][0]} are {problems[0][1]}")
    return [f"{count} of the rows were left out, as {problem}." for count, problem in problems]
