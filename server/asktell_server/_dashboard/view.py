"""All that an optimizer's page shows, in one reply. It serves that page and is no promise."""

from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from fastapi import FastAPI, Query, Request, Response
from pydantic import BaseModel, ConfigDict, Field

from asktell._internal import MAX_DIMS, MAX_INTEGER, Space, Spec, find, models_plant
from asktell_server._access import is_read_only
from asktell_server._service.history import Event
from asktell_server._service.series import Bucket
from asktell_server._service.service import Service
from asktell_server._wire.replies import description_fields, json_response
from asktell_server._wire.requests import read_name

_BUCKETS = 500
_RECENT = 200  # points on the map
_LATEST = 10  # rows of the table
_UNIX_TIMES = 1e9, 1e10  # a told `time` in this range is taken for seconds since 1970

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
        description = await service.describe(name)
        kind = find(description.spec.algorithm).algorithm
        results = [event for event in recent.events if event.x is not None]
        return json_response(
            {
                **description_fields(name, description),
                "read_only": is_read_only(request.scope),
                "estimates": models_plant(kind),
                "takes_max_step": kind.plans_within_reach,
                "rate": overview[0].rate if overview else 0.0,
                "last_result": overview[0].last_result if overview else None,
                "longest_gap": _longest_gap(results[-_LATEST:]),
                "here": _here(description.spec, results),
                "total": recent.total,
                "buckets": [_bucket(bucket, wanted.charted) for bucket in buckets],
                "recent": [_event(event, wanted.mapped) for event in results],
                "latest": [_event(event, wanted.charted) for event in recent.events[-_LATEST:]],
            }
        )


def _longest_gap(results: list[Event]) -> float | None:
    """In seconds, by the server's clock or the plant's: the pace that is normal here."""
    told = [e.time for e in results if e.time and _UNIX_TIMES[0] < e.time < _UNIX_TIMES[1]]
    clocks = [event.at for event in results], told
    return max((b - a for clock in clocks for a, b in pairwise(clock)), default=None)


def _here(spec: Spec, results: list[Event]) -> list[float] | None:
    """The setting of the latest point measured, as near as it can be asked now."""
    last = next((event.x for event in reversed(results) if event.id is not None), None)
    if last is None or len(last) != len(spec.bounds):
        return None
    here: list[float] = Space(spec.bounds).nearest(np.array(last)).tolist()
    return here


def _bucket(bucket: Bucket, indices: list[int]) -> dict[str, Any]:
    fields = bucket._asdict()
    low, high = (_pick(fields.pop(end), indices) or {} for end in ("x_low", "x_high"))
    applied = {index: (low[index], high[index]) for index in low}
    return fields | {"best_x": _pick(bucket.best_x, indices), "applied": applied}


def _event(event: Event, indices: list[int]) -> dict[str, Any]:
    return event._asdict() | {"x": _pick(event.x, indices), "edit": None}


def _pick(x: list[float] | None, indices: list[int]) -> dict[int, float] | None:
    return None if x is None else {index: x[index] for index in indices if index < len(x)}
