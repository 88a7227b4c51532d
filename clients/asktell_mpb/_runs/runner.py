"""The loop between an optimizer and a landscape. It knows the optimizer by `ask` and `tell`."""

from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from asktell._internal import invalid
from asktell_mpb._landscapes.landscape import Landscape, Stream

Objective = Callable[[ArrayLike], float]


def drive(
    optimizer: Any,
    landscape: Landscape,
    *,
    hints: bool = False,
    batch: int = 1,
    by_step: bool = False,
    watch: Callable[[ArrayLike, float], object] | None = None,
) -> None:
    """Spend all the landscape's evaluations. `watch` is shown each point and its reading.

    `by_step` uses `step`, which gives the same points in half the round trips to a server.
    """

    def watched(x: ArrayLike) -> float:
        reading = landscape(x)
        if watch:
            watch(x, reading)
        return reading

    objective = watched if watch else landscape.__call__
    if batch > 1:
        _in_batches(optimizer, landscape, objective, hints, batch)
    elif by_step:
        _by_step(optimizer, landscape, objective, hints)
    else:
        _singly(optimizer, landscape, objective, hints)


def _singly(optimizer: Any, landscape: Landscape, objective: Objective, hints: bool) -> None:
    ask, tell = optimizer.ask, optimizer.tell
    for _ in range(landscape.remaining):
        point = ask()
        reading = objective(getattr(point, "x", point))
        if hints:
            tell(point, reading, changed=landscape.changed)
        else:
            tell(point, reading)


def _by_step(optimizer: Any, landscape: Landscape, objective: Objective, hints: bool) -> None:
    point = optimizer.ask()
    for _ in range(landscape.remaining):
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
