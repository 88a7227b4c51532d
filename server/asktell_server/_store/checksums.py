"""A flipped digit is still a number, so every stored row has a checksum. This is a stored format.

One half of it covers the row's numbers and the other its texts, so that the totals of a journal
row can be trusted without reading its entry. A row from schema 0001 has no checksum.
"""

import math
import struct
import zlib
from collections.abc import Sequence
from typing import Any

_HALF = 2**32
_OFFSET = 2**63  # SQL's integers are signed


def checksum(numbers: Sequence[float | None], *texts: str | None) -> int:
    return _of_numbers(numbers) * _HALF + _of_texts(texts) - _OFFSET


def numbers_intact(stored: Any, numbers: Sequence[Any]) -> bool:
    try:
        found = _of_numbers(numbers)
        return stored is None or bool((stored + _OFFSET) // _HALF == found)
    except TypeError:  # in SQLite, damage can change a value's type too
        return False


def texts_intact(stored: Any, *texts: Any) -> bool:
    try:
        found = _of_texts(texts)
        return stored is None or bool(stored % _HALF == found)
    except (TypeError, UnicodeError):
        return False


def intact(stored: Any, numbers: Sequence[Any], *texts: Any) -> bool:
    return numbers_intact(stored, numbers) and texts_intact(stored, *texts)


def _of_numbers(numbers: Sequence[float | None]) -> int:
    # Adding 0.0 takes the sign off a zero, as SQLite does.
    values = [math.nan if number is None else number + 0.0 for number in numbers]
    return zlib.crc32(struct.pack(f"<{len(values)}d", *values))


def _of_texts(texts: Sequence[str | None]) -> int:
    crc = 0
    for text in texts:
        crc = zlib.crc32(b"\0", crc if text is None else zlib.crc32(str.encode(text), crc))
    return crc
