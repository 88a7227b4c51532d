"""Climbing along limits on other outputs.

A sweep shows the gradient of each output as well as that of the fitness. The limits that the next
step would pass are taken as equalities, and the climber is shown their augmented Lagrangian in
place of the fitness. That is a smooth peak whose summit lies on those limits.
"""

import math

import numpy as np
from numpy.typing import NDArray

from asktell.algorithms import FAILED, Floats, Vector
from asktell.algorithms._adaptive import Measurement, PlantContext
from asktell.algorithms._scout.climbing.ring import Ring
from asktell.algorithms._scout.cube import MAX_NUMBERS, length

INSET = 0.03  # radii inside its limits that a climber aims for, so that its centre is feasible
FARTHEST = 5.0  # radii: a limit further behind is put here, which keeps the penalty in scale
MIN_STIFFNESS = 1e-3  # of the gradient: in a corner of limits nothing else sets the scale
SIGNIFICANT = 1e-12  # of a value: a smaller slope is rounding
MAX_ROUNDS = 12  # of active sets, which mostly settle in three and may cycle


def unfold(result: Measurement, context: PlantContext) -> tuple[float, float, float, Floats | None]:
    """A result's value, which is `FAILED` past a limit; its plain fitness; the sum of its limited
    outputs; and its reading: the fitness, then how far past each limit it is."""
    fitness, outputs = result.fitness, result.outputs
    limited = np.isfinite((context.low, context.high))
    excess = np.array((context.low - outputs, outputs - context.high))[limited]
    if not len(excess):
        return fitness, fitness, math.nan, None
    value = FAILED if excess.max() > 0 else fitness
    return value, fitness, float(outputs[limited.any(axis=0)].sum()), np.append(fitness, excess)


def lagrangian(xs: Floats, readings: Floats, centre: Vector, ring: Ring) -> Floats | None:
    """The values to climb by, for a sweep's readings. None if the plain ones will do."""
    least, most = readings.min(axis=0), readings.max(axis=0)
    two_valued = ((readings == least) | (readings == most)).all(axis=0)
    if (two_valued & (most > 0))[1:].any():  # a flag has no gradient: past it, a point has failed
        return None
    centre = ring.cube.confine(centre)
    y = ring.direction(ring.cube.offsets(xs, centre))
    design = np.column_stack((np.ones(len(y)), np.square(y).sum(axis=1), y))
    terms = np.linalg.lstsq(design, readings - readings[0], rcond=1e-9)[0]
    levels, gradient, slopes = terms[0] + readings[0], terms[2:, 0], terms[2:].T
    sizes = np.linalg.norm(slopes, axis=1)
    columns = 1 + np.flatnonzero(sizes[1:] > SIGNIFICANT * np.abs(levels[1:]))
    past = np.minimum(levels[columns] / sizes[columns] + INSET, FARTHEST)  # in radii
    normals, room = slopes[columns] / sizes[columns, None], -past
    if len(centre) ** 2 <= MAX_NUMBERS:  # or else there are too many bounds to solve for
        walls, to_walls = ring.cube.walls(centre, ring.frame())
        normals, room = np.concatenate((normals, walls)), np.append(room, to_walls)
    active = project(gradient / (sizes[0] or 1.0), normals, room)[1]
    binding = np.flatnonzero(active[: len(columns)])
    fitness = readings[:, 0]
    if not len(binding):  # the ring may still enclose a small feasible region
        violations = np.maximum(readings[:, 1:], 0.0).sum(axis=1)
        if not (span := np.ptp(violations)):
            return None
        penalised: Floats = fitness - 2 * (np.ptp(fitness) or 1.0) * (violations / span)
        return penalised

    columns, inverse = columns[binding], np.linalg.pinv(normals[active], rcond=1e-9)
    multipliers = np.maximum(gradient.dot(inverse), 0.0)
    misses = (readings - levels)[:, columns] / sizes[columns] + past[binding]
    values: Floats = fitness - misses.dot(multipliers[: len(binding)])
    # The penalty is as steep across the limits as the values are along them: a round peak.
    along = max(length(gradient - multipliers.dot(normals[active])), float(np.ptp(values)) / 2)
    stiffness = max(along, MIN_STIFFNESS * sizes[0], SIGNIFICANT * abs(levels[0])) or 1.0
    steps = misses.dot(inverse[:, : len(binding)].T)
    values -= stiffness * np.square(steps).sum(axis=1)
    # Limits that are nearly parallel give huge multipliers, which must not pass for a high peak.
    values -= max(values.max() - fitness.max(), 0.0)
    return values


def project(point: Floats, normals: Floats, room: Floats) -> tuple[Floats, NDArray[np.bool_]]:
    """The nearest y with `normals @ y <= room`, and the rows that bind it, by active sets."""
    excess = normals.dot(point) - room
    nearest, active = point, excess > 0
    for _ in range(MAX_ROUNDS if active.any() else 0):
        inverse = np.linalg.pinv(normals[active], rcond=1e-9)
        step = inverse.dot(excess[active])
        nearest, before = point - step, active
        active = normals.dot(nearest) > room
        active[before] = step.dot(inverse) > 0
        if (active == before).all():
            break
    return nearest, active
