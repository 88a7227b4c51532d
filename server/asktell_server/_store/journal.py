"""Writing an optimizer's journal and snapshots, and reading them back to recover it.

Nothing that fails its checksum leaves this module. What replacing and deleting need never raises
`Damaged`, since they are the remedies.
"""

import secrets
import time
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import sqlalchemy as sa
from pydantic_core import from_json

from asktell._internal import WINDOW
from asktell_server._problems import Damaged
from asktell_server._store.checksums import checksum, intact, numbers_intact, texts_intact
from asktell_server._store.database import Raced, Session
from asktell_server._store.schema import (
    forgotten,
    journal,
    long_entries,
    optimizers,
    replies,
    snapshots,
    summaries,
)


class Row(NamedTuple):
    """A row of the journal."""

    optimizer: int
    seq: int = 0
    at: float = 0.0
    added: int = 0
    results: int = 0
    last_result: float | None = None
    last_id: int = 0
    asked: int = 0
    told: int = 0
    pending: int = 0
    changes: int = 0
    best_fitness: float | None = None
    failures: int = 0
    breaches: int = 0
    state: int = 0
    entry: str | None = None

    @property
    def is_long(self) -> bool:
        """Whether appending it takes two statements, and so a transaction."""
        return len(self.entry or "") > _LONG_ENTRY


class Record(NamedTuple):
    """A row of the optimizers. A damaged one has an id, a name and an empty goal, and no more."""

    id: int
    name: str
    floor: int = 0
    algorithm: str | None = None
    goal: str | None = None
    spec: str | None = None

    @property
    def damaged(self) -> bool:
        return self.goal == ""


_LONG_ENTRY = 2**16  # characters; SQLite reads so many in a small part of a step's time
_LOOK_BACK = 100  # damaged rows at a journal's end that `last` passes over
_EXACT = 2**53  # checksums take numbers as doubles
_PLAUSIBLE_ID = 2**30  # a damaged id is not trusted beyond this, for clients with 32-bit integers

_NUMBERS = ", ".join(Row._fields[:-1])
_OF_ONE = f"FROM {journal} WHERE optimizer = ?"
ENTRY = (
    f"CASE WHEN entry = '' THEN (SELECT apart.entry FROM {long_entries} AS apart "
    f"WHERE apart.optimizer = {journal}.optimizer AND apart.seq = {journal}.seq) ELSE entry END"
)
"""The SQL for a row's entry, wherever it is kept."""
_SINCE = (
    f"SELECT {_NUMBERS}, CASE WHEN seq > ? THEN {ENTRY} END, checksum "
    f"{_OF_ONE} AND seq >= ? ORDER BY seq LIMIT ?"
)
_TOTALS = f"SELECT {_NUMBERS}, NULL, checksum"
# The key alone would let a writer far behind fill a gap that the history cap has left.
_APPEND = (
    f"INSERT INTO {journal} ({_NUMBERS}, entry, checksum) "
    f"SELECT {', '.join('?' * (len(Row._fields) + 1))} "
    f"WHERE coalesce((SELECT {{}} {_OF_ONE} ORDER BY seq DESC LIMIT 1), 0) = ? "
    "ON CONFLICT DO NOTHING"
)
_APPEND_AFTER_SEQ = _APPEND.format("seq")
_APPEND_AFTER_ROW = _APPEND.format("CASE WHEN at = ? THEN seq END")
_SET_APART = (
    f"INSERT INTO {long_entries} (optimizer, seq, entry) VALUES (?, ?, ?) "
    "ON CONFLICT (optimizer, seq) DO UPDATE SET entry = excluded.entry"  # left there by damage
)
_FORGET = f"INSERT INTO {forgotten} VALUES (?, ?, ?) ON CONFLICT DO NOTHING"
_ENROL = (
    f"INSERT INTO {optimizers} (id, id_copy, name, name_copy, floor, swept) "
    "VALUES (?, ?, ?, ?, 0, 0) ON CONFLICT DO NOTHING"
)
_RECALL = (
    f"SELECT digest, reply, checksum FROM {replies} WHERE optimizer = ? AND key = ? OR key_copy = ?"
)
_REMEMBER = (
    f"INSERT INTO {replies} (optimizer, key, key_copy, at, digest, reply, checksum) "
    "VALUES (?, ?, ?, ?, ?, ?, ?)"
)


def read_row(stored: Sequence[Any]) -> Row | None:
    """None if its numbers are damaged. If only its entry is, it has none."""
    *numbers, entry, check = stored
    if numbers[0] is None or not numbers_intact(check, numbers):
        return None
    return Row._make([*numbers, entry if texts_intact(check, entry) else None])


