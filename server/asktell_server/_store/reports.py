"""Queries for lists and histories. None loads an optimizer or takes longer as history grows."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa

from asktell_server._store.database import Session
from asktell_server._store.journal import Record, Row
from asktell_server._store.schema import journal, optimizers, summaries

_RATE_CALLS = 100


def overview(db: Session, after: str, limit: int, name: str | None) -> Sequence[Sequence[Any]]:
    """Each optimizer's newest totals, with `then` and `results_then` from some calls before."""
    newest, earlier, other = (journal.alias() for _ in range(3))
    mine = other.c.optimizer == optimizers.c.id
    last_seq = sa.select(sa.func.max(other.c.seq)).where(mine).scalar_subquery()
    back = newest.c.seq - _RATE_CALLS
    earlier_seq = sa.case((back > optimizers.c.floor, back), else_=optimizers.c.floor)
    totals = ("asked", "told", "pending", "changes", "best_fitness", "last_result", "results")
    query = (
        sa.select(*optimizers.c["name", "algorithm", "goal"], *newest.c[totals])
        .add_columns(earlier.c.at.label("then"), earlier.c.results.label("results_then"))
        .select_from(optimizers)
        .outerjoin(newest, (newest.c.optimizer == optimizers.c.id) & (newest.c.seq == last_seq))
        .outerjoin(
            earlier, (earlier.c.optimizer == optimizers.c.id) & (earlier.c.seq == earlier_seq)
        )
        .where(optimizers.c.goal.is_not(None), optimizers.c.name > after)
    )
    if name is not None:
        query = query.where(optimizers.c.name == name)
    return db.execute(query.order_by(optimizers.c.name).limit(limit)).all()


def first_kept(db: Session, record: Record) -> int:
    """The number of results that the history cap has dropped."""
    at_floor = (journal.c.optimizer == record.id) & (journal.c.seq == record.floor)
    return db.execute(sa.select(journal.c.results).where(at_floor)).scalar() or 0


def rows_between(db: Session, record: Record, after: int, up_to: int) -> list[Row]:
    """The rows that hold the results numbered above `after` and up to `up_to`."""
    first, last = _seq_of(db, record, after + 1), _seq_of(db, record, up_to)
    query = sa.select(journal).where(
        journal.c.optimizer == record.id, journal.c.seq.between(first, last), journal.c.added > 0
    )
    return [Row(*row) for row in db.execute(query.order_by(journal.c.seq)).all()]


def _seq_of(db: Session, record: Record, number: int) -> int:
    span = sa.select(summaries.c.seq).where(
        summaries.c.optimizer == record.id, summaries.c.results < number
    )
    start = db.execute(span.order_by(summaries.c.results.desc()).limit(1)).scalar() or 0
    holder = sa.select(journal.c.seq).where(
        journal.c.optimizer == record.id,
        journal.c.seq > max(start, record.floor),
        journal.c.results >= number,
    )
    return db.execute(holder.order_by(journal.c.seq).limit(1)).scalar() or 0


def summaries_after(db: Session, optimizer: int, after: int) -> Sequence[str]:
    query = sa.select(summaries.c.buckets).where(
        summaries.c.optimizer == optimizer, summaries.c.results > after
    )
    return db.execute(query.order_by(summaries.c.results)).scalars().all()


def ping(db: Session) -> None:
    db.execute(sa.select(optimizers.c.id).limit(1)).all()
