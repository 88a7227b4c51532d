"""What an optimizer is made from, checked once and then fixed."""

import math
import secrets
from collections.abc import Mapping
from typing import Any, Literal, cast, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, field_serializer

from asktell._errors import invalid, show, suggest
from asktell._problem.numbers import as_finite, as_float, as_integer, as_list
from asktell._problem.sizes import MAX_DIMS, MAX_INTEGER, MAX_NAME_LENGTH, MAX_SEED
from asktell._problem.space import Parameter, Scale, Space
from asktell.algorithms._registry import DEFAULT_ALGORITHM, Entry, entries, find

Goal = Literal["max", "min"]


class Spec(BaseModel):
    """A checked problem and method, with every option spelt out. `make_spec` makes one."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    bounds: tuple[Parameter, ...]
    goal: Goal
    algorithm: str
    options: dict[str, Any]
    seed: int
    start: tuple[float, ...] | None
    max_step: tuple[float | None, ...] | None

    @field_serializer("seed", when_used="json")
    def _exact_in_javascript(self, seed: int) -> int | str:
        return seed if seed <= MAX_INTEGER else str(seed)


def make_spec(
    bounds: Any,
    *,
    goal: Any,
    algorithm: Any = DEFAULT_ALGORITHM,
    options: Any = None,
    seed: Any = None,
    start: Any = None,
    max_step: Any = None,
) -> Spec:
    """Check the arguments of `Optimizer`. The fields of a `Spec` are valid arguments too."""
    space = Space(read_bounds(bounds))
    entry = find(algorithm)
    if space.dims > entry.algorithm.max_dims:
        limit = entry.algorithm.max_dims
        problem = f"{entry.name} takes at most {limit} free parameters, got {space.dims}"
        raise invalid("bounds", problem)
    return Spec(
        bounds=tuple(space.parameters),
        goal=cast(Goal, _choice(goal, get_args(Goal), "goal")),
        algorithm=entry.name,
        options=_options(entry, {} if options is None else options),
        seed=secrets.randbits(48) if seed is None else as_integer(seed, "seed", 0, MAX_SEED),
        start=None if start is None else tuple(space.check(start, "start").tolist()),
        max_step=None if max_step is None else _max_step(space, entry, max_step),
    )


def _choice(value: Any, choices: tuple[str, ...], field: str) -> str:
    if isinstance(value, str) and value.strip().lower() in choices:
        return value.strip().lower()
    raise invalid(field, f"expected {' or '.join(map(repr, choices))}, got {show(value)}")


def read_bounds(bounds: Any) -> list[Parameter]:
    if isinstance(bounds, Mapping):
        named = list(bounds.items())
    elif (items := as_list(bounds, "bounds")) is not None:
        named = [(f"x{i}", item) for i, item in enumerate(items)]
    else:
        problem = f"expected a list of (low, high) or a dict of them by name, got {show(bounds)}"
        raise invalid("bounds", problem)
    if not 1 <= len(named) <= MAX_DIMS:
        raise invalid("bounds", f"expected from 1 to {MAX_DIMS} parameters, got {len(named)}")
    parameters: dict[str, Parameter] = {}
    for name, bound in named:
        parameter = _parameter(**_bound_fields(name, bound))
        if parameters.setdefault(parameter.name, parameter) is not parameter:
            raise invalid("bounds", f"two parameters are called {parameter.name!r}")
    return list(parameters.values())


def _bound_fields(name: Any, bound: Any) -> dict[str, Any]:
    """A bound's name, low, high and scale, from a tuple or from a mapping of them."""
    field = f"bounds.{name}"
    bound = bound.model_dump() if isinstance(bound, Parameter) else bound
    if isinstance(bound, Mapping):
        for key in bound:
            if key not in Parameter.model_fields:
                hint = suggest(str(key), Parameter.model_fields)
                raise invalid(field, f"unknown key {show(key)}; {hint}")
        return {"name": name, "low": None, "high": None, **bound}
    items = as_list(bound, field)
    if items is None:
        raise invalid(field, f"expected (low, high), as in [(0, 48)], got {show(bound)}")
    if items and all(isinstance(item, str) for item in items):
        raise invalid(field, f"expected numbers, got {show(bound)}; categories are not supported")
    if len(items) not in (2, 3):
        raise invalid(field, f"expected (low, high) or (low, high, scale), got {show(bound)}")
    return dict(zip(Parameter.model_fields, [name, *items], strict=False))


def _parameter(name: Any, low: Any, high: Any, scale: Any = "linear") -> Parameter:
    if not (isinstance(name, str) and 0 < len(name) <= MAX_NAME_LENGTH and name.isprintable()):
        problem = f"a name is 1 to {MAX_NAME_LENGTH} printable characters, got {show(name)}"
        raise invalid("bounds", problem)
    field = f"bounds.{name}"
    # Adding zero turns -0.0 into 0.0, as a trip through JavaScript would.
    low, high = as_finite(low, f"{field}.low") + 0.0, as_finite(high, f"{field}.high") + 0.0
    scale = _choice(scale, get_args(Scale), f"{field}.scale")
    if low > high:
        raise invalid(field, f"low ({low}) is above high ({high})")
    if math.isinf(2 * (high - low)):
        raise invalid(field, "the range is too wide to compute with")
    if scale == "log" and low <= 0:
        raise invalid(field, f"a log scale needs low above 0, got {low}")
    if scale == "int":
        as_integer(low, f"{field}.low")
        as_integer(high, f"{field}.high")
    return Parameter(name=name, low=low, high=high, scale=scale)


def _options(entry: Entry, given: Any) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        raise invalid("options", f"expected a dict, got {show(given)}")
    model = entry.algorithm.options_type
    for name in given:
        if name not in model.model_fields:
            hint = suggest(str(name), model.model_fields)
            raise invalid("options", f"{entry.name} has no option {show(name)}; {hint}")
    values = {k: v.tolist() if hasattr(v, "tolist") else v for k, v in given.items()}
    try:
        options = model.model_validate({**entry.preset, **values})
    except ValidationError as error:
        first = error.errors()[0]
        field = ".".join(["options", *map(str, first["loc"][:1])])
        raise invalid(field, f"{first['msg']}, got {show(first['input'])}") from None
    for name, value in values.items():
        if isinstance(value, bool) and not isinstance(getattr(options, name), bool):
            raise invalid(f"options.{name}", f"expected a number, got {value}")
    return options.model_dump(mode="json")


def _max_step(space: Space, entry: Entry, given: Any) -> tuple[float | None, ...]:
    if not entry.algorithm.plans_within_reach:
        able = " or ".join(e.name for e in entries() if e.algorithm.plans_within_reach)
        raise invalid("max_step", f"{entry.name} has to jump freely between points; use {able}")
    if not isinstance(given, Mapping):
        items = as_list(given, "max_step")
        given = [given] * len(space.parameters) if items is None else items
    steps: list[float | None] = []
    for p, value in zip(
        space.parameters, space.in_order(given, "max_step", partial=True), strict=True
    ):
        field = f"max_step.{p.name}"
        step = math.inf if value is None else as_float(value, field)
        if not step > 0:
            raise invalid(field, f"must be above 0, got {step}")
        if p.scale == "int" and step < 1:
            raise invalid(field, f"an integer cannot move by less than 1, got {step}")
        steps.append(None if math.isinf(step) else step)
    return tuple(steps)
