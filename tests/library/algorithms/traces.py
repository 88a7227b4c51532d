"""Record what an optimizer asks for, and in which phase."""

from dataclasses import dataclass
from itertools import groupby

import numpy as np

from asktell import Optimizer


@dataclass
class Trace:
    x: np.ndarray
    phases: list[str]

    def during(self, phase):
        return self.x[np.array(self.phases) == phase]

    def spells(self):
        """Each unbroken run of one phase, with its length."""
        return [(phase, len(list(run))) for phase, run in groupby(self.phases)]


def on_cube(algorithm, dims=2, seed=1, **options):
    return Optimizer([(0, 1)] * dims, goal="max", algorithm=algorithm, options=options, seed=seed)


def trace(optimizer, objective, count, changed=False):
    asked, phases = [], []
    for _ in range(count):
        point = optimizer.ask()
        asked.append(point.x)
        phases.append(optimizer.status.phase)
        optimizer.tell(point, objective(point.x), changed=changed)
    return Trace(np.array(asked), phases)


def run(optimizer, objective, count, changed=False):
    return trace(optimizer, objective, count, changed).x


def script(optimizer, *fitness):
    values = iter(fitness)
    return run(optimizer, lambda x: next(values), len(fitness))


def cone(x, summit=0.3):
    return 1 - np.linalg.norm(x - summit)


def cones(summits, heights=(1.0, 0.9, 0.8)):
    summits = np.array(summits)
    return lambda x: max(heights[: len(summits)] - 2 * np.linalg.norm(x - summits, axis=1))


def places(optimizer):
    return np.array([peak.x for peak in optimizer.optima])


def miss(optimizer, summits):
    """How far the worst-served summit is from its nearest reported optimum."""
    return max(np.linalg.norm(places(optimizer) - summit, axis=1).min() for summit in summits)
