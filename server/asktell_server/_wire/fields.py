"""From a parsed body to a call or a spec, undoing what each language's JSON writer does.

R boxes every scalar in an array. MATLAB and Octave do the opposite, and unbox every array of
one element. A form sends every value as a string.
"""

from collections.abc import Collection
from typing import Any

from asktell._internal import MAX_BATCH, MAX_DIMS, OMITTED, Spec, as_integer, invalid, show, suggest
from asktell_server._service.calls import Call, Result
from asktell_server._wire.body import check_nesting
from asktell_server._wire.text import parse_number, parse_truth

_RESULT = frozenset(Result._fields)
_SHARED = frozenset({"changed", "epoch", "time"})
_FIELDS = {
    "ask": frozenset({"n"}),
    "tell": _RESULT | {"results"},
    "step": _RESULT | {"results", "n"},
}


def read_call(verb: str, body: dict[str, Any]) -> Call:
    if verb == "step" and _is_usual(body):
        return Call([Result(body["id"], body["fitness"])], 1)
    check_fields(body, _FIELDS[verb])
    if verb == "tell" and not body:
        raise invalid("fitness", "is missing: the request has nothing to tell")
    n = _number(body.pop("n", None), "n")
    return Call(
        results=None if verb == "ask" else _results(body),
        n=None if verb == "tell" else 1 if n is None else as_integer(n, "n", 1, MAX_BATCH),
    )


def check_fields(given: Collection[str], valid: Collection[str]) -> None:
    for name in given:
        if name == "params" and "fitness" in valid:
            raise invalid(name, "leave it out of a result; `x` says if another setting was applied")
        if name not in valid:
            field = name if name.isprintable() and len(name) <= 60 else show(name)
            raise invalid(field, f"is not a field here; {suggest(name, sorted(valid))}")


def check_count(count: int) -> None:
    if count > MAX_BATCH:
        raise invalid("results", f"at most {MAX_BATCH} are allowed in one call, got {count}")


def _results(body: dict[str, Any]) -> list[Result]:
    if "results" not in body:
        return _table(body)
    items = body.pop("results")
    if stray := sorted(body.keys() - _SHARED):
        raise invalid(stray[0], "belongs inside each of the results")
    if isinstance(items, dict):
        results = _table(items)
    elif isinstance(items, list) and all(isinstance(item, dict) for item in items):
        check_count(len(items))
        results = [_result(item) for item in items]
    else:
        raise invalid("results", f"expected a list of objects, got {show(items)}")
    return _share(body, results) if results else _table(body)


def _table(fields: dict[str, Any]) -> list[Result]:
    """One flat result, or several as columns: `{"id": [1, 2], "fitness": [3.2, 4.1]}`."""
    lead = fields.get("id") or fields.get("fitness")
    if not (isinstance(lead, list) and len(lead) > 1):
        return [_result(fields)] if fields else []
    check_fields(fields, _RESULT)
    check_count(len(lead))
    columns = {name: _column(fields[name], len(lead), name) for name in fields.keys() - _SHARED}
    rows = zip(*columns.values(), strict=True)
    return _share(fields, [_result(dict(zip(columns, row, strict=True))) for row in rows])


def _column(values: Any, count: int, field: str) -> list[Any]:
    if values is None and field != "fitness":
        return [None] * count
    if not (isinstance(values, list) and len(values) == count):
        raise invalid(field, f"expected one value for each of {count} results, got {show(values)}")
    return values


def _share(fields: dict[str, Any], results: list[Result]) -> list[Result]:
    """Give each result the call's `changed`, `epoch` and `time`, unless it has its own."""
    for name in fields.keys() & _SHARED:
        convert = _truth if name == "changed" else _number
        if isinstance(fields[name], list) and len(fields[name]) > 1:
            values = [convert(value, name) for value in _column(fields[name], len(results), name)]
        else:
            values = [convert(fields[name], name)] * len(results)
            if name == "changed" and values[0] == 1:
                values[1:] = [False] * (len(results) - 1)  # one change, before the first result
        results = [
            result._replace(**{name: value}) if getattr(result, name) is None else result
            for result, value in zip(results, values, strict=True)
        ]
    return results


def _is_usual(item: dict[str, Any]) -> bool:
    """An id and a fitness that need no mending."""
    return len(item) == 2 and type(item.get("id")) is int and type(item.get("fitness")) is float


