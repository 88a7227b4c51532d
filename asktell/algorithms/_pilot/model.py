"""A Gaussian process over settings and time. Its values are in spans above a reference level.

    covariance = space * (lasting + jumping * kinship + moving * fade)    the shape
               + tilt * (shifting * kinship + sliding * fade)             where its peak is
               + 1 + stepping * kinship + level * fade                    common to all settings
               + noise + roughness * depth^2                              each reading's own

`space` and `fade` are Matérn 5/2, in settings and in time, and `kinship` falls with the number of
jumps between two readings. `tilt` is nil at the best setting: a moving peak changes the slope
there far sooner than the value, which `space` alone cannot express. See Rasmussen and Williams,
Gaussian Processes for Machine Learning (2006), chapters 2, 4 and 5.
"""

import math
from typing import NamedTuple

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._pilot.prior import NOISE, PARTS, ROUGHNESS, constrain, prior
from asktell.algorithms._pilot.window import Window, squared_distances

UNSEEN = -0.9  # the prior mean: a setting that has not been read is expected to be poor
KINSHIP = 0.6  # across one jump
DRIFT_TIME = 92.0  # in readings
LEARNING_RATE = 0.4
ROOT_5 = math.sqrt(5)


def _matern(distances: Floats) -> Floats:
    r = ROOT_5 * distances
    return (1 + r * (1 + r / 3)) * np.exp(-r)


def _matern_fall(distances: Floats) -> Floats:
    """Minus the derivative of `_matern`, over the distance."""
    r = ROOT_5 * distances
    return 5 / 3 * (1 + r) * np.exp(-r)


