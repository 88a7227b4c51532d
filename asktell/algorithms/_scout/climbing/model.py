"""A model of a smooth peak, fitted to a climber's latest samples, and the summit that it suggests.

With u the standardised fitness and y a sample's position in radii, the model is

    u + a u^2 = c + b.y - y.H.y

It is linear in its unknowns, exact for cones (a < 0) and paraboloids (a = 0), and close near the
top of any smooth peak. H is tried as round, as the ring's shape, and then as any matrix. A
solution is only a guess: the climber measures it before it leaps there.
"""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from asktell.algorithms import Floats, Integers, Matrix, Vector
from asktell.algorithms._scout.climbing.limits import project
from asktell.algorithms._scout.climbing.ring import MAX_ASPECT, Ring
from asktell.algorithms._scout.cube import MAX_NUMBERS, length

# Misfits are residuals, in standard deviations of the samples' fitness.
EXACT = 1e-6  # no other model could do better
USABLE = 0.05  # above this, ripples or a second peak are among the samples
SPARE = 3  # samples beyond the number of unknowns; with fewer, a good fit is too often chance
MAX_FREE_DIMS = 12  # a free H has dims^2 / 2 unknowns, and solving for them costs the cube of that
TRUST = 0.4  # a model holds out to TRUST / sqrt(misfit) radii: its error grows with the square
# A fit costs more time than the rest of a sweep, so where it keeps failing it is tried less.
PAUSE_PER_FAILURE = 0.5  # sweeps
MAX_FAILURES = 10


@dataclass(slots=True)
class Fit:
    shape: Matrix | None
    misfit: float
    mean: float
    spread: float
    terms: Floats  # a, c, b and then H: one number, or its upper triangle


@dataclass(slots=True)
class Summit:
    """Where a model puts the top, and what is needed to judge the fitness found there."""

    x: Vector
    shape: Matrix | None
    fit: Fit
    to_beat: float  # the best of the samples
    expected: float  # u + a u^2 at x
    curvature: float  # the fall of u + a u^2 in a ring of that shape and radius 1
    cut_short: bool  # x is as far as the model is trusted, not yet its top

    def error(self, fitness: float) -> float:
        """How far x may be from the true summit, as a ring's radius, given its fitness."""
        u = min((fitness - self.fit.mean) / self.fit.spread, 1e50)
        miss = abs(u + self.fit.terms.item(0) * u * u - self.expected)
        return math.sqrt((miss + self.fit.misfit) / self.curvature)


@dataclass(slots=True)
class Samples:
    xs: Matrix | None = None
    ys: Floats | None = None
    failures: int = 0  # fits since a summit last proved higher
    waited: float = 0.0  # sweeps since the last fit

    def add(self, xs: Matrix, ys: Floats) -> None:
        if xs.shape[1] ** 2 > MAX_NUMBERS:
            return
        if self.xs is not None and self.ys is not None:
            xs, ys = np.concatenate((self.xs, xs)), np.concatenate((self.ys, ys))
        count = samples_needed(xs.shape[1])
        self.xs, self.ys = xs[-count:], ys[-count:]

    def is_time_to_fit(self, sweeps: float) -> bool:
        self.waited += sweeps
        if self.waited <= int(PAUSE_PER_FAILURE * self.failures):
            return False
        self.waited, self.failures = 0.0, min(self.failures + 1, MAX_FAILURES)
        return True


def samples_needed(dims: int) -> int:
    return _window(dims, free=1 < dims <= MAX_FREE_DIMS)


def solve(xs: Matrix, fitness: Floats, centre: Vector, ring: Ring, to_beat: float) -> Summit | None:
    """The summit by the simplest model that fits the latest samples, if any does."""
    dims = len(centre)
    models: list[tuple[Matrix | None, bool]] = [(None, False)]
    if ring.shape is not None:
        models.append((ring.shape, False))
    if 1 < dims <= MAX_FREE_DIMS:
        models.append((ring.shape, True))
    offsets, best = ring.cube.offsets(xs, centre) / ring.radius, None
    for shape, free in models:
        count = _window(dims, free)
        fit = _fit(offsets[-count:], fitness[-count:], shape, free)
        if fit and fit.misfit < (best.misfit if best else USABLE):
            best = fit
            if fit.misfit < EXACT:
                break
    return _summit(best, centre, ring, to_beat) if best else None


def _window(dims: int, free: bool) -> int:
    if free:
        return dims * (dims + 3) // 2 + 2 + max(2 * SPARE, dims)
    return max(2 * dims + 1, dims + 3 + SPARE)


@cache
def _triangle(dims: int) -> tuple[Integers, ...]:
    return tuple(np.triu_indices(dims))


def _fit(offsets: Matrix, fitness: Floats, shape: Matrix | None, free: bool) -> Fit | None:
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
    terms, _, rank, _ = np.linalg.lstsq(design, u, rcond=1e-12)
    if dims == 1 and rank < unknowns:  # a line is the side of a cone with its summit anywhere
        return None
    # Two distinct values fit u^2 alone, so the misfit is set against what position explains.
    explained = u - terms[0] * design[:, 0]
    scale = length(explained - explained.sum() / count) / math.sqrt(count)
    if scale < USABLE:
        return None
    misfit = length(design.dot(terms) - u) / math.sqrt(count - unknowns) / min(scale, 1.0)
    return Fit(shape, max(misfit, 1e-16), mean, spread, terms)


def _summit(fit: Fit, centre: Vector, ring: Ring, to_beat: float) -> Summit | None:
    dims, cube = len(centre), ring.cube
    slope, packed = fit.terms[2 : dims + 2], fit.terms[dims + 2 :]
    rounding, curvature = np.eye(dims), float(packed[0])
    shape, frame = fit.shape, ring.radius * (rounding if fit.shape is None else fit.shape)
    if len(packed) > 1:
        upper = np.zeros((dims, dims))
        upper[_triangle(dims)] = packed / 2
        curvatures, turn = np.linalg.eigh(upper + upper.T)
        curvature = float(curvatures[-1])
    if curvature <= fit.misfit:
        return None
    size = ring.radius
    if len(packed) > 1:
        # A direction that curves upwards, or too little to measure, is taken as gently curved.
        ratios = np.maximum(np.abs(curvatures) / curvature, max(fit.misfit / 10, MAX_ASPECT**-2))
        rounding = (turn / np.sqrt(ratios)).dot(turn.T)
        slope, frame = rounding.dot(slope), rounding.dot(frame)
        size = length(frame.ravel()) / math.sqrt(dims)
        shape = frame / size
    y = slope / (2 * curvature)  # in `frame` the model is round, with its top here
    if min(top := (centre + y.dot(frame)).tolist()) < 0 or max(top) > 1:
        y = project(y, *cube.walls(centre, frame))[0]
    share = min(TRUST / math.sqrt(fit.misfit) / max(length(y.dot(rounding)), 1e-9), 1.0)
    y *= share
    expected = float(fit.terms[1] + slope.dot(y) - curvature * y.dot(y))
    x = cube.confine(centre + y.dot(frame))
    return Summit(x, shape, fit, to_beat, expected, curvature / size**2, cut_short=share < 1)
