"""The problem file: the arguments of `Optimizer`, what they are coupled to, and where."""

import contextlib
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell import InvalidInput
from asktell._internal import Spec, invalid, make_spec, show, suggest
from asktell_cli._run.problem.keys import (
    ARGUMENTS,
    FLAGS,
    MISPLACED,
    TOP_KEYS,
    as_table,
    folded,
    unique,
)
from asktell_cli._run.problem.syntax import read_tables
from asktell_cli._run.text import find

FITNESS = "fitness"
WIRING = ("inputs", "outputs", "sensors")
_NAMED_TABLES = ("bounds", "constraints", "context", *WIRING)
_TAKE_LISTS = ("start", "max_step")  # so inside [bounds] they pass for a parameter


@dataclass(frozen=True)
class Problem:
    path: Path
    arguments: dict[str, Any]  # of `Optimizer`, as the user gave them
    spec: Spec
    static: bool
    coupling: str | None
    table: Any  # the coupling's own
    # Where each value is written or read. There is an entry for every name, None if left out.
    inputs: dict[str, Any]
    outputs: dict[str, Any]  # the fitness first
    sensors: dict[str, Any]

    def beside(self, name: str) -> Path:
        """A file that it names, in any letter case if there is none in that very one."""
        return locate(self.path.absolute().parent, name)


def locate(folder: Path, name: str) -> Path:
    path = folder / name
    with contextlib.suppress(OSError):
        if not path.exists():
            found = find(path.name, (other.name for other in path.parent.iterdir()))
            return path.parent / (found or path.name)
    return path


@contextlib.contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Puts the file's name before any complaint."""
    try:
        yield
    except InvalidInput as error:
        raise InvalidInput(f"{path}: {error}", error.field) from None


def read_problem(path: Path, couplings: Collection[str], warn: Callable[[str], None]) -> Problem:
    with blaming(path):
        tables = _top_level(read_tables(path), couplings)
        chosen = [name for name in couplings if name in tables]
        if len(chosen) > 1:
            raise invalid(chosen[1], f"the file has [{chosen[0]}] too; a run drives one thing")
        for table in _NAMED_TABLES:
            for name in _strays(tables.get(table), table):
                warn(f"{path}: {name} is inside [{table}], so it is one of them; or {MISPLACED}")
        arguments = _arguments(tables)
        spec = _spec(arguments)
        limited = [output.name for output in spec.constraints]
        if find(FITNESS, limited):
            raise invalid("constraints.fitness", "to limit it, read it under a second name too")
        outputs = _entries(tables, "outputs", [FITNESS, *limited], may_add=True)
        if recorded := list(outputs)[1 + len(limited) :]:
            limits = {output.name: output.model_dump() for output in spec.constraints}
            arguments["constraints"] = {**limits, **{name: {} for name in recorded}}
            spec = _spec(arguments)
        if not isinstance(static := tables.get("static", False), bool):
            raise invalid("static", f"expected true or false, got {show(static)}")
        return Problem(
            path,
            arguments,
            spec,
            static,
            coupling=chosen[0] if chosen else None,
            table=tables[chosen[0]] if chosen else None,
            inputs=_entries(tables, "inputs", [parameter.name for parameter in spec.bounds]),
            outputs=outputs,
            sensors=_entries(tables, "sensors", [part.name for part in spec.context]),
        )


def _top_level(data: dict[str, Any], couplings: Collection[str]) -> dict[str, Any]:
    tables = {key: value for key, value in folded(data).items() if value is not None}
    known = (*TOP_KEYS, *WIRING, *couplings)
    for key in tables:
        if key in FLAGS:
            raise invalid(key, f"belongs on the command line, as --{key}")
        if key not in known:
            raise InvalidInput(f"unknown key {show(key)}; {suggest(key, known)}", key)
    return tables


def _strays(entries: Any, table: str) -> Iterator[str]:
    """In TOML a key that follows a table's heading is part of that table."""
    for name, entry in entries.items() if isinstance(entries, dict) else ():
        could_be_one = isinstance(entry, (str, dict) if table in WIRING else (list, dict))
        if name.lower() in TOP_KEYS and not could_be_one:
            raise invalid(name, f"is inside [{table}]; {MISPLACED}")
        if name.lower() in _TAKE_LISTS and table not in WIRING:
            yield name


def _arguments(tables: dict[str, Any]) -> dict[str, Any]:
    arguments = {key: tables[key] for key in ARGUMENTS if key in tables}
    for key, example in (("bounds", "[bounds] and x = [0, 1]"), ("goal", 'goal = "max" or "min"')):
        if key not in arguments:
            raise invalid(key, f"is missing; write {example}")
    if "options" in arguments:
        arguments["options"] = folded(arguments["options"])
    bounds = arguments["bounds"]
    if isinstance(bounds, list):
        arguments["bounds"] = list(map(folded, bounds))
    elif isinstance(bounds, dict):
        arguments["bounds"] = {name: folded(bound) for name, bound in bounds.items()}
        for key in _TAKE_LISTS:
            if isinstance(given := arguments.get(key), dict):
                arguments[key] = _respelt(given, bounds)
    return arguments


def _spec(arguments: dict[str, Any]) -> Spec:
    try:
        return make_spec(**arguments)
    except InvalidInput as error:
        if error.field.endswith(".scale") and str(error)[-1].isdigit():
            advice = "a comma inside a number, as in 1,500 or 0,5, makes two numbers of it"
            raise InvalidInput(f"{error}; {advice}", error.field) from None
        raise


def _respelt(entries: dict[str, Any], names: Collection[str]) -> dict[str, Any]:
    """Each name is spelt as where it was declared, unless that is another entry's."""
    declared = {name: find(name, names) or name for name in entries}
    return unique(
        (name if declared[name] in entries else declared[name], entry)
        for name, entry in entries.items()
    )


def _entries(
    tables: dict[str, Any], table: str, names: Sequence[str], *, may_add: bool = False
) -> dict[str, Any]:
    entries = dict.fromkeys(names)
    for name, entry in _respelt(as_table(tables.get(table, {}), table), names).items():
        if name not in entries and not may_add:
            home = "bounds" if table == "inputs" else "context"
            raise invalid(table, f"{show(name)} is not in [{home}]; {suggest(name, names)}")
        entries[name] = entry
    return entries
