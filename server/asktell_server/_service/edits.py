"""An operator's calls. Each is a row of the history, unless it changes nothing."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from asktell import InvalidInput, UnknownPoint
from asktell._internal import (
    MAX_BATCH,
    Engine,
    Outcome,
    Spec,
    Table,
    edited,
    invalid,
    read_ids,
    read_table,
)
from asktell_server._service import history, series
from asktell_server._service.calls import Answer, Key, Result
from asktell_server._service.loaded import Description, Guard, Loaded, next_row, readings_of
from asktell_server._service.slot import Slot
from asktell_server._store import journal, keys
from asktell_server._store.database import Session
from asktell_server._store.entries import Edit, Entry, Told
from asktell_server._store.journal import Row

_IMPORT_ENTRY = 500  # results; a page of the history decodes each entry that it touches


def edit(
    slot: Slot, db: Session, kind: str, arguments: dict[str, Any], key: Key | None = None
) -> Description:
    loaded = slot.current(db)
    engine, optimizer = loaded.engine, loaded.row.optimizer
    if key and keys.recall(db, optimizer, key):
        return loaded.describe()
    with _guard(slot):
        made = _EDITS[kind](engine, **arguments)
        row = made and loaded.record(made)
    description = loaded.describe()._replace(warnings=loaded.take_warnings())
    if row or key:
        with db.atomic():
            if made and row:
                journal.append(db, row)
                journal.amend(db, optimizer, spec=history.heading(engine, is_edited=True))
                journal.mark_forgotten(db, optimizer, made.details.get("ids", ()))
            if key:
                journal.remember(db, optimizer, *key, "null")
    return description


@contextmanager
def _guard(slot: Slot) -> Iterator[None]:
    """The engine checks an edit itself. It may refuse half way, so it is then loaded afresh."""
    problem = "its algorithm failed, and the request was not applied"
    loaded, slot.loaded = slot.loaded, None
    with Guard(slot.name, problem, InvalidInput, UnknownPoint):
        yield
    slot.loaded = loaded


def _hold(engine: Engine, at: Any, learn: bool) -> Edit | None:
    x = None if at is None else engine.space.check(at, "at")
    if not engine.hold(x, learn) or engine.holding is None:
        return None
    details = {"at": engine.space.names.label(engine.holding.x), "learn": learn}
    return Edit("hold", details, None if x is None else x.tolist())


def _resume(engine: Engine) -> Edit | None:
    return Edit("resume", {}) if engine.resume() else None


def _forget(engine: Engine, ids: Any) -> Edit | None:
    forgotten = engine.forget(read_ids(ids))
    return Edit("forget", {"ids": forgotten}) if forgotten else None


def _start(engine: Engine, start: Any) -> Edit | None:
    x = engine.space.read(start, "start")
    at = dict(zip(engine.space.names.labels, x.tolist(), strict=True))
    return Edit("start", {"at": at}, x.tolist()) if engine.locate(x) else None


def _update(engine: Engine, **changes: Any) -> Edit | None:
    spec = edited(engine.spec, **changes, original=engine.original)
    before, after = _by_name(engine.spec), _by_name(spec)
    differences = {
        field: {name: value for name, value in entries.items() if value != before[field].get(name)}
        for field, entries in after.items()
        if entries != before[field]
    }
    is_changed = engine.update(spec)
    return Edit("update", differences, spec.model_dump(mode="json")) if is_changed else None


def _by_name(spec: Spec) -> dict[str, dict[str, Any]]:
    steps = spec.max_step or [None] * len(spec.bounds)
    return {
        "bounds": {p.name: p.model_dump(exclude={"name"}) for p in spec.bounds},
        "constraints": {c.name: c.model_dump(exclude={"name"}) for c in spec.constraints},
        "max_step": {p.name: step for p, step in zip(spec.bounds, steps, strict=True)},
        "options": spec.options,
    }


_EDITS: dict[str, Callable[..., Edit | None]] = {
    "hold": _hold,
    "resume": _resume,
    "forget": _forget,
    "start": _start,
    "update": _update,
}


def import_history(
    slot: Slot, db: Session, table: bytes | list[Result], columns: Any, key: Key | None
) -> Answer:
    """What was learnt is stored as a snapshot, since a replay would take as long again."""
    loaded = slot.current(db)
    engine, last = loaded.engine, loaded.row
    if key and (reply := keys.recall(db, last.optimizer, key)):
        return keys.decode(reply, engine.space.names)
    found = _read(engine, table, columns)
    outcomes: list[Outcome] = []
    with _guard(slot):
        receipt = engine.import_history(found.readings, outcomes)
        rows = _rows(loaded, [Told.of(o) for o in outcomes if o.fate == "accepted"])
    answer = Answer(receipt, None, [*loaded.take_warnings(), *found.warnings])
    if not rows:
        return answer
    state, base = loaded.snapshot(), journal.snapshot_seq(db, last.optimizer) or 0
    summary = series.summarise(db, base, last, rows)
    slot.loaded = Loaded.restore(slot.name, state, rows[-1])
    with db.atomic():
        for row in rows:
            journal.append(db, row)
        journal.amend(db, last.optimizer, spec=history.heading(engine, is_edited=True))
        slot.store_snapshot(db, rows[-1], state, summary, base)
        if key:
            journal.remember(db, last.optimizer, *key, keys.encode(answer))
    return answer


def _read(engine: Engine, table: bytes | list[Result], columns: Any) -> Table:
    if isinstance(table, bytes):
        return read_table(engine.spec, table, columns)
    if any(result.id is not None or result.x is None for result in table):
        raise invalid("results", "an earlier measurement has an x, and no id")
    batches = (table[first : first + MAX_BATCH] for first in range(0, len(table), MAX_BATCH))
    return Table([reading for batch in batches for reading in readings_of(engine.space, batch)], [])


def _rows(loaded: Loaded, told: list[Told]) -> list[Row]:
    """The last has no entry, which tells other processes to load the snapshot."""
    if not told:
        return []
    engine, rows = loaded.engine, [loaded.record(Edit("import", {"rows": len(told)}))]
    best = engine.best()
    for first in range(0, len(told), _IMPORT_ENTRY):
        part = told[first : first + _IMPORT_ENTRY]
        entry = Entry(part, engine.ledger.next_id, [], best.x.tolist() if best else None)
        rows.append(next_row(rows[-1], engine, best, entry))
    return [*rows, next_row(rows[-1], engine, best, None)]
