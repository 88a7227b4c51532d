"""A request body as a dict. Senders mislabel their bodies, so the content decides its format."""

import json
import re
from collections import Counter
from typing import Any
from urllib.parse import unquote, unquote_plus

from asktell import AskTellError
from asktell._internal import invalid, show
from asktell_server._limits import MAX_NESTING
from asktell_server._problems import Malformed
from asktell_server._wire.text import NOT_FINITE, overflowed, parse_number

_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?'
# Numbers that JSON forbids, as bc and Fortran write them: `.5`, `5.`, `1.0D+00`, `3.14-114`.
_FOREIGN = r"[+-]?(?:\.\d+|\d+\.(?!\d)|\d+\.\d+(?=[d+-]))(?:[ed]?[+-]\d+|[ed]\d+)?"
_STRING_OR_WORD = re.compile(
    rf"({_STRING})|(?<![\w.])(?:{NOT_FINITE}|({_FOREIGN}))(?![\w.])", re.IGNORECASE | re.DOTALL
)
_FORM = re.compile(r"[\w%\[\]]+=")
_LAST_FIELD = re.compile(r'"(\w+)"\s*:\s*[+-]?\d+,$')


def parse_body(text: str) -> dict[str, Any]:
    text = text.strip()
    if not text:
        return {}
    if text[:3].upper() == "%7B":  # JSON that was escaped as if it were a form
        text = unquote_plus(text).removesuffix("=")
    body = _parse_form(text) if _FORM.match(text) else _parse_json(text)
    if isinstance(body, list) and len(body) == 1:  # R writes a one-row table so
        body = body[0]
    if not isinstance(body, dict):
        raise invalid("body", f"must be a JSON object, not {show(body)}")
    return body


def check_nesting(value: object, depth: int = 1) -> None:
    """For the parts of a body that have no fixed shape."""
    if isinstance(value, dict | list):
        if depth > MAX_NESTING:
            raise _too_deep()
        for item in value.values() if isinstance(value, dict) else value:
            check_nesting(item, depth + 1)


def _too_deep() -> AskTellError:
    return invalid("body", f"is nested more than {MAX_NESTING} deep")


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise invalid(name[:60], "is given twice")
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_without_duplicates)


def _parse_json(text: str) -> Any:
    try:
        try:
            return _DECODER.decode(text)
        except json.JSONDecodeError:
            return _DECODER.decode(_STRING_OR_WORD.sub(_mend, text))
    except json.JSONDecodeError as error:
        raise _explain(error) from None
    except RecursionError:
        raise _too_deep() from None
    except AskTellError:
        raise
    except ValueError:
        raise invalid("body", "holds an integer of thousands of digits") from None


def _mend(match: re.Match[str]) -> str:
    string, foreign = match.groups()
    return string or (json.dumps(parse_number(foreign, "body")) if foreign else "NaN")


def _explain(error: json.JSONDecodeError) -> AskTellError:
    before, after = error.doc[max(0, error.pos - 80) : error.pos], error.doc[error.pos :][:20]
    if after[:1].isdigit() and (field := _LAST_FIELD.search(before)):
        return invalid(field[1], "has a decimal comma; write a decimal point")
    if after.startswith("**"):
        return overflowed(after, "body")
    problem = f"body: not JSON: {error.msg} at character {error.pos}, {show(after)}"
    if error.doc[:1].isdigit():
        problem += "; for lines of `id fitness`, add ?format=text to the URL"
    elif error.doc.startswith("--"):
        problem += "; multipart forms are not read, so use `curl -d` and not `-F`"
    elif "{" in error.doc and '"' not in error.doc:
        problem += "; the shell may have removed the double quotes"
    return Malformed(problem, "body")


def _parse_form(text: str) -> dict[str, Any]:
    """A field that is repeated becomes a list; one that holds a JSON array or object is parsed."""
    fields: dict[str, list[Any]] = {}
    for pair in filter(None, text.split("&")):
        name, _, escaped = pair.partition("=")
        # `curl -d` leaves the plus of 1e+05 as it is; elsewhere a plus stands for a space.
        value = unquote(re.sub(r"(?<![\d.][eEdD])(?<!\d)\+", " ", escaped)).strip()
        parsed = _parse_json(value) if value.startswith(("[", "{")) else value
        fields.setdefault(unquote(name).removesuffix("[]"), []).append(parsed)
    return {name: values[0] if len(values) == 1 else values for name, values in fields.items()}
