"""A program with an input deck and result files, run in a fresh folder for each point."""

import asyncio
import contextlib
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pydantic import Field

from asktell import AskTellError, Point
from asktell._internal import Values, invalid, show
from asktell_cli._run.couplings.interface import (
    Coupling,
    Crash,
    Finding,
    Result,
    Setup,
    require_finite,
)
from asktell_cli._run.couplings.process import STDERR_BYTES, Process, last_lines
from asktell_cli._run.couplings.program import files
from asktell_cli._run.couplings.program.command import BUILT_IN, Command, check_program, unused
from asktell_cli._run.couplings.program.folders import Folders
from asktell_cli._run.couplings.program.marks import BRACES, Rounding
from asktell_cli._run.couplings.program.sources import Source, read_text
from asktell_cli._run.problem import FITNESS, blaming, locate
from asktell_cli._run.problem.keys import Keys, Text, folded
from asktell_cli._run.state.backends import Backend

STDOUT, STDERR = "asktell-stdout.txt", "asktell-stderr.txt"


class ProgramKeys(Keys):
    command: list[Text] = Field(default=[])
    templates: dict[Text, Text] = Field(default={})
    copy_: list[Text] = Field(default=[], alias="copy")
    stdin: Text | None = None
    delimiters: list[Text] = Field(default=list(BRACES), min_length=2, max_length=2)


def couple(setup: Setup) -> list[Coupling]:
    with blaming(setup.problem.path):
        job = Job(setup)
    return [Deck(setup, job, worker) for worker in range(1, setup.workers + 1)]


class Job:
    """What is written, run and read for each point, checked before the first."""

    def __init__(self, setup: Setup) -> None:
        self._problem = problem = setup.problem
        self.is_in_folder = problem.coupling is not None
        """Without a [program] table, the command runs where the user is, and has only stdout."""
        self.keys = keys = _keys(problem.table if self.is_in_folder else {}, setup)
        self.folders = Folders(setup.folder, problem.spec)
        self.copies = files.read_copies(problem, keys.copy_, setup.folder)
        self.stdin = keys.stdin and files.inside(keys.stdin, "program.stdin")

        self._read_sources(setup.marker)
        self.parameters = {self._mark_of(p.name): p for p in problem.spec.bounds}
        if len(self.parameters) < len(problem.inputs):
            raise invalid("inputs", "two parameters have the same mark")
        names = [*self.parameters, *self.early]
        self.templates = {
            files.inside(deck, "program.templates"): files.Template(
                problem.beside(template), [*names, *BUILT_IN], keys.delimiters
            )
            for deck, template in keys.templates.items()
        }
        self.command = Command(keys.command, names)
        self.marks = [mark for each in self.templates.values() for mark in each.text.marks]
        self.marks += self.command.marks
        if name := unused(self.parameters, {mark.name for mark in self.marks}):
            problem_ = f"no template has {name.join(keys.delimiters)}, nor has the command"
            raise invalid("program", f"{problem_}, so the program would never see that parameter")
        self.rounding = Rounding(self.marks, self.parameters)
        self.program = self._find_program() if self.command.has_fixed_program else None

    def _mark_of(self, name: str) -> str:
        mark = self._problem.inputs[name]
        if not isinstance(mark, str | None):
            raise invalid(f"inputs.{name}", f"expected the name in its marks, got {show(mark)}")
        return mark or name

    def _read_sources(self, marker: str) -> None:
        problem = self._problem
        outputs = dict(problem.outputs)
        if marker:
            if outputs[FITNESS] is not None:
                raise invalid("--marker", "[outputs] says where the fitness is; leave one out")
            outputs[FITNESS] = marker
        self.outputs = [Source(name, entry, "outputs") for name, entry in outputs.items()]
        sensors = [Source(name, entry, "sensors") for name, entry in problem.sensors.items()]
        self.early = {s.name: (s, path) for s in sensors if (path := self._original(s.file))}
        """The sensors whose files are not the program's, and so can be read before it runs."""
        self.late = [source for source in sensors if source.name not in self.early]
        for source in (*self.outputs, *self.late):
            field = f"{'sensors' if source in self.late else 'outputs'}.{source.name}.file"
            if source.file and not self.is_in_folder:
                advice = "add a [program] table, so that a stale one is never read"
                raise invalid(field, f"a result file needs a fresh folder; {advice}")
            if source.file and files.inside(source.file, field) in self.copies:
                raise invalid(field, f"{show(source.file)} is in copy, so it could be a stale one")

    def _original(self, file: str | None) -> Path | None:
        if file is None or (self.is_in_folder and files.is_inside(file) and not self.has(file)):
            return None
        return self._problem.beside(file)

    def has(self, name: str) -> bool:
        """Whether the file is copied, by itself or with its folder."""
        return any(Path(name).is_relative_to(copy) for copy in self.copies)

    def _find_program(self) -> str:
        """A path is taken from the problem file, unless the program is in the folder."""
        program = Command(self.keys.command[:1], ()).fill({})[0]
        if self.is_in_folder and Path(program).name != program:
            if Path(program) in self.templates:
                return program
            original = str(self.copies.get(Path(program)) or self._problem.beside(program))
            check_program(original)
            return program if Path(program) in self.copies or self.has(program) else original
        check_program(program)
        return program

    def prepare(self, folder: Path, values: Values) -> None:
        for name in (*self.copies, *self.templates):
            if len(name.parts) > 1:
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
        # A folder that is copied may hold the deck and the results of a run by hand.
        results = [Path(source.file) for source in (*self.outputs, *self.late) if source.file]
        replaced = [folder / name for name in (*self.templates, *results)]
        for name, original in self.copies.items():
            files.copy(original, folder / name, replaced)
        for name, template in self.templates.items():
            template.write(folder / name, values)

    def left_behind(self, folder: Path) -> str:
        """Advice, if the command names a file that is beside the problem and not in the folder."""
        results = {source.file for source in self.outputs}
        for word in self.keys.command[1:] if self.is_in_folder else ():
            is_ours = files.is_inside(word) and word not in results
            with contextlib.suppress(OSError):
                if is_ours and self._problem.beside(word).exists() and not (folder / word).exists():
                    return f"; if it needs {word}, add that to copy"
        return ""


