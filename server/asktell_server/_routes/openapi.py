"""The OpenAPI document. Routes read their own bodies, so FastAPI has to be told their shapes."""

from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from asktell_server._limits import KEY_SECONDS, MAX_KEY, MAX_NAME
from asktell_server._routes import models

_TEXT = {"schema": {"type": "string"}}
_NAME = {
    "name": "name",
    "in": "path",
    "required": True,
    "description": "Any printable text without a slash.",
    "schema": {"type": "string", "minLength": 1, "maxLength": MAX_NAME},
    "example": "plant",
}
_FORMAT = {
    "name": "format",
    "in": "query",
    "description": "`text` selects the line form, for programs without a JSON library.",
    "schema": {"type": "string", "enum": ["json", "text"], "default": "json"},
}
_COUNT = {
    "name": "n",
    "in": "query",
    "description": "How many points to ask, for the line form.",
    "schema": {"type": "integer", "minimum": 1},
}
_COLUMNS = {
    "name": "columns",
    "in": "query",
    "description": "`TAG=NAME`, for each of the file's columns that has a name of its own.",
    "schema": {"type": "array", "items": {"type": "string"}},
}
_TABLE = {
    "required": True,
    "content": {"text/csv": {**_TEXT, "example": "voltage,gain,fitness\n12,0.1,3.2\n"}},
}
_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": f"For {KEY_SECONDS} seconds, a request with this key gets the first reply.",
    "schema": {"type": "string", "minLength": 1, "maxLength": MAX_KEY},
}
_ONE = {"id": 1, "fitness": 3.2, "changed": False}
_MANY = {"results": [{"id": 1, "fitness": 3.2}, {"id": 2, "fitness": None}], "epoch": 4}
_SPECS = {
    "named": {"bounds": {"voltage": [0, 48], "gain": [1e-3, 10, "log"]}, "goal": "max", "seed": 7},
    "plain": {"bounds": [[0, 100], [0, 100]], "goal": "min", "algorithm": "alspt"},
}


def _reference(model: type[BaseModel]) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{model.__name__}"}


def _body(*shapes: type[BaseModel], lines: str = "", **examples: object) -> dict[str, Any]:
    schemas = [_reference(shape) for shape in shapes]
    content: dict[str, Any] = {
        "application/json": {
            "schema": {"anyOf": schemas} if len(schemas) > 1 else schemas[0],
            "examples": {name: {"value": value} for name, value in examples.items()},
        }
    }
    if lines:
        content["text/plain"] = {**_TEXT, "example": lines}
    return {"content": content, "required": shapes[0] not in (models.Ask, models.Step, models.Hold)}


def _operation(
    summary: str,
    reply: type[BaseModel] | None,
    *parameters: dict[str, Any],
    body: dict[str, Any] | None = None,
    also: str = "",
    statuses: dict[int, str] | None = None,
) -> dict[str, Any]:
    """The arguments of a route's decorator. `also` is a second type that the reply may have."""
    content = {"application/json": {"schema": _reference(reply)}} if reply else {}
    content |= {also: _TEXT} if also else {}
    statuses = statuses or {200: "Done."}
    responses: dict[int | str, Any] = {
        status: {"description": meaning, **({"content": content} if content else {})}
        for status, meaning in statuses.items()
    }
    problem = {
        "application/problem+json": {"schema": _reference(models.Problem)},
        "text/plain": _TEXT,
    }
    responses["4XX"] = {"description": "Refused; nothing was applied.", "content": problem}
    responses["5XX"] = {"description": "503: send it again. 500: damaged.", "content": problem}
    extra = {"parameters": list(parameters)} if parameters else {}
    return {
        "summary": summary,
        "status_code": min(statuses),
        "responses": responses,
        "openapi_extra": extra | ({"requestBody": body} if body else {}),
    }


