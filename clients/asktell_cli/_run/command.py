"""The user's command line, with its `{name}` placeholders."""

import re
import shutil
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from asktell._internal import invalid, suggest

BUILT_IN = ("id", "worker")


class Command:
    """`{name}` is replaced and `{{name}}` is a literal `{name}`. Other braces are left alone."""

    def __init__(
        self, arguments: Sequence[str], names: Sequence[str], fixed: Collection[str]
    ) -> None:
        self._arguments = arguments
        self._known = {*names, *BUILT_IN}
        word = "|".join([*map(re.escape, names), r"[^\W\d]\w*"])
        self._placeholder = re.compile(rf"\{{\{{(?P<escaped>{word})\}}\}}|\{{(?P<name>{word})\}}")
        used = {name for argument in arguments for name in self._names_in(argument)}
        self.once_a_point = bool(used & {*names, "id"})
        unused = [name for name in names if name not in used and name not in fixed]
        if self.once_a_point and unused:
            raise invalid(
                "command",
                f"it has no {{{unused[0]}}}, so the program would never see that parameter",
            )
        if not self._names_in(arguments[0]):
            _check_program(arguments[0])

    def fill(self, values: Mapping[str, float]) -> list[str]:
        def replace(match: re.Match[str]) -> str:
            if match["escaped"]:
                return f"{{{match['escaped']}}}"
            return repr(values[match["name"]]) if match["name"] in values else match[0]

        return [self._placeholder.sub(replace, argument) for argument in self._arguments]

    def _names_in(self, argument: str) -> list[str]:
        names = []
        for match in self._placeholder.finditer(argument):
            name = match["name"]
            shell_variable = argument[: match.start()].endswith("$")
            if name in self._known:
                names.append(name)
            elif name and not shell_variable:
                raise invalid(
                    "command",
                    f"{{{name}}} is not a parameter (write {{{{{name}}}}} to pass it as it is); "
                    + suggest(name, sorted(self._known)),
                )
        return names


def _check_program(program: str) -> None:
    if shutil.which(program):
        return
    if not Path(program).is_file():
        advice = "; no shell runs, so give its arguments unquoted" if " " in program else ""
        raise invalid("command", f"there is no program {program!r}{advice}")
    if shutil.which(f"./{program}"):
        raise invalid("command", f"{program!r} is not on the PATH; write ./{program}")
    raise invalid("command", f"{program!r} is not executable; use chmod +x or name its interpreter")
