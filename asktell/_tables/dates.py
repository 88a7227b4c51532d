"""Dates and times as historians and spreadsheets write them, as seconds since 1970."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import UTC, datetime
from functools import lru_cache

from asktell._errors import show

MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Only names that mean one thing; IST, CST and BST each mean several.
ZONES = {"": 0, "z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
ZONES |= {"est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
CENTURY_TURN = 70  # a two-digit year below this is in the 2000s

_CLOCK = re.compile(
    r"(?:(?<=\d)t)?(?<!\d)(\d{1,2}):(\d\d)(?::(\d\d(?:[.,:]\d+)?))?\s*(?:([ap])\.?m\b\.?)?"
    r"\s*([a-z]{1,5}\b)?\s*(?:([-+])(\d{1,2}):?(\d\d)?)?"
)
_ISO = re.compile(r"[-+0-9:., TtZz]+")
_WEEKDAY = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b")
MAX_LENGTH = 80


def _split(text: str) -> tuple[str, re.Match[str] | None]:
    text = text[:MAX_LENGTH].lower()
    clock = _CLOCK.search(text)
    return (f"{text[: clock.start()]} {text[clock.end() :]}" if clock else text).strip(), clock


@lru_cache(1024)
def _days(date: str) -> dict[str, float]:
    """The start of the day, for each order of day and month in which the text is a date."""
    words = re.findall(r"\d+|[^\W\d_]+", _WEEKDAY.sub("", date))
    if len(words) == 1 and len(date) == 8:
        words = [date[:4], date[4:6], date[6:]]
    if len(words) != 3:
        return {}
    if len(words[0]) == 4 and words[0].isdigit():
        orders = {"": words}
    elif words[0].isalpha():
        orders = {"": [words[2], words[0], words[1]]}
    elif words[1].isalpha() or "." in date:
        orders = {"": words[::-1]}
    else:
        orders = {"day": words[::-1], "month": [words[2], words[0], words[1]]}
    days = {}
    for order, (year, month, day) in orders.items():
        try:
            century = 0 if len(year) != 2 else 2000 if int(year) < CENTURY_TURN else 1900
            number = int(month) if month.isdigit() else MONTHS.index(month[:3]) + 1
            days[order] = datetime(century + int(year), number, int(day), tzinfo=UTC).timestamp()
        except (ValueError, OverflowError):
            continue
    return days


def orders_shown(texts: Iterable[str]) -> set[str]:
    """Whether the day or the month comes first, from the dates that can be read only one way."""
    readings = (_days(_split(text)[0]) for text in texts)
    return {order for days in readings if len(days) == 1 for order in days} - {""}


def has_date(text: str) -> bool:
    return bool(_split(text)[0])


def is_moment(text: str) -> bool:
    """Whether it is a date with a time of day."""
    date, clock = _split(text)
    return bool(clock and _days(date))


def to_seconds(text: str, orders: set[str]) -> float:
    """UTC unless it names a zone. With no date, it is on the first day. Raises ValueError."""
    if _ISO.fullmatch(text):  # `fromisoformat` would pass over a "PM" before the zone
        with suppress(ValueError):
            moment = datetime.fromisoformat(text.upper())
            return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    date, clock = _split(text)
    days = _days(date) if date or not clock else {"": 0.0}
    if not days or len(text) > MAX_LENGTH:
        raise ValueError(f"expected a number or a date, as in 2026-12-23 10:00, got {show(text)}")
    if "" not in days and len(orders) == 1:
        days = {order: days[order] for order in orders}
    if len(set(days.values())) > 1 or ("" not in days and len(orders) > 1):
        problem = "the table does not show whether the day or the month comes first"
        raise ValueError(f"{text!r} is ambiguous: {problem}; write it as in 2026-12-23")
    return next(iter(days.values())) + (_time_of_day(clock, text) if clock else 0.0)


def _time_of_day(clock: re.Match[str], text: str) -> float:
    hour, minute, second, half, zone, sign, hours_east, minutes_east = clock.groups("")
    hours, seconds = int(hour), float(re.sub("[,:]", ".", second) or 0)
    if hours > (12 if half else 24) or int(minute) > 59 or seconds >= 61:
        raise ValueError(f"{text!r} is not a time of day")
    if zone not in ZONES:
        raise ValueError(f"the zone in {text!r} is not known; write its offset, as in +01:00")
    if half:
        hours = hours % 12 + 12 * (half == "p")
    east = 60 * ZONES[zone]
    if sign:
        east = int(f"{sign}1") * (60 * int(hours_east) + int(minutes_east or 0))
    return 60 * (60 * hours + int(minute) - east) + seconds
