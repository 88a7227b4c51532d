"""An optimizer's history, row by row."""

import logging
import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from pydantic_core import from_json, to_json

from asktell._internal import Engine
from asktell_server._limits import MAX_PAGE_NUMBERS
from asktell_server._problems import NoOptimizer
from asktell_server._store import journal, reports
from asktell_server._store.database import Session
from asktell_server._store.entries import Entry, Told
from asktell_server._store.journal import Record, Row

log = logging.getLogger("asktell")

Item = tuple["Event", Entry]
ByName = dict[str, float | None]


class Event(NamedTuple):
    """A result, a hint alone that began a change, or an edit."""

    number: int
    at: float
    id: int | None
    fitness: float | None
    outcome: str  # accepted, failed, stale, forgotten, hint, or the kind of edit
    change: str  # hinted, detected or empty
    epoch: int | None
    time: float | None
    best_fitness: float | None  # after the call that told it
    x: list[float] | None
    outputs: ByName | None
    context: ByName | None
    edit: dict[str, Any] | None


class Columns(NamedTuple):
    parameters: list[str]
    outputs: list[str]
    context: list[str]
    edited: bool

    @property
    def width(self) -> int:
        return len(self.parameters) + len(self.outputs) + len(self.context)


class Page(NamedTuple):
    columns: Columns
    events: list[Event]
    next: int | None  # the `after` of the next page, if there is one
    total: int


def heading(engine: Engine, is_edited: bool) -> str:
    """What is stored beside the history: the first spec, with the outputs that there are now."""
    spec = engine.original.model_copy(update={"constraints": engine.spec.constraints})
    return to_json({**spec.model_dump(mode="json"), "edited": is_edited}).decode()


def columns(record: Record) -> Columns:
    spec = from_json(record.spec or "")
    names = ([e["name"] for e in spec.get(key, ())] for key in ("bounds", "constraints", "context"))
    return Columns._make([*names, spec.get("edited", False)])


def existing(db: Session, name: str) -> Record:
    record = journal.find(db, name)
    if record is None or record.goal is None:
        raise NoOptimizer(f"name: no optimizer is called {name!r}; create it with PUT", "name")
    return record


def span(db: Session, record: Record, after: int) -> tuple[int, int]:
    """`after` within what is kept, where a negative one counts from the end; and the total."""
    total = journal.last(db, record.id).results
    return max(after if after >= 0 else total + after, reports.first_kept(db, record)), total


def page(db: Session, name: str, after: int, limit: int) -> Page:
    """The events numbered above `after`."""
    record = existing(db, name)
    (after, total), shown = span(db, record, after), columns(record)
    end = min(after + min(limit, MAX_PAGE_NUMBERS // shown.width), total)
    events = [event for event, _ in between(db, record, after, end)]
    return Page(shown, events, end if end < total else None, total)


def between(db: Session, record: Record, after: int, up_to: int) -> list[Item]:
    rows = reports.rows_between(db, record, after, up_to) if after < up_to else []
    return marked(db, record.id, [i for i in items(rows) if after < i[0].number <= up_to])


def marked(db: Session, optimizer: int, found: list[Item]) -> list[Item]:
    """With the results that have since been forgotten shown as such."""
    ids = [event.id for event, _ in found if event.id is not None]
    if not (ids and (forgotten := reports.forgotten(db, optimizer, min(ids), max(ids)))):
        return found
    return [
        (event._replace(outcome="forgotten") if event.id in forgotten else event, entry)
        for event, entry in found
    ]


def items(rows: Iterable[Row]) -> Iterator[Item]:
    for row in rows:
        if not row.added:
            continue
        try:
            entry = Entry.decode(row.entry or "")
        except (ValueError, TypeError):
            log.error("journal row %d of optimizer %d cannot be read", row.seq, row.optimizer)
            continue
        edit = entry.edit.details if entry.edit else None
        for number, told in enumerate(entry.history(), row.results - row.added + 1):
            yield _event(number, told, row, edit), entry


def _event(number: int, told: Told, row: Row, edit: dict[str, Any] | None) -> Event:
    outcome = "failed" if told.fate == "accepted" and told.fitness is None else told.fate
    details = (told.id, told.fitness, outcome, told.change, told.epoch, told.time)
    measured = _known(told.outputs), told.context or _known(told.measured_context)
    return Event(number, row.at, *details, row.best_fitness, told.x, *measured, edit)


def _known(values: dict[str, float] | None) -> ByName | None:
    return {k: None if math.isnan(v) else v for k, v in values.items()} if values else None
