"""Close the loop between a plant and one of our algorithms."""

import warnings
from typing import NamedTuple

from asktell import AskTellWarning, Optimizer
from asktell._internal import find
from asktell_mpb._plants.plant import Plant
from asktell_mpb._plants.run import Run, Score
from asktell_mpb._runs.entrant import Entrant


class Outcome(NamedTuple):
    score: Score
    score_of_best: Score
    """What operating at `best` after each step would have scored."""
    changes: int


def run_ours(plant: Plant, seed: int, entrant: Entrant) -> Outcome:
    """It is told the bounds, the start, the step limit, the limits and the context, and no more.

    An algorithm that cannot plan within a step limit is let off it.
    """
    run, bests = Run(plant, seed), []
    course, limits = run.course, plant.told_limits
    contexts = [f"context{column}" for column in range(plant.contexts)]
    optimizer = Optimizer(
        [(0, 1)] * plant.dims,
        goal="max",
        algorithm=entrant.name,
        options=entrant.options,
        seed=seed,
        start=course.start,
        max_step=plant.max_step if find(entrant.name).algorithm.plans_within_reach else None,
        constraints={limit.name: {limit.side: limit.value} for limit in limits} or None,
        context=dict.fromkeys(contexts, (0, 1)) or None,
    )
    # The score and the count of changes say what the warnings would.
    with warnings.catch_warnings(action="ignore", category=AskTellWarning):
        for step, context in enumerate(run.contexts.tolist()):
            point = optimizer.ask(context=dict(zip(contexts, context, strict=True)) or None)
            fitness, *readings = run.apply(point.x).tolist()
            outputs = {limit.name: value for limit, value in zip(limits, readings, strict=True)}
            hint = step in course.jumps if plant.hinted else None
            optimizer.tell(point, fitness, changed=hint, outputs=outputs or None)
            bests.append((optimizer.best or point).x)
    return Outcome(run.score(), run.score_of(bests), optimizer.status.changes)
