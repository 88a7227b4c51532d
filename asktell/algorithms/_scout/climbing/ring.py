"""The size and shape of the ring on which a sweep's points lie.

A shape is a symmetric matrix that turns a unit direction into an offset. Its axes have a mean
square of 1, so the radius is a typical distance whatever the shape.
"""

import math
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._scout.climbing.sweep import RISE, Sweep
from asktell.algorithms._scout.cube import MAX_NUMBERS, Cube, length

MIN_RADIUS = 1e-9
MAX_ASPECT = 1e6  # beyond this ratio between its axes, a shape's short ones are lost in rounding
MOVED_ASPECT = 2e3  # after a change, the moved summit must be seen along the short axes too
MILD_STRETCH = 2.0  # chance alone makes this much
COARSE = 0.1  # of the base radius: what narrower sweeps learn is not kept over a change

# The curvature rule is that of Glasmachers and Krause's Hessian estimation ES (2020).
CURVATURE_RATE = 0.18  # times the root of the number of pairs, which average out each other's luck
MAX_CURVATURE_RATIO = 5.0  # within a sweep: one flat pair must not stretch the shape without end
SMOOTH_DAMPING = 0.2  # on smooth ground small sags can be believed, and need little damping
RIDGE_RATE = 0.15  # stretching along the path finds one long axis sooner than curvature does


@dataclass(slots=True)
class Ring:
    cube: Cube
    radius: float
    base_radius: float  # the one that the last change restored
    shape: Matrix | None = None  # None is round
    coarse_shape: Matrix | None = None  # closer in, a ripple has a shape of its own

    @property
    def is_coarse(self) -> bool:
        return self.radius > COARSE * self.base_radius

    def frame(self) -> Matrix:
        """The matrix of `offset`."""
        return self.radius * (np.eye(self.cube.dims) if self.shape is None else self.shape)

    def offset(self, directions: Floats) -> Floats:
        return self.radius * (directions if self.shape is None else directions.dot(self.shape))

    def direction(self, offsets: Floats) -> Floats:
        """The inverse of `offset`."""
        scaled = offsets / self.radius
        return scaled if self.shape is None else scaled.dot(np.linalg.inv(self.shape))

    def resize(self, radius: float, max_aspect: float = MAX_ASPECT) -> None:
        """Set the radius, and bring the shape back to its normal form within the limits."""
        radius = max(radius, MIN_RADIUS / 2)
        if self.shape is None:
            self.radius = min(radius, self.cube.widest)
            return
        _, axes, turn = np.linalg.svd(radius * self.shape)
        longest = min(float(axes[0]), self.cube.widest)
        axes = np.minimum(np.maximum(axes, longest / max_aspect), longest)
        self.radius = length(axes) / math.sqrt(len(axes))
        self.shape = (turn.T * (axes / self.radius)).dot(turn)

    def reshape(self, sweep: Sweep, path: Vector, smoothness: float) -> None:
        """Shorten the directions that fell steeply and lengthen the path's. Resize after it."""
        damping = RISE * sweep.gradient * (1 - (1 - SMOOTH_DAMPING) * smoothness)
        steepest = max(sweep.sags) + damping
        if len(path) ** 2 > MAX_NUMBERS or len(sweep.sags) < 2 or steepest <= 0:
            return
        logs = [math.log(max(sag + damping, steepest / MAX_CURVATURE_RATIO)) for sag in sweep.sags]
        mean, rate = sum(logs) / len(logs), min(CURVATURE_RATE * math.sqrt(len(logs)), 1.0)
        gains = [math.expm1(rate * (mean - log)) for log in logs]
        change = (sweep.directions.T * gains).dot(sweep.directions)
        if (travel := float(path.dot(path))) > 1:
            change += sweep.share * RIDGE_RATE * (1 - 1 / travel) * path * path[:, None]
        shape = np.eye(len(path)) if self.shape is None else self.shape
        self.shape = shape + change.dot(shape)

    def widen(self, shift: float, proven: bool, rugged: bool) -> None:
        """Take in a summit that has moved by about `shift`. Keep the coarse shape if it is real."""
        self.shape = self.coarse_shape if proven or not rugged else None
        self.resize(self.radius, MOVED_ASPECT)
        stretch = 1.0  # the typical length, in radii, of a move of one radius in any direction
        if self.shape is not None:
            stretch = math.sqrt(np.square(np.linalg.inv(self.shape)).sum() / self.cube.dims)
        if stretch < MILD_STRETCH and not proven:
            self.shape, stretch = None, 1.0
        # The full stretch would cover the move along the short axes, but send the long ones
        # far into other peaks.
        self.base_radius = shift * math.sqrt(stretch)
        self.resize(math.hypot(self.radius, self.base_radius))
        self.coarse_shape = self.shape
