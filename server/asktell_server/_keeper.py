"""Keeps one name's optimizer in memory and its journal in agreement.

Each method runs within one turn on the database, and first catches up with what other
processes have written. If one fails after it has begun to change things, `live` is dropped,
and the next call recovers it from the last snapshot and the journal's tail.
"""

import time
from contextlib import suppress
from typing import Any

import numpy as np
from pydantic_core import from_json, to_json

from asktell import _snapshot
from asktell._engine import Engine
from asktell._errors import invalid
from asktell._limits import WINDOW
from asktell._registry import find
from asktell._spec import Spec, make_spec
from asktell._values import Batch, Receipt
from asktell_server import _history
from asktell_server._calls import Answer, Call, Key
from asktell_server._live import SNAPSHOT_SIZE, Description, Live, next_row
from asktell_server._problems import Damaged, NoOptimizer, SpecConflict, TooMany
from asktell_server._settings import Settings
from asktell_server._store import _journal
from asktell_server._store._database import Raced, Session
from asktell_server._store._journal import Record, Row


class Keeper:
    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.live: Live | None = None
        self._settings = settings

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
        live = self.current(db)
        if key and (reply := _recall(db, live.row.optimizer, key)):
            return _decode(reply, live.engine)
        answer, row = live.apply(call)
        if key is None:
            with db.writing:
                _journal.append(db, row)
            return answer
        with db.atomic():
            _journal.append(db, row)
            _journal.remember(db, row.optimizer, *key, _encode(answer))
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
        state, summary = live.snapshot(), _summary(db, base, row)
        Live.restore(self.name, state, row)  # one that cannot be read must not replace one that can
        with db.atomic():
            if _journal.snapshot_seq(db, row.optimizer) == base:
                _journal.save_snapshot(db, row, state)
                if summary:
                    _journal.save_summary(db, row, summary)
                if (cap := self._settings.keep_history) is not None:
                    _journal.cap_history(db, row.optimizer, row.results - cap)

    def create(self, db: Session, fields: dict[str, Any]) -> tuple[bool, Description]:
        """True if it is new. Otherwise what is given has to match what is stored."""
        record = _journal.find(db, self.name)
        # Read before looking again, so that a creation in between makes ours lose the race.
        last = _journal.last(db, record.id) if record else None
        try:
            live = self.current(db)
        except NoOptimizer:
            for name in ("bounds", "goal"):
                if name not in fields:
                    raise invalid(name, "is missing") from None
            return True, self._install(db, Engine(make_spec(**fields)), last).describe()
        _check_match(live.engine.spec, fields)
        return False, live.describe()

    def replace(self, db: Session, engine: Engine, key: Key | None) -> tuple[bool, Description]:
        """Go on from an uploaded snapshot. True if the name was free."""
        record = _journal.find(db, self.name)
        if record is None:
            return True, self._install(db, engine, None, key).describe()
        if key and (reply := _recall(db, record.id, key)):
            return from_json(reply), self.current(db).describe()
        last = _journal.last(db, record.id)
        if self._ids_clash(db, record, last, engine):
            engine.skip_to(max(engine.ledger.next_id, last.last_id + 1) + WINDOW)
        return record.goal is None, self._install(db, engine, last, key).describe()

    def _ids_clash(self, db: Session, record: Record, last: Row, engine: Engine) -> bool:
        """Whether a result still on its way could land on another point of the same id."""
        theirs = [entry for entry in engine.ledger.pending.values() if entry.id <= last.last_id]
        if not theirs or record.spec != engine.spec.model_dump_json():
            return bool(theirs)
        try:
            ours = self.current(db).engine.ledger.pending
        except (NoOptimizer, Damaged):
            return False
        return any(p.id in ours and (ours[p.id].x != p.x).any() for p in theirs)

    def _install(
        self, db: Session, engine: Engine, last: Row | None, key: Key | None = None
    ) -> Live:
        """Begin again under this name, after the journal's row `last`."""
        record, spec = _journal.find(db, self.name), engine.spec
        is_new = record is None or record.goal is None
        goes_on = not is_new and record is not None and _same_problem(record, spec)
        engine.skip_to(last.last_id + 1 if last else 1)
        state, best = _snapshot.dump(engine), engine.best()
        base = _journal.snapshot_seq(db, last.optimizer) if last else None
        summary = _summary(db, base, last) if goes_on and last and base else None
        with db.atomic():
            if is_new and _journal.count(db) >= (limit := self._settings.max_optimizers):
                raise TooMany(f"name: this server holds its limit of {limit} optimizers", "name")
            last = last or Row(_journal.enrol(db, self.name))
            row = next_row(last if goes_on else Row(last.optimizer, last.seq), engine, best, None)
            _journal.append(db, row)
            if not goes_on:
                _journal.clear(db, row)
            elif summary and _journal.snapshot_seq(db, row.optimizer) == base:
                _journal.save_summary(db, last, summary)
            _journal.save_snapshot(db, row, state)
            text = spec.model_dump_json()
            _journal.amend(db, row.optimizer, algorithm=spec.algorithm, goal=spec.goal, spec=text)
            if key:
                _journal.remember(db, row.optimizer, *key, to_json(is_new).decode())
        self.live = Live(self.name, engine, row)
        return self.live

    def delete(self, db: Session) -> None:
        """It needs no snapshot, so that a damaged optimizer can be deleted too."""
        last = _journal.last(db, _history.existing(db, self.name).id)
        row = Row(last.optimizer, last.seq + 1, time.time(), last_id=last.last_id)
        self.live = None
        with db.atomic():
            _journal.append(db, row)
            _journal.clear(db, row)


def _summary(db: Session, after_seq: int, up_to: Row) -> str | None:
    return _history.summarise(_journal.since(db, up_to.optimizer, after_seq, up_to.seq - after_seq))


def _same_problem(record: Record, spec: Spec) -> bool:
    stored, given = from_json(record.spec or "{}"), spec.model_dump(mode="json")
    return all(stored.get(name) == given[name] for name in ("bounds", "goal"))


def _check_match(stored: Spec, fields: dict[str, Any]) -> None:
    """What is omitted matches, down to a single option."""
    given = {"bounds": stored.bounds, "goal": stored.goal, "algorithm": stored.algorithm, **fields}
    options = fields.get("options", {})
    if find(given["algorithm"]).name == stored.algorithm and isinstance(options, dict):
        given["options"] = stored.options | options
    wanted = make_spec(**given)
    for name in fields:
        if getattr(wanted, name) != getattr(stored, name):
            problem = "differs from that of the optimizer of this name; delete it, or take another"
            raise SpecConflict(f"{name}: {problem}", name)


def _recall(db: Session, optimizer: int, key: Key) -> str | None:
    digest, reply = _journal.recall(db, optimizer, key.text) or (key.digest, None)
    if digest != key.digest:
        raise invalid("Idempotency-Key", "was already used for another request")
    return reply


def _encode(answer: Answer) -> str:
    points = None if answer.points is None else (answer.points.ids, answer.points.x.tolist())
    return to_json((answer.receipt, points, answer.warnings)).decode()


def _decode(reply: str, engine: Engine) -> Answer:
    receipt, points, warnings = from_json(reply)
    batch = points and Batch(points[0], np.array(points[1], float), engine.space.names)
    return Answer(receipt and Receipt(*receipt), batch, warnings)
