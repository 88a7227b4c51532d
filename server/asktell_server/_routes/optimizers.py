"""Creating, reading, replacing and deleting optimizers."""

from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool

from asktell_server._limits import MAX_SNAPSHOT
from asktell_server._routes.openapi import OPERATIONS
from asktell_server._service.service import Service
from asktell_server._wire.body import snapshot_text
from asktell_server._wire.replies import (
    description_response,
    json_response,
    setting_fields,
    setting_line,
)
from asktell_server._wire.requests import read_bytes, read_key, read_name, read_query
from asktell_server._wire.specs import parse_spec

_ONE = "/v1/optimizers/{name}"


def add_optimizers(app: FastAPI, service: Service) -> None:
    @app.put(_ONE, **OPERATIONS["create"])
    async def create(request: Request) -> Response:
        name, body = _name(request), await read_bytes(request)
        fields = await run_in_threadpool(parse_spec, body)
        return description_response(name, *await service.create(name, fields))

    @app.get(_ONE, **OPERATIONS["read"])
    async def read(request: Request) -> Response:
        name = _name(request)
        return description_response(name, await service.describe(name))

    @app.delete(_ONE, **OPERATIONS["delete"])
    async def delete(request: Request) -> Response:
        await service.delete(_name(request))
        return Response(status_code=204)

    @app.get(f"{_ONE}/best", **OPERATIONS["best"])
    async def best(request: Request) -> Response:
        name, query = read_name(request), read_query(request)
        setting = await service.best(name)
        if query.get("format") == "text":
            return Response(setting_line(setting), media_type="text/plain")
        return json_response(setting_fields(setting))

    @app.get(f"{_ONE}/snapshot", **OPERATIONS["snapshot"])
    async def snapshot(request: Request) -> Response:
        return Response(await service.snapshot(_name(request)), media_type="application/json")

    @app.put(f"{_ONE}/snapshot", **OPERATIONS["restore"])
    async def restore(request: Request) -> Response:
        name, body = _name(request), await read_bytes(request, MAX_SNAPSHOT)
        state = await run_in_threadpool(snapshot_text, body)
        key = await run_in_threadpool(read_key, request, "restore", body)
        return description_response(name, *await service.restore(name, state, key))


def _name(request: Request) -> str:
    """On these routes `?format=text` changes only how an error is written."""
    read_query(request)
    return read_name(request)
