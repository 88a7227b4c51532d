"""Creating, replacing and deleting an optimizer.

A name's journal goes on through all three, with a row that has no entry. That row tells other
processes to drop what they hold, and carries the last id issued, so that none is used twice.
"""

import json
import time
from contextlib import suppress
from typing import Any

from asktell import InvalidInput
from asktell._internal import WINDOW, Engine, Spec, find, invalid, make_spec, snapshot
from asktell_server._problems import Damaged, NoOptimizer, SpecConflict, TooMany
from asktell_server._service import edits, history, series
from asktell_server._service.calls import EDITABLE, Key
from asktell_server._service.loaded import Description, Loaded, next_row
from asktell_server._service.slot import Slot
from asktell_server._store import journal, keys
from asktell_server._store.database import Session
from asktell_server._store.journal import Record, Row

_ANOTHER = "take another name"

Installed = tuple[Description, bool]
"""What the name holds now, and whether it was free."""


def create(slot: Slot, db: Session, fields: dict[str, Any]) -> Installed:
    record = journal.find(db, slot.name)
    # Read before looking again, so that a creation in between makes ours lose the race.
    last = journal.last(db, record.id) if record else None
    try:
        loaded = slot.current(db)
    except NoOptimizer:
        for name in ("bounds", "goal"):
            if name not in fields:
                raise invalid(name, "is missing") from None
        return _install(slot, db, Engine(make_spec(**fields)), last)
    _check_match(loaded.engine, {k: v for k, v in fields.items() if k != "start"})
    if "start" in fields:
        return edits.edit(slot, db, "start", {"start": fields["start"]}), False
    return loaded.describe(), False


def _check_match(engine: Engine, fields: dict[str, Any]) -> None:
    """The first spec matches too, so that a program that sends it does not undo an edit."""
    with suppress(InvalidInput):
        if engine.original != engine.spec and not _difference(engine.original, fields):
            return
    if name := _difference(engine.spec, fields):
        remedy = "change it with PATCH (`update` in Python)" if name in EDITABLE else _ANOTHER
        problem = f"differs from that of the optimizer of this name; leave it out, or {remedy}"
        raise SpecConflict(f"{name}: {problem}", name)


def _difference(stored: Spec, fields: dict[str, Any]) -> str | None:
    """The first field that differs. What is omitted matches, down to a single option."""
    given = {"bounds": stored.bounds, "goal": stored.goal, "algorithm": stored.algorithm, **fields}
    options = fields.get("options", {})
    if find(given["algorithm"]).name == stored.algorithm and isinstance(options, dict):
        given["options"] = stored.options | options
    wanted = make_spec(**given)
    for name in fields:
        theirs, ours = getattr(wanted, name), getattr(stored, name)
        # Outputs and the context go by name alone, and some senders shuffle a dict's keys.
        if set(theirs) != set(ours) if name in ("constraints", "context") else theirs != ours:
            return name
    return None


def replace(slot: Slot, db: Session, engine: Engine, key: Key | None) -> Installed:
    """Go on from an uploaded snapshot."""
    record = journal.find(db, slot.name)
    if record is None:
        return _install(slot, db, engine, None, key)
    if key and (reply := keys.recall(db, record.id, key)):
        return slot.current(db).describe(), json.loads(reply)
    last = journal.last(db, record.id)
    if _ids_clash(slot, db, record, last, engine):
        engine.skip_to(max(engine.ledger.next_id, last.last_id + 1) + WINDOW)  # they all expire
    return _install(slot, db, engine, last, key)


def _ids_clash(slot: Slot, db: Session, record: Record, last: Row, engine: Engine) -> bool:
    """Whether a result still on its way could land on another point of the same id."""
    theirs = [entry for entry in engine.ledger.pending.values() if entry.id <= last.last_id]
    if not theirs or not _agrees(record, engine.original, "bounds", "algorithm", "seed"):
        return bool(theirs)
    try:
        ours = slot.current(db).engine.ledger.pending
    except (NoOptimizer, Damaged):
        return False
    return any(p.id in ours and (ours[p.id].x != p.x).any() for p in theirs)


def _agrees(record: Record, spec: Spec, *fields: str) -> bool:
    stored, given = json.loads(record.spec or "{}"), spec.model_dump(mode="json")
    return all(stored.get(name) == given[name] for name in fields)


def _install(
    slot: Slot, db: Session, engine: Engine, last: Row | None, key: Key | None = None
) -> Installed:
    """Begin again under this name, after the journal's row `last`."""
    record, spec = journal.find(db, slot.name), engine.spec
    held = record if record and record.goal else None
    keeps_history = held is not None and _agrees(held, engine.original, "bounds", "goal")
    heading = history.heading(engine, bool(held and keeps_history and history.columns(held).edited))
    engine.skip_to(last.last_id + 1 if last else 1)
    state, best = snapshot.dump(engine), engine.best()
    with db.atomic():
        if held is None and journal.count(db) >= (limit := slot.settings.max_optimizers):
            raise TooMany(f"name: this server holds its limit of {limit} optimizers", "name")
        last = last or Row(journal.enrol(db, slot.name))
        row = next_row(last if keeps_history else Row(last.optimizer, last.seq), engine, best, None)
        journal.append(db, row)
        if not keeps_history:
            journal.clear(db, row)
        journal.amend(db, row.optimizer, algorithm=spec.algorithm, goal=spec.goal, spec=heading)
        base = journal.snapshot_seq(db, row.optimizer) or 0
        summary = series.summarise(db, base, last) if base else None
        slot.store_snapshot(db, row, state, summary, base)
        if key:
            journal.remember(db, row.optimizer, *key, json.dumps(held is None))
    slot.loaded = Loaded(slot.name, engine, row)
    return slot.loaded.describe(), held is None


def delete(slot: Slot, db: Session) -> None:
    """It needs no snapshot, so that a damaged optimizer can be deleted too."""
    last = journal.last(db, history.existing(db, slot.name).id)
    row = Row(last.optimizer, last.seq + 1, time.time(), last_id=last.last_id)
    slot.loaded = None
    with db.atomic():
        journal.append(db, row)
        journal.clear(db, row)
