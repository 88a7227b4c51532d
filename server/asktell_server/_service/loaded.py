"""An optimizer in memory, and the place in its journal that it has reached."""

import logging
import math
import time
from collections.abc import Sequence
from itertools import groupby
from typing import NamedTuple

from asktell import Batch, Setting, Status
from asktell._internal import (
    OMITTED,
    Engine,
    Outcome,
    Reading,
    Space,
    Spec,
    read,
    read_count,
    read_values,
    snapshot,
)
from asktell_server._problems import Damaged, Refusal
from asktell_server._service.calls import Answer, Call, Result
from asktell_server._store.entries import Edit, Entry, Told, pack_states
from asktell_server._store.journal import Row

log = logging.getLogger("asktell")

# A snapshot is due after so many points and results, edits, or seconds. Each bounds recovery.
SNAPSHOT_SIZE = 2000
SNAPSHOT_EDITS = 20
SNAPSHOT_SECONDS = 0.5


class Description(NamedTuple):
    spec: Spec
    status: Status
    best: Setting | None
    optima: list[Setting]
    warnings: Sequence[str] = ()  # those that this request raised


class Loaded:
    """After a `Damaged`, or a row that could not be stored, it must be thrown away."""

    def __init__(self, name: str, engine: Engine, row: Row) -> None:
        self.name = name
        self.engine = engine
        self.row = row
        self.pace: float | None = None
        """Processor seconds for a point or a result: the worst of the recent calls, fading."""
        self.snapshot_taken(row.seq)

    @classmethod
    def restore(cls, name: str, state: str, row: Row) -> "Loaded":
        with Guard(name, "its snapshot cannot be read"):
            return cls(name, snapshot.load(state), row)

    def snapshot(self) -> str:
        with Guard(self.name, "its state cannot be stored"):
            return snapshot.dump(self.engine)

    def snapshot_taken(self, seq: int) -> None:
        self.snapshot_seq = seq
        self._size, self._seconds = 0, 0.0

    @property
    def snapshot_due(self) -> bool:
        return self._size >= SNAPSHOT_SIZE or self._seconds >= SNAPSHOT_SECONDS

    def follows(self, rows: list[Row]) -> bool:
        """Whether these calls go on from here, with no gap, deletion or replacement among them."""
        return all(row.seq == seq and row.entry for seq, row in enumerate(rows, self.row.seq + 1))

    def replay(self, rows: list[Row]) -> None:
        with Guard(self.name, "its journal cannot be replayed"):
            for row in rows:
                started = _clocks()
                entry = Entry.decode(row.entry or "")
                entry.replay(self.engine)
                self._advance(row, entry, started)

    def apply(self, call: Call) -> tuple[Answer, Row]:
        """Bad input changes nothing. Otherwise the row has to be stored before anyone replies."""
        started, engine = _clocks(), self.engine
        n = None if call.n is None else read_count(engine.space, call.n)
        readings = readings_of(engine.space, call.results or [])
        context = read_values(call.context, "context")
        if n is not None:
            engine.check_context(context)
        engine.check(readings)
        outcomes: list[Outcome] = []
        first_id = engine.ledger.next_id
        points: Batch | None = None
        with Guard(self.name, "its algorithm failed, and the request was not applied"):
            if n is None:
                receipt = engine.tell(readings, outcomes)
            else:
                receipt, points = engine.step(readings, n, outcomes, context)
            best = engine.best()
            entry = Entry(
                [Told.of(outcome) for outcome in outcomes],
                first_id,
                points.x.tolist() if points and engine.ledger.next_id > first_id else [],
                best.x.tolist() if best and outcomes else None,
                context,
            )
            row = next_row(self.row, engine, best, entry)
        self._advance(row, entry, started)
        return Answer(None if call.results is None else receipt, points, self.take_warnings()), row

    def record(self, edit: Edit) -> Row:
        """The row for an edit that has just been made. It has to be stored, as for a call."""
        engine, best = self.engine, self.engine.best()
        entry = Entry([], engine.ledger.next_id, [], best.x.tolist() if best else None, edit=edit)
        self.row = next_row(self.row, engine, best, entry)
        self._size += SNAPSHOT_SIZE // SNAPSHOT_EDITS
        return self.row

    def take_warnings(self) -> list[str]:
        warnings, self.engine.warnings = self.engine.warnings, []
        return warnings

    def _advance(self, row: Row, entry: Entry, started: tuple[float, float]) -> None:
        size, seconds = len(entry.told) + len(entry.points) or 1, _seconds_since(started)
        self.row = row
        self._size += size
        self._seconds += seconds
        self.pace = max(seconds / size, 0.8 * (self.pace or 0.0))

    def describe(self) -> Description:
        engine = self.engine
        with Guard(self.name, "its algorithm failed"):
            return Description(engine.spec, engine.status(), engine.best(), engine.optima())


def _clocks() -> tuple[float, float]:
    return time.thread_time(), time.perf_counter()


def _seconds_since(started: tuple[float, float]) -> float:
    """Processor time. On Windows it ticks every 16 ms, and the wall clock fills in between."""
    processor, wall = time.thread_time() - started[0], time.perf_counter() - started[1]
    return min(processor, wall) if processor else wall


def next_row(previous: Row, engine: Engine, best: Setting | None, entry: Entry | None) -> Row:
    now, status = time.time(), engine.status()
    added = len(entry.history()) if entry else 0
    return Row(
        optimizer=previous.optimizer,
        seq=previous.seq + 1,
        at=now,
        added=added,
        results=previous.results + added,
        last_result=now if added and entry and entry.told else previous.last_result,
        last_id=engine.ledger.next_id - 1,
        asked=status.asked,
        told=status.told,
        pending=status.pending,
        changes=status.changes,
        best_fitness=best.fitness if best else None,
        failures=status.failures,
        breaches=status.breaches,
        state=pack_states(status),
        entry=entry.encode() if entry else None,
    )


def readings_of(space: Space, results: list[Result]) -> list[Reading]:
    """The library's own checks. It takes measured, unasked and hint-only results apart."""
    if all(map(_is_plain, results)):
        return [Reading(r.id, r.fitness, r.changed) for r in results]
    readings = []
    for (unasked, hint), group in groupby(results, lambda r: (r.id is None, r.fitness is OMITTED)):
        if hint:
            for r in group:
                readings += read(space, r.id, OMITTED, *r[2:-1])
            continue
        ids, fitness, *details = zip(*group, strict=True)
        readings += read(space, None if unasked else ids, fitness, *map(_or_none, details[:-1]))
    return readings


def _is_plain(r: Result) -> bool:
    """The usual result, which needs no converting."""
    return (
        type(r.id) is int
        and type(r.fitness) is float
        and math.isfinite(r.fitness)
        and (r.changed is None or type(r.changed) is bool)
        and r.epoch is r.x is r.time is r.outputs is r.measured_context is None
    )


def _or_none(column: tuple[object, ...]) -> tuple[object, ...] | None:
    return None if column.count(None) == len(column) else column


class Guard:
    """A fault in one optimizer's data or algorithm is reported as that optimizer's alone."""

    def __init__(self, name: str, problem: str, *refusals: type[Exception]) -> None:
        self._name, self._problem = name, problem
        self._refusals: tuple[type[Exception], ...] = (Refusal, *refusals)

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, Exception) and not isinstance(error, self._refusals):
            message = f"optimizer {self._name!r}: {self._problem}"
            log.error("%s", message, exc_info=error)
            raise Damaged(f"{message} ({type(error).__name__}: {str(error)[:200]})") from error
