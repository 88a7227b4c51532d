"""From a request to an operator's edit, or to an import of earlier measurements."""

import re
from collections.abc import Sequence
from typing import Any

from asktell._internal import MAX_BATCH, invalid, show
from asktell_server._service.calls import Result
from asktell_server._wire.body import parse_body
from asktell_server._wire.calls import parse_results
from asktell_server._wire.specs import parse_update
from asktell_server._wire.text import BLANKS, decode, label
from asktell_server._wire.values import fields_of, number, numbers, truth

_FIELDS = {"hold": ("at", "learn"), "resume": (), "forget": ("ids", "id")}
_BARE_IDS = re.compile(r"\[?[\d\s,]++\]?")
_JSON = re.compile(rb'(?:\xef\xbb\xbf)?\s*+(?:\[\s*+)?\{\s*+"')


def parse_edit(kind: str, data: bytes) -> dict[str, Any]:
    """The arguments of the library's method that is called `kind`."""
    if kind == "update":
        return parse_update(data)
    text = decode(data).strip(BLANKS)
    if kind == "forget" and _BARE_IDS.fullmatch(text):
        return {"ids": _ids(text.strip("[]").replace(",", " ").split(maxsplit=MAX_BATCH))}
    fields = fields_of(parse_body(text, 2 * MAX_BATCH), _FIELDS[kind])
    if kind == "hold":
        learn = truth(fields.get("learn"), "learn")
        if learn not in (None, True, False):
            raise invalid("learn", f"expected true or false, got {show(learn)}")
        return {"at": numbers(fields.get("at"), "at"), "learn": learn is None or bool(learn)}
    if kind == "forget":
        if len(fields) != 1:
            raise invalid("ids", "is given twice" if fields else "is missing")
        return {"ids": _ids(*fields.values())}
    return {}


def _ids(given: Any) -> list[Any]:
    items = given if isinstance(given, list) else [given]
    if len(items) > MAX_BATCH:
        raise invalid("ids", f"at most {MAX_BATCH} are allowed in one call")
    return [number(item, "ids") for item in items]


def parse_table(data: bytes, columns: dict[str, Any] | None) -> bytes | list[Result]:
    """A file is left for the library to read. JSON holds results, as for a tell."""
    if data[:2] == b"--" and b"form-data" in data[:300]:
        raise invalid("body", "multipart forms are not read, so use `curl --data-binary`, not `-F`")
    if not _JSON.match(data):
        return data
    if columns:
        raise invalid("columns", "are for a CSV file, but the body is JSON")
    return parse_results(decode(data))


def parse_columns(given: Sequence[str]) -> dict[str, Any] | None:
    """Each is `TAG=NAME`, or a JSON object of any number of them."""
    columns: dict[str, Any] = {}
    for item in given:
        tag, is_pair, name = item.rpartition("=")
        if item.lstrip().startswith("{") and item.rstrip().endswith("}"):
            pairs = parse_body(item)
        elif is_pair:
            pairs = {tag: name}
        else:
            raise invalid("columns", f"expected TAG=NAME or a JSON object, got {show(item)}")
        if twice := pairs.keys() & columns.keys():
            raise invalid("columns", f"{label(min(twice))} is given twice")
        columns |= pairs
    return columns or None
