"""Keeps one name's optimizer in memory and its journal in agreement.

Each method runs within one turn on the database, and takes account of what other
processes have written. If one fails after it has begun to change things, `loaded` is dropped,
and the next call recovers it from the last snapshot and the journal's tail.
"""

from contextlib import suppress

from asktell import AlreadyTold, InvalidInput, UnknownPoint
from asktell_server._problems import Damaged
from asktell_server._service import history
from asktell_server._service.calls import Answer, Call, Key
from asktell_server._service.loaded import SNAPSHOT_SIZE, Loaded
from asktell_server._settings import Settings
from asktell_server._store import journal, keys
from asktell_server._store.database import Raced, Session


class Slot:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.loaded: Loaded | None = None
        self.settings = settings
        self._shared = False  # whether another process has beaten this one to the journal

    def current(self, db: Session) -> Loaded:
        if self.loaded is not None:
            row = self.loaded.row
            rows = journal.since(db, row.optimizer, row.seq, SNAPSHOT_SIZE)
            if not rows:
                return self.loaded
            if len(rows) < SNAPSHOT_SIZE and self.loaded.follows(rows):
                self.loaded.replay(rows)
                return self.loaded
            self.loaded = None
        self.loaded = self._recover(db)
        return self.loaded

    def _recover(self, db: Session) -> Loaded:
        record = history.existing(db, self.name)
        seq, state = journal.snapshot(db, record.id) or (0, "")
        rows = journal.since(db, record.id, seq - 1) if seq else []
        if rows and rows[0].seq == seq:
            loaded = Loaded.restore(self.name, state, rows[0])
            if loaded.follows(rows[1:]):
                loaded.replay(rows[1:])
                return loaded
        if (journal.snapshot_seq(db, record.id) or 0, journal.find(db, self.name)) != (
            seq,
            record,
        ):
            raise Raced  # another process has moved things between our reads
        raise Damaged(f"optimizer {self.name!r}: its snapshot or part of its journal is missing")

    def call(self, db: Session, call: Call, key: Key | None) -> Answer:
        if key is not None:
            return self._call_once(db, call, key)
        if self.loaded is None or self._shared or db.takes_turns:
            answer, row = self.current(db).apply(call)
        else:
            # No other writer has been seen, and if there is one, the append will say so.
            try:
                answer, row = self.loaded.apply(call)
            except (InvalidInput, UnknownPoint, AlreadyTold):
                answer, row = self.current(db).apply(call)
        with db.writing:
            try:
                journal.append(db, row)
            except Raced:
                self._shared = True
                raise
        return answer

    def _call_once(self, db: Session, call: Call, key: Key) -> Answer:
        loaded = self.current(db)
        if reply := keys.recall(db, loaded.row.optimizer, key):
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
            loaded.snapshot_taken(journal.snapshot_seq(db, loaded.row.optimizer) or 0)

    def _save(self, db: Session, loaded: Loaded) -> None:
        """Store a snapshot and a summary and cap the history, unless another process just has."""
        row, base = loaded.row, loaded.snapshot_seq
        if journal.snapshot_seq(db, row.optimizer) != base:
            return
        state, summary = loaded.snapshot(), history.summarise(db, base, row)
        Loaded.restore(self.name, state, row)  # an unreadable one must not replace the last
        with db.atomic():
            if journal.snapshot_seq(db, row.optimizer) == base:
                journal.save_snapshot(db, row, state)
                if summary:
                    journal.save_summary(db, row, summary)
                if (cap := self.settings.keep_history) is not None:
                    journal.cap_history(db, row.optimizer, row.results - cap)
