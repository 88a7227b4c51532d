"""The blocking client."""

import os
import time as clock
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Self, TypeVar, overload

import httpx

from asktell import Batch, Point, Receipt, Setting, Status
from asktell._internal import OMITTED, Bounds, Points, write_atomically
from asktell_client import _protocol
from asktell_client._connection import (
    DEFAULT_RETRY_FOR,
    DEFAULT_TIMEOUT,
    Connection,
    Retries,
    whole,
)
from asktell_client._protocol import Call, Protocol

T = TypeVar("T")


class RemoteOptimizer:
    """An `asktell.Optimizer` on a server: the same methods, errors, warnings and points.

    It creates the optimizer `name`, or resumes it if the arguments match its first spec or its
    present one. With only `url` and `name` it joins one that exists. Threads may share it, and a
    copy, a pickle or a forked process talks to the same optimizer.

    Args:
        url: The server, such as `http://127.0.0.1:8000`.
        name: The optimizer's name there.
        token: The server's token. By default, the variable `ASKTELL_TOKEN`.
        timeout: Seconds to wait for one reply.
        retry_for: Seconds after the first failure for which a request is sent again. It is never
            applied twice.

    The other arguments are those of `asktell.Optimizer`.
    """

    def __init__(
        self,
        url: str,
        name: str,
        bounds: Bounds | None = None,
        *,
        goal: str | None = None,
        algorithm: str | None = None,
        options: Mapping[str, Any] | None = None,
        seed: int | None = None,
        start: Any = None,
        max_step: Any = None,
        constraints: Any = None,
        context: Any = None,
        token: str | None = None,
        timeout: float = DEFAULT_TIMEOUT,
        retry_for: float = DEFAULT_RETRY_FOR,
    ) -> None:
        opening = _protocol.open_optimizer(
            bounds,
            goal=goal,
            algorithm=algorithm,
            options=options,
            seed=seed,
            start=start,
            max_step=max_step,
            constraints=constraints,
            context=context,
        )
        self._open(Connection(url, name, token, timeout, retry_for), opening)

    @overload
    def ask(self, n: None = None, *, context: Any = None) -> Point: ...
    @overload
    def ask(self, n: int, *, context: Any = None) -> Batch: ...
    def ask(self, n: int | None = None, *, context: Any = None) -> Point | Batch:
        """One point to measure, or a batch of exactly `n`, to be measured in `context`."""
        return self._send(self._protocol.ask(n, context))

    def tell(
        self,
        points: Points = None,
        fitness: Any = OMITTED,
        *,
        changed: Any = None,
        epoch: Any = None,
        x: Any = None,
        time: Any = None,
        outputs: Any = None,
        measured_context: Any = None,
    ) -> Receipt:
        """Report results, as `Optimizer.tell` does. They are committed when it returns."""
        details = changed, epoch, x, time, outputs, measured_context
        return self._send(self._protocol.tell(points, fitness, *details))

    @overload
    def step(
        self, points: Points = None, fitness: Any = OMITTED, *, n: None = None, **details: Any
    ) -> Point: ...
    @overload
    def step(
        self, points: Points = None, fitness: Any = OMITTED, *, n: int, **details: Any
    ) -> Batch: ...
    def step(  # type: ignore[misc]
        self,
        points: Points = None,
        fitness: Any = OMITTED,
        *,
        n: int | None = None,
        changed: Any = None,
        epoch: Any = None,
        x: Any = None,
        time: Any = None,
        outputs: Any = None,
        measured_context: Any = None,
        context: Any = None,
    ) -> Point | Batch:
        """`tell`, then `ask`, in one round trip."""
        details = changed, epoch, x, time, outputs, measured_context
        return self._send(self._protocol.step(n, context, points, fitness, *details))

    def hold(self, at: Any = None, learn: bool = True) -> None:
        """Ask one setting until `resume`, as `Optimizer.hold` does."""
        self._send(self._protocol.hold(at, learn))

    def resume(self) -> None:
        """End a hold, and go on from where the plant is."""
        self._send(self._protocol.resume())

    def update(
        self,
        bounds: Bounds | None = None,
        constraints: Any = OMITTED,
        max_step: Any = OMITTED,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Change the problem in place, as `Optimizer.update` does."""
        self._send(self._protocol.update(bounds, constraints, max_step, options))

    def forget(self, ids: Points) -> None:
        """Withdraw the results of these points, or ids, because they were wrong."""
        self._send(self._protocol.forget(ids))

    def import_history(self, table: Any, columns: Mapping[str, str] | None = None) -> Receipt:
        """Learn from a local CSV file or a data frame, as `Optimizer.import_history` does."""
        call = self._protocol.import_history(self.spec, table, columns)
        return self._send(call)

    @property
    def best(self) -> Setting | None:
        """Where to operate now; None before the first result. Each reading is a request."""
        return self._send(self._protocol.best())

    @property
    def optima(self) -> list[Setting]:
        """The peaks being tracked, best first."""
        return self._send(self._protocol.optima())

    @property
    def status(self) -> Status:
        """Counts of points, results and changes, the phase, and what needs attention."""
        return self._send(self._protocol.status())

    @property
    def spec(self) -> dict[str, Any]:
        """The problem as it stands, with every edit, as plain data."""
        return self._send(self._protocol.spec())

    def snapshot(self) -> str:
        """The whole state, as text that `Optimizer.restore` reads too."""
        return self._send(self._protocol.snapshot())

    @classmethod
    def restore(cls, url: str, name: str, text: str | bytes, **connection: Any) -> Self:
        """Put a snapshot on the server, in place of any optimizer of that name.

        `connection` is any of `token`, `timeout` and `retry_for`.
        """
        optimizer = cls.__new__(cls)
        optimizer._open(Connection(url, name, **connection), _protocol.restore(text))
        return optimizer

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a snapshot to a local file, atomically."""
        write_atomically(path, self.snapshot())

    @classmethod
    def load(cls, url: str, name: str, path: str | os.PathLike[str], **connection: Any) -> Self:
        """`restore`, from a local file."""
        return cls.restore(url, name, Path(path).read_bytes(), **connection)

    def delete(self) -> None:
        """Remove the optimizer and its history from the server."""
        self._send(self._protocol.delete())

    def close(self) -> None:
        """Close the connections. The optimizer stays on the server."""
        if client := self._clients.pop(os.getpid(), None):
            client.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_clients": {}}

    def __repr__(self) -> str:
        return f"<RemoteOptimizer {self._connection}>"

    def _open(self, connection: Connection, opening: Call[Protocol]) -> None:
        self._connection = connection
        # By process id: a forked worker on its parent's socket would read another's replies.
        self._clients: dict[int, httpx.Client] = {}
        try:
            self._protocol = self._send(opening)
        except BaseException:
            self.close()
            raise

    def _client(self) -> httpx.Client:
        pid = os.getpid()
        return self._clients.get(pid) or self._clients.setdefault(
            pid, httpx.Client(**self._connection.client_arguments())
        )

    def _send(self, call: Call[T]) -> T:
        url, retries = self._connection.base + call.route, Retries(self._connection)
        while True:
            try:
                reply = self._client().request(
                    call.method, url, content=call.body, headers=call.headers
                )
                return call.result(whole(reply))
            except httpx.RequestError as error:
                clock.sleep(retries.pause_after(error))
