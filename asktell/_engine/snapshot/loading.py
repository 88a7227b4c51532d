"""From a snapshot's text to an engine, or to a refusal that names the cause."""

import json
from typing import Any

import numpy as np
from pydantic import ValidationError

from asktell._engine.engine import Engine
from asktell._engine.snapshot import format_1
from asktell._engine.snapshot.checks import check
from asktell._engine.snapshot.stored import FORMAT, dump, fill, model
from asktell._errors import InvalidSnapshot
from asktell._problem.readings import Reading
from asktell._problem.spec import stored_spec
from asktell.algorithms._adaptive import Adaptive
from asktell.algorithms._contract import FAILED

REHEARSAL_STEPS = 120


def load(text: str | bytes) -> Engine:
    """Bytes may be UTF-8, -16 or -32, with or without a byte-order mark."""
    data = _parse(text)
    try:
        return _build(data)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"])) or "spec"
        raise _refusal(f"is inconsistent: {where}: {first['msg']}") from None
    except (ValueError, OverflowError) as error:
        raise _refusal(f"is inconsistent: {error}") from None


def _build(data: dict[str, Any]) -> Engine:
    engine = Engine(stored_spec(data.get("spec")))
    is_old = data["format"] < 2
    is_redesigned = is_old and issubclass(engine.kind, Adaptive)
    if is_old:
        data = format_1.migrate(data, engine)
    state_type = dict[str, Any] if is_redesigned else engine.kind.state_type
    stored = model(state_type).model_validate(data, context={"dims": engine.space.dims})
    check(engine.spec, engine.space, stored)
    fill(engine, stored)
    if stored.original is not None:
        engine.original = stored_spec(data["original"])
    if is_old and engine.ledger.asked:
        engine.next_setting = None
    state = stored.state
    if is_redesigned:
        try:
            state = format_1.upgrade(engine, state, stored.optima)
        except (LookupError, TypeError, AttributeError) as error:
            raise ValueError(f"state: {type(error).__name__}: {error}") from None
    engine.algorithm = engine.make_algorithm(state)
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


def rehearse(text: str | bytes) -> Engine:
    """Load a snapshot that is not trusted.

    Types and shapes cannot show that an algorithm's state hangs together, so a copy is first
    run through its pending points, some new ones and a change. Any fault refuses the snapshot.
    """
    copy = load(text)
    copy.resume()
    outputs = {output.name: output.high or output.low or 0.0 for output in copy.spec.constraints}
    context = {part.name: part.low or 0.0 for part in copy.spec.context}

    def measure(ids: list[int]) -> None:
        for id in ids:
            point = copy.ledger.pending[id].point
            copy.tell([Reading(id, -float(point.dot(point)), False, outputs=outputs)])

    try:
        with np.errstate(divide="raise", invalid="raise"):
            copy.best(), copy.optima(), copy.status()
            measure([entry.id for entry in copy.ledger.awaited.values()])
            for step in range(REHEARSAL_STEPS):
                if step == REHEARSAL_STEPS // 2:
                    copy.tell([Reading(None, FAILED, True)])
                measure([copy.ask_one(context).id])
            load(dump(copy))
    except Exception as error:
        problem = f"{type(error).__name__}: {error}"
        raise _refusal(f"is inconsistent: the algorithm cannot go on from it ({problem})") from None
    return load(text)
