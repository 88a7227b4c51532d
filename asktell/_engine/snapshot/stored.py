"""What a snapshot holds: a format number, a part common to all algorithms, and `state`.

The common part holds `best` and `optima`, so that the migration for a redesigned algorithm can
rebuild its state from them.
"""

from dataclasses import dataclass
from typing import Annotated, Any, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, Field

from asktell._engine.controls import Done
from asktell._engine.core import Hold
from asktell._engine.engine import Engine
from asktell._engine.parts.alarms import Alarms
from asktell._engine.parts.changes import Changes
from asktell._engine.parts.conditions import Conditions, StoredConditions
from asktell._engine.parts.incumbent import Incumbent
from asktell._engine.parts.ledger import Ledger, StoredLedger
from asktell._engine.parts.limiter import StoredLimiter
from asktell._engine.parts.replies import Replies, Reply
from asktell._problem.sizes import MAX_INTEGER
from asktell._problem.spec import Spec
from asktell.algorithms._arrays import Floats, Vector
from asktell.algorithms._contract import Peak

FORMAT = 2

StateT = TypeVar("StateT")
Count = Annotated[int, Field(ge=0, le=MAX_INTEGER)]


@dataclass
class _Random:
    """numpy's PCG64. Its two 128-bit words are strings, since JavaScript would round them."""

    state: str
    inc: str
    has_uint32: int
    uinteger: int


class Snapshot(BaseModel, Generic[StateT]):
    model_config = ConfigDict(extra="forbid", ser_json_inf_nan="strings")

    format: int
    spec: Spec
    original: Spec | None  # before any edit
    told: Count
    unhinted: Count
    stale: Count
    random: _Random
    changes: Changes
    conditions: StoredConditions
    alarms: Alarms
    points: StoredLedger
    replies: list[Reply]
    limiter: StoredLimiter
    start: Vector | None
    next_setting: Floats | None
    holding: Hold | None
    done: Done
    best: Incumbent
    optima: list[Peak]
    state: StateT


def model(state_type: Any) -> type[Snapshot[Any]]:
    return Snapshot[state_type]


def dump(engine: Engine) -> str:
    random = engine.context.rng.bit_generator.state
    words = random["state"]
    stored = model(engine.kind.state_type).model_construct(
        format=FORMAT,
        spec=engine.spec,
        original=None if engine.original == engine.spec else engine.original,
        told=engine.context.told,
        unhinted=engine.context.unhinted,
        stale=engine.stale,
        random=_Random(
            str(words["state"]), str(words["inc"]), random["has_uint32"], random["uinteger"]
        ),
        changes=engine.changes,
        conditions=engine.conditions.stored(),
        alarms=engine.alarms,
        points=engine.ledger.stored(),
        replies=list(engine.replies.by_told_ids.values()),
        limiter=engine.limiter.stored(),
        start=engine.context.start,
        next_setting=engine.next_setting,
        holding=engine.holding,
        done=engine.done,
        best=engine.incumbent,
        optima=engine.algorithm.optima(),
        state=engine.algorithm.state,
    )
    return stored.model_dump_json()


def fill(engine: Engine, stored: Snapshot[Any]) -> None:
    """Give a new engine all but its algorithm's state."""
    context = engine.context
    context.told, context.unhinted, context.start = stored.told, stored.unhinted, stored.start
    context.rng.bit_generator.state = {
        "bit_generator": "PCG64",
        "state": {"state": int(stored.random.state), "inc": int(stored.random.inc)},
        "has_uint32": stored.random.has_uint32,
        "uinteger": stored.random.uinteger,
    }
    engine.stale, engine.changes, engine.alarms = stored.stale, stored.changes, stored.alarms
    engine.next_setting, engine.holding = stored.next_setting, stored.holding
    engine.incumbent, engine.done = stored.best, stored.done
    engine.ledger, engine.replies = Ledger.restore(stored.points), Replies(stored.replies)
    engine.conditions = Conditions(engine.conditions.signals, stored.conditions)
    engine.configure(engine.spec, stored.limiter)
