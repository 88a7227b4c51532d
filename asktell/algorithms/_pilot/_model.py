"""A Gaussian process over settings and time. Its values are in spans above a reference level.

    covariance = space * (lasting + jumping * kinship + moving * fade)
                 + 1 + stepping * kinship + level * fade + noise + roughness * depth^2

`space` is Matérn 5/2 with a length for each axis, `fade` is Matérn 3/2 in time, and `kinship`
falls with the number of jumps between two readings. The second line is common to all settings,
so it cancels when two are compared. See Rasmussen and Williams, Gaussian Processes for Machine
Learning (2006), chapters 2, 4 and 5.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from asktell._arrays import Floats, Matrix, Vector
from asktell.algorithms._pilot._window import Window, squared_distances

LASTING, JUMPING, MOVING, SHIFTING, SLIDING, STEPPING, LEVEL, NOISE, ROUGHNESS = range(9)
PARTS = 9
UNSEEN = -0.9
KINSHIP = 0.6
MOVING_TIME, LEVEL_TIME, SLIDE_TIME = 70.0, 60.0, 60.0
LENGTH, LPOW, LSD = 0.35, 0.4, 0.4
P_LAST, P_JUMP, P_MOVE, P_SHIFT, P_SLIDE, P_STEP, P_LEVEL, P_NOISE, P_ROUGH = (
    0.7,
    0.37,
    0.08,
    0.85,
    0.8,
    0.3,
    0.15,
    0.02,
    0.05,
)
S_LAST, S_JUMP, S_MOVE, S_SHIFT, S_SLIDE, S_STEP, S_LEVEL, S_NOISE, S_ROUGH = (
    0.7,
    0.7,
    1.2,
    0.7,
    1.2,
    0.7,
    2,
    2,
    0.5,
)
F_MOVE, F_NOISE, F_SLIDE = 0.002, 0.0005, 0.005
C_ROUGH, C_MOVE = 0.2, 1.0
TIE, TIECAP, TPOW = 3.0, 1.2, 0.25
RATE = 0.4
SAT = 1.3
CONST = 1.0
SMOOTH = 1


@cache
def prior(dims: int) -> tuple[Floats, Floats, Floats, Floats]:
    """The centre, precision, floor and ceiling of the log deviations, then of the log lengths."""
    centre = [
        P_LAST,
        P_JUMP,
        P_MOVE,
        P_SHIFT / dims**0.5,
        P_SLIDE / dims**0.5,
        P_STEP,
        P_LEVEL,
        P_NOISE,
        P_ROUGH,
    ] + [LENGTH * dims**LPOW] * dims
    spread = [S_LAST, S_JUMP, S_MOVE, S_SHIFT, S_SLIDE, S_STEP, S_LEVEL, S_NOISE, S_ROUGH] + [
        LSD
    ] * dims
    floor = [0.05, 0.02, F_MOVE, 0.02, F_SLIDE, 0.02, 1e-3, F_NOISE, 1e-3] + [0.01] * dims
    ceiling = [10, 10, C_MOVE, 10, 10, 10, 100, 3, C_ROUGH] + [20] * dims
    return np.log(centre), 1 / np.square(spread), np.log(floor), np.log(ceiling)


def _fade(lag: Floats, time: float) -> Floats:
    u = lag * (-1 / time)
    if SMOOTH > 0.5:
        u *= 1.7
        return (1 - u + u * u / 3) * np.exp(u)
    return (1 - u) * np.exp(u)


def correlation(squares: Floats) -> Floats:
    """Matérn 5/2, of squared distances in lengths."""
    r = np.sqrt(5 * squares)
    return (1 + r + 5 / 3 * squares) * np.exp(-r)


def _norms(rows: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", rows, rows)
    return squares


def _tilts(scaled: Matrix) -> Matrix:
    """How a peak at the origin changes as it moves along each axis: linear, then dying away."""
    tilts: Matrix = scaled / (1 + SAT * _norms(scaled))[:, None]
    return tilts


class Slope(NamedTuple):
    """The mean's derivatives at the model's origin, in lengths."""

    gradient: Vector
    hessian: Floats
    doubt: Floats  # the gradient's covariance
    white: Floats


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
        self._squares = squared_distances(self._scaled, self._scaled)
        self._space, self._tilts = correlation(self._squares), _tilts(self._scaled)
        self._tilt = self._tilts @ self._tilts.T

        lag = np.abs(self._times[:, None] - self._times)
        since = (epoch - window.epochs) * math.log(KINSHIP)
        self._kin_now = np.exp(since)
        self._kin = np.exp(-np.abs(since[:, None] - since))
        self._fade = _fade(lag, MOVING_TIME)
        self._noise, self._rough = 1 / window.counts, depths**2

        self._shape = lasting + jumping * self._kin + moving * self._fade
        covariance = self._space * self._shape + stepping * self._kin + level * self._fade + CONST
        covariance += self._tilt * (shifting * self._kin + sliding * self._fade)
        jitter = 1e-11 * covariance[0, 0]
        covariance.flat[:: len(z) + 1] += noise * self._noise + rough * self._rough + jitter
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance)).T
        self._weights = self._whiten @ ((z - UNSEEN) @ self._whiten)
        self._shape_prior, self._tilt_prior = lasting + jumping + moving, shifting + sliding
        self._common_prior = CONST + stepping + level
        self._now = math.nan
        self._slope: Slope | None = None

    def at(self, now: float) -> "Model":
        """Make the predictions be for this time."""
        if now != self._now:
            lasting, jumping, moving, shifting, sliding, stepping, level, *_ = self.variances
            kin, fade = self._kin_now, _fade(np.abs(now - self._times), MOVING_TIME)
            self._shape_now = lasting + jumping * kin + moving * fade
            self._tilts_now = self._tilts.T * (shifting * kin + sliding * fade)
            self._common_now = CONST + stepping * kin + level * fade
            self._now, self._slope = now, None
        return self

    def likeness(self, points: Matrix) -> Floats:
        """The correlation in space between each point and each row of the window."""
        return correlation(squared_distances((points - self.origin) / self.lengths, self._scaled))

    def _cross(self, points: Matrix) -> tuple[Floats, Matrix]:
        tilts = _tilts((points - self.origin) / self.lengths)
        cross = self.likeness(points) * self._shape_now + tilts @ self._tilts_now
        return cross + self._common_now, tilts

    def means(self, points: Matrix) -> Floats:
        return self._cross(points)[0] @ self._weights + UNSEEN

    def _predict(self, points: Matrix) -> tuple[Floats, Floats, Floats, Matrix]:
        cross, tilts = self._cross(points)
        white = cross @ self._whiten
        before = self._shape_prior + self._common_prior + self._tilt_prior * _norms(tilts)
        return cross @ self._weights + UNSEEN, np.abs(before - _norms(white)), white, tilts

    def predict(self, points: Matrix) -> tuple[Floats, Floats]:
        """The mean and the variance of the true value at each point."""
        return self._predict(points)[:2]

    def compare(self, points: Matrix) -> tuple[Floats, Floats]:
        """The mean at each point, and the deviation of its difference from the first."""
        means, _, white, tilts = self._predict(points)
        unlike = 1 - correlation(_norms((points - points[0]) / self.lengths))
        before = 2 * self._shape_prior * unlike + self._tilt_prior * _norms(tilts - tilts[0])
        return means, np.sqrt(np.abs(before - _norms(white - white[0])))

    def slope(self) -> "Slope":
        if self._slope is None:
            offsets = self._scaled
            r = np.sqrt(5 * _norms(offsets))
            decay = 5 / 3 * np.exp(-r) * self._shape_now
            first = (1 + r) * decay
            cross = offsets.T * first + self._tilts_now
            hessian = (offsets.T * (5 * decay * self._weights)) @ offsets
            hessian.flat[:: len(hessian) + 1] -= first @ self._weights
            white = cross @ self._whiten
            doubt = -(white @ white.T)
            doubt.flat[:: len(doubt) + 1] += 5 / 3 * self._shape_prior + self._tilt_prior
            self._slope = Slope(cross @ self._weights, hessian, doubt, white)
        return self._slope

    def lessons(self, points: Matrix) -> tuple[Floats, Matrix]:
        """The mean at each point, and how far a reading there is likely to move the gradient."""
        means, variances, white, tilts = self._predict(points)
        scaled = (points - self.origin) / self.lengths
        r = np.sqrt(5 * _norms(scaled))[:, None]
        before = (
            5 / 3 * self._shape_prior * (1 + r) * np.exp(-r) * scaled + self._tilt_prior * tilts
        )
        variances += self.variances[NOISE] + self.variances[ROUGHNESS] * (means - means[0]) ** 2
        return means, (before - white @ self.slope().white.T) / np.sqrt(variances)[:, None]

    def improved_logs(self) -> Floats:
        """One damped Newton step up the posterior density of the hyperparameters.

        The curvature is the average information of Gilmour, Thompson and Cullis (1995).
        """
        gradient, pulls = self._score()
        centre, precision, floor, ceiling = prior(len(self.lengths))
        white = pulls @ self._whiten
        curvature = 0.5 * white @ white.T + np.diag(precision + 1)
        step = np.linalg.solve(curvature, gradient - precision * (self._logs - centre))
        logs: Floats = self._logs + np.minimum(np.maximum(RATE * step, -0.3), 0.5)
        # Seen from the top, a peak that slides away looks like a falling level.
        logs[SLIDING] = max(
            logs[SLIDING],
            min(0.5 * max(logs[LEVEL], logs[MOVING]) + math.log(TIE), math.log(TIECAP))
            - TPOW * math.log(len(self.lengths)),
        )
        return np.minimum(np.maximum(logs, floor), ceiling)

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

        r = np.sqrt(5 * self._squares)
        slope = 5 / 3 * (1 + r) * np.exp(-r) * self._shape
        tilted, pulled = excess * slope, slope * weights
        by_length = tilted.sum(1) @ x**2 - np.einsum("ij,ij->j", tilted @ x, x)
        length_pulls = pulled.sum(1)[:, None] * x**2 - 2 * x * (pulled @ x) + pulled @ x**2
        return (
            np.concatenate([variances * traces, by_length]),
            np.concatenate([2 * variances[:, None] * pulls, length_pulls.T]),
        )
