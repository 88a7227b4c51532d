"""The two ways of getting a point's result from a program: kept alive, or once a point."""

import asyncio
import contextlib
import re
import signal
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from typing import Any

from asktell import AskTellError, InvalidInput, Point
from asktell._internal import show
from asktell_cli._run.command import Command
from asktell_cli._run.process import Process
from asktell_server._internal import format_line, parse_line

SILENCE_SECONDS = 5.0
FLUSH_SECONDS = 1.0
RESULT_FORM = "fitness [changed] [epoch=N] [time=T]"
MARKER_ADVICE = "print other text to stderr, or name the text before the result with --marker"
FLUSH_ADVICE = (
    "it must end each reply with a newline and flush it: fflush(stdout) in C, flush(6) in "
    "Fortran, print(..., flush=True) in Python"
)

Result = dict[str, Any]
"""Keyword arguments of `tell`: `fitness`, `changed`, `epoch` and `time`."""


class Crash(Exception):
    """The program gave no result for a point, which makes it a failed evaluation."""

    def __init__(self, reason: str, stderr: str = "") -> None:
        super().__init__(reason)
        self.stderr = stderr


class Misprint(Crash):
    """The program's result cannot be read."""


class Simulator(ABC):
    """One worker's program. `note` takes advice for the user, under a topic to give it once."""

    def __init__(
        self,
        command: Command,
        worker: int,
        timeout: float | None,
        marker: str,
        note: Callable[[str, str], None],
    ) -> None:
        self._command = command
        self._worker = worker
        self._timeout = timeout
        self._marker = marker
        self._note = note
        self._process: Process | None = None

    @abstractmethod
    async def evaluate(self, point: Point) -> Result:
        """Raises `Crash` for a failed evaluation, and `AskTellError` if the run cannot go on."""

    async def stop(self, patience: float = 0.0) -> None:
        if self._process:
            await self._process.stop(patience)
            self._process = None

    async def _start(self, values: dict[str, float]) -> Process:
        self._process = await Process.start(self._command.fill({"worker": self._worker, **values}))
        return self._process

    def _after_marker(self, line: str) -> str | None:
        """The part of a line that may be a result: with no marker, all of it."""
        if not line.startswith(self._marker):
            return None
        return line.removeprefix(self._marker).lstrip(" \t=:") if self._marker else line

    def _timed_out(self, process: Process) -> Crash:
        return Crash(f"no result within {self._timeout:g} s (see --timeout)", process.stderr)


class OncePerPoint(Simulator):
    async def evaluate(self, point: Point) -> Result:
        process = await self._start({"id": point.id, **point.params})
        process.close_input()
        try:
            async with asyncio.timeout(self._timeout):
                return await self._read_output(process, point.id)
        except TimeoutError:
            raise self._timed_out(process) from None
        finally:
            await self.stop()

    async def _read_output(self, process: Process, id: int) -> Result:
        """The result is the last line, if no other line could be taken for it."""
        last_two: deque[str] = deque(maxlen=2)
        rival = None
        while (line := await process.read_line()) is not None:
            if (text := self._after_marker(line)) is None:
                continue
            if last_two and not rival and _is_result(f"{id} {last_two[-1]}"):
                rival = last_two[-1]
            last_two.append(text)
        if process.exit_status or not last_two:
            raise _ended(process, self._marker)
        if rival:
            problem = f"the program printed {show(rival)} and later {show(last_two[-1])}"
            advice = "only one line may start with the marker" if self._marker else MARKER_ADVICE
            raise Misprint(f"{problem}, so its result is unclear; {advice}", process.stderr)
        result = _read(f"{id} {last_two[-1]}", last_two[-1], RESULT_FORM, process)
        if len(last_two) > 1:
            problem = f"taking the last line as the result, and ignoring {show(last_two[0])}"
            self._note("banner", f"{problem}; {MARKER_ADVICE}")
        return result


class KeptAlive(Simulator):
    _has_answered = False  # the process that is running now

    async def evaluate(self, point: Point) -> Result:
        if self._process is None:
            self._has_answered = False
        process = self._process or await self._start({})
        process.send(format_line(point.id, *point.params.values()))
        try:
            result = await self._await_reply(process, point.id)
        except (Crash, AskTellError):
            await self.stop()
            raise
        if result is not None:
            self._has_answered = True
            return result
        await self.stop()
        if process.exit_status or not self._has_answered:
            raise _ended(process, self._marker)
        # It may have left before it saw this point, so a new process gets the same one.
        self._note("ended", "the program ended by itself, so it is started again")
        return await self.evaluate(point)

    async def _await_reply(self, process: Process, id: int) -> Result | None:
        advice = f"no reply yet. Unless the program is just slow, {FLUSH_ADVICE}"
        reminder = asyncio.get_running_loop().call_later(
            SILENCE_SECONDS, lambda: self._has_answered or self._note("silence", advice)
        )
        try:
            async with asyncio.timeout(self._timeout):
                return await self._read_reply(process, id)
        except TimeoutError:
            if not self._has_answered:
                await self._check_for_buffering(process, id)
            raise self._timed_out(process) from None
        finally:
            reminder.cancel()

    async def _read_reply(self, process: Process, id: int) -> Result | None:
        """None if the program ends first. The id tells a reply from a banner."""
        form = f"id {RESULT_FORM}"
        while (line := await process.read_line()) is not None:
            if not (text := self._after_marker(line)):
                continue
            if re.match(rf"{id}[\s*,;]", text):  # meant as the reply, even if it is malformed
                return _read(text, text, form, process)
            if _is_result(text):
                if parse_line(text).id == id:  # written another way, such as 7.0
                    return _read(text, text, form, process)
                problem = f"the program printed {show(text)} when asked for point {id}"
                raise AskTellError(f"{problem}; print one '{form}' for each, and {MARKER_ADVICE}")
            if _is_result(f"{id} {text}"):
                problem = f"the program printed {show(text)} with no id; expected '{form}'"
                raise Misprint(f"{problem}. To start it once a point, use {{name}} placeholders")
            self._note("banner", f"ignoring {show(text)}, which is not '{form}'; {MARKER_ADVICE}")
        return None

    async def _check_for_buffering(self, process: Process, id: int) -> None:
        """A reply held in a buffer comes out as soon as the program sees its input end."""
        process.close_input()
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(FLUSH_SECONDS):
                if await self._read_reply(process, id) is not None:
                    problem = "the program replied only after --timeout, when its input was closed"
                    raise Misprint(f"{problem}. Unless it is just slow, {FLUSH_ADVICE}")


def _is_result(line: str) -> bool:
    try:
        return parse_line(line).id is not None
    except InvalidInput:
        return False


def _read(line: str, printed: str, form: str, process: Process) -> Result:
    try:
        result = parse_line(line)
    except InvalidInput as error:
        cause = "" if RESULT_FORM in str(error) else f" ({error})"
        problem = f"the program printed {show(printed)}, which is not '{form}'{cause}"
        advice = f"print nan for a failed evaluation; {MARKER_ADVICE}"
        raise Misprint(f"{problem}; {advice}", process.stderr) from None
    return {key: getattr(result, key) for key in ("fitness", "changed", "epoch", "time")}


def _ended(process: Process, marker: str) -> Crash:
    status = process.exit_status or 0
    if status < 0:
        reason = f"the program was killed by signal {-status} ({signal.strsignal(-status)})"
    elif status:
        reason = f"the program ended with status {status}"
    elif marker:
        reason = f"the program ended with no line that starts with {show(marker)}"
    else:
        reason = "the program ended without printing a result"
    return Crash(reason, process.stderr)
