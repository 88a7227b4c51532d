"""Whether the parts of a snapshot fit together. Each check raises ValueError."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from asktell._engine.snapshot.stored import Snapshot
from asktell._problem.sizes import MAX_INTEGER
from asktell._problem.space import Space
from asktell._problem.spec import Spec
from asktell.algorithms._arrays import Floats


def check(spec: Spec, space: Space, stored: Snapshot[Any]) -> None:
    _check_settings(space, stored)
    _check_signals(spec, stored)
    _check_counts(stored)


def _present(arrays: Iterable[Floats | None]) -> list[Floats]:
    return [array for array in arrays if array is not None]


def _check_settings(space: Space, stored: Snapshot[Any]) -> None:
    pending, limiter = stored.points.pending, stored.limiter
    places = [*stored.best.records, stored.best.held, stored.holding, *limiter.exact]
    inside = [place.x for place in places if place is not None]
    inside += [entry.x for entry in pending if entry.learn] + _present([stored.next_setting])
    # These may date from before an edit of the bounds.
    anywhere = [entry.x for entry in pending if not entry.learn] + stored.done.starts
    anywhere += _present([limiter.last, *(limiter.widest or ())])
    if not all(x.shape == space.low.shape and np.isfinite(x).all() for x in inside + anywhere):
        raise ValueError("a point does not fit the parameters")
    for x in inside:
        if (x < space.low).any() or (x > space.high).any() or (x[space.is_int] % 1).any():
            raise ValueError("a point is outside the bounds")
    for reply in stored.replies:
        fits = reply.x.shape[1:] == space.low.shape and np.isfinite(reply.x).all()
        if not (fits and 1 <= reply.first_id <= stored.points.next_id - len(reply.x)):
            raise ValueError("a step returned points that were never issued")


def _check_signals(spec: Spec, stored: Snapshot[Any]) -> None:
    contexts = [stored.conditions.standing, stored.conditions.at_change]
    contexts += _present(entry.conditions for entry in stored.points.pending)
    if not all(c.shape == (len(spec.context),) and not np.isinf(c).any() for c in contexts):
        raise ValueError("a context does not fit the spec")
    outputs = _present(record.outputs for record in stored.best.records)
    if not all(values.shape == (len(spec.constraints),) for values in outputs):
        raise ValueError("the outputs of a result do not fit the spec")


def _check_counts(stored: Snapshot[Any]) -> None:
    changes, alarms = stored.changes, stored.alarms
    moments = [stored.unhinted, changes.reacted_at or 0, alarms.failures, alarms.breaches]
    moments += [entry.asked_at for entry in stored.points.pending]
    if not all(0 <= moment <= stored.told for moment in moments):
        raise ValueError("the counts of results contradict each other")
    if not (0 <= changes.count <= MAX_INTEGER and abs(changes.epoch or 0) <= MAX_INTEGER):
        raise ValueError("the count of changes or the epoch is out of range")
    if stored.points.next_id > MAX_INTEGER // 2 or not int(stored.random.inc) % 2:
        raise ValueError("the next id or the random state is out of range")
    if not all(np.isfinite([r.score, r.fitness]).all() for r in stored.best.records):
        raise ValueError("a good point has no fitness")
