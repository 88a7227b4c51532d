"""The figures of `docs/algorithms/scout.md` that `asktell bench` cannot make by itself.

`python -m tests.library.algorithms.scout_figures` counts evaluations on still functions, and
`asktell bench -a tests.library.algorithms.scout_figures:without,part=leaps`
runs scout with a part off.
"""

import math
from statistics import median

import numpy as np
from cmaes import CMA

from asktell import Optimizer
from asktell.algorithms._scout import (
    algorithm,
    changes,
    explorers,
    pace,
    probes,
    race,
    record,
    ring,
    summit,
)

PARTS = {
    "nothing": [],
    "race": [(algorithm, "PRICE", 1e300)],
    "leaps": [(summit, "USABLE", 1e-300)],
    "shape": [(ring, "CURVATURE_RATE", 0.0), (ring, "RIDGE_RATE", 0.0)],
    "path": [(pace, "PATH_GAIN", 0.0), (pace, "WIDE_PATH_GAIN", 0.0)],
    "shift": [(changes, name, changes.FIRST_SHIFT) for name in ("MIN_SHIFT", "MAX_SHIFT")],
    "waiting": [(algorithm, "MAX_AWAITING", 0)],
    "upkeep": [(algorithm, "UPKEEP_SHARE", 0.0)],
    "second-climb": [(record, "SECOND_CLIMB", 0.0)],
    "surprise": [(probes, "MAX_SURPRISE", -math.inf), (probes, "PATIENCE", 1)],
    "ranks": [(explorers, "BY_RANK", 0.0)],
    "flank": [(race, "FLANK_FALL", 1e300)],
    "wide": [(explorers, "NARROW_IF_FRUITLESS", 1e300), (explorers, "NARROW_IF_CLEAN", 1e300)],
    "narrow": [(explorers, "NARROW_IF_CLEAN", 0.0), (explorers, "NARROW_IF_FRUITLESS", 0.0)],
}
USUAL = [(module, name, getattr(module, name)) for p in PARTS.values() for module, name, _ in p]


def without(bounds, seed, part):
    """Constants belong to the process, so this holds for every scout until the next call."""
    for module, name, value in USUAL + PARTS[part]:
        setattr(module, name, value)
    return Optimizer(bounds, goal="max", algorithm="scout", seed=seed)


DIMS = 5
GOAL = 1e-6
BUDGET = 20_000


def still_functions(seed):
    """To be minimised on [-5, 5]^5. The first two are shifted, and the ellipsoid is turned."""
    rng = np.random.default_rng([seed, DIMS])
    turn, low = np.linalg.qr(rng.standard_normal((DIMS, DIMS)))[0], rng.uniform(-4, 4, DIMS)
    weights = np.geomspace(1, 1e6, DIMS)
    return {
        "sphere": lambda x: (x - low) @ (x - low),
        "ellipsoid": lambda x: weights @ (turn @ (x - low)) ** 2,
        "rosenbrock": lambda x: np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2),
    }


def scout_needs(function, seed):
    optimizer = Optimizer([(-5, 5)] * DIMS, goal="min", algorithm="scout", seed=seed)
    for count in range(1, BUDGET):
        point = optimizer.ask()
        if (value := function(point.x)) < GOAL:
            return count
        optimizer.tell(point, value)
    return math.inf


def cmaes_needs(function, seed):
    optimizer = CMA(np.zeros(DIMS), 2.0, bounds=np.array([(-5.0, 5.0)] * DIMS), seed=seed)
    generation = []
    for count in range(1, BUDGET):
        x = optimizer.ask()
        if (value := function(x)) < GOAL:
            return count
        generation.append((x, value))
        if len(generation) == optimizer.population_size:
            optimizer.tell(generation)
            generation = []
            if optimizer.should_stop():
                break
    return math.inf


if __name__ == "__main__":
    for name in still_functions(0):
        for needs in (scout_needs, cmaes_needs):
            counts = [needs(still_functions(seed)[name], seed) for seed in range(1, 22)]
            reached = [count for count in counts if count < math.inf]
            print(f"{name}, {needs.__name__}: median {median(counts)}, most {max(reached)}", end="")
            print(f", reached in {len(reached)} of {len(counts)}")
