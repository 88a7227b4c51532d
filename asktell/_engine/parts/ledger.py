"""Ids: which points are pending, which results have come, and which seem lost."""

import math
import zlib
from array import array
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asktell._errors import AlreadyTold, UnknownPoint
from asktell._problem.readings import Reading
from asktell._problem.signals import Values
from asktell._problem.sizes import WINDOW
from asktell.algorithms._arrays import Floats, Integers, Vector
from asktell.algorithms._contract import FAILED, Tag

# The longest recent delay fades by this factor with each result, so that one straggler does
# not make the optimizer patient for good.
DELAY_MEMORY = 0.99


@dataclass(slots=True)
class Pending:
    id: int
    x: Floats
    point: Vector
    tags: list[Tag]  # the proposals that its result will answer: none for a spare point
    asked_at: int  # results told before it was asked
    conditions: Floats | None = None  # the context that it was asked for
    learn: bool = True  # not if it is outside the bounds, or was asked during a shutdown


@dataclass
class StoredLedger:
    next_id: int
    asked: int
    delay: float
    pending: list[Pending]
    awaited: list[int]
    results: Floats  # of the ids just below `next_id`; NaN where none has come
    outputs: Integers | None = None  # their checksums, once any have been told


def _checksum(outputs: Values | None) -> int:
    measured = sorted((k, v + 0.0) for k, v in (outputs or {}).items() if not math.isnan(v))
    return zlib.crc32(repr(measured).encode()) if measured else 0


def _check_repeat(reading: Reading, fitness: float, checksum: int) -> None:
    if fitness != reading.fitness:
        told = "a failure" if fitness == FAILED else fitness
        raise AlreadyTold(f"fitness: point {reading.id} was already told {told}", "fitness")
    if _checksum(reading.outputs) not in (0, checksum):
        raise AlreadyTold(f"outputs: point {reading.id} was already told others", "outputs")


