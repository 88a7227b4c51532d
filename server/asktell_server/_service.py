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

from asktell import _snapshot
from asktell._errors import AskTellError
from asktell._values import Setting
from asktell_server import _history, _lifecycle
from asktell_server._calls import Answer, Call, Key
from asktell_server._keeper import Keeper
from asktell_server._limits import THREADS
from asktell_server._live import Description
from asktell_server._problems import NoResult, Unavailable, status_of
from asktell_server._settings import Settings
from asktell_server._store import _reports
from asktell_server._store._database import Database, Raced, Session
from asktell_server._store._sweep import sweep

T = TypeVar("T")

_QUICK_SECONDS = 0.005
_QUICK_DIMS = 100  # above this, even a rare step of a quick algorithm may be long
_ATTEMPTS = 10
_TIDY_SECONDS = 5.0


class Overview(NamedTuple):
    name: str
    algorithm: str
    goal: str
    asked: int
    told: int
    pending: int
    changes: int
    best_fitness: float | None
    last_result: float | None
    rate: float  # results a second, from the hundredth last call until now


class _Slot:
    def __init__(self, keeper: Keeper) -> None:
        self.keeper = keeper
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
        return await self._run(name, lambda keeper, db: keeper.call(db, call, key), call.size)

    async def create(self, name: str, fields: dict[str, Any]) -> _lifecycle.Installed:
        return await self._run(name, lambda keeper, db: _lifecycle.create(keeper, db, fields))

    async def restore(self, name: str, state: str, key: Key | None) -> _lifecycle.Installed:
        engine = await self._in_thread(_snapshot.rehearse, state)
        return await self._run(name, lambda keeper, db: _lifecycle.replace(keeper, db, engine, key))

    async def delete(self, name: str) -> None:
        await self._run(name, _lifecycle.delete)

    async def describe(self, name: str) -> Description:
        return await self._run(name, lambda keeper, db: keeper.current(db).describe(), size=1)

    async def best(self, name: str) -> Setting:
        if best := (await self.describe(name)).best:
            return best
        raise NoResult(f"optimizer {name!r} has no successful result yet")

    async def snapshot(self, name: str) -> str:
        return await self._run(name, lambda keeper, db: keeper.current(db).snapshot())

    async def history(self, name: str, after: int, limit: int) -> _history.Page:
        return await self._query(lambda db: _history.page(db, name, after, limit))

    async def series(
        self, name: str, after: int, limit: int, until: int | None = None
    ) -> list[_history.Bucket]:
        return await self._query(lambda db: _history.series(db, name, after, limit, until))

    async def overview(self, after: str, limit: int, name: str | None = None) -> list[Overview]:
        rows = await self._query(lambda db: _reports.overview(db, after, limit, name))
        now = time.time()
        return [
            Overview._make([*totals, (results - before) / max(now - then, 1e-3) if then else 0.0])
            for *totals, results, then, before in rows
        ]

    async def check_health(self) -> None:
        await self._query(_reports.ping)

    async def _run(
        self, name: str, work: Callable[[Keeper, Session], T], size: int | None = None
    ) -> T:
        """`size` counts the points and results, for work whose time goes by them."""
        slot = self._slots.get(name)
        if slot is None:
            slot = self._slots[name] = _Slot(Keeper(name, self._settings))
        slot.users += 1
        try:
            async with slot.lock:
                if size is not None and self._is_quick(slot.keeper, size):
                    with suppress(Raced):
                        return self._attempt(slot.keeper, work, inline=True)
                return await self._in_thread(self._persist, slot.keeper, work)
        finally:
            slot.users -= 1
            self._after_use(slot)

    def _is_quick(self, keeper: Keeper, size: int) -> bool:
        live = keeper.live
        return (
            self._database.quick
            and live is not None
            and live.pace is not None
            and live.pace * size < _QUICK_SECONDS
            and live.engine.space.dims <= _QUICK_DIMS
            # Nothing is known of how long a plug-in may take, or what it may wait for.
            and type(live.engine.algorithm).__module__.startswith("asktell.")
        )

    def _attempt(self, keeper: Keeper, work: Callable[[Keeper, Session], T], inline: bool) -> T:
        def in_turn(db: Session) -> T:
            with db.turn(keeper.name):
                return work(keeper, db)

        try:
            return self._database.run(in_turn, inline)
        except BaseException as error:
            if not (isinstance(error, AskTellError) and status_of(error) < 500):
                keeper.live = None  # it may be ahead of the journal
            raise

    def _persist(self, keeper: Keeper, work: Callable[[Keeper, Session], T]) -> T:
        for attempt in range(_ATTEMPTS):
            with suppress(Raced):
                return self._attempt(keeper, work, inline=False)
            time.sleep(random.uniform(0, 0.005 * attempt))
        raise Unavailable(f"other processes keep writing to {keeper.name!r} first; try again")

    async def _query(self, work: Callable[[Session], T]) -> T:
        return await self._in_thread(self._database.run, work)

    def _in_thread(self, function: Callable[..., T], *arguments: object) -> asyncio.Future[T]:
        return asyncio.get_running_loop().run_in_executor(self._threads, function, *arguments)

    def _after_use(self, slot: _Slot) -> None:
        name, live = slot.keeper.name, slot.keeper.live
        slot.used = time.monotonic()
        self._slots.move_to_end(name)
        if live is None and not slot.users:
            del self._slots[name]
        elif live is not None and live.snapshot_due and slot.checkpoint is None:
            slot.checkpoint = asyncio.create_task(self._checkpoint(slot))
        if len(self._slots) > self._settings.max_loaded:
            self._evict()

    async def _checkpoint(self, slot: _Slot) -> None:
        """It runs after the reply. If it fails, the journal still has everything."""
        try:
            with suppress(AskTellError):
                await self._run(slot.keeper.name, Keeper.checkpoint)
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
            with suppress(Unavailable):
                while await self._query(sweep):
                    await asyncio.sleep(0.002)
