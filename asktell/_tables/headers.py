"""Which column of a table holds what."""

import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from asktell._errors import invalid, show, suggest
from asktell._problem.spec import Spec

TIME_NAMES = (
    *("time", "timestamp", "time stamp", "t_stamp", "timestring"),
    *("datetime", "date time", "date/time", "date_time", "zeit", "uhrzeit", "zeitstempel"),
)
DATE_NAMES = ("date", "datum")
# Our own history and log files are known by these columns. In another table, "epoch" may well be
# a time and "change" a difference, so there the marks count only where they are mapped.
OUR_FILES = ({"number", "id", "outcome", "best_fitness"}, {"fitness", "changed", "epoch"})
MARKS = ("changed", "outcome", "change", "epoch", "edit")
UNUSED_OF_OURS = {"id", "number", "at", "best_fitness", "clock", "seconds", "cause"}

_UNIT = re.compile(r"\s*[(\[][^()\[\]]*[)\]]$")


def _plain(name: str) -> str:
    """Without the apostrophes that keep a spreadsheet from running it."""
    return re.sub(r"(^|;)'(?=[\s\"]*[-=+@])", r"\1", name.strip("\ufeff").strip())


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", _plain(name)).casefold().lstrip("#").split())


_SPELLINGS: tuple[Callable[[str], str], ...] = (
    _plain,
    _folded,
    lambda n: _UNIT.sub("", _folded(n)),
)


def is_ours(header: Sequence[str]) -> bool:
    names = set(map(_folded, header))
    return any(columns <= names for columns in OUR_FILES)


def namesakes(header: Sequence[str], column: int) -> list[int]:
    """The other columns that have the name of this one."""
    name = _folded(header[column])
    return [i for i, cell in enumerate(header) if name and i != column and _folded(cell) == name]


class Wanted:
    """The columns to look for, under the keys `x.NAME`, `out.NAME`, `context.NAME` and so on."""

    def __init__(self, spec: Spec, columns: Any) -> None:
        kinds = {"x": spec.bounds, "out": spec.constraints, "context": spec.context}
        names = {f"{kind}.{e.name}": e.name for kind, entries in kinds.items() for e in entries}
        self.required = [f"x.{p.name}" for p in spec.bounds if p.low < p.high]
        self.required += ["fitness", *(f"context.{part.name}" for part in spec.context)]
        # In order of precedence: a parameter called "time" has that column, unless it has its own.
        self._ours = [(key, key) for key in names] + list(names.items())
        self._ours += [("fitness", "fitness"), *(("time", name) for name in TIME_NAMES)]
        self._ours += [*(("date", name) for name in DATE_NAMES), *((m, m) for m in MARKS)]
        self._tags: list[tuple[str, str]] = []
        if columns is not None and not isinstance(columns, Mapping):
            raise invalid("columns", f"expected a dict of our names by tag, got {show(columns)}")
        for tag, name in (columns or {}).items():
            key = self._key(name, str(tag))
            if key in dict(self._tags):
                raise invalid("columns", f"two columns are mapped to {show(name)}")
            self._tags.append((key, str(tag)))
        self.required = list(dict.fromkeys([*dict(self._tags), *self.required]))

    def _key(self, name: Any, tag: str) -> str:
        for spell in _SPELLINGS[:2]:
            for key, ours in self._ours:
                if isinstance(name, str) and spell(ours) == spell(name):
                    return key
        names = [ours for _, ours in self._ours]
        hint = (
            "the table's name comes first, then ours" if tag in names else suggest(str(name), names)
        )
        raise invalid("columns", f"nothing is called {show(name)}; {hint}")

    def match(self, header: Sequence[str]) -> tuple[dict[str, int], list[str]]:
        """The column of each key that has one, and the names that fit more than one column."""
        found: dict[str, int] = {}
        twice, taken = [], set()
        indexes: list[dict[str, list[int]]] = [{} for _ in _SPELLINGS]
        for index, spell in zip(indexes, _SPELLINGS, strict=True):
            for i, cell in enumerate(header):
                index.setdefault(spell(cell), []).append(i)
        passed_over = {*dict(self._tags), *(() if is_ours(header) else MARKS[1:])}
        for wanted in (self._tags, [pair for pair in self._ours if pair[0] not in passed_over]):
            for level, index in enumerate(indexes):
                for key, name in wanted:
                    spelt = _SPELLINGS[min(level, 1)](name)
                    free = [i for i in index.get(spelt, ()) if i not in taken]
                    if free and key not in found:
                        found[key] = free[0]
                        taken.add(free[0])
                        twice += [name] if len(free) > 1 and key != "time" else []
        return found, twice

    def choose(self, header: Sequence[str]) -> dict[str, int]:
        """Like `match`, but raises unless each required column is there, once."""
        found, twice = self.match(header)
        if twice:
            raise invalid("table", f"two columns are called {show(twice[0])}")
        names = [_plain(cell)[:60] for i, cell in enumerate(header) if i not in found.values()]
        names = list(filter(None, names))
        for key in self.required:
            if key in found:
                continue
            if tag := dict(self._tags).get(key):
                raise invalid(
                    "columns", f"the table has no column {show(tag)}; {suggest(tag, names)}"
                )
            name = key.partition(".")[2] or key
            advice = f"; map one to it with columns: {suggest(name, names)}" if names else ""
            raise invalid("table", f"no column is called {name!r}{advice}")
        return found
