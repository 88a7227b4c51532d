"""From a body to the arguments that describe an optimizer."""

from typing import Any

from asktell._internal import MAX_DIMS, Parameter, Spec
from asktell_server._limits import MAX_SPEC_VALUES
from asktell_server._wire.body import check_nesting, parse_body
from asktell_server._wire.text import BLANKS, decode, fold
from asktell_server._wire.values import fields_of, number, numbers, scalar, unbox


def parse_spec(data: bytes) -> dict[str, Any]:
    """The arguments for the library's `make_spec`, less those that were left unset."""
    body = fields_of(parse_body(decode(data), MAX_SPEC_VALUES), Spec.model_fields)
    check_nesting(body)
    options, seed = unbox(body.get("options")), unbox(body.get("seed"))
    exact = isinstance(seed, str) and seed.isascii() and seed.isdigit() and len(seed) <= 40
    fields = {
        "bounds": _bounds(body.get("bounds")),
        "goal": _keyword(unbox(body.get("goal"))),
        "algorithm": _trimmed(unbox(body.get("algorithm"))),
        "options": {k: scalar(v) for k, v in options.items()} if type(options) is dict else options,
        "seed": int(seed) if exact else number(seed, "seed"),
        "start": numbers(body.get("start"), "start"),
        "max_step": scalar(numbers(body.get("max_step"), "max_step")),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _trimmed(value: Any) -> Any:
    """Fortran and PLCs pad a string to its declared length."""
    return value.strip(BLANKS) if isinstance(value, str) else value


def _keyword(value: Any) -> Any:
    return _trimmed(value).lower() if isinstance(value, str) else value


def _bounds(bounds: Any) -> Any:
    if isinstance(bounds, dict):
        # Parameters may be called "low" and "high" too, but then each holds a pair.
        lows = [scalar(value) for key, value in bounds.items() if fold(key) == "low"]
        if not lows or isinstance(lows[0], list | dict):
            return {name: _bound(bound) for name, bound in bounds.items()}
        bounds = [bounds]
    if not isinstance(bounds, list) or len(bounds) > MAX_DIMS:
        return bounds
    if bounds and not any(isinstance(scalar(item), list | dict) for item in bounds):
        bounds = [bounds]
    return [_bound(bound) for bound in bounds]


def _bound(bound: Any) -> Any:
    """R turns the numbers of `c(1e-3, 10, "log")` into strings."""
    if isinstance(bound, dict):
        return {
            key: number(value, f"bounds.{key}") if key in ("low", "high") else scalar(value)
            for key, value in fields_of(bound, Parameter.model_fields).items()
        }
    if isinstance(bound, list) and len(bound) in (2, 3):
        ends = [number(end, "bounds") for end in bound[:2]]
        return ends + [_keyword(scalar(scale)) for scale in bound[2:]]
    return bound
