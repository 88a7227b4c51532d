"""Tables of our own keys, which match in any letter case."""

from collections.abc import Collection, Iterable
from typing import Annotated, Any, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from asktell import InvalidInput
from asktell._internal import Spec, invalid, show, suggest

ARGUMENTS = tuple(Spec.model_fields)
TOP_KEYS = (*ARGUMENTS, "static")
FLAGS = (
    *("evaluations", "workers", "timeout", "marker", "state", "log", "url", "name", "token"),
    *("write", "confirm"),
)
MISPLACED = "move it above the first [table]"

LONGEST_SECONDS = 1e9

Seconds = Annotated[float, Field(gt=0, le=LONGEST_SECONDS)]
Text = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
AnyCase = BeforeValidator(lambda word: word.strip().lower() if isinstance(word, str) else word)
"""For a choice among words."""


class Keys(BaseModel):
    """The fields of a subclass are the keys of one table."""

    model_config = ConfigDict(strict=True, frozen=True, allow_inf_nan=False, defer_build=True)

    @classmethod
    def read(cls, given: Any, field: str) -> Self:
        table = folded(as_table(given, field))
        known = [info.alias or name for name, info in cls.model_fields.items()]
        for key in table:
            if key not in known:
                raise _unknown(key, field, known)
        try:
            return cls.model_validate(table)
        except ValidationError as error:
            first = error.errors()[0]
            where = ".".join([field, *map(str, first["loc"][:1])])
            if first["type"] == "missing":
                raise invalid(where, "is missing") from None
            expected = first["msg"].replace("Input should be", "expected")
            raise invalid(where, f"{expected}, got {show(first['input'])}") from None


def _unknown(key: str, field: str, known: Collection[str]) -> InvalidInput:
    if key in TOP_KEYS:
        return invalid(key, f"is inside [{field}]; {MISPLACED}")
    if key in FLAGS and "." not in field:
        return invalid(key, f"belongs on the command line, as --{key}")
    return invalid(field, f"unknown key {show(key)}; {suggest(key, known)}")


def as_table(given: Any, field: str) -> dict[str, Any]:
    if not isinstance(given, dict):
        raise invalid(field, f"expected a table of keys, got {show(given)}")
    return given


def unique(pairs: Iterable[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise invalid(key, "is given twice")
        found[key] = value
    return found


def folded(table: Any) -> Any:
    """The keys as we spell them."""
    if not isinstance(table, dict):
        return table
    return unique((key.strip().lower().replace("-", "_"), value) for key, value in table.items())
