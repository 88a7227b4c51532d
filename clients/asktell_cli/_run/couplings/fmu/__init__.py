"""A co-simulation FMU, of FMI 2 or 3. Its native code runs in a child process, and may crash."""

import asyncio
import contextlib
import json
import math
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell import Point
from asktell._internal import Values, invalid
from asktell_cli._run.couplings.fmu.model import Model
from asktell_cli._run.couplings.interface import (
    Coupling,
    Crash,
    Finding,
    Result,
    Setup,
    require_finite,
)
from asktell_cli._run.couplings.process import EXIT_SECONDS, Process
from asktell_cli._run.problem import blaming
from asktell_cli._run.state.backends import Backend

CHILD = [sys.executable, "-P", str(Path(__file__).with_name("child.py"))]


def couple(setup: Setup) -> list[Coupling]:
    with blaming(setup.problem.path):
        model = Model(setup.problem)
    if setup.workers > 1 and not model.keys.restart:
        raise invalid("--workers", "a model that runs on has one state; it needs restart = true")
    return [Fmu(setup, model) for _ in range(setup.workers)]


@dataclass
class Fmu(Coupling):
    model: Model

    def __post_init__(self) -> None:
        self._context: Values = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._process: Process | None = None
        self._saved: Path | None = None  # where the model's state is kept between runs
        self._time = self.model.start_time  # the last one told
        self._has_jumped = False  # back to the model's beginning, since the last result

    async def open(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="asktell-", ignore_cleanup_errors=True)
        with blaming(self.setup.problem.path):
            self.model.unpack(Path(self._folder.name))

    async def begin(self, optimizer: Backend, done: int) -> None:
        if self.model.keys.restart:
            return
        self._time += done * self.model.step
        if self.model.can_save:
            with contextlib.suppress(OSError):
                self.setup.folder.mkdir(exist_ok=True)
                self._saved = self.setup.folder / self.model.state_name()
        if done and not await self._restore():
            why = "its state was not saved" if self.model.can_save else "it cannot save its state"
            self.setup.display.say(f"the model starts again from its beginning, since {why}")
            self._has_jumped = True
        if self._saved:
            self._saved.unlink(missing_ok=True)  # it is out of date from the next step on

    async def _restore(self) -> bool:
        if not (self._saved and self._saved.exists()):
            return False
        try:
            await self._request({"begin": {}, "restore": str(self._saved)})
        except Crash as crash:
            self.setup.display.say(f"the model's saved state cannot be restored: {crash}")
            return False
        return True

    async def context(self) -> Values:
        if self.model.sensors and not self._process:
            with contextlib.suppress(Crash):  # the evaluation will meet it again
                await self._request({"begin": {}})
        return dict(self._context)

    async def evaluate(self, point: Point) -> Result:
        model = self.model
        settings = {model.inputs[name]: value for name, value in point.params.items()}
        if model.keys.restart:
            _, outputs = await self._request({"begin": settings, "advance": {}})
            require_finite(outputs, "")
            return Result.of(outputs, dict(self._context))

        self._time += model.step
        try:
            begin = {} if self._process else {"begin": settings}
            time, outputs = await self._request({**begin, "advance": settings})
            require_finite(outputs, "")
        except Crash:
            await self._abandon()  # a state that has become NaN would stay so
            self._has_jumped = True
            raise
        # The time told goes on, even where the model's own has gone back to its beginning.
        is_in_step = math.isclose(time, self._time)
        self._time = time if is_in_step else max(time, self._time)
        changed, self._has_jumped = self._has_jumped or None, False
        return Result.of(outputs, dict(self._context), changed=changed, time=self._time)

    async def _request(self, request: dict[str, Any]) -> tuple[float, Values]:
        """The model's time and outputs afterwards."""
        process = self._process = self._process or await self._start()
        process.send(json.dumps(request) + "\n")
        try:
            async with asyncio.timeout(self.setup.timeout):
                reply = await process.read_line()
        except TimeoutError:
            await self._abandon()
            raise self._timed_out(process.stderr) from None
        if reply is None:
            await self._abandon()
            stderr, _, last = process.stderr.rpartition("\n")
            if process.exit_status == 1 and last:
                raise Crash(last, stderr)
            raise Crash(f"the model {process.failure or 'ended its process'}", process.stderr)
        time, *values = json.loads(reply)
        count = len(self.model.outputs)
        sensors = zip(self.model.sensors, values[count:], strict=True)
        self._context |= {name: value for name, value in sensors if math.isfinite(value)}
        return time, dict(zip(self.model.outputs, values[:count], strict=True))

    async def _start(self) -> Process:
        assert self._folder
        process = await Process.start(CHILD, cwd=self._folder.name)
        process.send(json.dumps(self.model.plan(Path(self._folder.name), self._saved)) + "\n")
        return process

    async def _abandon(self) -> None:
        if self._process:
            await self._process.stop()
            self._process = None
        if self._saved:
            self._saved.unlink(missing_ok=True)

    async def close(self) -> None:
        if self._process:
            await self._process.stop(EXIT_SECONDS)
        if self._folder:
            self._folder.cleanup()
        with contextlib.suppress(OSError):
            self.setup.folder.rmdir()  # if it is empty

    async def check(self, point: Point) -> list[Finding]:
        await self.open()
        model = self.model
        settings = {model.inputs[name]: value for name, value in point.params.items()}
        time, outputs = await self._request({"begin": settings, "advance": {}})
        return [
            Finding(
                table,
                name,
                value,
                f"variable {variables[name]}" + (f", at time {time:g}" * (table != "inputs")),
                "" if math.isfinite(value) else "it is not a number",
            )
            for table, variables, values in (
                ("inputs", model.inputs, point.params),
                ("sensors", model.sensors, self._context),
                ("outputs", model.outputs, outputs),
            )
            for name, value in values.items()
        ]
