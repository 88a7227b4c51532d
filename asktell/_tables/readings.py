"""From a table's cells to readings, oldest first."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from asktell._errors import invalid, show
from asktell._problem.readings import Reading
from asktell._problem.space import Space
from asktell._problem.spec import Spec
from asktell._tables import dates
from asktell._tables.headers import MARKS, OUR_OWN, Wanted
from asktell._tables.numbers import is_gap, marks_shown, to_number
from asktell._tables.sources import Cell, Cells, read_cells
from asktell.algorithms._arrays import Floats
from asktell.algorithms._contract import FAILED

SERIAL_DAYS = 40_000, 60_000  # how a spreadsheet counts the days from 2009 to 2064
NAMED_COLUMNS = 12  # in the warning of those that were skipped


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
    marks = _decimal_marks(cells, keys, space)
    numbers = {key: _numbers(cells, key, marks) for key in keys}
    times = _times(cells, marks)

    count = len(cells.rows)
    x = np.column_stack([numbers.get(f"x.{p.name}", np.full(count, p.low)) for p in spec.bounds])
    needed = [key for key in numbers if key.startswith(("x.", "context."))]
    whole = np.isfinite([numbers[key] for key in needed] or [numbers["fitness"] * 0]).all(axis=0)
    warnings = _column_warnings(spec, cells) + _row_warnings(space, cells, x, whole)

    told = [time for time in times if time is not None]
    if any(time % 1 for time in told) and SERIAL_DAYS[0] < min(told) <= max(told) < SERIAL_DAYS[1]:
        warnings.append(
            "The times were taken as numbers; if they are a spreadsheet's dates, format them so."
        )

    def named(prefix: str, i: int) -> dict[str, float] | None:
        values = {
            k.removeprefix(prefix): float(numbers[k][i]) for k in keys if k.startswith(prefix)
        }
        return values or None

    readings = []
    for i in np.flatnonzero(whole).tolist():
        fitness = float(numbers["fitness"][i])
        fitness = fitness if math.isfinite(fitness) else FAILED
        outputs, context = named("out.", i), named("context.", i)
        readings.append(
            Reading(None, fitness, changed[i], None, x[i] + 0.0, times[i], outputs, context)
        )
    if all(reading.time is not None for reading in readings):
        readings.sort(key=lambda reading: reading.time or 0.0)
    return Table(readings, warnings)


def _drop_other_rows(cells: Cells) -> list[bool | None]:
    """Leave out a row of units, and what is no measurement in a history of ours.

    Returns, for each row that is left, True if a change came before it.
    """
    columns, blank = cells.columns, [""] * len(cells.rows)
    outcomes = columns.get("outcome", blank) if "best_fitness" in cells.header else blank
    hints = columns.get("changed") or columns.get("change") or blank
    kept: list[int] = []
    changed: list[bool | None] = []
    is_new, epoch = False, None
    for i, row_epoch in enumerate(columns.get("epoch", blank)):
        is_new |= str(hints[i]).lower() in ("1", "1.0", "true", "hinted", "detected")
        is_result = is_gap(outcomes[i]) or outcomes[i] in ("accepted", "failed")
        if not is_result or (i < 2 and not kept and _is_units(cells, i)):
            continue
        if not is_gap(row_epoch):
            is_new, epoch = is_new or epoch not in (None, row_epoch), row_epoch
        kept.append(i)
        changed.append(is_new or None)
        is_new = False
    cells.rows = [cells.rows[i] for i in kept]
    cells.columns = {key: [column[i] for i in kept] for key, column in columns.items()}
    return changed


def _is_units(cells: Cells, i: int) -> bool:
    row = [column[i] for column in cells.columns.values()]
    return all(isinstance(cell, str) and not cell.lstrip("+-.,")[:1].isdigit() for cell in row)


def _decimal_marks(cells: Cells, keys: list[str], space: Space) -> set[str]:
    """Those that the table shows. Where all its numbers are like 1,234, the bounds may tell."""
    if marks := set().union(*(marks_shown(cells.columns[key]) for key in keys)):
        return marks
    for p in space.parameters:
        for cell in cells.columns.get(f"x.{p.name}", ()):
            if isinstance(cell, str) and marks_shown([f"{cell}0"]):
                fits = {mark for mark in ".," if p.low <= _or_nan(cell, mark) <= p.high}
                marks |= fits if len(fits) == 1 else set()
    has_commas = any("," in str(cell) for key in keys for cell in cells.columns[key])
    return marks or ({","} if cells.separator == ";" and has_commas else set())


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


def _numbers(cells: Cells, key: str, table_marks: set[str]) -> Floats:
    column = cells.columns[key]
    marks = marks_shown(column) or table_marks
    return _convert(cells, key, column, lambda cell: to_number(cell, marks))


def _times(cells: Cells, marks: set[str]) -> list[float | None]:
    key = "time" if "time" in cells.found else "date"
    column = cells.columns.get(key, [""] * len(cells.rows))
    first = next((cell for cell in column if not is_gap(cell)), None)
    if first is None:
        return [None] * len(column)
    if not math.isnan(_or_nan(first, ".")):
        times = _numbers(cells, key, marks)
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


def _column_warnings(spec: Spec, cells: Cells) -> list[str]:
    used = set(cells.found.values())
    skipped = [name.strip() for i, name in enumerate(cells.header) if i not in used]
    skipped = [name for name in skipped if name and not ("id" in skipped and name in OUR_OWN)]
    warnings = []
    if skipped:
        more = len(skipped) - NAMED_COLUMNS
        names = ", ".join(map(show, skipped[:NAMED_COLUMNS])) + f" and {more} more" * (more > 0)
        warnings.append(f"These columns were skipped: {names}.")
    for output in spec.constraints:
        if output.is_limited and f"out.{output.name}" not in cells.found:
            warnings.append(f"The table has no column for the limited output {output.name!r}.")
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
    if not (whole & ~outside).any():
        raise invalid("table", f"no row can be used: {problems[0][0]} are {problems[0][1]}")
    return [f"{count} of the rows were left out, as {problem}." for count, problem in problems]
