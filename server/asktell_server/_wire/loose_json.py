"""JSON, and what `printf` or a PLC's string functions write when they mean it.

Valid JSON is read at once. Otherwise each key and value is rewritten as valid JSON, and a word
that is no number becomes a string, so that the field it belongs to can accept or explain it.
"""

import json
import math
import re
from collections import Counter
from typing import Any

from asktell import AskTellError
from asktell._internal import invalid, show
from asktell_server._limits import MAX_LOOSE_VALUES, MAX_NESTING
from asktell_server._problems import Malformed, TooLarge
from asktell_server._wire.text import BLANKS, as_number, label, text_after_nul

_STRING = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"'
_SINGLE_QUOTED = r"'[^'\\]*+(?:\\.[^'\\]*+)*+'"
# All that stands between two delimiters is one match, so the count of values bounds the work.
_SCALAR = re.compile(
    rf"""((?:[^,:\[\]{{}}"']++|{_STRING}|{_SINGLE_QUOTED}|["'].*)++)(:?)|,(?=[\0- ]*+[\]}}])""",
    re.DOTALL,
)
_BETWEEN_OBJECTS = re.compile(r"(?:[\0- ,;]|\\[rn])*+")  # `echo` leaves a `\n` as it is
_CONSTANTS = {
    **dict.fromkeys(("true", ".true."), "true"),
    **dict.fromkeys(("false", ".false."), "false"),
    **dict.fromkeys(("null", "none", "nil"), "null"),
}
_OVERLOAD = re.compile(r"9\.91?0{0,20}E\+?0?37")
_LAST_KEY = re.compile(r'"([^"]+)"\s*:\s*([^:"]*)$')


def parse_json(text: str) -> Any:
    """Several objects in a row, such as one a line, give a list of them."""
    try:
        try:
            if "37" in text and (overload := _OVERLOAD.search(text)):
                raise json.JSONDecodeError("An instrument's overload", text, overload.start())
            return _DECODER.decode(text)
        except json.JSONDecodeError as error:
            if text.count(",") + text.count(":") > MAX_LOOSE_VALUES:
                rule = f"with over {MAX_LOOSE_VALUES} keys and values, only plain JSON is read"
                raise TooLarge(f"{_explain(error, text)}; {rule}", "body") from None
        return _parse_loose(text)
    except json.JSONDecodeError as error:
        raise _explain(error, text) from None
    except RecursionError:
        raise too_deep() from None
    except AskTellError:
        raise
    except ValueError:
        raise invalid("body", "holds an integer of thousands of digits") from None


def too_deep() -> AskTellError:
    return invalid("body", f"is nested more than {MAX_NESTING} deep")


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        [(name, _)] = Counter(name for name, _ in pairs).most_common(1)
        raise invalid(label(name), "is given twice")
    return fields


# Not strict, since an instrument's reply may be quoted with its line end.
_DECODER = json.JSONDecoder(object_pairs_hook=_without_duplicates, strict=False)


def _parse_loose(text: str) -> Any:
    text = _with_plain_quotes(text)
    if not text.startswith(("{", "[")):
        return _DECODER.decode(text)
    string, _, rest = text.partition("\0")
    if string.rstrip(BLANKS).endswith("}") and string.count("{") == string.count("}"):
        if "{" in rest:
            raise text_after_nul()
        text = string  # the rest of the buffer is left from an earlier message
    end = max(text.rfind("}"), text.rfind("]")) + 1
    text = _SCALAR.sub(_mend, text[:end] if _BETWEEN_OBJECTS.fullmatch(text, end) else text)
    values, position = [], 0
    while position < len(text):
        value, position = _DECODER.raw_decode(text, position)
        values.append(value)
        position += text.startswith(",", position)
        if position < len(text) and text[position] != "{":
            raise json.JSONDecodeError("Extra data", text, position)
    return values[0] if len(values) == 1 else values


def _with_plain_quotes(text: str) -> str:
    """Undo one layer too many of quoting, and a word processor's quotes."""
    if len(text) > 2 and text[0] == text[-1] and text[0] in "'\"" and text[1] in "{[":
        text = text[1:-1]  # cmd.exe passes single quotes on
    opening = text[:100].lstrip("{[" + BLANKS)
    if opening.startswith('\\"'):
        return text.replace('\\"', '"')
    if re.match(r'""\w', opening):
        return text.replace('""', '"')
    if opening.startswith("“"):
        return text.replace("“", '"').replace("”", '"')
    return text


def _mend(match: re.Match[str]) -> str:
    word, colon = (match[1] or "").strip(BLANKS), match[2] or ""
    if word in ("", ";"):
        return colon
    if word[0] == word[-1] == "'" and len(word) > 1:
        return json.dumps(word[1:-1].replace("\\'", "'")) + colon
    if '"' in word or "'" in word:
        return word + colon
    if not colon and (number := as_number(word)) is not None and not math.isnan(number):
        return json.dumps(number)
    return (not colon and _CONSTANTS.get(word.lower())) or json.dumps(word) + colon


def _explain(error: json.JSONDecodeError, sent: str) -> AskTellError:
    before, after = error.doc[max(0, error.pos - 80) : error.pos], error.doc[error.pos :][:20]
    if key := _LAST_KEY.search(before):
        field, value = label(key[1]), key[2].strip()
        if re.fullmatch(r"[+-]?[\d.]+,", value) and after[:1].isdigit():
            problem = "has a decimal comma or a thousands separator; write it as 1234.5"
            return invalid(field, problem)
        if not value and after.startswith((",", "}")):
            return invalid(field, "has no value; was its variable unset?")
    problem = f"body: not JSON: {error.msg.removesuffix(' at')} at {show(before[-20:] + after)}"
    if sent[:1].isdigit():
        problem += "; for lines of `id fitness`, add ?format=text to the URL"
    elif sent.startswith("--"):
        problem += "; multipart forms are not read, so use `curl -d` and not `-F`"
    elif sent.startswith("@"):
        problem += "; that looks like a file's name, so send what is in the file"
    elif sent.count("{") + sent.count("[") > sent.count("}") + sent.count("]"):
        problem += f"; it stops unclosed after {len(sent)} characters, so is its buffer too short?"
    elif "//" in sent or "/*" in sent:
        problem += "; JSON has no comments"
    elif "{" in sent and '"' not in sent:
        problem += "; the shell may have removed the double quotes"
    return Malformed(problem, "body")
