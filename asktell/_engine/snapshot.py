"""The stored form of an optimizer: versioned JSON, read without running anything from it.

A snapshot has a format number, a part common to all algorithms, and the algorithm's own
`state`. The common part holds `best` and `optima`, so that the migration for a redesigned
algorithm can rebuild its state from them.
"""

import json
from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from asktell._engine.changes import Changes
from asktell._engine.engine import Engine
from asktell._engine.incumbent import Incumbent
from asktell._engine.ledger import Ledger, StoredLedger
from asktell._engine.limiter import Limiter, StoredLimiter
from asktell._engine.replies import Replies, Reply
from asktell._errors import InvalidSnapshot
from asktell._problem.readings import Reading
from asktell._problem.sizes import MAX_INTEGER
from asktell._problem.space import Space
from asktell._problem.spec import Spec, make_spec
from asktell.algorithms._arrays import Floats
from asktell.algorithms._contract import FAILED, Peak
from asktell.algorithms._registry import find

FORMAT = 1
REHEARSAL_STEPS = 120

StateT = TypeVar("StateT")
Count = Annotated[int, Field(ge=0, le=MAX_INTEGER)]


@dataclass
class _Random:
    """numpy's PCG64. Its two 128-bit words are strings, since JavaScript would round them."""

    state: str
    inc: str
    has_uint32: int
    uinteger: int


class _Snapshot(BaseModel, Generic[StateT]):
    model_config = ConfigDict(extra="forbid", ser_json_inf_nan="strings")

    format: int
    spec: Spec
    told: Count
    unhinted: Count
    stale: Count
    random: _Random
    changes: Changes
    points: StoredLedger
    replies: list[Reply]
    dial: StoredLimiter
    best: Incumbent
    optima: list[Peak]
    state: StateT


def _model(spec: Spec) -> type[_Snapshot[Any]]:
    state_type = find(spec.algorithm).algorithm.state_type
    return _Snapshot[state_type]  # type: ignore[valid-type]


def dump(engine: Engine) -> str:
    random = engine.context.rng.bit_generator.state
    words = random["state"]
    return (
        _model(engine.spec)
        .model_construct(
            format=FORMAT,
            spec=engine.spec,
            told=engine.context.told,
            unhinted=engine.context.unhinted,
            stale=engine.stale,
            random=_Random(
                str(words["state"]), str(words["inc"]), random["has_uint32"], random["uinteger"]
            ),
            changes=engine.changes,
            points=engine.ledger.stored(),
            replies=list(engine.replies.by_told_ids.values()),
            dial=engine.limiter.stored(),
            best=engine.incumbent,
            optima=engine.algorithm.optima(),
            state=engine.algorithm.state,
        )
        .model_dump_json()
    )


def load(text: str | bytes) -> Engine:
    """Bytes may be UTF-8, -16 or -32, with or without a byte-order mark."""
    data = _parse(text)
    try:
        spec = make_spec(**dict(Spec.model_validate(data.get("spec"))))
        context = {"dims": Space(spec.bounds).dims}
        stored = _model(spec).model_validate(data, context=context)
        engine = _build(spec, stored)
        _check(engine, stored)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "spec"
        raise _refusal(f"is inconsistent: {where}: {first['msg']}") from None
    except (ValueError, OverflowError) as error:
        raise _refusal(f"is inconsistent: {error}") from None
    return engine


def _refusal(problem: str) -> InvalidSnapshot:
    return InvalidSnapshot(f"the snapshot {problem}", "snapshot")


def _parse(text: str | bytes) -> dict[str, Any]:
    if not isinstance(text, str | bytes):
        raise _refusal(f"must be JSON text, not {type(text).__name__}")
    try:
        data = json.loads(text.removeprefix("\ufeff") if isinstance(text, str) else text)
    except (ValueError, RecursionError) as error:
        is_path = isinstance(text, str) and text.endswith(".json")
        advice = "; to read a file, use load" if is_path else ""
        raise _refusal(f"is truncated, or is not JSON: {error}{advice}") from None
    number = data.get("format") if isinstance(data, dict) else None
    if isinstance(number, bool) or not isinstance(number, int | float) or not number >= 1:
        raise _refusal("has no format number, so it is not from asktell")
    if number > FORMAT:
        raise _refusal(f"has format {number}, newer than this release's {FORMAT}; upgrade asktell")
    return dict(data)


