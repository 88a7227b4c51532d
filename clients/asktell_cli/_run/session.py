"""One run: workers that ask, evaluate and tell, until the budget is spent or a signal comes."""

import asyncio
import contextlib
import math
import signal
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

from asktell import AskTellError, Point, Setting, Status
from asktell_cli._run.backends import Backend
from asktell_cli._run.display import Display
from asktell_cli._run.log import Log
from asktell_cli._run.simulator import Crash, Misprint, Result, Simulator

PROGRESS_SECONDS = 0.5
SAVE_SECONDS = 5.0
EXIT_SECONDS = 3.0
"""How long a program has to end by itself, once its input is closed."""


@dataclass
class Session:
    backend: Backend
    simulators: Sequence[Simulator]
    display: Display
    log: Log | None
    budget: int | None
    give_up: int

    failed: int = 0
    stopped_by: int = 0  # the signal, if one ended the run
    _remaining: float = math.inf
    _crashes_in_a_row: int = 0
    _any_result: bool = False
    _workers: list[asyncio.Task[None]] = field(default_factory=list)

    async def run(self) -> tuple[Status, Setting | None]:
        try:
            await self._begin()
            with _on_signals(self._interrupt):
                try:
                    await self._work_until_done()
                finally:
                    await asyncio.gather(*(each.stop(EXIT_SECONDS) for each in self.simulators))
                    self.backend.save()
            return await self.backend.look()
        finally:
            self.display.close()
            await self.backend.close()

    async def _begin(self) -> None:
        status, _ = await self.backend.look()
        done = status.told + status.stale
        if self.log:
            self.log.begin(fresh=not done)
        self.backend.save()
        if done:
            self.display.say(f"resuming {self.backend} after {done} evaluations")
        if self.budget is not None:
            self._remaining = self.budget - done
            if self._remaining <= 0:
                self.display.say("--evaluations counts those too; raise it to go on")

    async def _work_until_done(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                self._workers = [group.create_task(self._work(each)) for each in self.simulators]
                watcher = group.create_task(self._watch())
                await asyncio.wait(self._workers)
                watcher.cancel()
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    def _interrupt(self, number: int) -> None:
        self.stopped_by = number
        for worker in self._workers:
            worker.cancel()

    async def _work(self, simulator: Simulator) -> None:
        while self._remaining > 0:
            self._remaining -= 1
            point = await self.backend.ask()
            result = await self._evaluate(simulator, point)
            await self.backend.tell(point, result)
            self.failed += not math.isfinite(result["fitness"])
            if self.log:
                self.log.add(point, result)
            if 0 < self.give_up <= self._crashes_in_a_row:
                problem = f"the program failed {self.give_up} times in a row"
                raise AskTellError(f"{problem}; if that is expected, use --give-up 0")

    async def _evaluate(self, simulator: Simulator, point: Point) -> Result:
        try:
            result = await simulator.evaluate(point)
        except Crash as crash:
            if isinstance(crash, Misprint) and not self._any_result:
                # Not one bad point, but a program that does not print what we read.
                self.display.stderr(crash.stderr)
                raise AskTellError(str(crash)) from None
            self.display.crash(point.id, crash)
            self._crashes_in_a_row += 1
            return {"fitness": math.nan}
        self._crashes_in_a_row, self._any_result = 0, True
        return result

    async def _watch(self) -> None:
        saved = time.monotonic()
        while True:
            await asyncio.sleep(PROGRESS_SECONDS)
            self.display.progress(*await self.backend.look(), self.failed, self.budget)
            if time.monotonic() - saved >= SAVE_SECONDS:
                self.backend.save()
                saved = time.monotonic()


@contextlib.contextmanager
def _on_signals(react: Callable[[int], None]) -> Iterator[None]:
    """Ctrl-C, a service manager's stop, and a closed terminal unless under nohup."""
    loop = asyncio.get_running_loop()
    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        numbers.append(signal.SIGHUP)
    previous = {
        number: signal.signal(number, lambda number, _: loop.call_soon_threadsafe(react, number))
        for number in numbers
    }
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
