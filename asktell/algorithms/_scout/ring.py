"""The size and shape of a sweep.

A shape is a symmetric matrix that turns a unit direction into an offset. Its axes have a mean
square of 1, so the radius is a typical distance whatever the shape.
"""

import math
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._scout.geometry import MAX_NUMBERS, length, widest
from asktell.algorithms._scout.sweep import RISE, Sweep

MIN_RADIUS = 1e-9
MAX_ASPECT = 1e6  # beyond this ratio between its axes, a shape's short ones are lost in rounding
MOVED_ASPECT = 2e3  # after a change, the moved summit must be seen along the short axes too
MILD_STRETCH = 2.0  # chance alone makes this much
OUTLINE_SCALE = 0.1  # of `reach`: what narrower sweeps learn is not kept over a change

# The curvature rule is that of Glasmachers and Krause's Hessian estimation ES (2020).
CURVATURE_RATE = 0.18  # times the root of the number of pairs, which average out each other's luck
MAX_CURVATURE_RATIO = 5.0  # within a sweep: one flat pair must not stretch the shape without end
CLEAN_DAMPING = 0.2  # on clean ground small sags can be believed, and need little damping
RIDGE_RATE = 0.15  # stretching along the path finds one long axis sooner than curvature does


@dataclass(slots=True)
class Ring:
    dims: int
    radius: float
    reach: float  # the radius that the last change restored
    shape: Matrix | None = None  # None is round
    stretch: float = 1.0  # the typical length, in radii, of a round move of one radius
    # The shape as learned from about `reach`. Closer in, a ripple has a shape of its own.
    outline: Matrix | None = None

    @property
    def coarse(self) -> bool:
        return self.radius > OUTLINE_SCALE * self.reach

    def offset(self, directions: Floats) -> Floats:
        return self.radius * (directions if self.shape is None else directions.dot(self.shape))

    def direction(self, offset: Vector) -> Floats:
        """The inverse of `offset`."""
        scaled = offset / self.radius
        return scaled if self.shape is None else np.linalg.inv(self.shape).dot(scaled)

    def extents(self) -> Floats | float:
        """Its length along each of the cube's axes, in radii."""
        return 1.0 if self.shape is None else np.sqrt(np.square(self.shape).sum(axis=0))

    def resize(self, radius: float, max_aspect: float = MAX_ASPECT) -> None:
        """Set the radius, and bring the shape back to its normal form within the limits."""
        radius = max(radius, MIN_RADIUS / 2)
        if self.shape is None:
            self.radius, self.stretch = min(radius, widest(self.dims)), 1.0
            return
        _, axes, turn = np.linalg.svd(radius * self.shape)
        longest = min(float(axes[0]), widest(self.dims))
        axes = np.minimum(np.maximum(axes, longest / max_aspect), longest)
        self.radius = length(axes) / math.sqrt(self.dims)
        axes /= self.radius
        self.shape = (turn.T * axes).dot(turn)
        self.stretch = length(1 / axes) / math.sqrt(self.dims)

    def reshape(self, sweep: Sweep, path: Vector, cleanness: float) -> None:
        """Shorten the directions that fell steeply and lengthen the path's. Resize after it."""
        damping = RISE * sweep.contrast * (1 - (1 - CLEAN_DAMPING) * cleanness)
        steepest = max(sweep.sags) + damping
        if self.dims**2 > MAX_NUMBERS or len(sweep.sags) < 2 or steepest <= 0:
            return
        logs = [math.log(max(sag + damping, steepest / MAX_CURVATURE_RATIO)) for sag in sweep.sags]
        mean, rate = sum(logs) / len(logs), min(CURVATURE_RATE * math.sqrt(len(logs)), 1.0)
        gains = [math.expm1(rate * (mean - log)) for log in logs]
        change = (sweep.directions.T * gains).dot(sweep.directions)
        if (travel := float(path.dot(path))) > 1:
            change += RIDGE_RATE * (1 - 1 / travel) * path * path[:, None]
        shape = np.eye(self.dims) if self.shape is None else self.shape
        self.shape = shape + change.dot(shape)

    def widen(self, shift: float, proven: bool, rugged: bool) -> None:
        """Take in a summit that has moved by about `shift`. Keep the outline if it is real."""
        self.shape = self.outline if proven or not rugged else None
        self.resize(self.radius, MOVED_ASPECT)
        if self.stretch < MILD_STRETCH and not proven:
            self.shape, self.stretch = None, 1.0
        # The full stretch would cover the move along the short axes, but send the long ones
        # far into other peaks.
        self.reach = shift * math.sqrt(self.stretch)
        self.resize(math.hypot(self.radius, self.reach))
        self.outline = self.shape
