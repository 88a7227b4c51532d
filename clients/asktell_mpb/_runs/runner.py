"""The loop between an optimizer and a landscape. It knows the optimizer by `ask` and `tell`."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asktell._internal import invalid
from asktell_mpb._landscapes.landscape import Landscape, Stream

Watch = Callable[[ArrayLike, float], object]
Objective = Callable[[ArrayLike], float]


def drive(
    optimizer: Any,
    landscape: Landscape,
    *,
    hints: bool = False,
    batch: int = 1,
    by_step: bool = False,
    free_reevaluation: bool = False,
    watch: Watch | None = None,
) -> None:
    """Spend all the landscape's evaluations. `watch` is shown each point and its reading.

    `by_step` uses `step`, which gives the same points in half the round trips to a server.
    """
    objective = _with_free_reevaluation(landscape) if free_reevaluation else landscape.__call__
    if watch:
        objective = _watched(objective, watch)
    if batch > 1:
        _in_batches(optimizer, landscape, objective, hints, batch)
    elif by_step:
        _by_step(optimizer, landscape, objective, hints)
    else:
        _singly(optimizer, landscape, objective, hints)


def _watched(objective: Objective, watch: Watch) -> Objective:
    def watched(x: ArrayLike) -> float:
        reading = objective(x)
        watch(x, reading)
        return reading

    return watched


def _with_free_reevaluation(landscape: Landscape) -> Objective:
    """Each point of the last landscape may be measured once more, neither counted nor scored."""
    last: set[bytes] = set()
    present: set[bytes] = set()

    def objective(x: ArrayLike) -> float:
        nonlocal last, present
        reading, point = landscape.peek(x), np.asarray(x, float).tobytes()
        if point in last:
            landscape.changed = False
        else:
            reading = landscape(x)
            if landscape.changed:
                last, present = present, set()
        last.discard(point)
        present.add(point)
        return reading

    return objective


def _singly(optimizer: Any, landscape: Landscape, objective: Objective, hints: bool) -> None:
    ask, tell = optimizer.ask, optimizer.tell
    while landscape.remaining:
        point = ask()
        reading = objective(getattr(point, "x", point))
        if hints:
            tell(point, reading, changed=landscape.changed)
        else:
            tell(point, reading)


def _by_step(optimizer: Any, landscape: Landscape, objective: Objective, hints: bool) -> None:
    point = optimizer.ask()
    while landscape.remaining:
        reading = objective(point.x)
        point = optimizer.step(point, reading, changed=landscape.changed if hints else None)


def _in_batches(
    optimizer: Any, landscape: Landscape, objective: Objective, hints: bool, size: int
) -> None:
    """Results come back in a random order, as from workers of uneven speed."""
    rng = Stream.ORDER.of(landscape.seed)
    while landscape.remaining:
        points = list(optimizer.ask(size))
        if len(points) != size:
            raise invalid("batch", f"ask({size}) returned {len(points)} points")
        for index in rng.permutation(size).tolist()[: landscape.remaining]:
            point = points[index]
            reading = objective(getattr(point, "x", point))
            hint = {"changed": landscape.changed} if hints else {}
            optimizer.tell(point, reading, **hint)
