"""All that a run knows of the thing that it drives."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from asktell import Point
from asktell._internal import Values
from asktell_cli._run.display import Display
from asktell_cli._run.problem import FITNESS, Problem
from asktell_cli._run.state.backends import Backend


@dataclass(frozen=True)
class Setup:
    """The problem, and the flags that couplings read."""

    problem: Problem
    display: Display
    folder: Path  # for the files that a coupling keeps
    program: Sequence[str]
    workers: int
    timeout: float | None
    marker: str
    write: bool
    confirm: bool


@dataclass
class Result:
    """One evaluation. Its fields are the arguments of `tell`."""

    fitness: float
    x: Values | None = None  # if it is not the point that was asked
    outputs: Values | None = None
    measured_context: Values | None = None
    changed: bool | None = None
    epoch: int | None = None
    time: float | None = None

    @classmethod
    def of(cls, outputs: Values, context: Values, **details: Any) -> "Result":
        """`outputs` includes the fitness."""
        others = {name: value for name, value in outputs.items() if name != FITNESS}
        details |= {"outputs": others or None, "measured_context": context or None}
        return cls(outputs[FITNESS], **details)


class Crash(Exception):
    """The simulator gave no result for a point, which makes it a failed evaluation."""

    def __init__(self, reason: str, stderr: str = "") -> None:
        super().__init__(reason)
        self.stderr = stderr
        self.x: Values | None = None  # if it was not the point that was asked


class Misprint(Crash):
    """The result cannot be read, and that does not look like the point's fault."""


class Hold(Exception):
    """There is no reading just now, through no fault of the point. Any text says why."""


class Finding(NamedTuple):
    """A row of `--check`."""

    table: str
    name: str
    value: float
    source: str
    fault: str = ""


@dataclass
class Coupling(ABC):
    """One worker's simulator, or a plant. The calls come in the order in which they stand."""

    is_plant: ClassVar[bool] = False

    setup: Setup

    async def open(self) -> Values | None:
        """Returns the present setting, if there is such a thing."""
        return None

    async def begin(self, optimizer: Backend, done: int) -> None:  # noqa: B027
        """`done` counts the evaluations of earlier runs."""

    async def context(self) -> Values:
        """What can be measured of the next point's context before it is asked."""
        return {}

    @abstractmethod
    async def evaluate(self, point: Point) -> Result:
        """Raises `Crash` for a failed evaluation, and `AskTellError` if the run cannot go on.

        After `Hold`, it is called again with the same point.
        """

    async def finish(self) -> None:  # noqa: B027
        """The run has ended as the user wished, and not by an error."""

    @abstractmethod
    async def close(self) -> None:
        """It comes however the run ends, even if `open` failed."""

    @abstractmethod
    async def check(self, point: Point) -> list[Finding]:
        """For `--check`, in place of all the calls before `close`."""

    def _timed_out(self, stderr: str) -> Crash:
        return Crash(f"no result within {self.setup.timeout:g} s (see --timeout)", stderr)


def require_finite(values: Values, stderr: str) -> None:
    for name, value in values.items():
        if not math.isfinite(value):
            raise Crash(f"{name} is {value}", stderr)
