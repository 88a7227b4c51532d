"""Close the loop between a plant and a controller, and measure the regret."""

import math
import warnings
from contextlib import closing
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from asktell import AskTellWarning, Optimizer
from asktell_mpb._plants.peers import PEERS
from asktell_mpb._plants.plant import Course, Plant
from asktell_mpb._runs.entrant import Entrant


class Outcome(NamedTuple):
    regret: float
    regret_of_best: float
    """What would have been lost by operating at `best` after each step."""
    changes: int


@lru_cache(maxsize=16)
def _course(plant: Plant, seed: int) -> Course:
    return plant.course(seed)


def peer_regret(plant: Plant, seed: int, peer: str, settings: dict[str, Any]) -> float:
    """The mean, over all steps, of the optimum less the true output at the setting applied."""
    course, outputs = _course(plant, seed), []
    with closing(PEERS[peer].loop(plant.dims, np.random.default_rng(seed), **settings)) as loop:
        x = next(loop)
        for step, error in enumerate(plant.errors(seed).tolist()):
            outputs.append(course.output(x, step))
            if not math.isnan(error):
                x = loop.send((outputs[-1] + error, plant.hinted and step in course.jumps))
    return float(np.mean(course.optimum - outputs))


def run_ours(plant: Plant, seed: int, entrant: Entrant) -> Outcome:
    course, outputs = _course(plant, seed), []
    optimizer = Optimizer(
        [(0, 1)] * plant.dims,
        goal="max",
        algorithm=entrant.name,
        options=entrant.options,
        seed=seed,
    )
    # The count of changes says what the warning about noisy readings would.
    with warnings.catch_warnings(action="ignore", category=AskTellWarning):
        for step, error in enumerate(plant.errors(seed).tolist()):
            point = optimizer.ask()
            output = course.output(point.x, step)
            hint = step in course.jumps if plant.hinted else None
            optimizer.tell(point, output + error, changed=hint)
            outputs.append([output, course.output((optimizer.best or point).x, step)])
    regret, of_best = (course.optimum[:, None] - outputs).mean(0).tolist()
    return Outcome(regret, of_best, optimizer.status.changes)
