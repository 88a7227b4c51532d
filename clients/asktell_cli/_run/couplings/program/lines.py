"""A program that prints its result as a line: started once a point, or kept alive."""

import asyncio
import contextlib
import math
import re
from collections import deque
from dataclasses import dataclass, replace

from asktell import AskTellError, InvalidInput, Point
from asktell._internal import Values, invalid, read_time, show
from asktell_cli._run.couplings.interface import (
    Coupling,
    Crash,
    Finding,
    Misprint,
    Result,
    Setup,
)
from asktell_cli._run.couplings.process import EXIT_SECONDS, Process
from asktell_cli._run.couplings.program import numbers
from asktell_cli._run.couplings.program.command import Command, check_program, unused
from asktell_cli._run.couplings.program.marks import Rounding
from asktell_cli._run.problem import FITNESS
from asktell_server._internal import format_line, parse_line

SILENCE_SECONDS = 5.0
FLUSH_SECONDS = 1.0
RESULT_FORM = "fitness [changed] [epoch=N] [time=T]"
MARKER_ADVICE = "print other text to stderr, or name the text before the result with --marker"
FLUSH_ADVICE = (
    "it must end each reply with a newline and flush it: fflush(stdout) in C, flush(6) in "
    "Fortran, print(..., flush=True) in Python"
)


def couple(setup: Setup) -> list[Coupling]:
    parameters = {parameter.name: parameter for parameter in setup.problem.spec.bounds}
    command = Command(setup.program, parameters)
    used = {mark.name for mark in command.marks}
    once_a_point = bool(used & {*parameters, "id"})
    if once_a_point and (name := unused(parameters, used)):
        raise invalid(
            "command", f"it has no {{{name}}}, so the program would never see that parameter"
        )
    if command.has_fixed_program:
        check_program(setup.program[0])
    kind = OncePerPoint if once_a_point else KeptAlive
    rounding = Rounding(command.marks, parameters)
    return [kind(setup, command, rounding, worker) for worker in range(1, setup.workers + 1)]


@dataclass
class Lines(Coupling):
    command: Command
    rounding: Rounding
    worker: int

    def __post_init__(self) -> None:
        self._marker = numbers.Marker(self.setup.marker) if self.setup.marker else None
        self._note = self.setup.display.note
        self._process: Process | None = None

    async def close(self) -> None:
        await self._stop(EXIT_SECONDS)

    async def check(self, point: Point) -> list[Finding]:
        result = await self.evaluate(point)
        problem = self.setup.problem
        given = "command" if isinstance(self, OncePerPoint) else "stdin"
        findings = [Finding("inputs", k, v, given) for k, v in (result.x or point.params).items()]
        printed = f"stdout, after {show(self.setup.marker)}" if self._marker else "stdout"
        findings.append(Finding("outputs", FITNESS, result.fitness, printed))
        for table, word, names, values in (
            ("outputs", "out", list(problem.outputs)[1:], result.outputs or {}),
            ("sensors", "context", list(problem.sensors), result.measured_context or {}),
        ):
            for name in dict.fromkeys([*names, *values]):
                fault = "" if name in names else "the problem file does not name it"
                value = values.get(name, math.nan)
                findings.append(Finding(table, name, value, f"stdout, {word}.{name}=", fault))
        return findings

    async def _start(self, values: Values) -> Process:
        self._process = await Process.start(self.command.fill({"worker": self.worker, **values}))
        return self._process

    async def _stop(self, patience: float = 0.0) -> None:
        if self._process:
            await self._process.stop(patience)
            self._process = None

    def _read(self, line: str, printed: str, form: str, process: Process) -> Result:
        try:
            words = parse_line(line)
            time = read_time(words.time) if isinstance(words.time, str) else words.time
        except InvalidInput as error:
            cause = "" if "fitness [changed]" in str(error) else f" ({error})"
            problem = f"the program printed {show(printed)}, which is not '{form}'{cause}"
            advice = f"print nan for a failed evaluation; {MARKER_ADVICE}"
            raise Misprint(f"{problem}; {advice}", process.stderr) from None
        if self._marker and re.search(r"\d [TF]$", printed, re.IGNORECASE):
            problem = f"{printed[-1]} in {show(printed)} is read as the hint `changed`"
            self._note("hint", f"{problem}; if it is a unit, name the marker in [outputs] instead")
        for output in self.setup.problem.spec.constraints:
            if output.name not in (words.outputs or {}) and math.isfinite(words.fitness):
                advice = f"print out.{output.name}=VALUE after it, or see [outputs] in the manual"
                self._note(f"out.{output.name}", f"a result came without {output.name}; {advice}")
        context = words.measured_context or words.context
        hints = {"changed": words.changed, "epoch": words.epoch, "time": time}
        return Result(words.fitness, words.x, words.outputs, context, **hints)

    def _ended(self, process: Process) -> Crash:
        if self._marker:
            silence = f"ended with no number after {show(self._marker.text)}"
        else:
            silence = "ended without printing a result"
        return Crash(f"the program {process.failure or silence}", process.stderr)