def norms(rows: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", rows, rows)
    return squares


def _tilts(scaled: Matrix) -> Matrix:
    """How a peak at the origin changes as it moves along each axis: linear, then dying away."""
    tilts: Matrix = scaled / (1 + 1.3 * norms(scaled))[:, None]
    return tilts


class Slope(NamedTuple):
    """The mean's derivatives at the model's origin, in lengths."""

    gradient: Vector
    curvatures: Vector  # the eigenvalues of minus the Hessian
    axes: Floats  # and its eigenvectors, as columns
    doubt: Floats  # the gradient's covariance
    white: Floats  # its covariance with the whitened readings


class Model:
    """The posterior given a window. It depends on its arguments alone, so it is never stored."""

    def __init__(
        self, window: Window, z: Floats, depths: Floats, logs: Floats, epoch: int, origin: Vector
    ) -> None:
        self._logs, self._times, self.origin = logs, window.times.copy(), origin
        scales = np.exp(logs)
        self.lengths: Vector = scales[PARTS:]
        self.variances: list[float] = (scales[:PARTS] ** 2).tolist()
        lasting, jumping, moving, shifting, sliding, stepping, level, noise, rough = self.variances
        self._scaled = (window.points - origin) / self.lengths
        self._distances = np.sqrt(squared_distances(self._scaled, self._scaled))
        self._space, self._tilts = _matern(self._distances), _tilts(self._scaled)
        self._tilt = self._tilts @ self._tilts.T

        lag = np.abs(self._times[:, None] - self._times)
        since = (epoch - window.epochs) * math.log(KINSHIP)
        self._kin_now = np.exp(since)
        self._kin = np.exp(-np.abs(since[:, None] - since))
        self._fade = _matern(lag / DRIFT_TIME)
        self._noise, self._rough = 1 / window.counts, depths**2

        self._shape = lasting + jumping * self._kin + moving * self._fade
        covariance = self._space * self._shape + stepping * self._kin + level * self._fade + 1
        covariance += self._tilt * (shifting * self._kin + sliding * self._fade)
        jitter = 1e-11 * covariance[0, 0]
        covariance.flat[:: len(z) + 1] += noise * self._noise + rough * self._rough + jitter
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
        self._weights = self._whiten @ ((z - UNSEEN) @ self._whiten)
        self._shape_prior, self._tilt_prior = lasting + jumping + moving, shifting + sliding
        self._common_prior = 1 + stepping + level
        self._now = math.nan
        self._slope: Slope | None = None

    def at(self, now: float) -> "Model":
        """Make the predictions be for this time."""
        if now != self._now:
            lasting, jumping, moving, shifting, sliding, stepping, level, *_ = self.variances
            kin, fade = self._kin_now, _matern(np.abs(now - self._times) / DRIFT_TIME)
            self._shape_now = lasting + jumping * kin + moving * fade
            self._tilts_now = self._tilts.T * (shifting * kin + sliding * fade)
            self._common_now = 1 + stepping * kin + level * fade
            self._now, self._slope = now, None
        return self

    def _cross(self, points: Matrix) -> tuple[Floats, Matrix]:
        """Each point's covariance with the readings, and its tilts."""
        scaled = (points - self.origin) / self.lengths
        space, tilts = _matern(np.sqrt(squared_distances(scaled, self._scaled))), _tilts(scaled)
        return space * self._shape_now + tilts @ self._tilts_now + self._common_now, tilts

    def means(self, points: Matrix) -> Floats:
        return self._cross(points)[0] @ self._weights + UNSEEN

    def _predict(self, points: Matrix) -> tuple[Floats, Floats, Floats, Matrix]:
        cross, tilts = self._cross(points)
        white = cross @ self._whiten
        before = self._shape_prior + self._common_prior + self._tilt_prior * norms(tilts)
        return cross @ self._weights + UNSEEN, np.abs(before - norms(white)), white, tilts

    def predict(self, points: Matrix) -> tuple[Floats, Floats]:
        """The mean and the variance of the true value at each point."""
        return self._predict(points)[:2]

    def compare(self, points: Matrix) -> tuple[Floats, Floats]:
        """The mean at each point, and the deviation of its difference from the first."""
        means, _, white, tilts = self._predict(points)
        unlike = 1 - _matern(np.sqrt(norms((points - points[0]) / self.lengths)))
        before = 2 * self._shape_prior * unlike + self._tilt_prior * norms(tilts - tilts[0])
        return means, np.sqrt(np.abs(before - norms(white - white[0])))

    def slope(self) -> Slope:
        if self._slope is None:
            offsets = self._scaled
            r = np.sqrt(5 * norms(offsets))
            decay = 5 / 3 * np.exp(-r) * self._shape_now
            first = (1 + r) * decay
            cross = offsets.T * first + self._tilts_now
            hessian = (offsets.T * (5 * decay * self._weights)) @ offsets
            hessian.flat[:: len(hessian) + 1] -= first @ self._weights
            white = cross @ self._whiten
            doubt = -(white @ white.T)
            doubt.flat[:: len(doubt) + 1] += 5 / 3 * self._shape_prior + self._tilt_prior
            curvatures, axes = np.linalg.eigh(-hessian)
            self._slope = Slope(cross @ self._weights, curvatures, axes, doubt, white)
        return self._slope

    def lessons(self, points: Matrix) -> tuple[Floats, Matrix]:
        """The mean at each point, and how far a reading there is likely to move the gradient."""
        means, variances, white, tilts = self._predict(points)
        scaled = (points - self.origin) / self.lengths
        fall = _matern_fall(np.sqrt(norms(scaled)))[:, None]
        before = self._shape_prior * fall * scaled + self._tilt_prior * tilts
        variances += self.variances[NOISE] + self.variances[ROUGHNESS] * (means - means[0]) ** 2
        return means, (before - white @ self.slope().white.T) / np.sqrt(variances)[:, None]

    def improved_logs(self) -> Floats:
        """One damped Newton step up the posterior density of the hyperparameters.

        The curvature is the average information of Gilmour, Thompson and Cullis (1995).
        """
        gradient, pulls = self._score()
        centre, precision, *_ = prior(len(self.lengths))
        white = pulls @ self._whiten
        curvature = 0.5 * white @ white.T + np.diag(precision + 1)
        step = np.linalg.solve(curvature, gradient - precision * (self._logs - centre))
        return constrain(self._logs + np.minimum(np.maximum(LEARNING_RATE * step, -0.3), 0.5))

    def _score(self) -> tuple[Floats, Floats]:
        """The log likelihood's gradient (eq. 5.9), and each derivative of K times the weights."""
        weights, space, x = self._weights, self._space, self._scaled
        excess = weights[:, None] * weights - self._whiten @ self._whiten.T
        kin, fade, tilt = self._kin, self._fade, self._tilt
        parts = [space, space * kin, space * fade, tilt * kin, tilt * fade, kin, fade]
        diagonals = [self._noise, self._rough]
        traces = [np.vdot(excess, p) for p in parts] + [excess.diagonal() @ d for d in diagonals]
        pulls = np.array([p @ weights for p in parts] + [d * weights for d in diagonals])
        variances = np.array(self.variances)

        # The lengths are fitted to the shape alone, as if the tilts did not depend on them.
        fall = _matern_fall(self._distances) * self._shape
        weighed, pulled = excess * fall, fall * weights
        by_length = weighed.sum(1) @ x**2 - np.einsum("ij,ij->j", weighed @ x, x)
        length_pulls = pulled.sum(1)[:, None] * x**2 - 2 * x * (pulled @ x) + pulled @ x**2
        return (
            np.concatenate([variances * traces, by_length]),
            np.concatenate([2 * variances[:, None] * pulls, length_pulls.T]),
        )
