"""The spec that an `update` leads to."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from asktell._errors import invalid, show
from asktell._problem.fields import by_name, refuse_unknown
from asktell._problem.numbers import as_list
from asktell._problem.parameters import Parameter, bound_fields, make_parameter
from asktell._problem.readings import OMITTED
from asktell._problem.signals import signal_fields
from asktell._problem.space import Space
from asktell._problem.spec import Spec, make_spec
from asktell.algorithms._adaptive import Adaptive
from asktell.algorithms._registry import find


def edited(
    spec: Spec,
    bounds: Any = None,
    constraints: Any = OMITTED,
    max_step: Any = OMITTED,
    options: Any = None,
    original: Spec | None = None,
) -> Spec:
    """A dict changes only the entries that it names, and None removes a limit.

    `original` is the spec before any edit, which knows the period of a parameter narrowed since.
    """
    fields = dict(spec)
    if bounds is not None:
        fields["bounds"] = _bounds(spec.bounds, bounds, (original or spec).bounds)
        if spec.start is not None:
            space = Space(fields["bounds"])
            fields["start"] = space.nearest(space.turned(np.array(spec.start), Space(spec.bounds)))
    if constraints is not OMITTED:
        fields["constraints"] = _constraints(spec, constraints)
    if isinstance(max_step, Mapping):
        names = [parameter.name for parameter in spec.bounds]
        fields["max_step"] = {**dict(zip(names, spec.max_step or (), strict=False)), **max_step}
    elif max_step is not OMITTED:
        fields["max_step"] = max_step
    if options is not None:
        fields["options"] = {**spec.options, **options} if isinstance(options, Mapping) else options
    new = make_spec(**fields)
    kind = find(spec.algorithm).algorithm
    for name, value in new.options.items():
        is_fixed = not issubclass(kind, Adaptive) or name in kind.fixed_options
        if is_fixed and value != spec.options[name]:
            problem = f"{spec.algorithm} cannot change this in place; make a new optimizer"
            raise invalid(f"options.{name}", problem)
    return new


def _bounds(
    old: tuple[Parameter, ...], given: Any, first: tuple[Parameter, ...]
) -> list[Parameter]:
    parameters = {parameter.name: parameter for parameter in old}
    if not isinstance(given, Mapping):
        items = as_list(given, "bounds")
        if items is None or len(items) != len(old):
            problem = f"expected a dict by name, or a list of all {len(old)}, got {show(given)}"
            raise invalid("bounds", problem)
        given = dict(zip(parameters, items, strict=True))
    refuse_unknown(given, parameters, "bounds", "parameter")
    periods = {p.name: p.high - p.low for p in (*first, *old) if p.scale == "periodic"}
    for name, bound in given.items():
        fields = bound_fields(name, bound)
        parameters[name] = _parameter(parameters[name], fields, periods.get(name))
    return list(parameters.values())


def _parameter(old: Parameter, given: dict[str, Any], period: float | None) -> Parameter:
    """New ends leave its scale, step, values and unit as they were."""
    if given["name"] != old.name:
        raise invalid(f"bounds.{old.name}", f"cannot be renamed to {show(given['name'])}")
    kept = old.model_dump()
    if given.get("values") is not None:
        kept = {"unit": old.unit}
    elif given.get("step") is not None and old.values is not None:
        kept = {"low": old.low, "high": old.high, "unit": old.unit}
    if period and kept.get("scale") in ("periodic", "linear") and "scale" not in given:
        # A part of a circle has two ends.
        arc = make_parameter(**{**kept, **given, "scale": "linear"})
        is_whole = arc.values is None and math.isclose(arc.high - arc.low, period)
        kept["scale"] = "periodic" if is_whole else "linear"
    return make_parameter(**{**kept, **given})


def _constraints(spec: Spec, given: Any) -> dict[str, Any]:
    """An output whose limits are removed stays, since the running loop still tells it."""
    outputs = {output.name: output.model_dump() for output in spec.constraints}
    example = "{'temperature': (None, 850)}"
    changes = (
        dict.fromkeys(outputs).items() if given is None else by_name(given, "constraints", example)
    )
    for name, entry in changes:
        fields = signal_fields(name, entry, "constraints")
        outputs[name] = {**outputs.get(name, {}), **fields}
    return outputs
