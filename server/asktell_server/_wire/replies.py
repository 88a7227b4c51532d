"""Replies, as JSON, lines or CSV."""

import csv
import io
import json
import math
import re
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from starlette.responses import Response
from starlette.types import Scope

from asktell import AskTellError, Setting
from asktell._internal import _csv
from asktell_server._json import dumps
from asktell_server._limits import MAX_WARNINGS
from asktell_server._problems import Refusal, document, status_of
from asktell_server._service.calls import Answer
from asktell_server._service.history import Columns, Event
from asktell_server._service.loaded import Description
from asktell_server._wire.lines import format_line

_STATES = ("holding", "learning", "walking_in", "feasible", "failures", "breaches", "warnings")
_CONTROL = re.compile(r"[\0-\x1f\x7f]")
_FIRST_COLUMNS = Event._fields[: Event._fields.index("x")]


def json_response(content: object, status: int = 200) -> Response:
    return Response(dumps(content, "null"), status, media_type="application/json")


def problem_response(error: AskTellError, scope: Scope) -> Response:
    status, headers = status_of(error), error.headers if isinstance(error, Refusal) else None
    if b"format=text" in scope["query_string"].lower().split(b"&"):
        response = Response(problem_line(error), status, headers, "text/plain")
    else:
        # The standard library's encoder escapes half a surrogate pair, which a user may send.
        body = json.dumps(document(error))
        response = Response(body, status, headers, "application/problem+json")
    if scope["type"] == "websocket":
        del response.headers["content-length"]  # uvicorn sets it, and older releases even twice
    return response


def problem_line(error: AskTellError) -> str:
    return " ".join(str(error).split()).encode(errors="backslashreplace").decode() + "\n"


def _warning(response: Response, warnings: Sequence[str]) -> Response:
    """In UTF-8, since a message may quote the user's names."""
    for warning in warnings:
        line = " ".join(warning.split()).encode(errors="backslashreplace")
        whole = line[: MAX_WARNINGS // len(warnings)].decode(errors="ignore").strip()
        response.raw_headers.append((b"asktell-warning", _CONTROL.sub("?", whole).encode()))
    return response


def answer_response(answer: Answer, as_text: bool) -> Response:
    if as_text:
        response = Response(_answer_lines(answer), media_type="text/plain")
    else:
        response = Response(dumps(_answer_fields(answer)), media_type="application/json")
    return _warning(response, answer.warnings)


def answer_message(answer: Answer, as_text: bool) -> str:
    """For the stream, which has no headers."""
    if as_text:
        return _answer_lines(answer)
    warnings = {"warnings": answer.warnings} if answer.warnings else {}
    return dumps(_answer_fields(answer) | warnings).decode()


def _answer_fields(answer: Answer) -> dict[str, Any]:
    fields: dict[str, Any] = {} if answer.receipt is None else answer.receipt._asdict()
    if answer.points is not None:
        fields["points"] = [
            {"id": point.id, "x": point.x.tolist(), "params": point.params}
            for point in answer.points
        ]
    return fields


def _answer_lines(answer: Answer) -> str:
    if answer.points is None:
        return format_line(*answer.receipt or ())
    return "".join(format_line(point.id, *point.params.values()) for point in answer.points)


def setting_fields(setting: Setting) -> dict[str, Any]:
    fields = {"x": setting.x.tolist(), "params": setting.params, "fitness": setting.fitness}
    return fields | {"outputs": setting.outputs} if setting.outputs else fields


def setting_line(setting: Setting) -> str:
    fitness = math.nan if setting.fitness is None else setting.fitness
    return format_line(fitness, *setting.params.values())


def description_response(name: str, description: Description, is_new: bool = False) -> Response:
    response = json_response(description_fields(name, description), 201 if is_new else 200)
    return _warning(response, description.warnings)


def description_fields(name: str, description: Description) -> dict[str, Any]:
    spec, status, best, optima, _ = description
    return {
        "name": name,
        "spec": spec,
        **status._asdict(),
        **{state: getattr(status, state) for state in _STATES},
        "context": dict(status.context),
        "best": None if best is None else setting_fields(best),
        "optima": [setting_fields(optimum) for optimum in optima],
    }


def csv_header(columns: Columns) -> str:
    added = [f"out.{name}" for name in columns.outputs]
    added += [f"context.{name}" for name in columns.context]
    added += ["edit"] * columns.edited
    return _csv.header(_FIRST_COLUMNS, columns.parameters, added=added) + "\r\n"


def csv_rows(events: Iterable[Event], columns: Columns) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    unknown: list[Any] = [None] * len(columns.parameters)
    for number, at, *details, x, outputs, context, edit in events:
        moment = datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds")
        row = [number, moment, *details, *(x or unknown)]
        row += map((outputs or {}).get, columns.outputs)
        row += map((context or {}).get, columns.context)
        if columns.edited:
            row.append(_csv.as_text(dumps(edit).decode()) if edit is not None else None)
        writer.writerow(row)
    return text.getvalue()