class Ledger:
    """The last `WINDOW` ids. A pending point is *awaited* until it is overdue or a change comes."""

    def __init__(self) -> None:
        self.next_id = 1
        self.asked = 0
        self.alone: Pending | None = None
        """The only pending point. Most are told before they would need to be in the tables."""
        self.is_idle = True
        """True only if no point is pending."""
        self._pending: dict[int, Pending] = {}
        self._awaited: OrderedDict[bytes, Pending] = OrderedDict()
        self._delay = 0.0  # in results told between a point's ask and its tell
        self._results = array("d", [math.nan]) * WINDOW  # a ring, indexed by id
        self._outputs: Integers | None = None  # another

    @property
    def pending(self) -> dict[int, Pending]:
        if self.alone is not None:
            self._enter(self.alone)
        return self._pending

    @property
    def awaited(self) -> OrderedDict[bytes, Pending]:
        """By setting, oldest first."""
        if self.alone is not None:
            self._enter(self.alone)
        return self._awaited

    def _enter(self, entry: Pending) -> None:
        self.alone = None
        self._results[entry.id % WINDOW] = math.nan
        self._pending[entry.id] = entry
        self._awaited.setdefault(entry.x.tobytes(), entry)

    def issue(self, entry: Pending) -> None:
        """Its id is `next_id`."""
        self.next_id += 1
        self.asked += 1
        if self.is_idle:
            self.alone, self.is_idle = entry, False
            return
        if self.alone is not None:
            self._enter(self.alone)
        self._enter(entry)

    def settle_alone(self, id: int, fitness: float) -> None:
        """`settle` for the point that is `alone`, which no result has overtaken."""
        self.alone, self.is_idle = None, True
        self._results[id % WINDOW] = fitness
        self._delay *= DELAY_MEMORY

    def relocate(self, entry: Pending, x: Floats, point: Vector) -> None:
        """Put the newest point elsewhere than it was proposed."""
        self._stop_awaiting(entry)
        entry.x, entry.point = x, point
        twin = self.awaited.setdefault(x.tobytes(), entry)
        if twin is not entry:
            twin.tags += entry.tags
            entry.tags = []

    def _stop_awaiting(self, entry: Pending) -> None:
        key = entry.x.tobytes()
        if self.awaited.get(key) is entry:
            del self.awaited[key]

    def cancel_proposals(self) -> None:
        for entry in self.awaited.values():
            entry.tags = []
        self.awaited.clear()

    def give_up(self, told: int) -> list[Pending]:
        """Make room for the next id, and stop awaiting the overdue points. Returns both kinds.

        A point is overdue when twice as many results have overtaken it as overtook any recent
        one. It stays pending, so a late result still counts, and teaches more patience.
        """
        lost = self._expire([self.next_id - WINDOW])
        while self.awaited:
            oldest = next(iter(self.awaited.values()))
            if told - oldest.asked_at <= 2 * self._delay + 1:
                break
            lost.append(self.awaited.popitem(last=False)[1])
        return lost

    def skip_to(self, next_id: int) -> list[Pending]:
        """Leave out the ids below `next_id`. Returns the points that expire."""
        pending = list(self.pending)
        for id in range(self.next_id, min(next_id, self.next_id + WINDOW)):
            self._results[id % WINDOW] = math.nan
        self.next_id = max(self.next_id, next_id)
        return self._expire([id for id in pending if id < self.next_id - WINDOW])

    def _expire(self, ids: list[int]) -> list[Pending]:
        expired = [self.pending.pop(id) for id in ids if id in self.pending]
        for entry in expired:
            self._stop_awaiting(entry)
        return expired

    def result_of(self, id: int) -> float | None:
        """The fitness told for an id, if it is still remembered."""
        if id < self.next_id - WINDOW or id in self.pending:
            return None
        result = self._results[id % WINDOW]
        return None if math.isnan(result) else result

    def check(self, readings: Sequence[Reading]) -> None:
        """Raise if any reading names an unknown id or contradicts an earlier one."""
        in_call: dict[int, Reading] = {}
        pending = self.pending
        for reading in readings:
            id = reading.id
            if id is None:
                continue
            if id in pending:
                first = in_call.setdefault(id, reading)
                if first is not reading:
                    _check_repeat(reading, first.fitness, _checksum(first.outputs))
                continue
            self.check_issued(id)
            if (fitness := self.result_of(id)) is not None:
                checksum = 0 if self._outputs is None else int(self._outputs[id % WINDOW])
                _check_repeat(reading, fitness, checksum)

    def check_issued(self, id: int) -> None:
        if not 0 < id < self.next_id:
            raise UnknownPoint(f"id: no point was issued with id {id}", "id")

    def settle(self, id: int, fitness: float, outputs: Values | None, told: int) -> Pending | None:
        """Record a result and free its point; None if that point is not pending."""
        entry = self.pending.pop(id, None)
        if entry is not None:
            self._results[id % WINDOW] = fitness
            if outputs and self._outputs is None:
                self._outputs = np.zeros(WINDOW, np.int64)
            if self._outputs is not None:
                self._outputs[id % WINDOW] = _checksum(outputs)
            self._stop_awaiting(entry)
            self.is_idle = not self._pending
            delay, remembered = told - entry.asked_at, self._delay * DELAY_MEMORY
            self._delay = float(delay) if delay > remembered else remembered
        return entry

    def _window(self) -> Integers:
        return np.arange(max(1, self.next_id - WINDOW), self.next_id) % WINDOW

    def stored(self) -> StoredLedger:
        pending = list(self.pending.values())
        return StoredLedger(
            self.next_id,
            self.asked,
            self._delay,
            pending,
            [entry.id for entry in self.awaited.values()],
            np.frombuffer(self._results)[self._window()],
            None if self._outputs is None else self._outputs[self._window()],
        )

    @classmethod
    def restore(cls, stored: StoredLedger) -> "Ledger":
        """Raises ValueError if the parts do not fit together."""
        ledger = cls()
        ledger.next_id, ledger.asked, ledger._delay = stored.next_id, stored.asked, stored.delay
        if not (len(stored.pending) <= stored.asked < stored.next_id and stored.delay >= 0):
            raise ValueError("the counts of points contradict each other")
        if stored.results.shape != ledger._window().shape:
            raise ValueError("the recent results do not match the ids issued")
        np.frombuffer(ledger._results)[ledger._window()] = stored.results
        if stored.outputs is not None:
            ledger._outputs = np.zeros(WINDOW, np.int64)
            ledger._outputs[ledger._window()] = stored.outputs
        for entry in stored.pending:
            issued = max(1, stored.next_id - WINDOW) <= entry.id < stored.next_id
            if not issued or entry.id in ledger.pending or ledger.result_of(entry.id) is not None:
                raise ValueError(f"point {entry.id} cannot be pending")
            ledger.pending[entry.id], ledger.is_idle = entry, False
        for id in stored.awaited:
            if id not in ledger.pending:
                raise ValueError(f"point {id} is awaited but not pending")
            ledger.awaited[ledger.pending[id].x.tobytes()] = ledger.pending[id]
        return ledger
