"""The figures of `docs/algorithms/scout.md` that `asktell bench` cannot make by itself.

`python -m tests.library.algorithms.scout_figures` counts evaluations on still functions, and
`asktell bench -a tests.library.algorithms.scout_figures:without,part=leaps`
runs scout with a part off. Compare it with `part=nothing`: a plain scout in the same process
would lose the part too.
"""

import math
from statistics import median

import numpy as np
from cmaes import CMA

from asktell import Optimizer
from asktell.algorithms._scout import algorithm, changes, explorers, peak, planner, probes
from asktell.algorithms._scout.climbing import model, ring, sweep

PARTS = {
    "nothing": [],
    "race": [(planner, "PRICE", 1e300)],
    "leaps": [(model, "USABLE", 1e-300)],
    "shape": [(ring, "CURVATURE_RATE", 0.0), (ring, "RIDGE_RATE", 0.0)],
    "path": [(sweep, "PATH_GAIN", 0.0), (sweep, "WIDE_PATH_GAIN", 0.0)],
    "shift": [(changes, name, changes.FIRST_SHIFT) for name in ("MIN_SHIFT", "MAX_SHIFT")],
    "waiting": [(algorithm, "MAX_AWAITING", 0)],
    "tending": [(planner, "TENDING_SHARE", 0.0)],
    "second-climb": [(peak, "SECOND_CLIMB", 0.0)],
    "surprise": [(probes, "MAX_SURPRISE", -math.inf), (probes, "PATIENCE", 1)],
    "wide": [(explorers, "NARROW_IF_FRUITLESS", 1e300), (explorers, "NARROW_IF_SMOOTH", 1e300)],
    "narrow": [(explorers, "NARROW_IF_SMOOTH", 0.0), (explorers, "NARROW_IF_FRUITLESS", 0.0)],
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


def valley(x):
    """In 14 dimensions, more than the model takes."""
    return np.geomspace(1, 1e4, 14) @ (x / 10 + 0.2) ** 2


def scout_needs(function, seed, dims=DIMS):
    optimizer = Optimizer([(-5, 5)] * dims, goal="min", algorithm="scout", seed=seed)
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


def _g09(x):
    a, b, c, d, e, f, g = x
    cost = (a - 10) ** 2 + 5 * (b - 12) ** 2 + c**4 + 3 * (d - 11) ** 2 + 10 * e**6 + 7 * f**2
    return cost + g**4 - 4 * f * g - 10 * f - 8 * g, [
        2 * a**2 + 3 * b**4 + c + 4 * d**2 + 5 * e - 127,
        7 * a + 3 * b + 10 * c**2 + d - e - 282,
        23 * a + b**2 + 6 * f**2 - 8 * g - 196,
        4 * a**2 + b**2 - 3 * a * b + 2 * c**2 + 5 * f - 11 * g,
    ]


def _g06(x):
    a, b = x
    circles = [100 - (a - 5) ** 2 - (b - 5) ** 2, (a - 6) ** 2 + (b - 5) ** 2 - 82.81]
    return (a - 10) ** 3 + (b - 20) ** 3, circles


# Bounds, a function that gives a cost and outputs that must not exceed 0, and the least cost.
# g06 and g09 are from the CEC 2006 problems (Liang et al.).
LIMITED = {
    "plane": ([(0, 1)] * 5, lambda x: (np.sum((x - 0.8) ** 2), [x.sum() - 2.5]), 0.45),
    "ball": ([(-2, 2)] * 10, lambda x: (x.sum(), [x @ x - 10]), -10),
    "corner": ([(-1, 1)] * 5, lambda x: (-np.cumsum(x).sum(), np.cumsum(x) - 0.2), -1),
    "band": ([(0, 1)] * 3, lambda x: (x @ x, [1.5 - x.sum(), x.sum() - 1.501]), 0.75),
    "island": ([(0, 1)] * 4, lambda x: (x.sum(), [np.linalg.norm(x - 0.8) - 0.01]), 3.18),
    "bound": ([(0, 1)] * 3, lambda x: (np.sum((x - [2, 1, 1]) ** 2), [x.sum() - 2]), 1.5),
    "g06": ([(13, 100), (0, 100)], _g06, -6961.81387558),
    "g09": ([(-10, 10)] * 7, _g09, 680.630057374),
}


def limited_needs(name, seed):
    bounds, function, least = LIMITED[name]
    names = [f"g{i}" for i, _ in enumerate(function(np.mean(bounds, axis=1))[1])]
    limits = dict.fromkeys(names, (None, 0))
    optimizer = Optimizer(bounds, goal="min", algorithm="scout", seed=seed, constraints=limits)
    for count in range(1, BUDGET):
        point = optimizer.ask()
        cost, outputs = function(point.x)
        optimizer.tell(point, cost, outputs=dict(zip(names, outputs, strict=True)))
        if max(outputs) <= 0 and cost - least < GOAL * max(abs(least), 1):
            return count
    return math.inf


def _report(label, counts):
    reached = sum(count < math.inf for count in counts)
    print(f"{label}: median {median(counts)}, most {max(counts)}, reached in {reached}")


if __name__ == "__main__":
    seeds = range(1, 8)
    for name in still_functions(0):
        for needs in (scout_needs, cmaes_needs):
            counts = [needs(still_functions(seed)[name], seed) for seed in seeds]
            _report(f"{name}, {needs.__name__}", counts)
    for name in LIMITED:
        _report(name, [limited_needs(name, seed) for seed in seeds])
    for part in ("nothing", "shape"):
        without([(0, 1)], 1, part)
        _report(f"valley without {part}", [scout_needs(valley, seed, 14) for seed in seeds])
