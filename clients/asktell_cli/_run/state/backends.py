"""Where the optimizer lives: in this process with a state file, or on a server."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol

import numpy as np

from asktell import AskTellError, InvalidSnapshot, Point, Setting, Status
from asktell._internal import (
    Engine,
    Reading,
    Spec,
    Values,
    edited,
    invalid,
    make_spec,
    read,
    snapshot,
    write_atomically,
)
from asktell_cli._run.state import edits
from asktell_cli._run.state.edits import Arguments, LastRun
from asktell_cli._run.state.journal import Journal, calls_after
from asktell_client import AsyncRemoteOptimizer, ServerError

START_OVER = "use --fresh to start over, or --state to name another file"
_TOLD = ("fitness", "changed", "epoch", "x", "time", "outputs", "measured_context")

Say = Callable[[str], None]


class Backend(Protocol):
    last_row: str
    """The log's row of the last result, if a run was killed and may not have written it."""

    async def open(self, arguments: Arguments, start: Values | None) -> None:
        """Make or resume the optimizer. `start` is where a plant is, for a new one."""

    async def ask(self, context: Values) -> Point: ...
    async def tell(self, point: Point, result: dict[str, Any], row: str) -> None: ...
    async def look(self) -> tuple[Status, Setting | None]: ...
    async def spec(self) -> Spec: ...
    def save(self) -> None: ...
    async def close(self) -> None: ...


class Memory:
    """An optimizer that is not kept. With `source`, it starts as a copy of that one."""

    _engine: Engine

    def __init__(self, say: Say, source: "Local | Remote | None" = None) -> None:
        self._say, self._source = say, source
        self._interrupted: deque[Point] = deque()
        self.last_row = ""

    async def open(self, arguments: Arguments, start: Values | None) -> None:
        engine = self._source and await self._source.resumed(arguments)
        self._adopt(engine or Engine(make_spec(**_starting(arguments, start))))

    def _adopt(self, engine: Engine) -> None:
        """Points that were in flight at an interruption come first, so nothing is skipped."""
        self._engine, space = engine, engine.space
        pending = engine.ledger.pending.values()
        self._interrupted.extend(
            Point(entry.id, entry.x, space.names)
            for entry in pending
            if (space.nearest(entry.x) == entry.x).all()  # unless an edit has ruled it out
        )

    async def ask(self, context: Values) -> Point:
        return self._interrupted.popleft() if self._interrupted else self._issue(context)

    def _issue(self, context: Values) -> Point:
        return self._engine.ask_one(context)

    async def tell(self, point: Point, result: dict[str, Any], row: str) -> None:
        self._engine.tell(_readings(self._engine, point.id, result))
        while self._engine.warnings:
            self._say(self._engine.warnings.pop(0))

    async def look(self) -> tuple[Status, Setting | None]:
        return self._engine.status(), self._engine.best()

    async def spec(self) -> Spec:
        return self._engine.spec

    def save(self) -> None:
        """There is nowhere to save it."""

    async def close(self) -> None:
        if self._source:
            await self._source.close()

    def __str__(self) -> str:
        return f"a copy of {self._source}"


class Local(Memory):
    _journal: Journal

    def __init__(self, say: Say, path: Path, *, fresh: bool) -> None:
        super().__init__(say)
        self._path, self._fresh = path, fresh
        self._last_run = LastRun(path.with_name(f"{path.name}.problem"))
        self._unsaved: Arguments | None = None  # the problem, until it has been recorded
        self._is_saved = False
        self._exits = contextlib.ExitStack()

    async def open(self, arguments: Arguments, start: Values | None) -> None:
        with self._writing():
            self._journal = self._exits.enter_context(contextlib.closing(Journal(self._path)))
        engine = await self.resumed(arguments)
        self._adopt(engine or Engine(make_spec(**_starting(arguments, start))))
        self._unsaved = arguments

    async def resumed(self, arguments: Arguments) -> Engine | None:
        """The saved optimizer with the file's edits, if there is one to go on from."""
        engine = None if self._fresh else self._load()
        if engine is None or engine.best() is None:
            return None  # nothing but failures, from a program that has probably been mended since
        start_over = f"the run saved in {self._path}; {START_OVER}"
        return _with_edits(engine, self._last_run, arguments, start_over, self._say)

    def _load(self) -> Engine | None:
        try:
            content = self._path.read_bytes()
            engine = snapshot.load(content)
        except FileNotFoundError:
            return None
        except OSError as error:
            raise invalid("--state", f"cannot read {self._path}: {error.strerror}") from None
        except InvalidSnapshot as error:
            raise InvalidSnapshot(f"{self._path}: {error}; {START_OVER}", "--state") from None
        try:
            for call in calls_after(self._path, content):
                if "ask" in call:
                    x = engine.space.read(call["x"], "x")
                    engine.replay_ask(call["ask"], x[np.newaxis], context=call["context"])
                else:
                    engine.tell(_readings(engine, call["tell"], call["result"]))
                    self.last_row = call["row"]
        except (AskTellError, LookupError, TypeError) as error:
            self._say(f"the journal beside {self._path} is damaged, so its end is lost: {error}")
        engine.warnings.clear()
        return engine

    def _issue(self, context: Values) -> Point:
        point, self._is_saved = super()._issue(context), False
        # If this is lost, the same point is asked again.
        call = {"ask": point.id, "x": point.x.tolist(), "context": context}
        self._journal.add(call, at_once=False)
        return point

    async def tell(self, point: Point, result: dict[str, Any], row: str) -> None:
        await super().tell(point, result, row)
        self._is_saved = False
        with self._writing():
            self._journal.add({"tell": point.id, "result": result, "row": row}, at_once=True)

    def save(self) -> None:
        if self._is_saved:
            return
        with self._writing():
            write_atomically(self._path, text := snapshot.dump(self._engine))
            self._journal.restart(text.encode())
            if self._unsaved:
                self._last_run.write(self._unsaved, self._engine.spec)
        self._is_saved, self._unsaved = True, None

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise invalid("--state", f"cannot write {self._path}: {error.strerror}") from None

    async def close(self) -> None:
        self._exits.close()

    def __str__(self) -> str:
        return str(self._path)


