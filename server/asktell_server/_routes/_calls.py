"""Ask, tell and step, over HTTP and over a WebSocket."""

import json
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import TypeVar

from fastapi import FastAPI, Request, Response, WebSocket, WebSocketDisconnect
from pydantic_core import to_json
from starlette.concurrency import run_in_threadpool

from asktell._errors import AskTellError
from asktell_server._calls import Answer
from asktell_server._metrics import Metrics
from asktell_server._problems import document
from asktell_server._routes import _openapi
from asktell_server._service import Service
from asktell_server._wire._replies import answer_fields, answer_lines, problem_line
from asktell_server._wire._requests import parse_call, read_bytes, read_key, read_name, read_query

T = TypeVar("T")

# Above these sizes, reading a request or writing a reply would hold up the event loop.
_LARGE_BODY = 100_000
_LARGE_REPLY = 5_000


def add_calls(app: FastAPI, service: Service, metrics: Metrics) -> None:
    for verb in ("step", "ask", "tell"):
        endpoint = _endpoint(verb, service, metrics)
        app.post(f"/v1/optimizers/{{name}}/{verb}", **_openapi.OPERATIONS[verb])(endpoint)

    @app.websocket("/v1/optimizers/{name}/stream")
    async def stream(socket: WebSocket) -> None:
        name, query = read_name(socket), read_query(socket, ["n"])
        await service.describe(name)
        await socket.accept()
        with suppress(WebSocketDisconnect):
            while (message := await socket.receive())["type"] == "websocket.receive":
                content = message.get("text") or message.get("bytes") or ""
                await socket.send_text(await _stream_reply(service, metrics, name, content, query))


def _endpoint(
    verb: str, service: Service, metrics: Metrics
) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        name, query = read_name(request), read_query(request, [] if verb == "tell" else ["n"])
        body = await read_bytes(request)
        started = time.perf_counter()
        call = await _run(len(body) > _LARGE_BODY, parse_call, verb, body, query)
        key = read_key(request, f"{verb} {call.n}".encode(), body)
        answer = await service.call(name, call, key)
        if query.get("format") == "text":
            lines = await _run(_is_large(answer), answer_lines, answer)
            response = Response(lines, media_type="text/plain")
        else:
            fields = await _run(_is_large(answer), answer_fields, answer)
            response = Response(to_json(fields), media_type="application/json")
        for warning in answer.warnings:
            response.headers.append("Asktell-Warning", warning)
        metrics.answered(verb, answer, started)
        return response

    return endpoint


async def _stream_reply(
    service: Service, metrics: Metrics, name: str, message: str | bytes, query: dict[str, str]
) -> str:
    started, as_text = time.perf_counter(), query.get("format") == "text"
    try:
        call = await _run(len(message) > _LARGE_BODY, parse_call, "step", message, query)
        answer = await service.call(name, call)
    except AskTellError as error:
        metrics.refused(error)
        return f"error: {problem_line(error)}" if as_text else json.dumps(document(error))
    metrics.answered("step", answer, started)
    if as_text:
        return await _run(_is_large(answer), answer_lines, answer)
    fields = await _run(_is_large(answer), answer_fields, answer)
    return to_json(fields | {"warnings": answer.warnings} if answer.warnings else fields).decode()


def _is_large(answer: Answer) -> bool:
    return answer.points is not None and answer.points.x.size > _LARGE_REPLY


async def _run(is_large: bool, function: Callable[..., T], *arguments: object) -> T:
    return await run_in_threadpool(function, *arguments) if is_large else function(*arguments)
