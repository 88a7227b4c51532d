"""The table in docs/simulators.md on costly simulators that do not change.

python -m tests.cli.run.figures.static [--seeds 1:11] [--each] [METHOD ...]
"""

import argparse
import math
import random
from typing import NamedTuple

import numpy as np

from asktell import Optimizer

BUDGETS = (30, 100, 300)
CRASHES = 0.05  # the share of settings that crash at random, besides a region of each problem
SOLVED = 1e-4  # a smaller gap is of no use to anyone, and must not carry the mean

# Hartmann's function of six parameters (Dixon and Szegő, 1978).
HEIGHTS = np.array([1, 1.2, 3, 3.2])
WIDTHS = np.array(
    [[10, 3, 17, 3.5, 1.7, 8], [0.05, 10, 17, 0.1, 8, 14],
     [3, 3.5, 1.7, 10, 17, 8], [17, 8, 0.05, 10, 0.1, 14]]
)  # fmt: skip
CENTRES = 1e-4 * np.array(
    [[1312, 1696, 5569, 124, 8283, 5886], [2329, 4135, 8307, 3736, 1004, 9991],
     [2348, 1451, 3522, 2883, 3047, 6650], [4047, 8828, 8732, 5743, 1091, 381]]
)  # fmt: skip
ROTATION = np.linalg.qr(np.random.default_rng(0).normal(size=(10, 10)))[0]


# Each takes a point of the unit cube. It returns a cost and how far it is past its limit, or None.


def branin(u):
    x, y = 15 * u[0] - 5, 15 * u[1]
    valley = y - 5.1 * x**2 / (4 * math.pi**2) + 5 * x / math.pi - 6
    return (
        None if u.sum() > 1.4 else (valley**2 + 10 * (1 - 1 / (8 * math.pi)) * math.cos(x) + 10, 0)
    )


def rosenbrock(u):
    x = 4 * u - 2
    return None if u[0] < 0.15 else (sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2), 0)


def hartmann(u):
    return None if u[0] > 0.8 else (-HEIGHTS @ np.exp(-(WIDTHS * (u - CENTRES) ** 2).sum(1)), 0)


def ellipsoid(u):
    z = ROTATION @ (u - np.linspace(0.2, 0.8, 10))
    return None if u[0] > 0.8 else (np.logspace(0, 2, 10) @ z**2, 0)


def beam(u):
    """The example in clients/examples/beam. Its best lies on the limit, and beside the crashes."""
    width, height, wall = np.array([60, 100, 2]) + u * [140, 200, 8]
    inner = width - 2 * wall, height - 2 * wall
    inertia = (width * height**3 - inner[0] * inner[1] ** 3) / 12
    mass = 0.0157 * (width * height - inner[0] * inner[1])
    return None if height / wall > 60 else (mass, 2e7 * height / inertia / 250 - 1)


def lc_filter(u):
    """The example in clients/examples/filter. Its best lies on the limit."""
    coil, cap = 1e-6 * 100 ** u[0], 1e-10 * 200 ** u[1]
    s = 2j * math.pi * np.append(np.linspace(1e4, 1e6, 60), 5e6)
    shunt = 1 + 50 * s * cap
    gain = 20 * np.log10(abs(2 / (2 * shunt + s * coil / 50 * shunt**2)))
    return gain[-1], -0.5 - gain[:-1].min()


class Problem(NamedTuple):
    function: object
    dims: int
    least: float
    is_limited: bool = False

    def __call__(self, u):
        u = np.array(u, dtype=float)
        return None if random.Random(u.tobytes()).random() < CRASHES else self.function(u)


PROBLEMS = [
    Problem(branin, 2, 0.397887),
    Problem(lc_filter, 2, -44.5796, is_limited=True),
    Problem(beam, 3, 39.6807, is_limited=True),
    Problem(rosenbrock, 4, 0),
    Problem(hartmann, 6, -3.32237),
    Problem(ellipsoid, 10, 0),
]


# Each method yields the result of one evaluation after another.


def ours(algorithm, **options):
    def method(problem, seed):
        limits = {"excess": (None, 0)} if problem.is_limited else None
        arguments = {"algorithm": algorithm, "options": options, "constraints": limits}
        optimizer = Optimizer([(0, 1)] * problem.dims, goal="min", seed=seed, **arguments)
        while True:
            point = optimizer.ask()
            yield (result := problem(point.x))
            outputs = {"excess": result[1]} if result and limits else None
            optimizer.tell(point, result and result[0], outputs=outputs, changed=False)

    return method


def tpe(problem, seed):
    """A crash is told as the worst value, since TPE learns nothing from a failed trial."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    excess = (lambda trial: [trial.user_attrs["excess"]]) if problem.is_limited else None
    study = optuna.create_study(
        sampler=optuna.samplers.TPESampler(seed=seed, constraints_func=excess)
    )
    while True:
        trial = study.ask()
        yield (result := problem([trial.suggest_float(f"x{i}", 0, 1) for i in range(problem.dims)]))
        trial.set_user_attr("excess", float(result[1]) if result else 1e9)
        study.tell(trial, float(result[0]) if result else math.inf)


def cma(problem, seed):
    """From a random mean. It needs only ranks: crashes last, after those past the limit."""
    from cmaes import CMA

    mean = np.random.default_rng(seed).uniform(0.2, 0.8, problem.dims)
    optimizer = CMA(mean, 0.2, bounds=np.array([(0, 1)] * problem.dims), seed=seed)
    while True:
        generation = []
        for _ in range(optimizer.population_size):
            yield (result := problem(u := optimizer.ask()))
            cost, excess = result or (0, 1e9)
            generation.append((u, 1e6 + excess if excess > 0 else cost))
        optimizer.tell(generation)


METHODS = {
    "scout": ours("scout"),
    "pilot": ours("pilot", exploration=1),
    "tpe": tpe,
    "cmaes": cma,
    "random": ours("random"),
}


def gaps(method, problem, seed, typical):
    """At each budget, how far the best result is from the optimum, against a typical one."""
    results = zip(range(max(BUDGETS)), method(problem, seed), strict=False)
    costs = [result[0] if result and result[1] <= 0 else math.inf for _, result in results]
    shares = [(min(costs[:n]) - problem.least) / (typical - problem.least) for n in BUDGETS]
    return np.clip(shares, SOLVED, 1)


def typical_cost(problem):
    results = map(problem, np.random.default_rng(0).random((2000, problem.dims)))
    return np.median([result[0] for result in results if result and result[1] <= 0])


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("methods", nargs="*", default=METHODS)
    parser.add_argument("--seeds", default="1:11")
    parser.add_argument("--each", action="store_true", help="show each problem too")
    arguments = parser.parse_args()
    seeds = range(*map(int, arguments.seeds.split(":")))
    typical = list(map(typical_cost, PROBLEMS))
    for name in arguments.methods:
        logs = np.log(
            [
                [gaps(METHODS[name], problem, seed, cost) for seed in seeds]
                for problem, cost in zip(PROBLEMS, typical, strict=True)
            ]
        )
        rows = {name: logs.mean((0, 1))}
        if arguments.each:
            rows |= {
                f"  {p.function.__name__}": each.mean(0)
                for p, each in zip(PROBLEMS, logs, strict=True)
            }
        for label, row in rows.items():
            print(f"| {label} |", *(f"{100 * gap:.2g}% |" for gap in np.exp(row)), flush=True)


if __name__ == "__main__":
    main()
