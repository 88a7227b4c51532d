"""What an optimizer hands to its caller. Each is the caller's own copy."""

from collections.abc import Iterator, Mapping, Sequence
from types import MappingProxyType
from typing import Any, NamedTuple, Self, overload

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

    __slots__ = ("_outputs", "fitness")

    def __init__(
        self,
        x: Floats,
        fitness: float | None,
        names: Names,
        outputs: dict[str, float | None] | None = None,
    ) -> None:
        self.x = x
        self.fitness = fitness
        self._names = names
        self._outputs = outputs or {}

    @property
    def outputs(self) -> dict[str, float | None]:
        """For `best`, each output named in `constraints`; None where it is not known."""
        return getattr(self, "_outputs", {})  # an old pickle has none

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Setting):
            return False
        ours = self.fitness, self.params, self.outputs
        return ours == (other.fitness, other.params, other.outputs)

    def __repr__(self) -> str:
        outputs = f", outputs={self.outputs}" if self.outputs else ""
        return f"Setting(params={self.params}, fitness={self.fitness}{outputs})"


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


class _Counts(NamedTuple):
    asked: int
    told: int
    pending: int
    stale: int
    changes: int
    epoch: int | None
    phase: str


class Status(_Counts):
    """Counts since the start, the last `epoch` told, and the phase.

    It unpacks to those seven. The attributes below are not part of the tuple.
    """

    holding: bool = False
    """Whether `hold` is in force. The phase is then "holding"."""
    learning: bool = True
    """False during `hold(learn=False)`."""
    walking_in: bool = False
    """Whether the plant is outside the bounds, and `max_step` keeps it from returning at once."""
    feasible: bool | None = None
    """Whether `best` is within the limits; None if there are none, or its outputs are unknown."""
    failures: int = 0
    """Failed evaluations so far."""
    breaches: int = 0
    """Readings so far with an output past its limit."""
    context: Mapping[str, float | None] = MappingProxyType({})
    """The context that stands."""
    warnings: tuple[str, ...] = ()
    """What needs attention now."""

    def _having(self, **attributes: Any) -> Self:
        """A copy with these attributes."""
        status = type(self)(*self)
        given = {**vars(self), **attributes}
        vars(status).update({k: v for k, v in given.items() if v != getattr(Status, k)})
        return status

    def _replace(self, /, **fields: Any) -> Self:
        """As for any named tuple, and it keeps the attributes."""
        return super()._replace(**fields)._having(**vars(self))

    def __repr__(self) -> str:
        fields = {**self._asdict(), **vars(self)}
        return f"Status({', '.join(f'{name}={value!r}' for name, value in fields.items())})"
