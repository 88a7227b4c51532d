"""Writing an optimizer's journal and snapshots, and reading them back to recover it."""

import time
from typing import NamedTuple

import sqlalchemy as sa

from asktell_server._store.database import Raced, Session
from asktell_server._store.schema import journal, optimizers, replies, snapshots, summaries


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
    entry: str | None = None


class Record(NamedTuple):
    """A row of the optimizers."""

    id: int
    name: str
    floor: int
    swept: int
    algorithm: str | None
    goal: str | None
    spec: str | None


_COLUMNS = ", ".join(Row._fields)
_SINCE = f"SELECT {_COLUMNS} FROM {journal} WHERE optimizer = ? AND seq > ? ORDER BY seq LIMIT ?"
# The key alone would let a writer far behind fill a gap that the history cap has left.
_APPEND = (
    f"INSERT INTO {journal} ({_COLUMNS}) SELECT {', '.join('?' * len(Row._fields))} "
    f"WHERE (SELECT coalesce(max(seq), 0) FROM {journal} WHERE optimizer = ?) = ? "
    "ON CONFLICT DO NOTHING"
)
_RECALL = f"SELECT digest, reply FROM {replies} WHERE optimizer = ? AND key = ?"
_REMEMBER = f"INSERT INTO {replies} (optimizer, key, at, digest, reply) VALUES (?, ?, ?, ?, ?)"


def append(db: Session, row: Row) -> None:
    if not db.sql(_APPEND, (*row, row.optimizer, row.seq - 1)).rowcount:
        raise Raced


def since(db: Session, optimizer: int, seq: int, limit: int = 2**31) -> list[Row]:
    return [Row(*row) for row in db.sql(_SINCE, (optimizer, seq, limit)).fetchall()]


def last(db: Session, optimizer: int) -> Row:
    newest = sa.select(journal).where(journal.c.optimizer == optimizer)
    row = db.execute(newest.order_by(journal.c.seq.desc()).limit(1)).first()
    return Row(*row) if row else Row(optimizer)


def recall(db: Session, optimizer: int, key: str) -> tuple[str, str] | None:
    """The digest of the request that had this Idempotency-Key, and its reply."""
    rows = db.sql(_RECALL, (optimizer, key)).fetchall()
    return rows[0] if rows else None


def remember(db: Session, optimizer: int, key: str, digest: str, reply: str) -> None:
    db.sql(_REMEMBER, (optimizer, key, time.time(), digest, reply))


def find(db: Session, name: str) -> Record | None:
    row = db.execute(sa.select(optimizers).where(optimizers.c.name == name)).first()
    return Record(*row) if row else None


def count(db: Session) -> int:
    return db.execute(sa.select(sa.func.count(optimizers.c.goal))).scalar_one()


def enrol(db: Session, name: str) -> int:
    if find(db, name):
        raise Raced
    # No RETURNING: it needs SQLite 3.35, and Red Hat 9 has 3.34.
    db.execute(optimizers.insert().values(name=name, floor=0, swept=0))
    added = sa.select(optimizers.c.id).where(optimizers.c.name == name)
    return int(db.execute(added).scalar_one())


def amend(db: Session, optimizer: int, **columns: object) -> None:
    db.execute(optimizers.update().where(optimizers.c.id == optimizer).values(columns))


def snapshot(db: Session, optimizer: int) -> tuple[int, str] | None:
    mine = snapshots.c.optimizer == optimizer
    row = db.execute(sa.select(snapshots.c.seq, snapshots.c.state).where(mine)).first()
    return (row.seq, row.state) if row else None


def snapshot_seq(db: Session, optimizer: int) -> int | None:
    return db.execute(sa.select(snapshots.c.seq).where(snapshots.c.optimizer == optimizer)).scalar()


def save_snapshot(db: Session, row: Row, state: str) -> None:
    """Store the state as it was after `row`."""
    db.execute(snapshots.delete().where(snapshots.c.optimizer == row.optimizer))
    db.execute(snapshots.insert(), {"optimizer": row.optimizer, "seq": row.seq, "state": state})


def save_summary(db: Session, row: Row, buckets: str) -> None:
    """Store the summary of the results up to `row`."""
    place = {"optimizer": row.optimizer, "results": row.results, "seq": row.seq}
    db.execute(summaries.insert(), {**place, "buckets": buckets})


def cap_history(db: Session, optimizer: int, up_to: int) -> None:
    """Give up the summarised spans that hold no result past number `up_to`."""
    old = (summaries.c.optimizer == optimizer) & (summaries.c.results <= up_to)
    if seq := db.execute(sa.select(sa.func.max(summaries.c.seq)).where(old)).scalar():
        db.execute(summaries.delete().where(old))
        amend(db, optimizer, floor=seq)


def clear(db: Session, row: Row) -> None:
    """Give up everything before `row`. The journal's rows, which may be millions, go in `sweep`."""
    for table in (snapshots, summaries, replies):
        db.execute(table.delete().where(table.c.optimizer == row.optimizer))
    amend(db, row.optimizer, floor=row.seq, algorithm=None, goal=None)
