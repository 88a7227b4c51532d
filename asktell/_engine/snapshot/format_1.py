"""Opening snapshots of format 1, which knew no outputs, context or controls."""

import json
from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from asktell._engine.engine import Engine
from asktell._engine.parts.incumbent import Record
from asktell._engine.snapshot.stored import dump
from asktell.algorithms._adaptive import Adaptive
from asktell.algorithms._contract import FAILED, Peak


@dataclass
class _Best:
    top: dict[str, Any] | None
    score: Any
    held: dict[str, Any] | None
    waited: Any
    failures: Any


def migrate(old: dict[str, Any], new: Engine) -> dict[str, Any]:
    """The same in today's format, with what it lacks as a new engine has it."""
    fresh: dict[str, Any] = json.loads(dump(new))
    added = ("original", "conditions", "alarms", "start", "next_setting", "holding", "done")
    data = {**old, **{key: fresh[key] for key in added}}
    data["limiter"] = data.pop("dial", None)
    best = TypeAdapter(_Best).validate_python(old.get("best"))
    top = {"id": None, **(best.top or {}), "score": best.score, "fitness": best.score}
    data["best"] = {
        "records": [{**top, "was_best": True}] if best.top else [],
        "held": best.held and {"id": None, **best.held},
        "waited": best.waited,
        "failures": best.failures,
    }
    return data


def upgrade(engine: Engine, old_state: Any, optima: list[Peak]) -> Any:
    """The state of an algorithm that has been redesigned since."""
    incumbent, context = engine.incumbent, engine.context
    if engine.models_plant and optima and incumbent.records:
        point, fitness = optima[0]  # its `best` was this estimate, and not the luckiest reading
        point, score = point.clip(0, 1), incumbent.records[0].score if fitness is None else fitness
        incumbent.keep([Record(None, engine.space.to_user(point), point, score, score)])
    best: Peak | None = None
    if record := incumbent.held or incumbent.top:
        best = record.point, None if record.fitness == FAILED else record.fitness
        context.start = record.point
    engine.ledger.cancel_proposals()
    algorithm = engine.make_algorithm()
    assert isinstance(algorithm, Adaptive)
    return algorithm.upgrade(old_state, best, optima)
