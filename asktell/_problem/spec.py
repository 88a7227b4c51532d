"""What an optimizer is made from, checked."""

import math
import secrets
from collections.abc import Mapping
from typing import Any, Literal, cast, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, field_serializer

from asktell._errors import invalid, show, suggest
from asktell._problem.fields import read_choice
from asktell._problem.numbers import as_float, as_integer, as_list
from asktell._problem.parameters import ROUNDING, Parameter, read_bounds
from asktell._problem.signals import Signal, read_constraints, read_ranges
from asktell._problem.sizes import MAX_INTEGER, MAX_MODELLED_LIMITS, MAX_SEED
from asktell._problem.space import Space
from asktell.algorithms._adaptive import models_plant
from asktell.algorithms._registry import DEFAULT_ALGORITHM, PLANT_ALGORITHM, Entry, entries, find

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
    constraints: tuple[Signal, ...] = ()
    context: tuple[Signal, ...] = ()

    @field_serializer("seed", when_used="json")
    def _exact_in_javascript(self, seed: int) -> int | str:
        return seed if seed <= MAX_INTEGER else str(seed)


def make_spec(
    bounds: Any,
    *,
    goal: Any,
    algorithm: Any = None,
    options: Any = None,
    seed: Any = None,
    start: Any = None,
    max_step: Any = None,
    constraints: Any = None,
    context: Any = None,
) -> Spec:
    """Check the arguments of `Optimizer`. The fields of a `Spec` are valid arguments too."""
    space = Space(read_bounds(bounds))
    outputs, ranges = read_constraints(constraints), read_ranges(context)
    if algorithm is None:
        algorithm = PLANT_ALGORITHM if max_step is not None or ranges else DEFAULT_ALGORITHM
    entry = find(algorithm)
    if space.dims > entry.algorithm.max_dims:
        limit = entry.algorithm.max_dims
        problem = f"{entry.name} takes at most {limit} free parameters, got {space.dims}"
        raise invalid("bounds", problem)
    limited = sum(output.is_limited for output in outputs)
    if limited > MAX_MODELLED_LIMITS and models_plant(entry.algorithm):
        problem = f"{entry.name} takes limits on at most {MAX_MODELLED_LIMITS} outputs"
        raise invalid("constraints", f"{problem}, got {limited}")
    return Spec(
        bounds=tuple(space.parameters),
        goal=cast(Goal, read_choice(goal, get_args(Goal), "goal")),
        algorithm=entry.name,
        options=_options(entry, {} if options is None else options),
        seed=secrets.randbits(48) if seed is None else as_integer(seed, "seed", 0, MAX_SEED),
        start=None if start is None else tuple(space.check(start, "start").tolist()),
        max_step=None if max_step is None else _max_step(space, entry, max_step),
        constraints=outputs,
        context=ranges,
    )


def stored_spec(data: Any) -> Spec:
    """A spec from its JSON. An option that did not exist then has the value that acts as then."""
    spec = Spec.model_validate(data)
    former = getattr(find(spec.algorithm).algorithm, "former_options", {})
    return make_spec(**{**dict(spec), "options": {**former, **spec.options}})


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
    if not space.is_by_name(given):
        items = as_list(given, "max_step")
        given = [given] * len(space.parameters) if items is None else items
    steps: list[float | None] = []
    for i, value in enumerate(space.in_order(given, "max_step", partial=True)):
        field = f"max_step.{space.names.labels[i]}"
        step = math.inf if value is None else as_float(value, field)
        if not step > 0:
            raise invalid(field, f"must be above 0, got {step}")
        if space.is_int[i] and step < 1:
            raise invalid(field, f"an integer cannot move by less than 1, got {step}")
        if i in space.grids and step < (gap := space.grids[i].widest_gap) * (1 - ROUNDING):
            raise invalid(
                field, f"{step} cannot cross the gap of {gap:g} between two of its values"
            )
        steps.append(None if math.isinf(step) else step)
    return tuple(steps)
