"""An operator's calls: hold, resume, update, forget, and the import of earlier measurements."""

from fastapi import FastAPI, Request, Response
from starlette.concurrency import run_in_threadpool

from asktell._internal import MAX_IMPORT_BYTES
from asktell_server._routes.openapi import OPERATIONS
from asktell_server._service.service import Service
from asktell_server._wire.edits import parse_columns, parse_edit, parse_table
from asktell_server._wire.replies import answer_response, description_response
from asktell_server._wire.requests import read_bytes, read_key, read_name, read_query

_ONE = "/v1/optimizers/{name}"


def add_edits(app: FastAPI, service: Service) -> None:
    def add(kind: str, method: str, path: str) -> None:
        @app.api_route(path, methods=[method], **OPERATIONS[kind])
        async def edit(request: Request) -> Response:
            read_query(request)
            name, body = read_name(request), await read_bytes(request)
            arguments = await run_in_threadpool(parse_edit, kind, body)
            key = read_key(request, kind, body)
            return description_response(name, await service.edit(name, kind, arguments, key))

    add("update", "PATCH", _ONE)
    for kind in ("hold", "resume", "forget"):
        add(kind, "POST", f"{_ONE}/{kind}")

    @app.post(f"{_ONE}/history", **OPERATIONS["import"])
    async def import_history(request: Request) -> Response:
        name, query = read_name(request), read_query(request, ["columns"])
        given = [v for k, v in request.query_params.multi_items() if k.lower() == "columns"]
        columns, body = parse_columns(given), await read_bytes(request, MAX_IMPORT_BYTES)
        table = await run_in_threadpool(parse_table, body, columns)
        key = await run_in_threadpool(read_key, request, f"import {columns!a}", body)
        answer = await service.import_history(name, table, columns, key)
        return answer_response(answer, query.get("format") == "text")
