"""The client for asyncio."""

import asyncio
import os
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


class AsyncRemoteOptimizer:
    """`RemoteOptimizer` with `await` before each call and property: `await opt.best`.

    The optimizer is created or resumed on entering `async with`, or else by the first call.
    The tasks of one event loop may share it.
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
        self._opening = _protocol.open_optimizer(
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
        self._connection = Connection(url, name, token, timeout, retry_for)
        self._client: httpx.AsyncClient | None = None
        self._protocol: Protocol | None = None

    @overload
    async def ask(self, n: None = None, *, context: Any = None) -> Point: ...
    @overload
    async def ask(self, n: int, *, context: Any = None) -> Batch: ...
    async def ask(self, n: int | None = None, *, context: Any = None) -> Point | Batch:
        """One point to measure, or a batch of exactly `n`, to be measured in `context`."""
        return await self._send((await self._opened()).ask(n, context))

    async def tell(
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
        return await self._send((await self._opened()).tell(points, fitness, *details))

    @overload
    async def step(
        self, points: Points = None, fitness: Any = OMITTED, *, n: None = None, **details: Any
    ) -> Point: ...
    @overload
    async def step(
        self, points: Points = None, fitness: Any = OMITTED, *, n: int, **details: Any
    ) -> Batch: ...
    async def step(  # type: ignore[misc]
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
        return await self._send((await self._opened()).step(n, context, points, fitness, *details))

    async def hold(self, at: Any = None, learn: bool = True) -> None:
        """Ask one setting until `resume`, as `Optimizer.hold` does."""
        await self._send((await self._opened()).hold(at, learn))

    async def resume(self) -> None:
        """End a hold, and go on from where the plant is."""
        await self._send((await self._opened()).resume())

    async def update(
        self,
        bounds: Bounds | None = None,
        constraints: Any = OMITTED,
        max_step: Any = OMITTED,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Change the problem in place, as `Optimizer.update` does."""
        await self._send((await self._opened()).update(bounds, constraints, max_step, options))

    async def forget(self, ids: Points) -> None:
        """Withdraw the results of these points, or ids, because they were wrong."""
        await self._send((await self._opened()).forget(ids))

    async def import_history(self, table: Any, columns: Mapping[str, str] | None = None) -> Receipt:
        """Learn from a local CSV file or a data frame, as `Optimizer.import_history` does."""
        prepare = (await self._opened()).import_history
        call = await asyncio.to_thread(prepare, await self.spec, table, columns)
        return await self._send(call)

    @property
    async def best(self) -> Setting | None:
        """Where to operate now; None before the first result."""
        return await self._send((await self._opened()).best())

    @property
    async def optima(self) -> list[Setting]:
        """The peaks being tracked, best first."""
        return await self._send((await self._opened()).optima())

    @property
    async def status(self) -> Status:
        """Counts of points, results and changes, the phase, and what needs attention."""
        return await self._send((await self._opened()).status())

    @property
    async def spec(self) -> dict[str, Any]:
        """The problem as it stands, with every edit, as plain data."""
        return await self._send((await self._opened()).spec())

    async def snapshot(self) -> str:
        """The whole state, as text that `Optimizer.restore` reads too."""
        return await self._send((await self._opened()).snapshot())

    @classmethod
    async def restore(cls, url: str, name: str, text: str | bytes, **connection: Any) -> Self:
        """Put a snapshot on the server, in place of any optimizer of that name."""
        optimizer = cls(url, name, **connection)
        optimizer._opening = _protocol.restore(text)
        return await optimizer.__aenter__()

    async def save(self, path: str | os.PathLike[str]) -> None:
        """Write a snapshot to a local file, atomically."""
        await asyncio.to_thread(write_atomically, path, await self.snapshot())

    @classmethod
    async def load(
        cls, url: str, name: str, path: str | os.PathLike[str], **connection: Any
    ) -> Self:
        """`restore`, from a local file."""
        text = await asyncio.to_thread(Path(path).read_bytes)
        return await cls.restore(url, name, text, **connection)

    async def delete(self) -> None:
        """Remove the optimizer and its history from the server."""
        await self._send((await self._opened()).delete())

    async def aclose(self) -> None:
        """Close the connections. The optimizer stays on the server."""
        client, self._client = self._client, None
        if client:
            await client.aclose()

    async def __aenter__(self) -> Self:
        try:
            await self._opened()
        except BaseException:
            await self.aclose()
            raise
        return self

    async def __aexit__(self, *exception: object) -> None:
        await self.aclose()

    def __repr__(self) -> str:
        return f"<AsyncRemoteOptimizer {self._connection}>"

    async def _opened(self) -> Protocol:
        # Tasks that race here each send the request, which does no harm.
        self._protocol = self._protocol or await self._send(self._opening)
        return self._protocol

    async def _send(self, call: Call[T]) -> T:
        url, retries = self._connection.base + call.route, Retries(self._connection)
        while True:
            self._client = self._client or httpx.AsyncClient(**self._connection.client_arguments())
            try:
                reply = await self._client.request(
                    call.method, url, content=call.body, headers=call.headers
                )
                return call.result(whole(reply))
            except httpx.RequestError as error:
                await asyncio.sleep(retries.pause_after(error))