def _result(item: dict[str, Any]) -> Result:
    if _is_usual(item):
        return Result(item["id"], item["fitness"])
    check_fields(item, _RESULT)
    return Result(
        id=_number(item.get("id"), "id"),
        fitness=_number(item["fitness"], "fitness") if "fitness" in item else OMITTED,
        changed=_truth(item.get("changed"), "changed"),
        epoch=_number(item.get("epoch"), "epoch"),
        x=_setting(item.get("x"), "x"),
        time=_number(item.get("time"), "time"),
    )


def _unbox(value: Any) -> Any:
    """MATLAB writes an unset value as `[]`, and R writes NULL as `{}`."""
    if isinstance(value, list) and len(value) == 1:
        return value[0]
    return None if value in ([], {}) else value


def _number(value: Any, field: str) -> Any:
    if value is None or type(value) is float or type(value) is int:
        return value
    if field == "fitness" and isinstance(value, list | dict) and len(value) != 1:
        problem = f"expected one number, got {show(value)}"
        raise invalid(field, problem + (" (a decimal comma?)" if len(value) == 2 else ""))
    value = _unbox(value)
    if isinstance(value, bool | list | dict):
        raise invalid(field, f"expected a number, got {show(value)}")
    return parse_number(value, field) if isinstance(value, str) else value


def _truth(value: Any, field: str) -> Any:
    value = _unbox(value)
    if isinstance(value, list | dict):
        raise invalid(field, f"expected true or false, got {show(value)}")
    return parse_truth(value, field) if isinstance(value, str) else value


def _setting(value: Any, field: str) -> Any:
    """A list of numbers, or a dict of them by name."""
    if isinstance(value, list) and len(value) == 1 and isinstance(value[0], list | dict):
        value = value[0]  # a matrix or a table of one row
    if isinstance(value, list | dict) and len(value) > MAX_DIMS:
        raise invalid(field, f"has more than {MAX_DIMS} values")
    if isinstance(value, dict):
        return {name: _number(item, field) for name, item in value.items()} or None
    if isinstance(value, list):
        return [_number(item, field) for item in value] or None
    return None if value is None else [_number(value, field)]


def read_spec(body: dict[str, Any]) -> dict[str, Any]:
    """The arguments for the library's `make_spec`, less those that were left unset."""
    check_fields(body, Spec.model_fields)
    check_nesting(body)
    options, seed = _unbox(body.get("options")), _unbox(body.get("seed"))
    max_step = _setting(body.get("max_step"), "max_step")
    exact = isinstance(seed, str) and seed.isascii() and seed.isdigit() and len(seed) <= 40
    fields = {
        "bounds": _bounds(body.get("bounds")),
        "goal": _unbox(body.get("goal")),
        "algorithm": _unbox(body.get("algorithm")),
        "options": {k: _scalar(v) for k, v in options.items()}
        if type(options) is dict
        else options,
        "seed": int(seed) if exact else _number(seed, "seed"),
        "start": _setting(body.get("start"), "start"),
        "max_step": _scalar(max_step),
    }
    return {name: value for name, value in fields.items() if value is not None}


def _scalar(value: Any) -> Any:
    return value[0] if isinstance(value, list) and len(value) == 1 else value


def _bounds(bounds: Any) -> Any:
    if isinstance(bounds, dict):
        # Parameters may be called "low" and "high" too, but then each holds a pair.
        if not ("low" in bounds and not isinstance(_scalar(bounds["low"]), list | dict)):
            return {name: _bound(bound) for name, bound in bounds.items()}
        bounds = [bounds]
    if not isinstance(bounds, list) or len(bounds) > MAX_DIMS:
        return bounds
    if bounds and not any(isinstance(_scalar(item), list | dict) for item in bounds):
        bounds = [bounds]
    return [_bound(bound) for bound in bounds]


def _bound(bound: Any) -> Any:
    """R turns the numbers of `c(1e-3, 10, "log")` into strings."""
    if isinstance(bound, dict):
        ends = {end: _number(bound[end], f"bounds.{end}") for end in bound.keys() & {"low", "high"}}
        return {key: _scalar(value) for key, value in bound.items()} | ends
    if isinstance(bound, list) and len(bound) in (2, 3):
        return [_number(end, "bounds") for end in bound[:2]] + [_scalar(s) for s in bound[2:]]
    return bound
