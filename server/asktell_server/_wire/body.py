"""A request body as a dict. Senders mislabel their bodies, so the content decides its format."""

import re
from typing import Any
from urllib.parse import unquote, unquote_plus

from asktell._internal import invalid, show
from asktell_server._limits import (
    MAX_CONTAINERS,
    MAX_FORM,
    MAX_NESTING,
    MAX_VALUES,
    SNAPSHOT_BYTES_PER_VALUE,
)
from asktell_server._problems import TooLarge
from asktell_server._wire.loose_json import parse_json, too_deep
from asktell_server._wire.text import BLANKS, decode, text_after_nul

_FORM = re.compile(r"[\w%\[\].]++ ?=")
# A form has `&` between its fields; a PLC's author may have put any other separator.
_BETWEEN_FIELDS = re.compile(r"&|(?<![;,\s])[;,\s]++(?=[\w%.]++ ?=)")


def parse_body(text: str, most: int = MAX_VALUES, several: str = "") -> dict[str, Any]:
    """It may hold `most` keys and values. A list of objects becomes the field `several`."""
    text = text.strip(BLANKS)
    if not text:
        return {}
    if text[:3].upper() == "%7B":  # JSON that was escaped as if it were a form
        text = unquote_plus(_checked_form(text)).removesuffix("=")
    body = _parse_form(text, most) if _FORM.match(text) else _parse_counted(text, most)
    if isinstance(body, str) and body.startswith("{"):  # JSON that was encoded twice
        body = _parse_counted(body, most)
    if isinstance(body, list) and len(body) == 1:  # R writes a one-row table so
        body = body[0]
    if several and isinstance(body, list) and body and isinstance(body[0], dict):
        return {several: body}
    if not isinstance(body, dict):
        raise invalid("body", f"must be a JSON object, not {show(body)}")
    return body


def snapshot_text(data: bytes) -> str:
    _check_size(data, MAX_VALUES + len(data) // SNAPSHOT_BYTES_PER_VALUE, 2 * MAX_CONTAINERS)
    return decode(data).strip(BLANKS)


def check_nesting(value: object, depth: int = 1) -> None:
    """For the parts of a body that have no fixed shape."""
    if isinstance(value, dict | list):
        if depth > MAX_NESTING:
            raise too_deep()
        for item in value.values() if isinstance(value, dict) else value:
            check_nesting(item, depth + 1)


def _check_size(text: str | bytes, values: int, containers: int = MAX_CONTAINERS) -> None:
    """Parsed, a short value takes many times its text, so the delimiters are counted first."""
    if len(text) <= min(values, containers):
        return
    for marks, most, what in (
        ("[{", containers, "lists and objects"),
        ("]}", containers, "lists and objects"),
        (",:", values, "keys and values"),
        ('"', 2 * MAX_VALUES, "quotes"),
    ):
        if isinstance(text, str):
            count = sum(map(text.count, marks))
        else:
            count = sum(map(text.count, marks.encode()))
        if count > most:
            raise TooLarge(f"body: at most {most} {what} are allowed, got {count}", "body")


def _parse_counted(text: str, most: int) -> Any:
    _check_size(text, most)
    return parse_json(text)


def _checked_form(text: str) -> str:
    if len(text) > MAX_FORM or text.count("=") + text.count("&") > MAX_CONTAINERS:
        limits = f"{MAX_FORM} characters and {MAX_CONTAINERS // 2} fields"
        raise TooLarge(f"body: a form may have at most {limits}; send JSON", "body")
    if "\0" in text:
        raise text_after_nul()
    return text


def _parse_form(text: str, most: int) -> dict[str, Any]:
    """A field that is repeated becomes a list; one that holds a JSON array or object is parsed."""
    _check_size(unquote(_checked_form(text)), most)
    fields: dict[str, list[Any]] = {}
    for pair in filter(None, _BETWEEN_FIELDS.split(text.rstrip(";"))):
        name, _, escaped = pair.partition("=")
        # `curl -d` leaves the plus of 1e+05 as it is; elsewhere a plus stands for a space.
        value = unquote(re.sub(r"(?<![\d.][eEdD])(?<!\d)\+", " ", escaped)).strip()
        parsed = parse_json(value) if value.startswith(("[", "{")) else value
        fields.setdefault(unquote(name).strip().removesuffix("[]"), []).append(parsed)
    return {name: values[0] if len(values) == 1 else values for name, values in fields.items()}
