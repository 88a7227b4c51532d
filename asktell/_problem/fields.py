"""Names, choices and keyed entries, as the parts of a spec have them in common."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer

from asktell._errors import invalid, show, suggest
from asktell._problem.numbers import as_list
from asktell._problem.sizes import MAX_NAME_LENGTH

SYNONYMS = {
    **dict.fromkeys(("maximize", "maximise", "maximum"), "max"),
    **dict.fromkeys(("minimize", "minimise", "minimum"), "min"),
    "integer": "int",
    "logarithmic": "log",
}
KEY_SYNONYMS = {"min": "low", "lower": "low", "max": "high", "upper": "high", "units": "unit"}


class Named(BaseModel):
    """A parameter, an output or a part of the context."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str

    # With no return type, pydantic keeps the schema of the fields.
    @model_serializer(mode="wrap")
    def _without_unset(self, dump: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
        """Released clients refuse a key that they do not know, even if it is null."""
        return {key: value for key, value in dump(self).items() if value is not None}


def read_name(name: Any, field: str) -> str:
    if isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable():
        return name
    raise invalid(field, f"a name is 1 to {MAX_NAME_LENGTH} printable characters, got {show(name)}")


def read_choice(value: Any, choices: tuple[str, ...], field: str) -> str:
    word = value.strip().lower() if isinstance(value, str) else ""
    if (word := SYNONYMS.get(word, word)) in choices:
        return word
    raise invalid(field, f"expected {' or '.join(map(repr, choices))}, got {show(value)}")


def read_keys(given: Mapping[Any, Any], known: Collection[str], field: str) -> dict[str, Any]:
    """The entries under their proper keys, from any letter case and the plain synonyms."""
    entries: dict[str, Any] = {}
    for key, value in given.items():
        proper = KEY_SYNONYMS.get(str(key).lower(), str(key).lower())
        if proper not in known:
            raise invalid(field, f"unknown key {show(key)}; {suggest(str(key), known)}")
        if proper in entries:
            raise invalid(field, f"{proper!r} is given twice")
        entries[proper] = value
    return entries


def by_name(given: Any, field: str, example: str) -> list[tuple[Any, Any]]:
    """The items of a dict, or of a list whose entries carry their names, as in a stored spec."""
    if isinstance(given, Mapping):
        return list(given.items())
    items = as_list(given, field)
    entries = [item.model_dump() if isinstance(item, Named) else item for item in items or []]
    if items is None or not all(isinstance(e, Mapping) and "name" in e for e in entries):
        raise invalid(field, f"expected a dict by name, as in {example}, got {show(given)}")
    return [(entry["name"], entry) for entry in entries]


def refuse_unknown(names: Iterable[Any], known: Collection[str], field: str, kind: str) -> None:
    for name in names:
        if name not in known:
            raise invalid(field, f"no {kind} is called {show(name)}; {suggest(str(name), known)}")


def refuse_twins(entries: Iterable[Named], field: str, kinds: str) -> None:
    seen: set[str] = set()
    for entry in entries:
        if entry.name in seen:
            raise invalid(field, f"two {kinds} are called {entry.name!r}")
        seen.add(entry.name)