def _keys(table: Any, setup: Setup) -> ProgramKeys:
    if isinstance(table, dict) and isinstance(folded(table).get("command"), str):
        advice = 'no shell runs, so write a list, as in ["./solver", "beam.inp"]'
        raise invalid("program.command", f"{advice}; for < use the key stdin")
    keys = ProgramKeys.read(table, "program")
    if keys.command and setup.program:
        raise invalid("program.command", "a command is given after -- too; leave one out")
    if not (keys.command or setup.program):
        raise invalid("program.command", "is missing")
    return keys.model_copy(update={"command": keys.command or list(setup.program)})


@dataclass
class Deck(Coupling):
    job: Job
    worker: int

    def __post_init__(self) -> None:
        self._context: Values = {}  # as the early sensors last gave it
        self._found: dict[Source, tuple[float, str]] = {}  # for --check

    async def begin(self, optimizer: Backend, done: int) -> None:
        if self.worker == 1:
            self.job.folders.take_over(fresh=not done)

    async def context(self) -> Values:
        for name, (source, path) in self.job.early.items():
            try:
                if not path.is_file():
                    raise Crash(f"there is no {path}")
                value, how = source.read(read_text(path, str(source.file)))
                require_finite({name: value}, "")
            except Crash as crash:
                if source not in self._found:
                    raise invalid(f"sensors.{name}", str(crash)) from None
                # Whatever keeps the file up to date may be writing it just now.
                self.setup.display.note(f"sensor {name}", f"{crash}; its last value stands")
                continue
            self._context[name], self._found[source] = value, (value, f"{source.file}, {how}")
        return dict(self._context)

    async def evaluate(self, point: Point) -> Result:
        job, x = self.job, self.job.rounding(point.params)
        applied = None if x == point.params else x
        with _file_errors():
            folder = job.folders.make(f"point-{point.id}")
            try:
                await self._run(folder, point.id, x)
                outputs, late = self._read(folder, job.outputs), self._read(folder, job.late)
            except Crash as crash:
                advice, stderr = job.left_behind(folder), _last_words(folder)
                kept = self.setup.display.path(job.folders.failed(folder, point.id))
                explained = type(crash)(f"{crash}{advice} (see {kept})", stderr)
                explained.x = applied
                raise explained from None
            job.folders.succeeded(folder, point.id, outputs)
        return Result.of(outputs, self._context | late, x=applied)

    async def _run(self, folder: Path, id: int, x: Values) -> None:
        job = self.job
        values = {"id": id, "worker": self.worker, **self._context}
        values |= {mark: x[parameter.name] for mark, parameter in job.parameters.items()}
        job.prepare(folder, values)
        program, *arguments = job.command.fill(values)
        with (
            Path(folder / job.stdin if job.stdin else os.devnull).open("rb", 0) as stdin,
            (folder / STDOUT).open("wb", 0) as stdout,
            (folder / STDERR).open("wb", 0) as stderr,
        ):
            process = await Process.start(
                [job.program or program, *arguments],
                cwd=folder if job.is_in_folder else None,
                stdin=stdin,
                stdout=stdout,
                stderr=stderr,
            )
        try:
            async with asyncio.timeout(self.setup.timeout):
                await process.wait()
        except TimeoutError:
            raise self._timed_out("") from None
        finally:
            await process.stop()
        if process.failure:
            raise Crash(f"the program {process.failure}")

    def _read(self, folder: Path, sources: list[Source]) -> Values:
        texts: dict[str, str] = {}
        values = {}
        for source in sources:
            name = source.file or "stdout"
            if name not in texts:
                texts[name] = read_text(locate(folder, source.file or STDOUT), name)
            values[source.name], how = source.read(texts[name])
            self._found[source] = values[source.name], f"{name}, {how}"
        require_finite(values, "")
        return values

    async def close(self) -> None:
        if self.worker == 1 and self.job.is_in_folder and (best := self.job.folders.best):
            display, fitness = self.setup.display, self.job.folders.best_fitness
            display.say(f"the best result measured is {fitness}, in {display.path(best)}")
        with contextlib.suppress(OSError):
            self.job.folders.root.rmdir()  # if it is empty

    async def check(self, point: Point) -> list[Finding]:
        job, x = self.job, self.job.rounding(point.params)
        await self.context()
        with _file_errors():
            folder = job.folders.make("check")
            self.setup.display.say(f"the files are in {self.setup.display.path(folder)}")
            try:
                await self._run(folder, point.id, x)
            except Crash as crash:
                raise Crash(f"{crash}{job.left_behind(folder)}", _last_words(folder)) from None
        findings = []
        for name, p in job.parameters.items():
            places = dict.fromkeys(mark.where for mark in job.marks if mark.name == name)
            findings.append(Finding("inputs", p.name, x[p.name], ", ".join(places) or "nowhere"))
        for name, (source, _) in job.early.items():
            findings.append(Finding("sensors", name, *self._found[source]))
        for table, sources in (("sensors", job.late), ("outputs", job.outputs)):
            for source in sources:
                try:
                    self._read(folder, [source])
                    findings.append(Finding(table, source.name, *self._found[source]))
                except Crash as crash:
                    place = source.file or "stdout"
                    findings.append(Finding(table, source.name, math.nan, place, str(crash)))
        return findings


def _last_words(folder: Path) -> str:
    """The end of stderr, or of stdout for a program that complains there."""
    for name in (STDERR, STDOUT):
        with contextlib.suppress(OSError), (folder / name).open("rb") as file:
            file.seek(max(file.seek(0, os.SEEK_END) - STDERR_BYTES, 0))
            if text := last_lines(file.read().strip()):
                return text
    return ""


@contextlib.contextmanager
def _file_errors() -> Iterator[None]:
    """A full disk or a file that has gone is not the point's fault."""
    try:
        yield
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else error
        raise AskTellError(f"cannot set up the evaluation's folder: {cause}") from None