def _build(spec: Spec, stored: _Snapshot[Any]) -> Engine:
    engine = Engine(spec, stored.state)
    engine.context.told, engine.context.unhinted = stored.told, stored.unhinted
    engine.context.rng.bit_generator.state = {
        "bit_generator": "PCG64",
        "state": {"state": int(stored.random.state), "inc": int(stored.random.inc)},
        "has_uint32": stored.random.has_uint32,
        "uinteger": stored.random.uinteger,
    }
    engine.stale, engine.changes, engine.incumbent = stored.stale, stored.changes, stored.best
    _check_settings(engine.space, stored)
    engine.ledger = Ledger.restore(stored.points)
    engine.replies = Replies(stored.replies)
    engine.limiter = Limiter(engine.space, spec.max_step, stored.dial)
    return engine


def _check_settings(space: Space, stored: _Snapshot[Any]) -> None:
    def within_bounds(x: Floats, axes: int) -> bool:
        if x.ndim != axes or x.shape[-1] != len(space.low):
            return False
        whole = (x[..., space.is_int] % 1 == 0).all() if np.isfinite(x).all() else False
        return bool(whole and (space.low <= x).all() and (x <= space.high).all())

    best = stored.best
    places = [place for place in (best.top, best.held, *stored.dial.exact) if place is not None]
    settings = [place.x for place in places] + [entry.x for entry in stored.points.pending]
    settings += [] if stored.dial.last is None else [stored.dial.last]
    if not all(within_bounds(x, 1) for x in settings):
        raise ValueError("a point is outside the bounds")
    for reply in stored.replies:
        issued = (
            within_bounds(reply.x, 2) and reply.first_id + len(reply.x) <= stored.points.next_id
        )
        if not issued or reply.first_id < 1:
            raise ValueError("a step returned points that were never issued")


def _check(engine: Engine, stored: _Snapshot[Any]) -> None:
    changes, best = stored.changes, stored.best
    moments = [stored.unhinted, changes.reacted_at or 0]
    moments += [entry.asked_at for entry in stored.points.pending]
    if not all(0 <= moment <= stored.told for moment in moments):
        raise ValueError("the counts of results contradict each other")
    if not (0 <= changes.count <= MAX_INTEGER and abs(changes.epoch or 0) <= MAX_INTEGER):
        raise ValueError("the count of changes or the epoch is out of range")
    if engine.ledger.next_id > MAX_INTEGER // 2 or not int(stored.random.inc) % 2:
        raise ValueError("the next id or the random state is out of range")
    if not (best.score == FAILED if best.top is None else np.isfinite(best.score)):
        raise ValueError("the best point and its fitness do not match")


def rehearse(text: str | bytes) -> Engine:
    """Load a snapshot that is not trusted.

    Types and shapes cannot show that an algorithm's state hangs together, so a copy is first
    run through its pending points, some new ones and a change. Any fault refuses the snapshot.
    """
    copy = load(text)

    def measure(ids: list[int]) -> None:
        points = [copy.ledger.pending[id].point for id in ids]
        copy.tell([Reading(id, -float(p.dot(p)), False) for id, p in zip(ids, points, strict=True)])

    try:
        with np.errstate(divide="raise", invalid="raise"):
            copy.best(), copy.optima(), copy.status()
            measure([entry.id for entry in copy.ledger.awaited.values()])
            for step in range(REHEARSAL_STEPS):
                if step == REHEARSAL_STEPS // 2:
                    copy.tell([Reading(None, FAILED, True)])
                measure([copy.ask_one().id])
            load(dump(copy))
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
        raise _refusal(f"is inconsistent: the algorithm cannot go on from it ({problem})") from None
    return load(text)
