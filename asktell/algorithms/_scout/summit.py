"""Solve for the summit of a clean peak from samples around it.

With u the standardised fitness and y a sample's position in radii, the model is

    u + a u^2 = c + b.y - y.H.y

It is linear in its unknowns, exact for cones (a < 0) and paraboloids (a = 0), and close near the
top of any smooth peak. H is tried as round, as the climber's shape, and then as any matrix. A
solution is only a guess: the climber measures it before it believes it.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from asktell.algorithms import Floats, Integers, Matrix, Vector
from asktell.algorithms._scout.geometry import clipped, length
from asktell.algorithms._scout.ring import MAX_ASPECT

# Misfits are residuals, in standard deviations of the samples' fitness.
EXACT = 1e-6  # no other model could do better
USABLE = 0.05  # above this, ripples or a second peak are among the samples
# Samples beyond the number of unknowns. With fewer, a good fit is too often chance.
SPARE = 3
# A free H has dims^2 / 2 unknowns, and solving for them costs the cube of that.
MAX_FREE_DIMS = 12
# A model is trusted out to REACH / sqrt(misfit) radii, since its error grows with the square.
REACH = 0.4


@dataclass(slots=True)
class Summit:
    """Where a model puts the top, and what is needed to judge the fitness found there."""

    x: Vector
    shape: Matrix | None
    misfit: float
    mean: float
    spread: float
    bend: float  # a
    expected: float  # u + a u^2 at x
    curvature: float  # the fall of u + a u^2 in a ring of that shape and radius 1
    cut_short: bool  # x is as far as the model is trusted, not yet its top

    def error(self, fitness: float) -> float:
        """How far x may be from the true summit, as a ring's radius, given its fitness."""
        u = min((fitness - self.mean) / self.spread, 1e50)
        miss = abs(u + self.bend * u * u - self.expected)
        return math.sqrt((miss + self.misfit) / self.curvature)


@dataclass(slots=True)
class _Fit:
    shape: Matrix | None
    misfit: float
    mean: float
    spread: float
    terms: Floats  # a, c, b and then H: one number, or its upper triangle


def samples_needed(dims: int) -> int:
    """How many of its latest samples a climber should keep."""
    return _window(dims, free=1 < dims <= MAX_FREE_DIMS)


def solve(
    xs: Matrix, fitness: Floats, centre: Vector, radius: float, shape: Matrix | None
) -> Summit | None:
    """The summit by the simplest model that fits the latest samples, if any does."""
    dims = len(centre)
    models: list[tuple[Matrix | None, bool]] = [(None, False)]
    if shape is not None:
        models.append((shape, False))
    if 1 < dims <= MAX_FREE_DIMS:
        models.append((shape, True))
    offsets, best = (xs - centre) / radius, None
    for metric, free in models:
        count = _window(dims, free)
        fit = _fit(offsets[-count:], fitness[-count:], metric, free)
        if fit and fit.misfit < (best.misfit if best else USABLE):
            best = fit
            if fit.misfit < EXACT:
                break
    return _summit(best, centre, radius) if best else None


def _window(dims: int, free: bool) -> int:
    if free:
        return dims * (dims + 3) // 2 + 2 + max(2 * SPARE, dims)
    return max(2 * dims + 1, dims + 3 + SPARE)


@cache
def _triangle(dims: int) -> tuple[Integers, ...]:
    return tuple(np.triu_indices(dims))


def _fit(offsets: Matrix, fitness: Floats, shape: Matrix | None, free: bool) -> _Fit | None:
    count, dims = offsets.shape
    unknowns = dims + 2 + (dims * (dims + 1) // 2 if free else 1)
    if count < unknowns + SPARE:
        return None
    mean = float(fitness.sum()) / count
    spread = length(fitness - mean) / math.sqrt(count)
    if spread == 0:
        return None
    u = (fitness - mean) / spread
    y = offsets if shape is None else offsets.dot(np.linalg.inv(shape))
    design = np.empty((count, unknowns))
    design[:, 0], design[:, 1], design[:, 2 : dims + 2] = -u * u, 1.0, y
    if free:
        rows, columns = _triangle(dims)
        design[:, dims + 2 :] = -y[:, rows] * y[:, columns]
    else:
        design[:, -1] = -np.einsum("ij,ij->i", y, y)
    terms = np.linalg.lstsq(design, u, rcond=1e-12)[0]
    # Two distinct values fit u^2 alone, so the misfit is set against what position explains.
    explained = u - terms[0] * design[:, 0]
    scale = length(explained - explained.sum() / count) / math.sqrt(count)
    if scale < USABLE:
        return None
    misfit = length(design.dot(terms) - u) / math.sqrt(count - unknowns) / min(scale, 1.0)
    return _Fit(shape, max(misfit, 1e-16), mean, spread, terms)


def _summit(fit: _Fit, centre: Vector, radius: float) -> Summit | None:
    dims = len(centre)
    slope, packed = fit.terms[2 : dims + 2], fit.terms[dims + 2 :]
    shape, frame = fit.shape, radius * (np.eye(dims) if fit.shape is None else fit.shape)
    size = radius
    if len(packed) == 1:
        curvature = float(packed[0])
        if curvature <= fit.misfit:
            return None
    else:
        upper = np.zeros((dims, dims))
        upper[_triangle(dims)] = packed / 2
        curvatures, turn = np.linalg.eigh(upper + upper.T)
        curvature = float(curvatures[-1])
        if curvature <= fit.misfit:
            return None
        # A direction that curves upwards, or too little to measure, is taken as gently curved.
        ratios = np.maximum(np.abs(curvatures) / curvature, max(fit.misfit / 10, MAX_ASPECT**-2))
        rounding = (turn / np.sqrt(ratios)).dot(turn.T)
        slope, frame = rounding.dot(slope), rounding.dot(frame)
        size = length(frame.ravel()) / math.sqrt(dims)
        shape = frame / size
    # In `frame` the model is round, with its top at `top`.
    top, inverse = slope / (2 * curvature), np.linalg.inv(frame)
    move = _within_cube(centre + top.dot(frame), inverse.dot(inverse.T)) - centre
    y = move.dot(inverse)
    sampled = move / radius if fit.shape is None else np.linalg.inv(fit.shape).dot(move / radius)
    share = min(REACH / math.sqrt(fit.misfit) / max(length(sampled), 1e-9), 1.0)
    y *= share
    expected = float(fit.terms[1] + slope.dot(y) - curvature * y.dot(y))
    return Summit(
        clipped(centre + share * move),
        shape,
        fit.misfit,
        fit.mean,
        fit.spread,
        float(fit.terms[0]),
        expected,
        curvature / size**2,
        cut_short=share < 1,
    )


def _within_cube(top: Vector, metric: Matrix) -> Vector:
    """The point of the cube nearest to `top` under `metric`, by a few rounds of active sets."""
    x = clipped(top)
    held = x != top
    for _ in range(len(top) if held.any() else 0):
        free = ~held
        pull = metric[free][:, held].dot(x[held] - top[held])
        x[free] = top[free] - np.linalg.lstsq(metric[free][:, free], pull, rcond=None)[0]
        inside = clipped(x)
        push = metric.dot(inside - top)
        now_held = (x != inside) | (held & np.where(inside > 0.5, push <= 0, push >= 0))
        x = inside
        if (now_held == held).all():
            break
        held = now_held
    return x
