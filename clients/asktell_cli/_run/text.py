"""Text and names as users' tools save them: in any encoding, line ending and letter case."""

import codecs
import json
import re
from collections.abc import Iterable

_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_SPACES = re.compile("[\u00a0\u2009\u202f]")


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("asktell-cp1252", _as_windows)


def decode(data: bytes) -> str:
    """With `\\n` for every line ending. Raises UnicodeDecodeError for broken UTF-16 or UTF-32.

    Bytes that are not UTF-8 are read as Windows writes them, so one file may have both.
    """
    encoding = json.detect_encoding(data)
    text = data.decode(encoding, "asktell-cp1252" if encoding.startswith("utf-8") else "strict")
    return unix_lines(text)


def unix_lines(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def plain(text: str) -> str:
    """A program's output without colours, C's padding, or typographic spaces and minus signs."""
    text = _COLOUR.sub("", text).replace("\0", " ")
    return text if text.isascii() else _SPACES.sub(" ", text).replace("\N{MINUS SIGN}", "-")


def find(name: str, names: Iterable[str]) -> str | None:
    """The name as it is, or else the only one that differs from it in letter case alone."""
    alike = {other for other in names if other.casefold() == name.casefold()}
    return name if name in alike else alike.pop() if len(alike) == 1 else None
