"""Where runs are made: on this machine's cores with joblib, or on a Dask cluster."""

import asyncio
import multiprocessing
import signal
import warnings
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from asktell._internal import MissingExtra, invalid, show

T = TypeVar("T")
_CONNECT_SECONDS = 10


@dataclass(frozen=True)
class Pool:
    jobs: int | None = None
    """Processes on this machine; None is one for each core."""
    scheduler: str | None = None

    def each(
        self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
    ) -> Generator[tuple[int, T], None, None]:
        """(index, value) of each call, started in order and yielded as it finishes.

        Closing the generator abandons the calls that are left.
        """
        if self.scheduler is not None:
            return _on_cluster(self.scheduler, function, calls)
        if self.jobs == 1 or len(calls) <= 1:
            return (_numbered(index, function, call) for index, call in enumerate(calls))
        return _on_cores(self.jobs or -1, function, calls)


def _numbered(index: int, function: Callable[..., T], call: tuple[Any, ...]) -> tuple[int, T]:
    return index, function(*call)


def _in_worker(index: int, function: Callable[..., T], call: tuple[Any, ...]) -> tuple[int, T]:
    if multiprocessing.parent_process():  # on one core, joblib makes no workers
        # Ctrl-C reaches the parent too, which ends its workers. Each would print a traceback.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
    return _numbered(index, function, call)


def _on_cores(
    jobs: int, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
) -> Generator[tuple[int, T], None, None]:
    try:
        from joblib import Parallel, delayed
    except ImportError:
        raise MissingExtra.named("bench") from None
    # One call a batch: a finished run must reach the disk without waiting for its neighbours.
    parallel = Parallel(n_jobs=jobs, batch_size=1, return_as="generator_unordered")
    values = parallel(delayed(_in_worker)(n, function, call) for n, call in enumerate(calls))
    try:
        for value in values:  # noqa: UP028 - `yield from` would close it outside the filter below
            yield value
    finally:
        with warnings.catch_warnings(action="ignore"):  # that tasks were left, as intended
            values.close()


def _on_cluster(
    address: str, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
) -> Generator[tuple[int, T], None, None]:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise MissingExtra.named("cluster") from None
    try:
        asyncio.run(_greet(address))
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, TypeError, ValueError) as error:  # TypeError: TLS without certificates
        reason = str(error) or "no Dask scheduler answers there; is it the dashboard's port?"
        raise invalid("scheduler", f"cannot reach {show(address)}: {reason}") from None
    with client:
        futures = [
            client.submit(_numbered, index, function, call, pure=False, priority=-index)
            for index, call in enumerate(calls)
        ]
        for future in as_completed(futures, loop=client.loop):
            yield future.result()


async def _greet(address: str) -> None:
    """Try the address with a client that can be stopped.

    A blocking one waits for ever on a port that is not a scheduler's. After a malformed address,
    it holds up the exit and prints a traceback.
    """
    from distributed import Client

    client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False, asynchronous=True)
    try:
        await asyncio.wait_for(client, _CONNECT_SECONDS + 1)
    finally:
        await client.close()
