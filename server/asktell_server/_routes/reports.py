"""Lists, history, health and metrics."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Any, Literal

from fastapi import FastAPI, Query, Request, Response
from prometheus_client import CONTENT_TYPE_LATEST
from pydantic import BaseModel, ConfigDict, Field
from starlette.concurrency import run_in_threadpool
from starlette.responses import StreamingResponse

from asktell._internal import DEFAULT_ALGORITHM, MAX_INTEGER, entries
from asktell_server._limits import MAX_NAME, MAX_PAGE
from asktell_server._metrics import Metrics
from asktell_server._problems import Refusal
from asktell_server._routes.openapi import OPERATIONS
from asktell_server._service.history import Page
from asktell_server._service.service import Service
from asktell_server._wire.replies import csv_header, csv_rows, json_response
from asktell_server._wire.requests import read_name

_PAGE = 1000
_STATES_SECONDS = 5  # half the time that Prometheus gives a scrape


class _ListQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    after: str = Field(
        "", max_length=MAX_NAME, pattern=r"^[^\x00]*$", description="The last page's `next`."
    )
    limit: int = Field(100, ge=1, le=MAX_PAGE)


class _HistoryQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    after: int = Field(
        0,
        ge=-MAX_INTEGER,
        le=MAX_INTEGER,
        description="The last page's `next`. A negative number counts from the end.",
    )
    limit: int | None = Field(
        None, ge=1, le=MAX_PAGE, description=f"By default {_PAGE} as JSON, and all as CSV."
    )
    format: Literal["json", "csv"] = "json"


def add_reports(app: FastAPI, service: Service, metrics: Metrics) -> None:
    @app.get("/v1/optimizers", **OPERATIONS["list"])
    async def optimizers(query: Annotated[_ListQuery, Query()]) -> Response:
        found = await service.overview(query.after, query.limit + 1)
        shown = [item._asdict() for item in found[: query.limit]]
        following = shown[-1]["name"] if len(found) > query.limit else None
        return json_response({"optimizers": shown, "next": following})

    @app.get("/v1/optimizers/{name}/history", **OPERATIONS["history"])
    async def history(request: Request, query: Annotated[_HistoryQuery, Query()]) -> Response:
        name = read_name(request)
        page = await service.history(name, query.after, query.limit or _PAGE)
        if query.format == "json":
            results = [event._asdict() for event in page.events]
            return json_response({"results": results, "next": page.next})
        if query.limit is None:
            return StreamingResponse(_csv(service, name, page), media_type="text/csv")
        link = f'<?format=csv&after={page.next}&limit={query.limit}>; rel="next"'
        headers = None if page.next is None else {"Link": link}
        return StreamingResponse(
            _csv(service, name, page._replace(next=None)), 200, headers, "text/csv"
        )

    @app.get("/v1/algorithms", **OPERATIONS["algorithms"])
    def algorithms() -> Response:
        return json_response({"default": DEFAULT_ALGORITHM, "algorithms": _algorithms()})

    @app.head("/healthz", include_in_schema=False)
    @app.get("/healthz", **OPERATIONS["health"])
    async def health() -> Response:
        await service.check_health()
        return json_response({"status": "ok"})

    @app.get("/metrics", **OPERATIONS["metrics"])
    async def prometheus() -> Response:
        optimizers = []
        with suppress(Refusal, TimeoutError):  # the counts of errors are then needed most
            async with asyncio.timeout(_STATES_SECONDS):
                optimizers = await service.overview("", MAX_INTEGER, notable=True)
        text = await run_in_threadpool(metrics.render, service.loaded, optimizers)
        return Response(text, media_type=CONTENT_TYPE_LATEST)


async def _csv(service: Service, name: str, page: Page) -> AsyncIterator[str]:
    """This page and those after it, up to the end of the history as it was at the start."""
    end, columns = page.total, page.columns
    yield csv_header(columns)
    while True:
        yield await run_in_threadpool(csv_rows, page.events, columns)
        if page.next is None or page.next >= end:
            return
        page = await service.history(name, page.next, min(5 * _PAGE, end - page.next))


def _algorithms() -> list[dict[str, Any]]:
    return [
        {
            "name": entry.name,
            "preset": dict(entry.preset),
            "max_dims": entry.algorithm.max_dims,
            "takes_max_step": entry.algorithm.plans_within_reach,
            "options": entry.algorithm.options_type.model_json_schema(),
        }
        for entry in entries()
    ]
