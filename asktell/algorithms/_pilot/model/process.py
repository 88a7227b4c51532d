"""A Gaussian process for one output, over the setting, the context and time.

    covariance = space * (SHAPE + SHAPE_JUMP * kinship + SHAPE_DRIFT * fade)    the shape
               + tilt * (PEAK_JUMP * kinship + PEAK_DRIFT * fade)               where its peak is
               + 1 + LEVEL_JUMP * kinship + LEVEL_DRIFT * fade + SWING * swing  its level
               + PLANE * x.x'                                                   a plain slope
               + (CONTEXT_SLOPE + CONTEXT_PULL * tilt) * c.c' + CONTEXT_CURVE * curve
               + BLUR * blur * blur'                                            see `lag`
               + RIPPLE * ripple                                                finer than the shape
               + NOISE + ROUGHNESS * depth^2                                    each reading's own

Each name in capitals is a variance, and is learnt.

- `space` is Matérn 5/2 in the setting x and the context c, and `fade` is the same in time.
- `swing` is Matérn 3/2 over a few readings, and `curve` is Gaussian in c alone.
- `kinship` falls with the number of jumps between two readings.
- `tilt` is nil at the best setting. A moving peak changes the slope there far sooner than the
  value, which `space` cannot express.
- `ripple` stands for notches and kinks, which small probes must not take for the slope. It is
  treated as noise that close readings share.

Equation numbers are those of Rasmussen and Williams, Gaussian Processes for Machine Learning.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asktell.algorithms import Floats
from asktell.algorithms._pilot.model import prior as part
from asktell.algorithms._pilot.model.numerics import lapack
from asktell.algorithms._pilot.model.prior import PARTS
from asktell.algorithms._pilot.model.window import Window, norms, squared_distances

KINSHIP = 0.6  # the correlation across one jump
DRIFT_TIME, SWING_TIME = 92.0, 10.0  # in readings
TILT_DECAY = 1.3  # puts a tilt's crest where the flank of a Matérn peak is steepest
RIPPLE_LENGTH = 0.1  # in lengths
FAR_OFF = 50.0  # the largest exponent, since subnormal numbers are slow
JITTER = 1e-11  # of the largest variance; it keeps the factorisation from failing


@dataclass(slots=True)
class Frame:
    """The inputs' coordinates. The model is most exact near the origin, the best setting."""

    dims: int  # of the setting; the conditions follow
    origin: Floats
    periods: Floats  # 1 on an axis that wraps round, and otherwise 0
    stretch: Floats  # how much an edit of the bounds has lengthened each axis

    def offsets(self, inputs: Floats) -> Floats:
        """From the origin, the short way round. `inputs` may be settings alone."""
        width = inputs.shape[-1]
        offsets = inputs - self.origin[:width]
        return offsets - self.periods[:width] * np.rint(offsets)


def _matern(squares: Floats) -> Floats:
    r = np.sqrt(5 * squares)
    values: Floats = r * (r / 3 + 1) + 1
    values /= np.exp(np.minimum(r, FAR_OFF, out=r), out=r)
    return values


def _bell(squares: Floats) -> Floats:
    return np.exp(-np.minimum(squares, FAR_OFF))


def _matern_fall(squares: Floats) -> Floats:
    """Minus the derivative of `_matern`, over the distance."""
    r = np.sqrt(5 * squares)
    falls: Floats = 5 / 3 * (1 + r) * np.exp(-r)
    return falls


def _in_time(gaps: Floats, jumps: Floats) -> tuple[Floats, Floats, Floats]:
    """`kinship`, `fade` and `swing`."""
    r = np.abs(gaps) * (math.sqrt(3) / SWING_TIME)
    swing = (1 + r) * np.exp(-np.minimum(r, FAR_OFF))
    kinship = np.exp(np.abs(jumps) * math.log(KINSHIP)) if jumps.any() else np.ones(jumps.shape)
    return kinship, _matern((gaps / DRIFT_TIME) ** 2), swing


def _tilts(x: Floats) -> Floats:
    """How a peak at the origin changes as it moves along each axis: linear, then dying away."""
    tilts: Floats = x / (1 + TILT_DECAY * norms(x))[:, None]
    return tilts


