"""One run: workers that ask, evaluate and tell, until the budget is spent or a signal comes."""

import asyncio
import contextlib
import math
import signal
import time
from collections.abc import Callable, Coroutine, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from asktell import AskTellError, InvalidInput, Point, Setting, Status
from asktell._internal import Values
from asktell_cli._run.couplings.interface import Coupling, Crash, Hold, Misprint, Result
from asktell_cli._run.display import Display
from asktell_cli._run.problem import Problem
from asktell_cli._run.state.backends import Backend
from asktell_cli._run.state.log import Log

PROGRESS_SECONDS = 0.5
SAVE_SECONDS = 5.0


@dataclass
class Session:
    problem: Problem
    couplings: Sequence[Coupling]
    backend: Backend
    display: Display
    log: Log | None
    budget: int | None
    give_up: int
    is_rehearsal: bool  # nothing is kept, and the budget counts this run's cycles

    failed: int = 0
    stopped_by: int = 0  # the signal, if one ended the run
    _remaining: float = math.inf
    _crashes_in_a_row: int = 0
    _any_result: bool = False
    _context: Values = field(default_factory=dict)  # as last measured
    _tasks: list[asyncio.Task[None]] = field(default_factory=list)

    async def run(self) -> tuple[Status, Setting | None]:
        async with contextlib.AsyncExitStack() as exits:
            exits.push_async_callback(self.backend.close)
            exits.callback(self.display.close)
            exits.push_async_callback(self._close_couplings)
            await self._begin()
            with _on_signals(self._interrupt):
                try:
                    await self._together(map(self._work, self.couplings))
                    await self._together(each.finish() for each in self.couplings)
                finally:
                    self.backend.save()
                    await self._close_couplings()
            return await self.backend.look()

    async def _begin(self) -> None:
        starts = [await each.open() for each in self.couplings]
        arguments = dict(self.problem.arguments)
        if starts[0] is not None and arguments.pop("start", None) is not None:
            self.display.say("ignoring start: a plant starts from the set points that it has")
        await self.backend.open(arguments, starts[0])
        status, _ = await self.backend.look()
        done = status.told + status.stale
        if not status.asked:  # a simulator may tell its context only with a result
            ranges = self.problem.spec.context
            self._context = {c.name: ((c.low or 0) + (c.high or 0)) / 2 for c in ranges}
        if self.log:
            self.log.begin(fresh=not (done or self.is_rehearsal), last_row=self.backend.last_row)
        self.backend.save()
        if done:
            self.display.say(f"resuming {self.backend} after {done} evaluations")
        if self.budget is not None:
            self.budget += done if self.is_rehearsal else 0
            self._remaining = self.budget - done
            if self._remaining <= 0:
                self.display.say("--evaluations counts those too; raise it to go on")
        for each in self.couplings:
            await each.begin(self.backend, done)

    async def _close_couplings(self) -> None:
        couplings, self.couplings = self.couplings, []
        await asyncio.gather(*(each.close() for each in couplings))

    async def _together(self, jobs: Iterable[Coroutine[Any, Any, None]]) -> None:
        """Until all have ended, one has raised, or a signal comes."""
        try:
            async with asyncio.TaskGroup() as group:
                self._tasks = list(map(group.create_task, jobs))
                watcher = group.create_task(self._watch())
                await asyncio.wait(self._tasks)
                watcher.cancel()
        except ExceptionGroup as errors:
            raise errors.exceptions[0] from None

    def _interrupt(self, number: int) -> None:
        self.stopped_by = number
        for task in self._tasks:
            task.cancel()

    async def _work(self, coupling: Coupling) -> None:
        point = None
        while self._remaining > 0 and not self.stopped_by:
            self._remaining -= 1
            if point is None:
                self._note_context(await coupling.context())
                point = await self.backend.ask(dict(self._context))
            try:
                await self._measure(coupling, point)
                point = None
            except Hold as hold:
                self.display.hold(str(hold))
                self._remaining += not self.is_rehearsal
            if 0 < self.give_up <= self._crashes_in_a_row:
                problem = f"the program failed {self.give_up} times in a row"
                raise AskTellError(f"{problem}; if that is expected, use --give-up 0")

    def _note_context(self, measured: Values | None) -> None:
        for name, value in (measured or {}).items():
            if name in self.problem.sensors and math.isfinite(value):
                self._context[name] = value

    async def _measure(self, coupling: Coupling, point: Point) -> None:
        """Evaluate, tell and log. Raises `Hold` if the point is still to be measured."""
        began = time.monotonic()
        result, cause = await self._evaluate(coupling, point)
        if self.problem.static and result.changed is None and result.epoch is None:
            result.changed = False
        row = ""
        if self.log:
            id = None if self.is_rehearsal else point.id
            x = [(result.x or {}).get(name, value) for name, value in point.params.items()]
            row = self.log.row(id, x, vars(result), time.monotonic() - began, cause)
        try:
            await self.backend.tell(point, vars(result), row)
        except InvalidInput as error:
            if not (coupling.is_plant and error.field.startswith("x.")):
                raise
            problem = f"the set point {str(error).removeprefix('x.').replace(':', ' =', 1)}"
            if not self._any_result:
                raise AskTellError(f"{problem}; see what --check reads") from None
            raise Hold(problem) from None
        if self.log:
            self.log.add(row)
        self._note_context(result.measured_context)
        self.display.go_on()
        self.failed += not math.isfinite(result.fitness)
        self._any_result |= not cause

    async def _evaluate(self, coupling: Coupling, point: Point) -> tuple[Result, str]:
        """The result, and the cause if it is that of a crash."""
        try:
            result = await coupling.evaluate(point)
        except Crash as crash:
            if isinstance(crash, Misprint) and not self._any_result:
                # Not one bad point, but a program that does not print what we read.
                self.display.stderr(crash.stderr)
                raise AskTellError(str(crash)) from None
            self.display.say(f"point {point.id} failed: {crash}")
            self.display.stderr(crash.stderr)
            self._crashes_in_a_row += 1
            return Result(math.nan, crash.x), str(crash)
        self._crashes_in_a_row = 0
        return result, ""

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