class OncePerPoint(Lines):
    async def evaluate(self, point: Point) -> Result:
        x = self.rounding(point.params)
        process = await self._start({"id": point.id, **x})
        process.close_input()
        try:
            async with asyncio.timeout(self.setup.timeout):
                marker = self._marker
                text = await (self._marked(process, marker) if marker else self._last(process))
        except TimeoutError:
            raise self._timed_out(process.stderr) from None
        finally:
            await self._stop()
        result = self._read(f"{point.id} {text}", text, RESULT_FORM, process)
        return result if x == point.params else replace(result, x={**x, **(result.x or {})})

    async def _last(self, process: Process) -> str:
        """The result is the last line, if no other line could be taken for it."""
        last_two: deque[str] = deque(maxlen=2)
        rival = None
        while (line := await process.read_line()) is not None:
            if last_two and not rival and _is_result(f"1 {last_two[-1]}"):
                rival = last_two[-1]
            last_two.append(
                line.removesuffix("%") if numbers.is_number(line[:-1].strip()) else line
            )
        if process.failure or not last_two:
            raise self._ended(process)
        if rival:
            problem = f"the program printed {show(rival)} and later {show(last_two[-1])}"
            raise Misprint(f"{problem}, so its result is unclear; {MARKER_ADVICE}", process.stderr)
        if len(last_two) > 1 and _is_result(f"1 {last_two[-1]}"):
            problem = f"taking the last line as the result, and ignoring {show(last_two[0])}"
            self._note("banner", f"{problem}; {MARKER_ADVICE}")
        return last_two[-1]

    async def _marked(self, process: Process, marker: numbers.Marker) -> str:
        """What follows the marker, without a unit or whatever else is not of the result's form."""
        found = None
        while (line := await process.read_line()) is not None:
            found = numbers.last_of_the_best([found, *marker.search(line)])
        if process.failure or not found:
            raise self._ended(process)
        if _is_result(f"1 {found.rest}"):
            return found.rest
        try:
            value, rest = numbers.leading(found.rest)
        except Crash as crash:
            raise Misprint(f"after {show(marker.text)}, {crash}", process.stderr) from None
        named = [word for word in rest.split() if re.fullmatch("[^=]+=[^=]+", word)]
        ours = [word for word in named if _is_result(f"1 0 {word}")]
        if others := [word for word in named if word not in ours]:
            self._note("words", f"ignoring {show(others[0])} after the result")
        return " ".join([repr(value), *ours])


class KeptAlive(Lines):
    _has_answered = False  # the process that is running now

    async def evaluate(self, point: Point) -> Result:
        if self._process is None:
            self._has_answered = False
        process = self._process or await self._start({})
        process.send(format_line(point.id, *point.params.values()))
        try:
            result = await self._await_reply(process, point.id)
        except (Crash, AskTellError):
            await self._stop()
            raise
        if result is not None:
            self._has_answered = True
            return result
        await self._stop()
        if process.exit_status or not self._has_answered:
            raise self._ended(process)
        # It may have left before it saw this point, so a new process gets the same one.
        self._note("ended", "the program ended by itself, so it is started again")
        return await self.evaluate(point)

    async def _await_reply(self, process: Process, id: int) -> Result | None:
        advice = f"no reply yet. Unless the program is just slow, {FLUSH_ADVICE}"
        reminder = asyncio.get_running_loop().call_later(
            SILENCE_SECONDS, lambda: self._has_answered or self._note("silence", advice)
        )
        try:
            async with asyncio.timeout(self.setup.timeout):
                return await self._read_reply(process, id)
        except TimeoutError:
            if not self._has_answered:
                await self._check_for_buffering(process, id)
            raise self._timed_out(process.stderr) from None
        finally:
            reminder.cancel()

    async def _read_reply(self, process: Process, id: int) -> Result | None:
        """None if the program ends first. The id tells a reply from a banner."""
        form = f"id {RESULT_FORM}"
        while (line := await process.read_line()) is not None:
            if not (text := self._marker.starts(line) if self._marker else line):
                continue
            if re.match(rf"{id}[\s*,;]", text):  # meant as the reply, even if it is malformed
                return self._read(text, text, form, process)
            if _is_result(text):
                if parse_line(text).id == id:  # written another way, such as 7.0
                    return self._read(text, text, form, process)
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
