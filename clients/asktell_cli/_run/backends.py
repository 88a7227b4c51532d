"""Where the optimizer lives: in this process with a state file, or on a server."""

from collections import deque
from pathlib import Path
from typing import Any, Protocol

from asktell import InvalidSnapshot, Optimizer, Point, Setting, Status
from asktell._internal import Engine, Spec, invalid, make_spec, snapshot
from asktell_cli._run.problem import Problem
from asktell_client import AsyncRemoteOptimizer

START_OVER = "use --fresh to start over, or --state to name another file"


class Backend(Protocol):
    async def ask(self) -> Point: ...
    async def tell(self, point: Point, result: dict[str, Any]) -> None: ...
    async def look(self) -> tuple[Status, Setting | None]: ...
    def save(self) -> None: ...
    async def close(self) -> None: ...


class Local:
    """Points that were in flight at an interruption come first, so nothing is skipped."""

    def __init__(self, problem: Problem, path: Path, *, fresh: bool) -> None:
        self._path = path
        engine = (None if fresh else _resumable(problem, path)) or Engine(problem.spec)
        self._optimizer = Optimizer.restore(snapshot.dump(engine))
        self._interrupted = deque(
            Point(entry.id, entry.x, engine.space.names) for entry in engine.ledger.pending.values()
        )
        self._saved: Status | None = None

    async def ask(self) -> Point:
        return self._interrupted.popleft() if self._interrupted else self._optimizer.ask()

    async def tell(self, point: Point, result: dict[str, Any]) -> None:
        self._optimizer.tell(point, **result)

    async def look(self) -> tuple[Status, Setting | None]:
        return self._optimizer.status, self._optimizer.best

    def save(self) -> None:
        if self._saved == self._optimizer.status:
            return
        try:
            self._optimizer.save(self._path)
        except OSError as error:
            raise invalid("--state", f"cannot write {self._path}: {error.strerror}") from None
        self._saved = self._optimizer.status

    async def close(self) -> None:
        """No file stays open."""

    def __str__(self) -> str:
        return str(self._path)


class Remote:
    def __init__(self, problem: Problem, url: str, name: str, token: str | None) -> None:
        self._optimizer = AsyncRemoteOptimizer(url, name, **problem.arguments, token=token)
        self._name = name

    async def ask(self) -> Point:
        return await self._optimizer.ask()

    async def tell(self, point: Point, result: dict[str, Any]) -> None:
        await self._optimizer.tell(point, **result)

    async def look(self) -> tuple[Status, Setting | None]:
        return await self._optimizer.status, await self._optimizer.best

    def save(self) -> None:
        """The server stores each result as it comes."""

    async def close(self) -> None:
        await self._optimizer.aclose()

    def __str__(self) -> str:
        return f"{self._name!r} on the server"


def _resumable(problem: Problem, path: Path) -> Engine | None:
    try:
        engine = snapshot.load(path.read_bytes())
    except FileNotFoundError:
        return None
    except OSError as error:
        raise invalid("--state", f"cannot read {path}: {error.strerror}") from None
    except InvalidSnapshot as error:
        raise InvalidSnapshot(f"{path}: {error}; {START_OVER}", "--state") from None
    if engine.best() is None:
        return None  # nothing but failures, from a program that has probably been mended since
    stored = engine.spec
    wanted = make_spec(**{"seed": stored.seed, **problem.arguments})
    for key in Spec.model_fields:
        if getattr(wanted, key) != getattr(stored, key):
            raise invalid(key, f"differs from the run saved in {path}; {START_OVER}")
    return engine
