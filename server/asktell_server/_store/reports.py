"""Queries for lists and histories. None loads an optimizer or takes longer as history grows.

What is damaged is left out, so that the rest can still be read.
"""

import logging
import time
from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from pydantic_core import from_json

from asktell_server._problems import Damaged
from asktell_server._store import schema
from asktell_server._store.checksums import intact
from asktell_server._store.database import Session
from asktell_server._store.journal import ENTRY, Record, Row, read_record, read_row, summarised_seq
from asktell_server._store.schema import journal, optimizers, summaries

log = logging.getLogger("asktell")

_RATE_CALLS = 100
_TOTALS = ("asked", "told", "pending", "changes", "best_fitness", "last_result")
_CONDITION = ("failures", "breaches", "state")


def overview(
    db: Session, after: str, limit: int, name: str | None, notable: bool = False
) -> list[Sequence[Any]]:
    """Each optimizer's name, algorithm, goal, totals, recent results a second, and condition."""
    newest, earlier, other = (journal.alias() for _ in range(3))
    top = sa.select(sa.func.max(other.c.seq)).where(other.c.optimizer == optimizers.c.id)
    last_seq = top.correlate(optimizers).scalar_subquery()
    back = top.where(other.c.seq.between(optimizers.c.floor, newest.c.seq - _RATE_CALLS))
    back_seq = back.correlate(optimizers, newest).scalar_subquery()
    earlier_seq = sa.func.coalesce(back_seq, optimizers.c.floor)
    query = (
        sa.select(optimizers, *_totals(newest), *_totals(earlier))
        .select_from(optimizers)
        .outerjoin(newest, (newest.c.optimizer == optimizers.c.id) & (newest.c.seq == last_seq))
        .outerjoin(
            earlier, (earlier.c.optimizer == optimizers.c.id) & (earlier.c.seq == earlier_seq)
        )
        .where(optimizers.c.goal.is_not(None), optimizers.c.name > after)
    )
    if name is not None:
        query = query.where(optimizers.c.name == name)
    if notable:
        query = query.where(sa.or_(*(column > 0 for column in newest.c[_CONDITION])))
    rows = db.execute(query.order_by(optimizers.c.name).limit(limit)).all()
    now, width = time.time(), len(journal.c)
    return [
        _listed(read_record(row), read_row(row[-2 * width : -width]), read_row(row[-width:]), now)
        for row in rows
    ]


def _totals(rows: sa.FromClause) -> list[Any]:
    """The columns for `read_row`, without the entry, which may be large."""
    return [(sa.null() if c.name == "entry" else c).label(None) for c in rows.c]


def _listed(record: Record, newest: Row | None, earlier: Row | None, now: float) -> Sequence[Any]:
    rate = 0.0
    if newest and earlier:
        rate = (newest.results - earlier.results) / max(now - earlier.at, 1e-3)
    totals = (getattr(newest, total, None) for total in _TOTALS)
    condition = (getattr(newest, name, None) for name in _CONDITION)
    return record.name, record.algorithm, record.goal or None, *totals, rate, *condition


def first_kept(db: Session, record: Record) -> int:
    """The number of results that the history cap has dropped."""
    if record.damaged:
        raise Damaged(f"optimizer {record.name!r}: its description is damaged")
    at_floor = (journal.c.optimizer == record.id) & (journal.c.seq == record.floor)
    stored = db.execute(sa.select(*_totals(journal)).where(at_floor)).first()
    return row.results if stored and (row := read_row(stored)) else 0


def rows_between(db: Session, record: Record, after: int, up_to: int) -> list[Row]:
    """The rows that hold the results numbered above `after` and up to `up_to`."""
    first, last = _seq_of(db, record, after + 1), _seq_of(db, record, up_to)
    columns = [sa.literal_column(ENTRY) if c.name == "entry" else c for c in journal.c]
    query = sa.select(*columns).where(
        journal.c.optimizer == record.id, journal.c.seq.between(first, last), journal.c.added > 0
    )
    rows = [read_row(row) for row in db.execute(query.order_by(journal.c.seq)).all()]
    if None in rows:
        log.error("optimizer %r: a damaged row is left out of its history", record.name)
    return [row for row in rows if row]


def _seq_of(db: Session, record: Record, number: int) -> int:
    """The first sound row that counts `number` results or more."""
    seq = max(summarised_seq(db, record.id, number - 1), record.floor)
    holders = sa.select(*_totals(journal)).order_by(journal.c.seq).limit(1)
    holders = holders.where(journal.c.optimizer == record.id, journal.c.results >= number)
    while stored := db.execute(holders.where(journal.c.seq > seq)).first():
        seq = stored[1]
        if read_row(stored):
            break
    return seq


def summaries_after(db: Session, optimizer: int, after: int) -> list[str]:
    query = sa.select(summaries).where(
        summaries.c.optimizer == optimizer, summaries.c.results > after
    )
    rows = db.execute(query.order_by(summaries.c.results)).all()
    return [row.buckets for row in rows if _is_sound(row)]


def _is_sound(summary: Any) -> bool:
    if summary.checksum is not None:
        return intact(summary.checksum, summary[:3], summary.buckets)
    try:
        return bool(from_json(summary.buckets))
    except (ValueError, TypeError):
        return False


def forgotten(db: Session, optimizer: int, low_id: int, high_id: int) -> set[int]:
    marks = schema.forgotten
    mine = sa.select(marks).where(marks.c.optimizer == optimizer)
    spans = (low_id, high_id), (-high_id, -low_id)
    found = db.execute(sa.union_all(*(mine.where(marks.c.id.between(*span)) for span in spans)))
    return {abs(mark.id) for mark in found if intact(mark.checksum, mark[:2])}


def ping(db: Session) -> None:
    db.execute(sa.select(optimizers.c.id).limit(1)).all()
