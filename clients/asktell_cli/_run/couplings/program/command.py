"""The user's command, with its marks. No shell sees it."""

import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from asktell._internal import Parameter, invalid
from asktell_cli._run.couplings.program.marks import Marked

BUILT_IN = ("id", "worker")


class Command:
    def __init__(self, arguments: Sequence[str], names: Collection[str]) -> None:
        self._arguments = [Marked(word, [*names, *BUILT_IN], "command") for word in arguments]
        self.marks = [mark for argument in self._arguments for mark in argument.marks]
        self.has_fixed_program = not self._arguments[0].marks

    def fill(self, values: Mapping[str, float]) -> list[str]:
        return [argument.fill(values) for argument in self._arguments]


def unused(parameters: Mapping[str, Parameter], used: Collection[str]) -> str | None:
    """The mark of a free parameter that the program would never see."""
    free = (name for name, parameter in parameters.items() if parameter.low < parameter.high)
    return next((name for name in free if name not in used), None)


def check_program(program: str) -> None:
    if shutil.which(program):
        return
    if not Path(program).is_file():
        advice = "; no shell runs, so give its arguments unquoted" if " " in program else ""
        raise invalid("command", f"there is no program {program!r}{advice}")
    if shutil.which(f"./{program}"):
        raise invalid("command", f"{program!r} is not on the PATH; write ./{program}")
    raise invalid("command", f"{program!r} is not executable; use chmod +x or name its interpreter")
