"""Small plants for pilot, and the loop around them."""

import math

import numpy as np

from asktell import Optimizer

TOP = np.array([0.35, 0.6])


def make(dims=2, seed=1, **spec):
    return Optimizer([(0, 1)] * dims, goal="max", algorithm="pilot", seed=seed, **spec)


def hill(x, top=TOP, width=0.35):
    return math.exp(-float(np.sum((x - top) ** 2)) / width**2)


def run(optimizer, plant, steps, noise=0.0, start=0, **details):
    """The settings asked. `plant` and each detail of `tell` are functions of the step."""
    errors, asked = np.random.default_rng(start).normal(0, noise, steps), []
    for step, error in enumerate(errors, start):
        point = optimizer.ask()
        told = {name: detail(step) for name, detail in details.items()}
        optimizer.tell(point, plant(point.x, step) + error, **told)
        asked.append(point.x)
    return np.array(asked)


def still(x, step):
    return hill(x)


def circling(step):
    return 0.5 + 0.2 * np.array([math.cos(step / 80), math.sin(step / 80)])


def regret(settings, tops=TOP):
    tops = np.broadcast_to(tops, settings.shape)
    return 1 - np.mean([hill(x, top) for x, top in zip(settings, tops, strict=True)])
