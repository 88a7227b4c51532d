"""The service: which optimizers are in memory, and where and when each request runs.

Requests for one optimizer take turns. A request that is sure to be quick runs on the event
loop, since a trip to a thread and back would cost more than the work. Every other runs in a
thread, so that a slow optimizer or a slow database holds up nobody else.
"""

import asyncio
import random
import time
from collections import OrderedDict
from collections.abc import AsyncIterator, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, suppress
from typing import Any, NamedTuple, TypeVar

from asktell import AskTellError, Setting
from asktell._internal import snapshot
from asktell_server._limits import THREADS
from asktell_server._problems import NoResult, Unavailable, status_of
from asktell_server._service import edits, history, lifecycle, series
from asktell_server._service.calls import Answer, Call, Key, Result
from asktell_server._service.history import Page
from asktell_server._service.loaded import Description, Guard
from asktell_server._service.series import Bucket
from asktell_server._service.slot import Slot
from asktell_server._settings import Settings
from asktell_server._store import reports
from asktell_server._store.database import Database, Raced, Session, Unstorable
from asktell_server._store.entries import unpack_states
from asktell_server._store.sweep import sweep

T = TypeVar("T")

_QUICK_SECONDS = 0.005
_QUICK_DIMS = 100  # above this, even a rare step of a quick algorithm may be long
_ATTEMPTS = 10
_TIDY_SECONDS = 5.0


class Overview(NamedTuple):
    """What is damaged is None."""

    name: str
    algorithm: str | None
    goal: str | None
    asked: int | None
    told: int | None
    pending: int | None
    changes: int | None
    best_fitness: float | None
    last_result: float | None
    rate: float  # results a second, from the hundredth last call until now
    failures: int | None
    breaches: int | None
    states: list[str]


class _Slot:
    def __init__(self, slot: Slot) -> None:
        self.slot = slot
        self.lock = asyncio.Lock()
        self.users = 0
        self.used = 0.0
        self.checkpoint: asyncio.Task[None] | None = None


