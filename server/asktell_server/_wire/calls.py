"""From a message to an ask, a tell or a step."""

import re
from typing import Any

from asktell import Receipt
from asktell._internal import MAX_BATCH, MAX_IMPORT, OMITTED, as_integer, invalid, show
from asktell_server._service.calls import Call, Result
from asktell_server._wire.body import parse_body
from asktell_server._wire.lines import parse_lines
from asktell_server._wire.text import decode
from asktell_server._wire.values import fields_of, moment, number, numbers, truth

_RESULT = frozenset(Result._fields) - {"context"} | {"params"}
_SHARED = {"changed": truth, "epoch": number, "time": moment, "measured_context": numbers}
_REPLY = frozenset({"points", "warnings", *Receipt._fields})  # it may be sent back whole
_ASK = frozenset({"n", "context"})
_TELL = _RESULT | {"results"}
_FIELDS = {"ask": _ASK, "tell": _TELL | {"context"}, "step": _TELL | _ASK}
_NOT_LINES = re.compile(r"""[\0- ]*+(?:$|["']?[{\[]|n=|[^\s&]*+&)""")


def parse_call(verb: str, message: bytes | str, query: dict[str, Any]) -> Call:
    """The query may hold `format`, `n` and `context`."""
    text = decode(message) if isinstance(message, bytes) else message.removeprefix("\ufeff")
    # The line form chooses the reply; the request may still be JSON or a form.
    if query.get("format") == "text" and not _NOT_LINES.match(text):
        call = _from_lines(verb, parse_lines(text))
    else:
        call = _from_body(verb, parse_body(text, several="results"))
    if query:
        call = _with(call, n=_count(query.get("n")), context=_context(query.get("context")))
    return call if call.n or verb == "tell" else Call(call.results, 1, call.context)


def parse_results(text: str) -> list[Result]:
    """For an import, which may have more of them than a tell."""
    return _results(fields_of(parse_body(text, several="results"), _TELL), MAX_IMPORT)


def _with(call: Call, **fields: Any) -> Call:
    given = {name: value for name, value in fields.items() if value is not None}
    for name in given:
        if getattr(call, name) is not None:
            raise invalid(name, "is given twice")
    return call._replace(**given)


def _from_lines(verb: str, lines: list[Result]) -> Call:
    if verb == "tell":  # it asks for nothing, so a context can only be that of the result
        return Call([_as_measured(line) for line in lines], None)
    context: dict[str, float] = {}
    for line in lines:
        for name, value in (line.context or {}).items():
            if context.setdefault(name, value) != value:
                problem = "describes the points asked next, so it cannot differ between lines"
                raise invalid("context", f"{problem}; for a result's own, write measured_context.")
    results = [result for line in lines if (result := line._replace(context=None)) != Result()]
    if verb == "ask" and results:
        raise invalid("body", "ask takes no results; for several points, add &n=... to the URL")
    _check_count(len(results), MAX_BATCH)
    return Call(None if verb == "ask" else results, None, context or None)


def _as_measured(line: Result) -> Result:
    if line.context and line.measured_context:
        raise invalid("context", "is given twice, since in a tell it means measured_context")
    return line._replace(measured_context=line.context or line.measured_context, context=None)


def _from_body(verb: str, body: dict[str, Any]) -> Call:
    if verb != "ask" and _is_usual(body):
        return Call([Result(body["id"], body["fitness"])], None)
    is_reply = verb != "ask" and any(key.lower() == "points" for key in body)
    fields = fields_of(body, _FIELDS[verb] | _REPLY if is_reply else _FIELDS[verb])
    if is_reply:
        fields = _from_reply(fields)
    n, context = _count(fields.pop("n", None)), _context(fields.pop("context", None))
    if verb == "tell" and context:
        problem = "describes the points being asked; for a result's own, send measured_context"
        raise invalid("context", problem)
    if verb == "tell" and not fields:
        raise invalid("fitness", "is missing: the request has nothing to tell")
    return Call(None if verb == "ask" else _results(fields, MAX_BATCH), n, context)


