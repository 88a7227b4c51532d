"""What an optimizer hands to its caller. Each is the caller's own copy."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, overload

from asktell._problem.space import Names
from asktell.algorithms._arrays import Floats


class _Values:
    """Values for the parameters, in the user's units: `x` in order, `params` by name."""

    __slots__ = ("_names", "x")
    _names: Names
    x: Floats

    @property
    def params(self) -> dict[str, Any]:
        """The values by name: an `int` for an integer parameter, a `float` otherwise."""
        return self._names.label(self.x)


class Point(_Values):
    """A setting to measure, and the id to tell its result under."""

    __slots__ = ("id",)

    def __init__(self, id: int, x: Floats, names: Names) -> None:
        self.id = id
        self.x = x
        self._names = names

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Point) and (self.id, self.params) == (other.id, other.params)

    def __hash__(self) -> int:
        return hash(self.id)

    def __repr__(self) -> str:
        return f"Point(id={self.id}, params={self.params})"


class Setting(_Values):
    """A good setting. Its `fitness` is None until it has been measured since the last change."""

    __slots__ = ("fitness",)

    def __init__(self, x: Floats, fitness: float | None, names: Names) -> None:
        self.x = x
        self.fitness = fitness
        self._names = names

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Setting):
            return False
        return (self.fitness, self.params) == (other.fitness, other.params)

    def __repr__(self) -> str:
        return f"Setting(params={self.params}, fitness={self.fitness})"


class Batch(Sequence[Point]):
    """Points asked together: `ids`, and `x` with one row for each."""

    __slots__ = ("_names", "ids", "x")

    def __init__(self, ids: list[int], x: Floats, names: Names) -> None:
        self.ids = ids
        self.x = x
        self._names = names

    def __len__(self) -> int:
        return len(self.ids)

    @overload
    def __getitem__(self, index: int) -> Point: ...
    @overload
    def __getitem__(self, index: slice) -> "Batch": ...
    def __getitem__(self, index: int | slice) -> "Point | Batch":
        if isinstance(index, slice):
            return Batch(self.ids[index], self.x[index], self._names)
        return Point(self.ids[index], self.x[index], self._names)

    def __iter__(self) -> Iterator[Point]:
        return (Point(id, x, self._names) for id, x in zip(self.ids, self.x, strict=True))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Batch) and list(self) == list(other)

    def __repr__(self) -> str:
        return f"Batch({list(self)})"


class Receipt(NamedTuple):
    """What became of the results of one call, and the number of changes so far."""

    accepted: int
    repeated: int
    stale: int
    changes: int


class Status(NamedTuple):
    """Counts since the start, the last `epoch` told, and the algorithm's phase."""

    asked: int
    told: int
    pending: int
    stale: int
    changes: int
    epoch: int | None
    phase: str