class Service:
    def __init__(self, database: Database, settings: Settings) -> None:
        self._database = database
        self._settings = settings
        self._slots: OrderedDict[str, _Slot] = OrderedDict()  # least recently used first
        self._threads = ThreadPoolExecutor(THREADS, "asktell")

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        tidying = asyncio.create_task(self._tidy())
        try:
            yield
        finally:
            tidying.cancel()
            await asyncio.gather(*(s.checkpoint for s in self._slots.values() if s.checkpoint))
            self._threads.shutdown()
            self._database.close()

    @property
    def loaded(self) -> int:
        return len(self._slots)

    async def call(self, name: str, call: Call, key: Key | None = None) -> Answer:
        return await self._run(name, lambda slot, db: slot.call(db, call, key), call.size)

    async def create(self, name: str, fields: dict[str, Any]) -> lifecycle.Installed:
        return await self._run(name, lambda slot, db: lifecycle.create(slot, db, fields))

    async def edit(
        self, name: str, kind: str, arguments: dict[str, Any], key: Key | None
    ) -> Description:
        return await self._run(name, lambda slot, db: edits.edit(slot, db, kind, arguments, key))

    async def import_history(
        self, name: str, table: bytes | list[Result], columns: Any, key: Key | None
    ) -> Answer:
        return await self._run(
            name, lambda slot, db: edits.import_history(slot, db, table, columns, key)
        )

    async def restore(self, name: str, state: str, key: Key | None) -> lifecycle.Installed:
        engine = await self._in_thread(snapshot.rehearse, state)
        return await self._run(name, lambda slot, db: lifecycle.replace(slot, db, engine, key))

    async def delete(self, name: str) -> None:
        await self._run(name, lifecycle.delete)

    async def describe(self, name: str) -> Description:
        return await self._run(name, lambda slot, db: slot.current(db).describe(), size=1)

    async def best(self, name: str) -> Setting:
        if best := (await self.describe(name)).best:
            return best
        raise NoResult(f"optimizer {name!r} has no successful result yet")

    async def snapshot(self, name: str) -> str:
        return await self._run(name, lambda slot, db: slot.current(db).snapshot())

    async def history(self, name: str, after: int, limit: int) -> Page:
        with Guard(name, "its history cannot be read"):
            return await self._query(lambda db: history.page(db, name, after, limit))

    async def series(
        self, name: str, after: int, limit: int, until: int | None = None
    ) -> list[Bucket]:
        with Guard(name, "its history cannot be read"):
            return await self._query(lambda db: series.series(db, name, after, limit, until))

    async def overview(
        self, after: str, limit: int, name: str | None = None, notable: bool = False
    ) -> list[Overview]:
        """The `notable` ones are those with a state, a failure or a breach."""
        rows = await self._query(lambda db: reports.overview(db, after, limit, name, notable))
        return [Overview._make([*totals, unpack_states(state or 0)]) for *totals, state in rows]

    async def check_health(self) -> None:
        await self._query(reports.ping)

    async def _run(
        self, name: str, work: Callable[[Slot, Session], T], size: int | None = None
    ) -> T:
        """`size` counts the points and results, for work whose time goes by them."""
        slot = self._slots.get(name)
        if slot is None:
            slot = self._slots[name] = _Slot(Slot(name, self._settings))
        slot.users += 1
        queued_at = time.monotonic()
        try:
            async with slot.lock:
                if size is not None and self._is_quick(slot.slot, size):
                    with suppress(Raced):
                        return self._attempt(slot.slot, work, queued_at, inline=True)
                return await self._in_thread(self._persist, slot.slot, work, queued_at)
        finally:
            slot.users -= 1
            self._after_use(slot)

    def _is_quick(self, slot: Slot, size: int) -> bool:
        loaded = slot.loaded
        return (
            self._database.quick
            and loaded is not None
            and loaded.pace is not None
            and loaded.pace * size < _QUICK_SECONDS
            and loaded.engine.space.dims <= _QUICK_DIMS
            # Nothing is known of how long a plug-in may take, or what it may wait for.
            and type(loaded.engine.algorithm).__module__.startswith("asktell.")
        )

    def _attempt(
        self, slot: Slot, work: Callable[[Slot, Session], T], queued_at: float, inline: bool
    ) -> T:
        def in_turn(db: Session) -> T:
            with db.turn(slot.name):
                return work(slot, db)

        try:
            return self._database.run(in_turn, inline, queued_at)
        except BaseException as error:
            refused = isinstance(error, AskTellError) and status_of(error) < 500
            if not refused or isinstance(error, Unstorable):
                slot.loaded = None  # it may be ahead of the journal
            raise

    def _persist(self, slot: Slot, work: Callable[[Slot, Session], T], queued_at: float) -> T:
        for attempt in range(_ATTEMPTS):
            with suppress(Raced):
                return self._attempt(slot, work, queued_at, inline=False)
            time.sleep(random.uniform(0, 0.005 * attempt))
        raise Unavailable(f"other processes keep writing to {slot.name!r} first; try again")

    async def _query(self, work: Callable[[Session], T]) -> T:
        return await self._in_thread(self._database.run, work, False, time.monotonic())

    def _in_thread(self, function: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)

    def _after_use(self, slot: _Slot) -> None:
        name, loaded = slot.slot.name, slot.slot.loaded
        slot.used = time.monotonic()
        self._slots.move_to_end(name)
        if loaded is None and not slot.users:
            del self._slots[name]
        elif loaded is not None and loaded.snapshot_due and slot.checkpoint is None:
            slot.checkpoint = asyncio.create_task(self._checkpoint(slot))
        if len(self._slots) > self._settings.max_loaded:
            self._evict()

    async def _checkpoint(self, slot: _Slot) -> None:
        """It runs after the reply. If it fails, the journal still has everything."""
        try:
            with suppress(AskTellError):
                await self._run(slot.slot.name, Slot.checkpoint)
                await self._query(lambda db: db.flush())
        finally:
            slot.checkpoint = None

    def _evict(self) -> None:
        idle_since = time.monotonic() - self._settings.idle_seconds
        for name, slot in list(self._slots.items()):
            if slot.used > idle_since and len(self._slots) <= self._settings.max_loaded:
                break
            if not slot.users and slot.checkpoint is None:
                del self._slots[name]

    async def _tidy(self) -> None:
        while True:
            await asyncio.sleep(min(_TIDY_SECONDS, self._settings.idle_seconds))
            self._evict()
            with suppress(AskTellError):
                while await self._query(sweep):
                    await asyncio.sleep(0.002)