def append(db: Session, row: Row, previous: Row | None = None) -> None:
    """Give the `previous` row unless it has just been read: the journal may have another there."""
    numbers, is_long = row[:-1], row.is_long
    values = (*numbers, "" if is_long else row.entry, checksum(numbers, row.entry))
    if previous is None:
        done = db.sql(_APPEND_AFTER_SEQ, (*values, row.optimizer, row.seq - 1))
    else:
        done = db.sql(_APPEND_AFTER_ROW, (*values, previous.at, row.optimizer, previous.seq))
    if not done.rowcount:
        raise Raced
    if is_long:
        db.sql(_SET_APART, (row.optimizer, row.seq, row.entry))


def remove(db: Session, optimizer: int, first: int, last: int, but_history: bool = False) -> None:
    """Delete the rows from seq `first` to `last`."""
    span = (journal.c.optimizer == optimizer) & journal.c.seq.between(first, last)
    doomed = span & (journal.c.added == 0) if but_history else span
    theirs = long_entries.c.seq.in_(sa.select(journal.c.seq).where(doomed))
    db.execute(long_entries.delete().where(long_entries.c.optimizer == optimizer, theirs))
    db.execute(journal.delete().where(doomed))


def mark_forgotten(db: Session, optimizer: int, ids: Iterable[int]) -> None:
    for id in ids:
        for mark in id, -id:
            db.sql(_FORGET, (optimizer, mark, checksum([optimizer, mark])))


def since(db: Session, optimizer: int, seq: int, limit: int = 2**31) -> list[Row]:
    """The rows above `seq`. An empty row stands for a damaged one."""
    rows = db.sql(_SINCE, (seq, optimizer, seq + 1, max(limit, 0))).fetchall()
    return [read_row(row) or Row(optimizer) for row in rows]


def after(db: Session, known: Row, limit: int) -> list[Row] | None:
    """The rows after `known`; None if the journal no longer has it, as after a failover."""
    rows = db.sql(_SINCE, (known.seq, known.optimizer, known.seq, limit + 1)).fetchall()
    if not rows or rows[0][:3] != (known.optimizer, known.seq, known.at):
        return None
    return [read_row(row) or Row(known.optimizer) for row in rows[1:]]


def last(db: Session, optimizer: int) -> Row:
    """Where the journal ends, without the entry.

    If its end is damaged, the totals are the last sound ones, and `last_id` is on the safe side.
    """
    newest = f"{_TOTALS} {_OF_ONE} ORDER BY seq DESC LIMIT {_LOOK_BACK}"
    rows = db.sql(newest, (optimizer,)).fetchall()
    sound, damaged = Row(optimizer), []
    for stored in rows:
        if row := read_row(stored):
            sound = row
            break
        damaged.append(Row(*stored[:-1]))
    damaged += lost_end(db, sound)
    ids = [r.last_id for r in damaged if isinstance(r.last_id, int) and r.last_id < _PLAUSIBLE_ID]
    last_id = max([sound.last_id + WINDOW * len(damaged), *ids])  # no ask takes more than WINDOW
    return sound._replace(seq=rows[0][1] if rows else 0, last_id=last_id)


def lost_end(db: Session, end: Row) -> list[Row]:
    """The row after `end`, if a flipped bit in its key has filed it elsewhere.

    Any other row would leave a gap, but the newest would seem never to have been written.
    """
    optimizer, seq = end.optimizer, end.seq + 1
    if seq > _EXACT:  # damage has put it there, and the checksum would fit its neighbours too
        return []
    nearby = (
        f"{_TOTALS} FROM {journal} WHERE optimizer IN ({_flips(optimizer, 32)}) AND seq = {seq} "
        f"UNION ALL {_TOTALS} {_OF_ONE} AND seq IN ({_flips(seq, 64)})"
    )
    found = [row for row in db.sql(nearby, (optimizer,)).fetchall() if row[-1] is not None]
    return [row for stored in found if (row := read_row((optimizer, seq, *stored[2:])))]


def _flips(number: int, width: int) -> str:
    masks = [*(1 << bit for bit in range(width - 1)), -1 << width - 1]
    return ", ".join(str(number ^ mask) for mask in masks)


def recall(db: Session, optimizer: int, key: str) -> tuple[str, str] | None:
    """The digest of the request that had this Idempotency-Key, and its reply."""
    for digest, reply, check in db.sql(_RECALL, (optimizer, key, f"{optimizer}/{key}")).fetchall():
        if not intact(check, [optimizer], key, digest, reply):
            raise Damaged("the reply kept for this Idempotency-Key is damaged")
        return digest, reply
    return None


def remember(db: Session, optimizer: int, key: str, digest: str, reply: str) -> None:
    check = checksum([optimizer], key, digest, reply)
    db.sql(_REMEMBER, (optimizer, key, f"{optimizer}/{key}", time.time(), digest, reply, check))


def read_record(stored: Any) -> Record:
    for id, name in (stored.id, stored.name), (stored.id_copy, stored.name_copy):
        record = Record(id, name, stored.floor, stored.algorithm, stored.goal, stored.spec)
        if intact(stored.checksum, *_checked(record)) and (stored.checksum or _readable(record)):
            return record
    name = stored.name if texts_intact(None, stored.name) else stored.name_copy
    return Record(stored.id, name, goal="")


