"""Keeps one name's optimizer in memory and its journal in agreement.

Each method runs within one turn on the database, and takes account of what other
processes have written. If one fails after it has begun to change things, `loaded` is dropped,
and the next call recovers it from the last snapshot and the journal's tail.
"""

import logging
from contextlib import suppress

from asktell import AlreadyTold, InvalidInput, UnknownPoint
from asktell_server._problems import Damaged
from asktell_server._service import history, series
from asktell_server._service.calls import Answer, Call, Key
from asktell_server._service.loaded import SNAPSHOT_SIZE, Guard, Loaded
from asktell_server._settings import Settings
from asktell_server._store import journal, keys
from asktell_server._store.database import Raced, Session
from asktell_server._store.journal import Row

log = logging.getLogger("asktell")


class Slot:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.loaded: Loaded | None = None
        self.settings = settings
        self._shared = False  # whether another process has beaten this one to the journal

    def current(self, db: Session) -> Loaded:
        if self.loaded is not None and self._catch_up(db, self.loaded):
            return self.loaded
        known, self.loaded = self.loaded and self.loaded.row, None
        loaded = self._recover(db)
        if known and loaded.row.seq <= known.seq and loaded.row.at != known.at:
            log.warning("optimizer %r: the database has gone back in time; reloaded", self.name)
        # Recovery is slow enough for a busy process to have written again, every time.
        if self._shared and not self._catch_up(db, loaded):
            raise Raced
        self.loaded = loaded
        return loaded

    def _catch_up(self, db: Session, loaded: Loaded) -> bool:
        rows = journal.after(db, loaded.row, SNAPSHOT_SIZE)
        if rows is None or len(rows) == SNAPSHOT_SIZE or not loaded.follows(rows):
            return False
        loaded.replay(rows)
        return True

    def _recover(self, db: Session) -> Loaded:
        record = history.existing(db, self.name)
        seq, state = journal.snapshot(db, record.id) or (0, None)
        rows = journal.since(db, record.id, seq - 1) if state and not record.damaged else []
        if state and rows and rows[0].seq == seq and not journal.lost_end(db, rows[-1]):
            loaded = Loaded.restore(self.name, state, rows[0])
            if loaded.follows(rows[1:]):
                loaded.replay(rows[1:])
                return loaded
        if seq != (journal.snapshot_seq(db, record.id) or 0) or record != journal.find(
            db, self.name
        ):
            raise Raced  # another process has moved things between our reads
        raise Damaged(
            f"optimizer {self.name!r}: what is stored of it is damaged or missing; "
            "PUT a snapshot over it, or DELETE it"
        )

    def call(self, db: Session, call: Call, key: Key | None) -> Answer:
        if key is not None:
            return self._call_once(db, call, key)
        # While no other writer has been seen, look for none: the append will tell of one.
        loaded = None if self._shared or db.takes_turns else self.loaded
        unchecked, loaded = loaded is not None, loaded or self.current(db)
        previous = loaded.row
        try:
            answer, row = loaded.apply(call)
        except (InvalidInput, UnknownPoint, AlreadyTold):
            if not unchecked:
                raise
            loaded = self.current(db)
            previous = loaded.row
            answer, row = loaded.apply(call)
        with db.atomic() if row.is_long else db.writing:
            try:
                journal.append(db, row, previous)
            except Raced:
                self._shared = True
                raise
        return answer

    def _call_once(self, db: Session, call: Call, key: Key) -> Answer:
        loaded = self.current(db)
        if reply := keys.recall(db, loaded.row.optimizer, key):
            with Guard(self.name, "the reply kept for this key cannot be read"):
                return keys.decode(reply, loaded.engine.space.names)
        answer, row = loaded.apply(call)
        with db.atomic():
            journal.append(db, row)
            journal.remember(db, row.optimizer, *key, keys.encode(answer))
        return answer

    def checkpoint(self, db: Session) -> None:
        loaded = self.current(db)
        if loaded.snapshot_due:
            with suppress(Damaged):  # it is logged, and the last snapshot and the journal stand
                self._save(db, loaded)
            stored = journal.snapshot_seq(db, loaded.row.optimizer)
            loaded.snapshot_taken(stored or loaded.snapshot_seq)

    def _save(self, db: Session, loaded: Loaded) -> None:
        """Store a snapshot and a summary and cap the history, unless another process just has."""
        row, base = loaded.row, loaded.snapshot_seq
        if journal.snapshot_seq(db, row.optimizer) not in (base, None):
            return
        state, summary = loaded.snapshot(), series.summarise(db, base, row)
        Loaded.restore(self.name, state, row)  # an unreadable one must not replace the last
        with db.atomic():
            if journal.snapshot_seq(db, row.optimizer) in (base, None):
                self.store_snapshot(db, row, state, summary, base)

    def store_snapshot(
        self, db: Session, row: Row, state: str, summary: str | None, base: int
    ) -> None:
        """Within a transaction, and in place of the one at seq `base`."""
        journal.save_snapshot(db, row, state)
        if summary:
            journal.save_summary(db, row, summary)
        if (cap := self.settings.keep_history) is not None:
            journal.cap_history(db, row, base, cap)
