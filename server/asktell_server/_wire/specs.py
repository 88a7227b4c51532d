"""From a body to the arguments that describe an optimizer, or a change to one."""

import re
from collections.abc import Callable
from typing import Any

from asktell._internal import MAX_DIMS, Spec, invalid
from asktell_server._limits import MAX_SPEC_VALUES
from asktell_server._service.calls import EDITABLE
from asktell_server._wire.body import check_nesting, parse_body
from asktell_server._wire.text import BLANKS, decode, fold, label
from asktell_server._wire.values import fields_of, number, numbers, scalar, unbox

_INFINITY = re.compile(r"[+-]?inf(inity)?", re.IGNORECASE)


def parse_spec(data: bytes) -> dict[str, Any]:
    """The arguments for the library's `make_spec`, less those that were left unset."""
    return {name: value for name, value in _converted(_body(data)).items() if value is not None}


def parse_update(data: bytes) -> dict[str, Any]:
    """The arguments for the library's `edited`. As in a JSON merge patch, null removes a limit."""
    body = {name: value for name, value in _body(data).items() if value not in ([], {})}
    if fixed := [name for name in body if name not in EDITABLE]:
        raise invalid(fixed[0], f"cannot change in place; these can: {', '.join(EDITABLE)}")
    nulls = {name for name, value in body.items() if value is None}
    # A null that means nothing shows a sender that writes one for each field left unset.
    if (idle := nulls & {"bounds", "options"}) and (limits := nulls - idle):
        problem = f"null would remove all its limits, but {min(idle)} is null too"
        raise invalid(min(limits), f"{problem}; leave out the fields that are not to change")
    return _converted(body)


def _body(data: bytes) -> dict[str, Any]:
    body = fields_of(parse_body(decode(data), MAX_SPEC_VALUES), Spec.model_fields)
    check_nesting(body)
    return body


def _converted(body: dict[str, Any]) -> dict[str, Any]:
    converters: dict[str, Callable[[Any, str], Any]] = {
        "bounds": _bounds,
        "goal": lambda value, _: _keyword(unbox(value)),
        "algorithm": lambda value, _: _trimmed(unbox(value)),
        "options": _options,
        "seed": _seed,
        "start": numbers,
        "max_step": lambda value, field: scalar(numbers(value, field)),
        "constraints": _signals,
        "context": _signals,
    }
    return {name: converters[name](value, name) for name, value in body.items()}


def _trimmed(value: Any) -> Any:
    """Fortran and PLCs pad a string to its declared length."""
    return value.strip(BLANKS) if isinstance(value, str) else value


def _keyword(value: Any) -> Any:
    return _trimmed(value).lower() if isinstance(value, str) else value


def _options(value: Any, _: str) -> Any:
    options = unbox(value)
    return {k: scalar(v) for k, v in options.items()} if isinstance(options, dict) else options


def _seed(value: Any, field: str) -> Any:
    seed = unbox(value)
    is_exact = isinstance(seed, str) and seed.isascii() and seed.isdigit() and len(seed) <= 40
    return int(seed) if is_exact else number(seed, field)


def _signals(value: Any, field: str) -> Any:
    return None if value in ([], {}) else _ranges(value, field)


def _bounds(value: Any, field: str) -> Any:
    is_flat = isinstance(value, list) and not any(isinstance(scalar(v), list | dict) for v in value)
    return _ranges([value] if value and is_flat else value, field)


def _ranges(ranges: Any, field: str) -> Any:
    """A list of them or a dict by name. MATLAB writes a list of one as that one."""
    if not isinstance(ranges, list | dict) or len(ranges) > MAX_DIMS:
        return ranges
    if isinstance(ranges, list):
        return [_range(item, field) for item in ranges]
    # A parameter may be called "low" or "name" too, but then it holds a pair.
    telling = [scalar(value) for key, value in ranges.items() if fold(key) in ("low", "name")]
    if any(isinstance(value, str | int | float) for value in telling):
        return [_range(ranges, field)]
    return {name: _range(item, f"{field}.{label(name)}") for name, item in ranges.items()}


def _range(given: Any, field: str) -> Any:
    """R turns the numbers of `c(1e-3, 10, "log")` into strings. The library reads the keys."""
    if isinstance(given, dict):
        return {key.strip(BLANKS): _entry(fold(key), item, field) for key, item in given.items()}
    if isinstance(given, list) and len(given) in (2, 3):
        return [_end(end, field) for end in given[:2]] + [_keyword(scalar(s)) for s in given[2:]]
    return given


def _entry(key: str, value: Any, field: str) -> Any:
    if key == "values":
        return numbers(value, f"{field}.values")
    if key in ("low", "high", "step", "min", "max", "lower", "upper"):
        return _end(value, f"{field}.{key}")
    return scalar(value) if key == "name" else _trimmed(unbox(value)) or None


def _end(value: Any, field: str) -> Any:
    """An infinite limit is none, whereas NaN is a mistake."""
    word = _trimmed(scalar(value))
    is_infinite = isinstance(word, str) and _INFINITY.fullmatch(word)
    return float(word) if is_infinite else number(value, field)
