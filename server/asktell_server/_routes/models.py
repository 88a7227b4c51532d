"""The shapes of requests and replies, for the OpenAPI document. The wire reads more than these."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from asktell._internal import MAX_BATCH, MAX_DIMS, Goal, Parameter, Scale

Pair = tuple[float, float] | tuple[float, float, Scale]
Values = list[float] | dict[str, float]
Count = Annotated[int, Field(ge=1, le=MAX_BATCH, description="How many points to ask.")]


class _Shape(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Create(_Shape):
    """For an optimizer that exists, an omitted field matches the stored one."""

    bounds: (
        Annotated[list[Pair] | list[Parameter], Field(min_length=1, max_length=MAX_DIMS)]
        | dict[str, Pair]
    )
    """Their order is the order of `x`."""
    goal: Goal
    algorithm: str | None = None
    """A name from `/v1/algorithms`."""
    options: dict[str, Any] | None = None
    seed: Annotated[int, Field(ge=0)] | str | None = None
    """The same seed and calls give the same points. Above 2^53, send it as a string."""
    start: Values | None = None
    """The first point to ask."""
    max_step: float | list[float | None] | dict[str, float] | None = None
    """The largest move of each parameter from one point to the next."""


class Ask(_Shape):
    n: Count = 1


class _Hints(_Shape):
    changed: bool | None = None
    """Whether the objective changed before this measurement; null if that is unknown."""
    epoch: int | None = None
    """The simulator's own count of changes, for when several workers report."""
    time: float | None = None
    """When it was measured, in any unit."""


class Result(_Hints):
    """With no `id`, a measurement at `x` that was never asked; with no `x` either, a hint."""

    id: Annotated[int, Field(ge=1)] | None = None
    fitness: float | None = None
    """Null for a failed evaluation."""
    x: Values | None = None
    """The setting really applied, if it is not the one asked."""


class Results(_Hints):
    """Here `changed: true` is one change, before the first result."""

    results: Annotated[list[Result], Field(max_length=MAX_BATCH)]


class Step(Result, Ask):
    pass


class BatchStep(Results, Ask):
    pass


class Point(_Shape):
    id: int
    x: list[float]
    params: dict[str, float]


class Points(_Shape):
    points: list[Point]


class Receipt(_Shape):
    accepted: int
    repeated: int
    stale: int
    changes: int
    """Changes so far, hinted or detected."""


class Stepped(Points, Receipt):
    pass


class Setting(_Shape):
    x: list[float]
    params: dict[str, float]
    fitness: float | None
    """Null until it has been measured since the last change."""


class Spec(_Shape):
    bounds: list[Parameter]
    goal: Goal
    algorithm: str
    options: dict[str, Any]
    seed: int | str
    start: list[float] | None
    max_step: list[float | None] | None


class Optimizer(_Shape):
    name: str
    spec: Spec
    asked: int
    told: int
    pending: int
    stale: int
    changes: int
    epoch: int | None
    phase: str
    best: Setting | None
    optima: list[Setting]


class Overview(_Shape):
    name: str
    algorithm: str
    goal: Goal
    asked: int
    told: int
    pending: int
    changes: int
    best_fitness: float | None
    last_result: float | None
    """Seconds since 1970."""
    rate: float
    """Results a second, from the hundredth last call until now."""


class Optimizers(_Shape):
    optimizers: list[Overview]
    next: str | None


class Event(_Shape):
    number: int
    at: float
    """When the server received it, in seconds since 1970."""
    id: int | None
    fitness: float | None
    outcome: Literal["accepted", "failed", "stale", "hint"]
    change: Literal["", "hinted", "detected"]
    epoch: int | None
    time: float | None
    best_fitness: float | None
    """The fitness of `best` after the call that told this result."""
    x: list[float] | None


class History(_Shape):
    results: list[Event]
    next: int | None


class Snapshot(_Shape):
    """The library's format: what `Optimizer.snapshot()` writes and `Optimizer.restore()` reads."""

    model_config = ConfigDict(extra="allow")

    format: int


class Algorithm(_Shape):
    name: str
    preset: dict[str, Any]
    """For a variant, the options that its name stands for."""
    max_dims: int
    takes_max_step: bool
    options: dict[str, Any]
    """A JSON Schema."""


class Algorithms(_Shape):
    default: str
    algorithms: list[Algorithm]


class Health(_Shape):
    status: Literal["ok"]


class Problem(_Shape):
    """RFC 9457."""

    type: str
    title: str
    status: int
    detail: str
    error: str
    """The kind of error, such as `InvalidInput`."""
    field: str
    """The field at fault, or empty."""
