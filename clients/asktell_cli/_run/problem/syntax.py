"""From the bytes of a problem file to its tables, or to the true cause of a syntax error."""

import json
import re
import tomllib
from pathlib import Path
from typing import Any

from asktell import InvalidInput
from asktell._internal import show
from asktell_cli._run.problem.keys import unique
from asktell_cli._run.text import decode

MAX_BYTES = 1_000_000
SHOWN_CHARACTERS = 200

_QUOTED = re.compile(r""""[^"]*"|'[^']*'""")
_SECRET = re.compile(r"password|://.*@", re.IGNORECASE)
_WINDOWS_PATH = re.compile(r'"[^"]*\\')
# What to do about a line, from which the quoted text and the comment have been taken out.
_ADVICE = {
    "[\u2018\u2019\u201c\u201d\u201e]": "use straight quotes",
    "[\u2212\u2013]": "write a minus sign as -",
    r"//|/\*": "JSON has no comments, and TOML's start with #",
    r"\(": "write a list in square brackets",
    r"(?<![\w.])[\d.]+[dD][+-]?\d": "write an exponent with E, not Fortran's D",
    r"\d,0\d\d\b|\d'\d|\d \d{3}\b": "write a number without a thousands separator",
    r"(?<![\w.])\.\d|\d\.(?!\d)": "a decimal point needs a digit on each side",
    r"=\s*-?\d+,\d|\d,0\d": "write a decimal point, not a comma",
    r"[=\[,]\s*[+-]?[\d.]++(?:[eE][+-]?\d+)?+ ?(?![eE]\d)(?:[^\W\d_]|[%°])": (
        'write a number without its unit; a bound can have one, as {low = 1, high = 9, unit = "mm"}'
    ),
    r"=.*\b(?:None|null)\b": "TOML has no None; leave that end out, as in {high = 250}",
    r"=.*\b(?:True|TRUE|False|FALSE)\b": "write true and false in small letters",
    r"\d\s*;\s*[-\d]": "separate the items of a list with commas",
    r"^[}\]],?$|,\s*[}\]]": "look for a comma after the last item",
    r"[=,]\s*[A-Za-z]\w*\s*(\]|$)": "put text in quotes",
    r"^[^=]*[^\0-\x7f][^=]*=": "put a name with such letters in quotes",
}


def read_tables(path: Path) -> dict[str, Any]:
    """TOML or JSON by its content and not by its extension, which editors add and change."""
    text = _read(path) + "\n"  # or a fault in the last line would have no line number
    is_json = text.lstrip().startswith(("{", "//", "/*"))
    try:
        return dict(json.loads(text, object_pairs_hook=unique) if is_json else tomllib.loads(text))
    except InvalidInput:
        raise
    except (ValueError, RecursionError) as error:
        language = "JSON" if is_json else "TOML"
        raise InvalidInput(f"not valid {language} {_explained(text, str(error))}") from None


def _read(path: Path) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise InvalidInput(f"a problem file has at most {MAX_BYTES:,} bytes")
        return decode(data).replace("\N{NO-BREAK SPACE}", " ")
    except OSError as error:
        raise InvalidInput(error.strerror or "cannot be read") from None
    except UnicodeDecodeError:
        raise InvalidInput("this is not text; save it as UTF-8") from None


def _explained(text: str, error: str) -> str:
    """The parser names what it expected, such as the end of an array, and seldom the cause."""
    if not (match := re.search(r"line (\d+),? column \d+", error)):
        return f"({error})"
    line = text.split("\n")[int(match[1]) - 1].strip()[:SHOWN_CHARACTERS]
    if _SECRET.search(line):
        return f"(at {match[0]})"
    place = f"(at {match[0]}): {show(line)}"
    if "Cannot overwrite" in error or "twice" in error:
        return f"{place}; this is given twice"
    bare = _QUOTED.sub('""', line).partition("#")[0].strip()
    advice = [fix for pattern, fix in _ADVICE.items() if re.search(pattern, bare)]
    if _WINDOWS_PATH.search(line):
        advice.insert(0, "put text with backslashes in 'single quotes', or double each of them")
    return f"{place}; {advice[0] if advice else re.split(r' [(]at line|: line', error)[0]}"
