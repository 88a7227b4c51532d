"""Deletes what has been given up, in pieces too small to hold up a request."""

import time

import sqlalchemy as sa

from asktell_server._limits import KEY_SECONDS
from asktell_server._store.database import Session
from asktell_server._store.journal import read_record, remove
from asktell_server._store.schema import journal, long_entries, optimizers, replies

_PIECE = 250  # rows


def sweep(db: Session) -> bool:
    """Delete one piece of each kind; true if there may be more."""
    with db.turn("/sweep"):
        return _sweep_replies(db) | _sweep_journal(db)


def _sweep_journal(db: Session) -> bool:
    behind = sa.select(optimizers).where(optimizers.c.swept != optimizers.c.floor)
    stored = db.execute(behind.limit(1)).first()
    if stored is None:
        return False
    record = read_record(stored)  # a damaged one has given up nothing
    mine = journal.c.optimizer == record.id
    given_up = sa.select(journal.c.seq).where(mine, journal.c.seq < record.floor)
    piece = db.execute(given_up.order_by(journal.c.seq).limit(_PIECE)).scalars().all()
    long = sa.select(sa.func.min(long_entries.c.seq)).where(
        long_entries.c.optimizer == record.id, long_entries.c.seq.in_(piece)
    )
    first_long = db.execute(long).scalar()  # one of those may be as large as all the rest
    with db.atomic():
        if piece:
            remove(db, record.id, piece[0], first_long or piece[-1])
        if len(piece) < _PIECE and not first_long:
            swept = optimizers.c.floor if record.damaged else record.floor
            db.execute(optimizers.update().where(optimizers.c.id == stored.id).values(swept=swept))
    return True


def _sweep_replies(db: Session) -> bool:
    expired = sa.select(replies.c.at).where(replies.c.at < time.time() - KEY_SECONDS)
    times = db.execute(expired.order_by(replies.c.at).limit(_PIECE)).scalars().all()
    if times:
        with db.atomic():
            db.execute(replies.delete().where(replies.c.at <= times[-1]))
    return len(times) == _PIECE
