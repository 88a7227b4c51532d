"""Deletes what has been given up, in pieces too small to hold up a request."""

import time

import sqlalchemy as sa

from asktell_server._limits import KEY_SECONDS
from asktell_server._store.database import Session
from asktell_server._store.journal import amend
from asktell_server._store.schema import journal, optimizers, replies

_PIECE = 250  # rows


def sweep(db: Session) -> bool:
    """Delete one piece of each kind; true if there may be more."""
    with db.turn("/sweep"):
        return _sweep_replies(db) | _sweep_journal(db)


def _sweep_journal(db: Session) -> bool:
    behind = sa.select(optimizers).where(optimizers.c.swept < optimizers.c.floor)
    record = db.execute(behind.limit(1)).first()
    if record:
        end = min(record.floor, record.swept + _PIECE)
        with db.atomic():
            db.execute(
                journal.delete().where(journal.c.optimizer == record.id, journal.c.seq < end)
            )
            amend(db, record.id, swept=end)
    return record is not None


def _sweep_replies(db: Session) -> bool:
    expired = sa.select(replies.c.at).where(replies.c.at < time.time() - KEY_SECONDS)
    times = db.execute(expired.order_by(replies.c.at).limit(_PIECE)).scalars().all()
    if times:
        with db.atomic():
            db.execute(replies.delete().where(replies.c.at <= times[-1]))
    return len(times) == _PIECE