class Remote:
    """Every call goes to the server, so an operator's hold or edit acts on the very next point."""

    last_row = ""

    def __init__(self, say: Say, url: str, name: str, token: str | None, record: Path) -> None:
        self._say, self._url, self._name, self._token = say, url, name, token
        self._optimizer = AsyncRemoteOptimizer(url, name, token=token)
        # Without any user name and password that the address has.
        self._last_run = LastRun(record, url.rpartition("@")[2].rstrip("/"))
        self._start_over = f"the optimizer {self}; to start over, use another --name"

    async def open(self, arguments: Arguments, start: Values | None) -> None:
        spec = await self.spec() if await self._exists() else None
        if spec is None or (before := self._last_run.read(spec)) is None:
            await self._put(_starting(arguments, start))  # refused if it has another problem
        elif changes := edits.changes(spec, before, arguments, self._start_over):
            self._say(edits.describe(changes))
            new_start = changes.pop("start", None)
            await self._optimizer.update(**changes)
            if new_start:
                await self._put({**await self._optimizer.spec, "start": new_start})
        try:
            self._last_run.write(arguments, await self.spec())
        except OSError as error:
            problem = f"cannot write {self._last_run.path}: {error.strerror}"
            self._say(f"{problem}; so a later edit of the problem file will be refused")

    async def resumed(self, arguments: Arguments) -> Engine | None:
        """A copy of the server's optimizer with the file's edits, if it has one."""
        if not await self._exists():
            return None
        engine = snapshot.load(await self._optimizer.snapshot())
        return _with_edits(engine, self._last_run, arguments, self._start_over, self._say)

    async def _exists(self) -> bool:
        try:
            await self._optimizer.status
        except ServerError as error:
            if error.kind != "NoOptimizer":
                raise
            return False
        return True

    async def _put(self, arguments: Arguments) -> None:
        await self._optimizer.aclose()
        self._optimizer = AsyncRemoteOptimizer(
            self._url, self._name, **arguments, token=self._token
        )
        await self._optimizer.status

    async def ask(self, context: Values) -> Point:
        return await self._optimizer.ask(context=context or None)

    async def tell(self, point: Point, result: dict[str, Any], row: str) -> None:
        await self._optimizer.tell(point, **result)

    async def look(self) -> tuple[Status, Setting | None]:
        return await self._optimizer.status, await self._optimizer.best

    async def spec(self) -> Spec:
        return make_spec(**await self._optimizer.spec)

    def save(self) -> None:
        """The server stores each result as it comes."""

    async def close(self) -> None:
        await self._optimizer.aclose()

    def __str__(self) -> str:
        return f"{self._name!r} on the server"


def _starting(arguments: Arguments, start: Values | None) -> Arguments:
    return arguments if start is None else {**arguments, "start": start}


def _readings(engine: Engine, id: int, result: dict[str, Any]) -> list[Reading]:
    return read(engine.space, id, *(result[key] for key in _TOLD))


def _with_edits(
    engine: Engine, last_run: LastRun, arguments: Arguments, start_over: str, say: Say
) -> Engine:
    before = last_run.read(engine.spec) or edits.as_first_run(engine.original, arguments)
    if changes := edits.changes(engine.spec, before, arguments, start_over):
        message, start = edits.describe(changes), changes.pop("start", None)
        engine.update(edited(engine.spec, **changes, original=engine.original))
        if start:
            engine.locate(np.array(start))
        say(message)
    return engine