def _from_reply(fields: dict[str, Any]) -> dict[str, Any]:
    """The fitness was added to each point, or beside the only one."""
    points, added = fields["points"], {k: v for k, v in fields.items() if k not in _REPLY}
    if "results" in added:
        raise invalid("points", "is another name for results, so give only one of the two")
    if isinstance(points, list) and len(points) == 1 and isinstance(points[0], dict):
        points = points[0]
    if "fitness" in added and isinstance(points, dict):
        point = fields_of(points, _RESULT)
        if twice := sorted(point.keys() & added.keys()):
            raise invalid(twice[0], "is given twice")
        return point | added
    return added | {"results": points}


def _count(value: Any) -> int | None:
    n = number(value, "n")
    return None if n is None else as_integer(n, "n", 1, MAX_BATCH)


def _context(value: Any) -> Any:
    return numbers(value, "context")


def _check_count(count: int, most: int) -> None:
    if count > most:
        raise invalid("results", f"at most {most} are allowed in one call, got {count}")


def _results(fields: dict[str, Any], most: int) -> list[Result]:
    items = fields.pop("results", None)
    if items is None:
        return _table(fields, most)
    if stray := sorted(fields.keys() - _SHARED):
        raise invalid(stray[0], "belongs inside each of the results")
    if isinstance(items, dict):
        results = _table(fields_of(items, _RESULT), most)
    elif isinstance(items, list) and all(isinstance(item, dict) for item in items):
        _check_count(len(items), most)
        results = [_result(item) for item in items]
    else:
        raise invalid("results", f"expected a list of objects, got {show(items)}")
    return _share(fields, results) if results else _table(fields, most)


def _table(fields: dict[str, Any], most: int) -> list[Result]:
    """One flat result, or several as columns: `{"id": [1, 2], "fitness": [3.2, 4.1]}`."""
    lead = fields.get("id") or fields.get("fitness")
    if not (isinstance(lead, list) and len(lead) > 1):
        return [_result(fields)] if fields else []
    _check_count(len(lead), most)
    columns = {name: _column(fields[name], len(lead), name) for name in fields.keys() - _SHARED}
    rows = zip(*columns.values(), strict=True)
    return _share(fields, [_result(dict(zip(columns, row, strict=True))) for row in rows])


def _column(values: Any, count: int, field: str) -> list[Any]:
    if values in (None, [], {}) and field != "fitness":
        return [None] * count
    if isinstance(values, dict) and field in ("x", "params", "outputs", "measured_context"):
        columns = [_column(column, count, field) for column in values.values()]
        return [dict(zip(values, row, strict=True)) for row in zip(*columns, strict=True)]
    if not (isinstance(values, list) and len(values) == count):
        raise invalid(field, f"expected one value for each of {count} results, got {show(values)}")
    return values


def _is_column(value: Any) -> bool:
    if isinstance(value, dict):
        return any(isinstance(item, list) and len(item) > 1 for item in value.values())
    return isinstance(value, list) and len(value) > 1


def _share(fields: dict[str, Any], results: list[Result]) -> list[Result]:
    """Give each result the fields that the call has for all, unless it has its own."""
    for name in fields.keys() & _SHARED:
        convert = _SHARED[name]
        if _is_column(fields[name]):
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
    item = fields_of(item, _RESULT)
    return Result(
        id=number(item.get("id"), "id"),
        fitness=number(item["fitness"], "fitness") if "fitness" in item else OMITTED,
        x=_setting(numbers(item.get("x"), "x"), numbers(item.get("params"), "params")),
        outputs=numbers(item.get("outputs"), "outputs"),
        **{name: convert(item[name], name) for name, convert in _SHARED.items() if name in item},
    )


def _setting(x: Any, params: Any) -> Any:
    """A point that is sent back whole has its values twice, and some senders sort the names."""
    if x and params and _sorted(x) != _sorted(params):
        raise invalid("params", "differs from x; send only the one that was really applied")
    return params or x


def _sorted(values: dict[str, Any] | list[Any]) -> list[Any]:
    return sorted(filter(None, values.values() if isinstance(values, dict) else values))
