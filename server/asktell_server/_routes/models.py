"""The shapes of requests and replies, for the OpenAPI document. The wire reads more than these."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from asktell._internal import MAX_BATCH, MAX_DIMS, Goal, Parameter, Scale, Signal

Pair = tuple[float, float] | tuple[float, float, Scale]
Limits = tuple[float | None, float | None]
Values = list[float] | dict[str, float]
Measured = dict[str, float | None]
MaxStep = float | list[float | None] | Measured
Count = Annotated[int, Field(ge=1, le=MAX_BATCH, description="How many points to ask.")]


class _Shape(BaseModel):
    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Range(_Shape):
    low: float | None = None
    high: float | None = None
    unit: str | None = None


class Bound(Range):
    scale: Scale | None = None
    step: float | None = None
    """The values are this far apart, from `low` on."""
    values: list[float] | None = None
    """The only values that it can take."""


class Create(_Shape):
    """For an optimizer that exists, an omitted field matches the stored one."""

    bounds: (
        Annotated[list[Pair] | list[Parameter], Field(min_length=1, max_length=MAX_DIMS)]
        | dict[str, Pair | Bound]
    )
    """Their order is the order of `x`."""
    goal: Goal
    algorithm: str | None = None
    """A name from `/v1/algorithms`."""
    options: dict[str, Any] | None = None
    seed: Annotated[int, Field(ge=0)] | str | None = None
    """The same seed and calls give the same points. Above 2^53, send it as a string."""
    start: Values | None = None
    """The first point to ask. For an optimizer that exists, a new one says where the plant is."""
    max_step: MaxStep | None = None
    """The largest move of each parameter from one point to the next."""
    constraints: dict[str, Limits | Range] | list[Signal] | None = None
    """The other outputs that will be told, and their limits."""
    context: dict[str, tuple[float, float] | Range] | list[Signal] | None = None
    """What is measured but not chosen, and its usual range."""


class Update(_Shape):
    """An object changes only the entries that it names, and null removes a limit."""

    bounds: dict[str, Pair | Bound] | list[Pair | Parameter] = {}
    constraints: dict[str, Limits | Range | None] | None = {}
    max_step: MaxStep | None = {}
    options: dict[str, Any] = {}


class Hold(_Shape):
    at: Values | None = None
    """By default, `best` as it is now."""
    learn: bool = True
    """False for a shutdown: results are then recorded, and teach nothing."""


class Forget(_Shape):
    ids: Annotated[list[int], Field(max_length=MAX_BATCH)]


class Ask(_Shape):
    n: Count = 1
    context: Measured | None = None
    """That of the points being asked. The first ask needs it; then the last one stands."""


class _Hints(_Shape):
    changed: bool | None = None
    """Whether the objective changed before this measurement; null if that is unknown."""
    epoch: int | None = None
    """The simulator's own count of changes, for when several workers report."""
    time: float | str | None = None
    """When it was measured: a number in any unit, or ISO 8601 text."""
    measured_context: Measured | None = None
    """The context as it really was, if it is not the one given with the ask."""


class Result(_Hints):
    """With no `id`, a measurement at `x` that was never asked; with no `x` either, a hint."""

    id: Annotated[int, Field(ge=1)] | None = None
    fitness: float | None = None
    """Null for a failed evaluation."""
    x: Values | None = None
    """The setting really applied, if it is not the one asked."""
    outputs: Measured | None = None
    """Those named in `constraints`; null for one that was not measured this time."""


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
    outputs: Measured = {}
    """Only for `best`, and only where the spec has `constraints`."""


class Spec(_Shape):
    bounds: list[Parameter]
    goal: Goal
    algorithm: str
    options: dict[str, Any]
    seed: int | str
    start: list[float] | None
    max_step: list[float | None] | None
    constraints: list[Signal]
    context: list[Signal]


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
    holding: bool
    learning: bool
    walking_in: bool
    feasible: bool | None
    """Whether `best` is within the limits; null if there are none, or its outputs are unknown."""
    failures: int
    breaches: int
    warnings: list[str]
    context: Measured
    best: Setting | None
    optima: list[Setting]


class Overview(_Shape):
    """What is damaged is null."""

    name: str
    algorithm: str | None
    goal: Goal | None
    asked: int | None
    told: int | None
    pending: int | None
    changes: int | None
    best_fitness: float | None
    last_result: float | None
    """Seconds since 1970."""
    rate: float
    """Results a second, from the hundredth last call until now."""
    failures: int | None
    breaches: int | None
    states: list[Literal["holding", "not_learning", "walking_in", "infeasible", "warning"]]


class Optimizers(_Shape):
    optimizers: list[Overview]
    next: str | None


class Event(_Shape):
    number: int
    at: float
    """When the server received it, in seconds since 1970."""
    id: int | None
    fitness: float | None
    outcome: (
        Literal["accepted", "failed", "stale", "forgotten", "hint"]
        | Literal["hold", "resume", "update", "forget", "start", "import"]
    )
    change: Literal["", "hinted", "detected"]
    epoch: int | None
    time: float | None
    best_fitness: float | None
    """The fitness of `best` after the call that told this result."""
    x: list[float] | None
    outputs: Measured | None
    context: Measured | None
    edit: dict[str, Any] | None
    """What an edit did."""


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
