"""Keeps one name's optimizer in memory and its journal in agreement.

Each method runs within one turn on the database, and takes account of what other
processes have written. If one fails after it has begun to change things, `live` is dropped,
and the next call recovers it from the last snapshot and the journal's tail.
"""

from contextlib import suppress

from asktell._errors import AlreadyTold, InvalidInput, UnknownPoint
from asktell_server import _history, _keys
from asktell_server._calls import Answer, Call, Key
from asktell_server._live import SNAPSHOT_SIZE, Live
from asktell_server._problems import Damaged
from asktell_server._settings import Settings
from asktell_server._store import _journal
from asktell_server._store._database import Raced, Session


class Keeper:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.live: Live | None = None
        self.settings = settings
        self._shared = False  # whether another process has beaten this one to the journal

    def current(self, db: Session) -> Live:
        if self.live is not None:
            row = self.live.row
            rows = _journal.since(db, row.optimizer, row.seq, SNAPSHOT_SIZE)
            if not rows:
                return self.live
            if len(rows) < SNAPSHOT_SIZE and self.live.follows(rows):
                self.live.replay(rows)
                return self.live
            self.live = None
        self.live = self._recover(db)
        return self.live

    def _recover(self, db: Session) -> Live:
        record = _history.existing(db, self.name)
        seq, state = _journal.snapshot(db, record.id) or (0, "")
        rows = _journal.since(db, record.id, seq - 1) if seq else []
        if rows and rows[0].seq == seq:
            live = Live.restore(self.name, state, rows[0])
            if live.follows(rows[1:]):
                live.replay(rows[1:])
                return live
        if (_journal.snapshot_seq(db, record.id) or 0, _journal.find(db, self.name)) != (
            seq,
            record,
        ):
            raise Raced  # another process has moved things between our reads
        raise Damaged(f"optimizer {self.name!r}: its snapshot or part of its journal is missing")

    def call(self, db: Session, call: Call, key: Key | None) -> Answer:
        if key is not None:
            return self._call_once(db, call, key)
        if self.live is None or self._shared or db.takes_turns:
            answer, row = self.current(db).apply(call)
        else:
            # No other writer has been seen, and if there is one, the append will say so.
            try:
                answer, row = self.live.apply(call)
            except (InvalidInput, UnknownPoint, AlreadyTold):
                answer, row = self.current(db).apply(call)
        with db.writing:
            try:
                _journal.append(db, row)
            except Raced:
                self._shared = True
                raise
        return answer

    def _call_once(self, db: Session, call: Call, key: Key) -> Answer:
        live = self.current(db)
        if reply := _keys.recall(db, live.row.optimizer, key):
            return _keys.decode(reply, live.engine.space.names)
        answer, row = live.apply(call)
        with db.atomic():
            _journal.append(db, row)
            _journal.remember(db, row.optimizer, *key, _keys.encode(answer))
        return answer

    def checkpoint(self, db: Session) -> None:
        live = self.current(db)
        if live.snapshot_due:
            with suppress(Damaged):  # it is logged, and the last snapshot and the journal stand
                self._save(db, live)
            live.snapshot_taken(_journal.snapshot_seq(db, live.row.optimizer) or 0)

    def _save(self, db: Session, live: Live) -> None:
        """Store a snapshot and a summary and cap the history, unless another process just has."""
        row, base = live.row, live.snapshot_seq
        if _journal.snapshot_seq(db, row.optimizer) != base:
            return
        state, summary = live.snapshot(), _history.summarise(db, base, row)
        Live.restore(self.name, state, row)  # one that cannot be read must not replace one that can
        with db.atomic():
            if _journal.snapshot_seq(db, row.optimizer) == base:
                _journal.save_snapshot(db, row, state)
                if summary:
                    _journal.save_summary(db, row, summary)
                if (cap := self.settings.keep_history) is not None:
                    _journal.cap_history(db, row.optimizer, row.results - cap)