def _checked(record: Record) -> tuple[Any, ...]:
    return (record.id, record.floor), record.name, record.algorithm, record.goal, record.spec


def _readable(record: Record) -> bool:
    """The next best check of a record that has no checksum."""
    with suppress(ValueError, TypeError, KeyError):
        return record.spec is None or all(b["name"] for b in from_json(record.spec)["bounds"])
    return False


def find(db: Session, name: str) -> Record | None:
    named = (optimizers.c.name == name) | (optimizers.c.name_copy == name)
    records = [read_record(row) for row in db.execute(sa.select(optimizers).where(named)).all()]
    return next((record for record in records if record.name == name), None)


def count(db: Session) -> int:
    return db.execute(sa.select(sa.func.count(optimizers.c.goal))).scalar_one()


def enrol(db: Session, name: str) -> int:
    # Were the ids consecutive, a flipped bit would file one optimizer's row under another.
    id = secrets.randbits(31)
    if not db.sql(_ENROL, (id, id, name, name)).rowcount:
        raise Raced
    return id


def amend(db: Session, optimizer: int, **columns: Any) -> None:
    stored = _stored_record(db, optimizer)
    record = read_record(stored)._replace(**columns)
    values = {"id_copy": record.id, "name_copy": record.name, **record._asdict()}
    values["checksum"] = checksum(*_checked(record))
    db.execute(optimizers.update().where(optimizers.c.id == stored.id).values(values))


def _stored_record(db: Session, optimizer: int) -> Any:
    every = sa.select(optimizers)
    found = db.execute(every.where(optimizers.c.id == optimizer)).first()
    return found or db.execute(every.where(optimizers.c.id_copy == optimizer)).one()


def snapshot(db: Session, optimizer: int) -> tuple[int, str | None] | None:
    """Its seq and its state, or None for as much as is damaged or missing."""
    row = db.execute(sa.select(snapshots).where(snapshots.c.optimizer == optimizer)).first()
    if row is None or not numbers_intact(row.checksum, (optimizer, row.seq)):
        return None
    return row.seq, row.state if texts_intact(row.checksum, row.state) else None


def snapshot_seq(db: Session, optimizer: int) -> int | None:
    mine = snapshots.c.optimizer == optimizer
    row = db.execute(sa.select(snapshots.c.seq, snapshots.c.checksum).where(mine)).first()
    return row.seq if row and numbers_intact(row.checksum, (optimizer, row.seq)) else None


def save_snapshot(db: Session, row: Row, state: str) -> None:
    """Store the state as it was after `row`."""
    place = {"optimizer": row.optimizer, "seq": row.seq}
    check = checksum(list(place.values()), state)
    db.execute(snapshots.delete().where(snapshots.c.optimizer == row.optimizer))
    db.execute(snapshots.insert(), {**place, "state": state, "checksum": check})


def save_summary(db: Session, row: Row, buckets: str) -> None:
    """Store the summary of the results up to `row`."""
    place = {"optimizer": row.optimizer, "results": row.results, "seq": row.seq}
    check = checksum(list(place.values()), buckets)
    mine = summaries.c.optimizer == row.optimizer
    db.execute(summaries.delete().where(mine, summaries.c.results >= row.results))  # after damage
    db.execute(summaries.insert(), {**place, "buckets": buckets, "checksum": check})


def summarised_seq(db: Session, optimizer: int, up_to: int) -> int:
    """The end of a summarised span that holds no result past number `up_to`: the latest, or 0."""
    spans = sa.select(*summaries.c["optimizer", "results", "seq", "checksum"])
    spans = spans.where(summaries.c.optimizer == optimizer, summaries.c.results <= up_to)
    latest = db.execute(spans.order_by(summaries.c.results.desc()).limit(3)).all()
    return next((span.seq for span in latest if numbers_intact(span.checksum, span[:3])), 0)


def cap_history(db: Session, row: Row, base: int, keep: int) -> None:
    """Keep `keep` results. A snapshot at `row` has just replaced the one at seq `base`."""
    record = read_record(_stored_record(db, row.optimizer))
    if record.damaged:
        return
    # Asks and repeats were needed only for recovery. The row at the floor counts what was dropped.
    remove(db, record.id, max(base, record.floor + 1), row.seq - 1, but_history=True)
    if (seq := summarised_seq(db, record.id, row.results - keep)) > record.floor:
        old = summaries.c.results <= row.results - keep
        db.execute(summaries.delete().where(summaries.c.optimizer == record.id, old))
        amend(db, record.id, floor=seq)


def clear(db: Session, row: Row) -> None:
    """Give up everything before `row`. The journal's rows, which may be millions, go in `sweep`."""
    for table in (snapshots, summaries, replies, forgotten):
        db.execute(table.delete().where(table.c.optimizer == row.optimizer))
    amend(db, row.optimizer, floor=row.seq, algorithm=None, goal=None)
