"""The errors and the warning that the library raises."""

import difflib
from collections.abc import Iterable


class AskTellError(Exception):
    """The base of every asktell error. `field` names the argument at fault, where one is."""

    def __init__(self, message: str, field: str = "") -> None:
        super().__init__(message)
        self.field = field


class InvalidInput(AskTellError, ValueError):
    """An argument is malformed or past a limit. Nothing was applied."""


class UnknownPoint(AskTellError, LookupError):
    """A result names an id that was never issued. Nothing was applied."""


class AlreadyTold(AskTellError, ValueError):
    """A point was told again with another fitness. Nothing was applied."""


class InvalidSnapshot(AskTellError, ValueError):
    """A snapshot is truncated, inconsistent, or of a newer format."""


class MissingExtra(AskTellError, ImportError):
    """An optional dependency is not installed."""

    @classmethod
    def named(cls, extra: str) -> "MissingExtra":
        return cls(f'this needs the {extra} extra; in a clone of asktell: pip install ".[{extra}]"')


class AskTellWarning(UserWarning):
    """The calls are valid, but their pattern suggests a mistake."""


def invalid(field: str, problem: str) -> InvalidInput:
    return InvalidInput(f"{field}: {problem}", field)


def show(value: object) -> str:
    """A user's value as it appears in a message: quoted, and cut short if it is long."""
    try:
        text = repr(value)
    except (ValueError, RecursionError):  # an integer of thousands of digits, or deep nesting
        return f"an oversized {type(value).__name__}"
    return text if len(text) <= 60 else text[:57] + "..."


def suggest(name: str, valid: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest valid one, or else the choices."""
    by_folded = {choice.casefold(): choice for choice in valid}
    if nearest := difflib.get_close_matches(name[:100].casefold(), by_folded, n=1):
        return f"did you mean {by_folded[nearest[0]]!r}?"
    choices = list(by_folded.values())
    if not choices:
        return "there are none"
    return f"choose from {', '.join(choices[:12])}{', ...' if len(choices) > 12 else ''}"
