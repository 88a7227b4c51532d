"""What the user has changed in the problem file since the last run.

Only that is applied to the optimizer, so whatever an operator has changed there stands.
"""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from asktell import InvalidInput
from asktell._internal import Parameter, Signal, Spec, invalid, make_spec, write_atomically

FORMAT = 1
Arguments = dict[str, Any]


@dataclass(frozen=True)
class LastRun:
    """A file that holds the problem as it was at the last run of one optimizer."""

    path: Path
    url: str | None = None

    def read(self, spec: Spec) -> Arguments | None:
        """None unless it is of this optimizer, which its seed tells from a later one."""
        try:
            stored = json.loads(self.path.read_bytes())
            if (stored["format"], stored["url"], stored["seed"]) == (FORMAT, self.url, spec.seed):
                make_spec(**stored["problem"])
                return dict(stored["problem"])
        except (OSError, ValueError, LookupError, TypeError):
            pass
        return None

    def write(self, arguments: Arguments, spec: Spec) -> None:
        if self.read(spec) != arguments:
            stored = {"format": FORMAT, "url": self.url, "seed": spec.seed, "problem": arguments}
            write_atomically(self.path, json.dumps(stored))


def as_first_run(original: Spec, now: Arguments) -> Arguments:
    """In place of a record: the problem as it was made, with only the options that are given."""
    given = now.get("options", {})
    options = {name: value for name, value in original.options.items() if name in given}
    return {**dict(original), "algorithm": None, "options": options}


def changes(spec: Spec, before: Arguments, now: Arguments, start_over: str) -> Arguments:
    """The arguments of `update`, and a `start` if that has changed. `spec` is the one in force."""
    # An algorithm that was never named stays the one that it was, whatever is now the default.
    implied = {"seed": spec.seed, "algorithm": None if before.get("algorithm") else spec.algorithm}
    new = make_spec(**{**implied, **now})
    for key in ("goal", "algorithm", "seed", "context"):
        if getattr(new, key) != getattr(spec, key):
            raise invalid(key, f"differs from {start_over}")
    names = [parameter.name for parameter in new.bounds]
    if names != [parameter.name for parameter in spec.bounds]:
        raise invalid("bounds", f"the parameters or their order differ from {start_over}")
    try:
        old = make_spec(**{**before, "seed": spec.seed, "algorithm": spec.algorithm})
    except InvalidInput:
        old = spec

    old_limits, new_limits = _fields(old.constraints), _fields(new.constraints)
    # An output that is no longer named stays, without its limits.
    new_limits = {name: dict.fromkeys(fields) for name, fields in old_limits.items()} | new_limits
    steps = [dict(zip(names, s.max_step or [None] * len(names), strict=True)) for s in (old, new)]
    edits: Arguments = {
        "bounds": _changed_fields(_fields(old.bounds), _fields(new.bounds)),
        "constraints": _changed_fields(old_limits, new_limits),
        "max_step": _changed(*steps),
        "options": _changed(old.options, new.options),
        "start": new.start if new.start != old.start else None,
    }
    for p in new.bounds:  # one end alone would make an arc of it
        fields = edits["bounds"].get(p.name, {})
        if p.scale == "periodic" and {"low", "high"} & set(fields):
            fields |= {"low": p.low, "high": p.high, "scale": p.scale}
    return {key: edit for key, edit in edits.items() if edit}


def _fields(entries: Iterable[Parameter | Signal]) -> dict[str, Arguments]:
    return {e.name: {key: value for key, value in e if key != "name"} for e in entries}


def _changed(old: Arguments, new: Arguments) -> Arguments:
    return {key: value for key, value in new.items() if key not in old or old[key] != value}


def _changed_fields(old: dict[str, Arguments], new: dict[str, Arguments]) -> Arguments:
    changed = _changed(old, new)
    return {name: _changed(old.get(name, {}), fields) for name, fields in changed.items()}


def describe(edits: Arguments) -> str:
    names = [
        f"{key}.{name}" if name else key
        for key, edit in edits.items()
        for name in (edit if isinstance(edit, dict) else [""])
    ]
    return f"taking from the problem file its new {', '.join(names)}"
