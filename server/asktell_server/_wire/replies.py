"""Replies, as JSON, lines or CSV."""

import csv
import io
import json
import math
from collections.abc import Iterable, Sequence
from datetime import UTC, datetime
from typing import Any

from starlette.responses import Response
from starlette.types import Scope

from asktell import AskTellError, Setting
from asktell._internal import _csv
from asktell_server._json import dumps
from asktell_server._problems import Refusal, document, status_of
from asktell_server._service.calls import Answer
from asktell_server._service.history import Event
from asktell_server._service.loaded import Description
from asktell_server._wire.lines import format_line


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


def answer_fields(answer: Answer) -> dict[str, Any]:
    fields: dict[str, Any] = {} if answer.receipt is None else answer.receipt._asdict()
    if answer.points is not None:
        fields["points"] = [
            {"id": point.id, "x": point.x.tolist(), "params": point.params}
            for point in answer.points
        ]
    return fields


def answer_lines(answer: Answer) -> str:
    if answer.points is None:
        return format_line(*answer.receipt or ())
    return "".join(format_line(point.id, *point.params.values()) for point in answer.points)


def setting_fields(setting: Setting) -> dict[str, Any]:
    return {"x": setting.x.tolist(), "params": setting.params, "fitness": setting.fitness}


def setting_line(setting: Setting) -> str:
    fitness = math.nan if setting.fitness is None else setting.fitness
    return format_line(fitness, *setting.params.values())


def description_fields(name: str, description: Description) -> dict[str, Any]:
    spec, status, best, optima = description
    return {
        "name": name,
        "spec": spec,
        **status._asdict(),
        "best": None if best is None else setting_fields(best),
        "optima": [setting_fields(optimum) for optimum in optima],
    }


def csv_header(parameters: Sequence[str]) -> str:
    return _csv.header([name for name in Event._fields if name != "x"], parameters) + "\r\n"


def csv_rows(events: Iterable[Event], parameters: int) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    unknown: list[Any] = [None] * parameters
    for number, at, *details, x in events:
        moment = datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds")
        writer.writerow([number, moment, *details, *(x or unknown)])
    return text.getvalue()
