"""Ask, tell and step, over HTTP and over a WebSocket."""

import json
import re
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from starlette.concurrency import run_in_threadpool
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.websockets import WebSocket, WebSocketDisconnect

from asktell import AskTellError
from asktell_server._metrics import Metrics
from asktell_server._problems import MethodNotAllowed, document
from asktell_server._service.calls import Answer, Call
from asktell_server._service.service import Service
from asktell_server._wire.calls import parse_call
from asktell_server._wire.replies import (
    answer_message,
    answer_response,
    problem_line,
    problem_response,
)
from asktell_server._wire.requests import (
    check_not_dropped,
    read_bytes,
    read_key,
    read_name,
    read_query,
)

T = TypeVar("T")

_PATHS = {
    "http": re.compile("/v1/optimizers/([^/]+)/(ask|tell|step)"),
    "websocket": re.compile("/v1/optimizers/([^/]+)/(stream)"),
}
_QUERIES = {"ask": ("n", "context"), "tell": (), "step": ("n", "context")}
# Above these sizes, reading a request or writing a reply would hold up the event loop.
_LARGE_BODY = 100_000
_LARGE_REPLY = 5_000


class Calls:
    """An ASGI app in front of FastAPI, whose routing takes longer than most optimizers' step."""

    def __init__(self, others: ASGIApp, service: Service, metrics: Metrics) -> None:
        self._others = others
        self._service = service
        self._metrics = metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        path = _PATHS.get(scope["type"])
        if not (path and (match := path.fullmatch(scope["path"]))):
            return await self._others(scope, receive, send)
        scope["path_params"] = {"name": match[1]}
        try:
            if match[2] == "stream":
                return await self._stream(WebSocket(scope, receive, send))
            return await self._respond(Request(scope, receive), match[2], send)
        except AskTellError as error:
            self._metrics.refused(error)
            return await problem_response(error, scope)(scope, receive, send)

    async def _respond(self, request: Request, verb: str, send: Send) -> None:
        if request.method != "POST":
            raise MethodNotAllowed(["POST"])
        name, query = read_name(request), read_query(request, _QUERIES[verb])
        body = await read_bytes(request)
        if verb != "ask":
            check_not_dropped(request, body)
        started, as_text = time.perf_counter(), query.get("format") == "text"
        call = await _parse(verb, body, query)
        context = f" {query['context']!a}" if "context" in query else ""
        key = read_key(request, f"{verb} {call.n}{context}", body)
        answer = await self._service.call(name, call, key)
        response = await _write(answer_response, answer, as_text)
        await response(request.scope, request.receive, send)
        self._metrics.answered(verb, answer, started)

    async def _stream(self, socket: WebSocket) -> None:
        name, query = read_name(socket), read_query(socket, ["n"])
        await self._service.describe(name)
        await socket.accept()
        with suppress(WebSocketDisconnect):
            while (message := await socket.receive())["type"] == "websocket.receive":
                content = message.get("text") or message.get("bytes") or ""
                await self._step(socket, name, content, query)

    async def _step(
        self, socket: WebSocket, name: str, message: str | bytes, query: dict[str, Any]
    ) -> None:
        started, as_text = time.perf_counter(), query.get("format") == "text"
        try:
            answer = await self._service.call(name, await _parse("step", message, query))
        except AskTellError as error:
            self._metrics.refused(error)
            problem = f"error: {problem_line(error)}" if as_text else json.dumps(document(error))
            return await socket.send_text(problem)
        await socket.send_text(await _write(answer_message, answer, as_text))
        return self._metrics.answered("step", answer, started)


async def _parse(verb: str, message: str | bytes, query: dict[str, Any]) -> Call:
    if len(message) > _LARGE_BODY:
        return await run_in_threadpool(parse_call, verb, message, query)
    return parse_call(verb, message, query)


async def _write(form: Callable[[Answer, bool], T], answer: Answer, as_text: bool) -> T:
    if answer.points is not None and answer.points.x.size > _LARGE_REPLY:
        return await run_in_threadpool(form, answer, as_text)
    return form(answer, as_text)
