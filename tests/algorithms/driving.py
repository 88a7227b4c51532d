"""Drive an optimizer with an objective or with scripted results."""

import numpy as np


def run(optimizer, objective, count, changed=False):
    asked = []
    for _ in range(count):
        point = optimizer.ask()
        optimizer.tell(point, objective(point.x), changed=changed)
        asked.append(point.x)
    return np.array(asked)


def script(optimizer, *fitness):
    values = iter(fitness)
    return run(optimizer, lambda x: next(values), len(fitness))


def cone(x, summit=0.3):
    return 1 - np.linalg.norm(x - summit)
