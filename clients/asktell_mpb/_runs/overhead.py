"""What an ask and a tell cost, beside what the `cmaes` package spends on an evaluation."""

import gc
import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from asktell._internal import MissingExtra
from asktell_mpb._landscapes.landscape import Landscape
from asktell_mpb._landscapes.peaks import Array
from asktell_mpb._landscapes.scenario import Scenario
from asktell_mpb._runs.entrant import Entrant

STAGES = 10
_TURN = 10_000
_PEER_TURN = 1000
"""The peer starts afresh each turn, so that it is timed searching and not converged."""
_SEED = 1


@dataclass(frozen=True)
class Overhead:
    """Times are microseconds of CPU for one evaluation, without the objective's own."""

    algorithm: str
    evaluations: int
    microseconds: float
    cmaes_microseconds: float
    ratio: float
    ratios: list[float]
    """The ratio in each tenth of the run."""
    kilobytes: list[float]
    """The memory that the optimizer holds after each tenth."""


def measure(
    entrant: Entrant, dims: int, evaluations: int, advance: Callable[[], object]
) -> Overhead:
    """Run on scenario 2, taking turns with the peer so that both meet the same load."""
    turns = math.ceil(evaluations / STAGES / _TURN)
    turn = math.ceil(evaluations / STAGES / turns)
    total = STAGES * turns * turn
    scenario = Scenario.parse(dims=dims, environments=total // Scenario().period + 1)
    landscape = Landscape(scenario, _SEED)
    ours, theirs, held = np.zeros(STAGES), np.zeros(STAGES), []
    with entrant.optimizer(scenario.bounds, _SEED) as optimizer:
        for stage in range(STAGES):
            for _ in range(turns):
                spent = _seconds(optimizer, landscape, turn)
                peer, objective = _peer_seconds(dims)
                ours[stage] += 1e6 * (spent - objective) / turns
                theirs[stage] += 1e6 * (peer - objective) / turns
            held.append(_bytes_held(optimizer) / 1000)
            advance()
    return Overhead(
        algorithm=entrant.label,
        evaluations=total,
        microseconds=float(ours.mean()),
        cmaes_microseconds=float(theirs.mean()),
        ratio=float(ours.sum() / theirs.sum()),
        ratios=(ours / theirs).tolist(),
        kilobytes=held,
    )


def _seconds(optimizer: Any, landscape: Landscape, count: int) -> float:
    start = time.process_time()
    for _ in range(count):
        point = optimizer.ask()
        optimizer.tell(point, landscape(getattr(point, "x", point)))
    return (time.process_time() - start) / count


def _peer_seconds(dims: int) -> tuple[float, float]:
    """The time of an evaluation with `cmaes` in the loop, and of the objective alone."""
    try:
        from cmaes import CMA
    except ImportError:
        raise MissingExtra.named("bench") from None
    scenario = Scenario.parse(dims=dims, environments=1)
    landscape = Landscape(scenario, _SEED)
    # A small first step, so that the peer is not slowed by redrawing points out of bounds.
    peer = CMA(np.full(dims, 50.0), 1.0, np.array(scenario.bounds), seed=_SEED)
    points: list[Array] = []
    start = time.process_time()
    while len(points) < _PEER_TURN:
        generation = [peer.ask() for _ in range(peer.population_size)]
        peer.tell([(x, -landscape(x)) for x in generation])
        points += generation
    middle = time.process_time()
    for x in points:
        landscape(x)
    return (middle - start) / len(points), (time.process_time() - middle) / len(points)


def _bytes_held(root: object) -> int:
    """The size of all the data that can be reached from an object."""
    seen: set[int] = set()
    waiting, total = [root], 0
    while waiting:
        item = waiting.pop()
        if id(item) in seen or isinstance(item, type | ModuleType | FunctionType):
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)
        waiting += [item.base] if isinstance(item, np.ndarray) else gc.get_referents(item)
    return total