_CALL = (_NAME, _FORMAT, _KEY)
OPERATIONS = {
    "create": _operation(
        "Create an optimizer, or resume the one of this name",
        models.Optimizer,
        _NAME,
        body=_body(models.Create, lines="", **_SPECS),
        statuses={200: "It exists, with this spec.", 201: "Created."},
    ),
    "read": _operation("One optimizer's spec, counts, best and optima", models.Optimizer, _NAME),
    "delete": _operation(
        "Delete an optimizer and its history", None, _NAME, statuses={204: "Done."}
    ),
    "ask": _operation(
        "Ask for points to measure",
        models.Points,
        *_CALL,
        _COUNT,
        body=_body(models.Ask, one={"n": 1}, batch={"n": 4}),
        also="text/plain",
    ),
    "tell": _operation(
        "Tell results, or a hint",
        models.Receipt,
        *_CALL,
        body=_body(
            models.Result,
            models.Results,
            lines="1 3.2 0\n",
            one=_ONE,
            batch=_MANY,
            hint={"changed": True},
        ),
        also="text/plain",
    ),
    "step": _operation(
        "Tell, then ask, in one round trip",
        models.Stepped,
        *_CALL,
        _COUNT,
        body=_body(
            models.Step, models.BatchStep, lines="1 3.2 0\n", one=_ONE, batch={**_MANY, "n": 2}
        ),
        also="text/plain",
    ),
    "hold": _operation(
        "Ask one setting until it is resumed",
        models.Optimizer,
        _NAME,
        _KEY,
        body=_body(models.Hold, best={}, shutdown={"learn": False}),
    ),
    "resume": _operation("End a hold", models.Optimizer, _NAME, _KEY),
    "update": _operation(
        "Change bounds, limits, max_step or options in place",
        models.Optimizer,
        _NAME,
        _KEY,
        body=_body(models.Update, narrow={"bounds": {"voltage": [10, 40]}}),
    ),
    "forget": _operation(
        "Withdraw results that were wrong",
        models.Optimizer,
        _NAME,
        _KEY,
        body=_body(models.Forget, one={"ids": [1]}),
    ),
    "import": _operation(
        "Import earlier measurements",
        models.Receipt,
        *_CALL,
        _COLUMNS,
        body=_TABLE,
        also="text/plain",
    ),
    "best": _operation("Where to operate now", models.Setting, _NAME, _FORMAT, also="text/plain"),
    "snapshot": _operation("Download the whole state", models.Snapshot, _NAME),
    "restore": _operation(
        "Go on from a snapshot",
        models.Optimizer,
        _NAME,
        _KEY,
        body=_body(models.Snapshot),
        statuses={200: "Replaced.", 201: "Created."},
    ),
    "list": _operation("List the optimizers, by name", models.Optimizers),
    "history": _operation("The results and edits so far", models.History, _NAME, also="text/csv"),
    "algorithms": _operation("The algorithms and their options", models.Algorithms),
    "health": _operation("Whether the service and its database answer", models.Health),
    "metrics": _operation("Prometheus metrics", None, also="text/plain"),
}
for _name, _arguments in OPERATIONS.items():
    _arguments["operation_id"] = _name


def describe(app: FastAPI) -> None:
    """Have the app's document include the models, and the token. It is built when first read."""
    generate = app.openapi

    def openapi() -> dict[str, Any]:
        if app.openapi_schema is None:
            _complete(generate())
        return generate()

    app.openapi = openapi  # type: ignore[method-assign]


def _complete(document: dict[str, Any]) -> None:
    shapes = [
        shape
        for name, shape in vars(models).items()
        if getattr(shape, "__module__", "") == models.__name__ and not name.startswith("_")
    ]
    template = "#/components/schemas/{model}"
    _, schemas = models_json_schema([(s, "validation") for s in shapes], ref_template=template)
    components = document.setdefault("components", {})
    components["schemas"] = components.get("schemas", {}) | schemas["$defs"]
    for verb in ("ask", "tell", "step"):  # FastAPI never sees these routes
        arguments = OPERATIONS[verb]
        responses = {str(status): reply for status, reply in arguments["responses"].items()}
        operation = {"summary": arguments["summary"], "operationId": verb, "responses": responses}
        path = f"/v1/optimizers/{{name}}/{verb}"
        document["paths"][path] = {"post": operation | arguments["openapi_extra"]}
    components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
    document["security"] = [{}, {"token": []}]
