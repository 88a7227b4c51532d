"""All that an optimizer's page shows, in one reply. It serves that page and is no promise."""

from typing import Annotated

from fastapi import FastAPI, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from asktell._internal import MAX_DIMS, MAX_INTEGER
from asktell_server._service.service import Service
from asktell_server._wire.replies import description_fields, json_response
from asktell_server._wire.requests import read_name

_BUCKETS = 500
_RECENT = 200

_Index = Annotated[int, Field(ge=0, lt=MAX_DIMS)]


class _Wanted(BaseModel):
    model_config = ConfigDict(extra="forbid")

    after: int = Field(0, ge=-MAX_INTEGER, le=MAX_INTEGER)
    until: int | None = Field(None, ge=0, le=MAX_INTEGER)
    charted: list[_Index] = Field([], max_length=20)  # the parameters wanted in each bucket
    mapped: list[_Index] = Field([], max_length=2)  # and in each recent point


def add_view(app: FastAPI, service: Service) -> None:
    @app.get("/v1/optimizers/{name}/view", include_in_schema=False)
    async def view(request: Request, wanted: Annotated[_Wanted, Query()]) -> Response:
        name = read_name(request)
        buckets = await service.series(name, wanted.after, _BUCKETS, wanted.until)
        # Read after the buckets, so a total below their end means that the history began anew.
        recent = await service.history(name, -_RECENT, _RECENT)
        overview = await service.overview("", 1, name)
        fields = description_fields(name, await service.describe(name))
        return json_response(
            {
                **fields,
                "rate": overview[0].rate if overview else 0.0,
                "last_result": overview[0].last_result if overview else None,
                "total": recent.total,
                "buckets": [
                    b._asdict() | {"best_x": _pick(b.best_x, wanted.charted)} for b in buckets
                ],
                "recent": [e._asdict() | {"x": _pick(e.x, wanted.mapped)} for e in recent.events],
            }
        )


def _pick(x: list[float] | None, indices: list[int]) -> dict[int, float] | None:
    return None if x is None else {index: x[index] for index in indices if index < len(x)}
