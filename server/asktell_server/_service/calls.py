"""What the wire hands to the service, and what it gets back."""

from typing import Any, NamedTuple

from asktell import Batch, Receipt
from asktell._internal import OMITTED

EDITABLE = ("bounds", "constraints", "max_step", "options")


class Result(NamedTuple):
    """One result or hint, as the arguments of the library's `tell`, which checks the values."""

    id: Any = None
    fitness: Any = OMITTED
    changed: Any = None
    epoch: Any = None
    x: Any = None
    time: Any = None
    outputs: Any = None
    measured_context: Any = None
    context: Any = None  # only in a line, where it describes the points to be asked next


class Key(NamedTuple):
    """An Idempotency-Key, and a digest of the request that carried it."""

    text: str
    digest: str


class Call(NamedTuple):
    """An ask (no `results`), a tell (no `n`) or a step."""

    results: list[Result] | None
    n: int | None
    context: Any = None

    @property
    def size(self) -> int:
        return len(self.results or ()) + (self.n or 0)


class Answer(NamedTuple):
    receipt: Receipt | None
    points: Batch | None
    warnings: list[str]