class Process:
    """The posterior given the values `z`, whose prior mean is 0. It is never stored.

    `like` is a process that differs only in the window's inputs, and lends its factors in time.
    """

    def __init__(
        self, window: Window, z: Floats, logs: Floats, frame: Frame, like: "Process | None" = None
    ) -> None:
        self.window, self.frame, self.z = window, frame, z
        sizes = np.exp(logs)
        self.lengths: Floats = sizes[PARTS:] * frame.stretch
        self.variances: list[float] = (sizes[:PARTS] ** 2).tolist()
        offsets, v = frame.offsets(window.inputs), self.variances
        self.scaled = offsets / self.lengths
        self.x, self.c = self.scaled[:, : frame.dims], offsets[:, frame.dims :]
        self.tilts = _tilts(self.x)
        self._squares = squared_distances(self.scaled, self.scaled)
        self._space, self._tilt = _matern(self._squares), self.tilts @ self.tilts.T.copy()

        if like is None:
            times, epochs = window.times, window.epochs
            self._time = _in_time(times[:, None] - times, epochs[:, None] - epochs)
        else:
            self._time = like._time
        self._factors = self.factors(*self._time)
        shape, peak, level = self._factors
        linear = np.column_stack([sizes[part.PLANE] * self.x, sizes[part.BLUR] * window.blurs])
        covariance = self._space * shape + self._tilt * peak + level + linear @ linear.T.copy()
        self._ripple = _bell(self._squares * RIPPLE_LENGTH**-2)
        covariance += v[part.RIPPLE] * self._ripple
        self._context: dict[int, Floats] = {}
        if self.c.size:
            slope = self.c @ self.c.T.copy()
            self._context = {
                part.CONTEXT_SLOPE: slope,
                part.CONTEXT_CURVE: _bell(squared_distances(self.c, self.c)),
                part.CONTEXT_PULL: slope * self._tilt,
            }
            for index, matrix in self._context.items():
                covariance += v[index] * matrix
        self.noises = v[part.NOISE] + v[part.ROUGHNESS] * window.depths**2 + window.variances
        covariance.flat[:: len(z) + 1] += self.noises + JITTER * covariance.diagonal().max()
        self._lower = lapack().dpotrf(covariance.T, lower=True, overwrite_a=True)[0]
        self._white_z: Floats = lapack().dtrtrs(self._lower, z, lower=True)[0]

    def factors(
        self, kinship: Floats, fade: Floats, swing: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """The covariance in time of the shape, the peak and the level."""
        v = self.variances
        return (
            v[part.SHAPE] + v[part.SHAPE_JUMP] * kinship + v[part.SHAPE_DRIFT] * fade,
            v[part.PEAK_JUMP] * kinship + v[part.PEAK_DRIFT] * fade,
            1 + v[part.LEVEL_JUMP] * kinship + v[part.LEVEL_DRIFT] * fade + v[part.SWING] * swing,
        )

    @cached_property
    def whiten(self) -> Floats:
        """The inverse of the covariance is `whiten @ whiten.T`."""
        inverse: Floats = lapack().dtrtri(self._lower, lower=True)[0].T
        return inverse

    @cached_property
    def weights(self) -> Floats:
        return self.whiten @ self._white_z

    @property
    def squared_error(self) -> float:
        """Of all the readings, in deviations. It is about their number if the model suits them."""
        return float(self._white_z @ self._white_z)

    def evidence(self) -> float:
        """The log marginal likelihood (eq. 5.8), at the overall scale that suits it best."""
        misfit = self.squared_error + JITTER
        return -len(self.z) / 2 * math.log(misfit) - float(np.log(self._lower.diagonal()).sum())

    def left_out(self) -> tuple[Floats, Floats]:
        """Each reading's mean and variance as the others predict it (eq. 5.12)."""
        variances = 1 / norms(self.whiten)
        return self.z - self.weights * variances, variances

    def score(self) -> tuple[Floats, Floats]:
        """The log likelihood's gradient in the hyperparameters (eq. 5.9), and its curvature.

        The curvature is the average information of Gilmour, Thompson and Cullis (1995).
        """
        weights, space, tilt, x = self.weights, self._space, self._tilt, self.scaled
        kinship, fade, swing = self._time
        excess = weights[:, None] * weights - self.whiten @ self.whiten.T
        matrices = {
            part.SHAPE: space,
            part.SHAPE_JUMP: space * kinship,
            part.SHAPE_DRIFT: space * fade,
            part.PEAK_JUMP: tilt * kinship,
            part.PEAK_DRIFT: tilt * fade,
            part.LEVEL_JUMP: kinship,
            part.LEVEL_DRIFT: fade,
            part.SWING: swing,
            part.PLANE: self.x @ self.x.T.copy(),
            part.BLUR: self.window.blurs[:, None] * self.window.blurs,
            part.RIPPLE: self._ripple,
            **self._context,
        }
        traces, pulls = np.zeros(PARTS), np.zeros((PARTS, len(weights)))
        for index, matrix in matrices.items():
            traces[index], pulls[index] = np.vdot(excess, matrix), matrix @ weights
        for index, own in (part.NOISE, np.ones(len(x))), (part.ROUGHNESS, self.window.depths**2):
            traces[index], pulls[index] = excess.diagonal() @ own, own * weights

        # The lengths are fitted to the shape alone, as if no other part depended on them.
        fall = _matern_fall(self._squares) * self._factors[0]
        weighed, pulled = excess * fall, fall * weights
        by_length = weighed.sum(1) @ x**2 - np.einsum("ij,ij->j", weighed @ x, x)
        length_pulls = pulled.sum(1)[:, None] * x**2 - 2 * x * (pulled @ x) + pulled @ x**2
        variances = np.array(self.variances)
        white = np.concatenate([2 * variances[:, None] * pulls, length_pulls.T]) @ self.whiten
        return np.concatenate([variances * traces, by_length]), 0.5 * white @ white.T


class Surface:
    """A process at one time and in one context: a function of the setting alone.

    Its derivatives are in the unit cube's coordinates.
    """

    def __init__(self, process: Process, time: float, epoch: int, conditions: Floats) -> None:
        self.process, window, v = process, process.window, process.variances
        dims = process.frame.dims
        self.lengths = process.lengths[:dims]
        in_time = _in_time(time - window.times, epoch - window.epochs)
        self._shape, peak, self._level = process.factors(*in_time)
        self._own_shape = v[part.SHAPE] + v[part.SHAPE_JUMP] + v[part.SHAPE_DRIFT]
        self._own_peak = v[part.PEAK_JUMP] + v[part.PEAK_DRIFT]
        self._own_level = 1 + v[part.LEVEL_JUMP] + v[part.LEVEL_DRIFT] + v[part.SWING]
        self._own_plane = v[part.PLANE]
        self._apart: Floats | float = 0.0  # in the context, as a squared distance in lengths
        if len(conditions):
            c = conditions - process.frame.origin[dims:]
            slope, own_slope, apart = process.c @ c, float(c @ c), process.c - c
            self._apart = norms(apart / process.lengths[dims:])
            peak = peak + v[part.CONTEXT_PULL] * slope
            self._level += v[part.CONTEXT_SLOPE] * slope
            self._level += v[part.CONTEXT_CURVE] * _bell(norms(apart))
            self._own_peak += v[part.CONTEXT_PULL] * own_slope
            self._own_level += v[part.CONTEXT_SLOPE] * own_slope + v[part.CONTEXT_CURVE]
        self._doubled, self._squares = -2 * process.x.T, norms(process.x) + self._apart
        self._tilts, self._plane = process.tilts.T * peak, v[part.PLANE] * process.x.T

    def _cross(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Each point's covariance with the readings, its place in lengths, and its tilts."""
        x = self.process.frame.offsets(points) / self.lengths
        squares = norms(x)[:, None]
        tilts = x / (1 + TILT_DECAY * squares)
        cross = _matern(np.abs(x.dot(self._doubled) + self._squares + squares)) * self._shape
        cross += tilts.dot(self._tilts) + x.dot(self._plane) + self._level
        return cross, x, tilts

    def _own(self, x: Floats, tilts: Floats) -> Floats:
        """Each point's variance before any reading."""
        own = self._own_peak * norms(tilts) + self._own_plane * norms(x)
        return own + (self._own_shape + self._own_level)

    def means(self, points: Floats) -> Floats:
        return self._cross(points)[0] @ self.process.weights

    def predict(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the true value at each point."""
        process = self.process
        cross, x, tilts = self._cross(points)
        return cross @ process.weights, np.abs(self._own(x, tilts) - norms(cross @ process.whiten))

    def reading(self, point: Floats, blur: float) -> tuple[float, float]:
        """The same for a reading but for its own noise, so with the blur and the ripple."""
        process, v = self.process, self.process.variances
        cross, x, tilts = self._cross(point[None])
        ripple = _bell((norms(process.x - x) + self._apart) * RIPPLE_LENGTH**-2)
        cross += v[part.BLUR] * blur * process.window.blurs + v[part.RIPPLE] * ripple
        own = self._own(x, tilts) + v[part.BLUR] * blur**2 + v[part.RIPPLE]
        variances = np.abs(own - norms(cross @ process.whiten))
        return float(cross[0] @ process.weights), float(variances[0])

    def compare(self, points: Floats) -> tuple[Floats, Floats]:
        """The mean at each point, and the deviation of its difference from the first."""
        cross, x, tilts = self._cross(points)
        white, apart = (cross - cross[0]) @ self.process.whiten, norms(x - x[0])
        own = 2 * self._own_shape * (1 - _matern(apart)) + self._own_plane * apart
        own += self._own_peak * norms(tilts - tilts[0])
        return cross @ self.process.weights, np.sqrt(np.abs(own - norms(white)))


class Slope:
    """A surface's gradient at one point: its mean, and what is still to be learnt of it."""

    def __init__(self, surface: Surface, point: Floats) -> None:
        self._surface, process = surface, surface.process
        self._x = x = process.frame.offsets(point) / surface.lengths
        self._offsets = process.x - x
        r = np.sqrt(5 * (norms(self._offsets) + surface._apart))
        self._decay = 5 / 3 * np.exp(-r) * surface._shape
        self._fall = (1 + r) * self._decay
        damping = 1 / (1 + TILT_DECAY * float(x @ x))
        self._turn = damping * np.eye(len(x)) - 2 * TILT_DECAY * damping**2 * x[:, None] * x
        self._cross = self._offsets.T * self._fall + self._turn @ surface._tilts + surface._plane
        self.gradient: Floats = self._cross @ process.weights / surface.lengths

    def hessian(self) -> Floats:
        """Of the shape alone: the tilts have no curvature at the origin, which is close."""
        weights, lengths = self._surface.process.weights, self._surface.lengths
        hessian: Floats = (self._offsets.T * (5 * self._decay * weights)) @ self._offsets
        hessian.flat[:: len(hessian) + 1] -= self._fall @ weights
        return hessian / lengths / lengths[:, None]

    @cached_property
    def _white(self) -> Floats:
        white: Floats = self._cross @ self._surface.process.whiten
        return white

    def covariance(self) -> Floats:
        """Of the gradient, in lengths."""
        s = self._surface
        covariance = s._own_peak * self._turn @ self._turn - self._white @ self._white.T
        covariance.flat[:: len(covariance) + 1] += 5 / 3 * s._own_shape + s._own_plane
        return covariance

    def lessons(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Each point's mean and variance, and how far a reading there would move the gradient."""
        s, process = self._surface, self._surface.process
        cross, x, tilts = s._cross(points)
        white, means = cross @ process.whiten, cross @ process.weights
        variances, offsets = np.abs(s._own(x, tilts) - norms(white)), x - self._x
        own = s._own_shape * _matern_fall(norms(offsets))[:, None] * offsets
        own += s._own_peak * tilts @ self._turn + s._own_plane * x
        v = process.variances
        noises = v[part.NOISE] + v[part.RIPPLE] + v[part.ROUGHNESS] * (means - means[0]) ** 2
        lessons = (own - white @ self._white.T) / np.sqrt(variances + noises)[:, None]
        return means, variances, lessons / s.lengths
