"""Climb one peak with sweeps of mirrored pairs.

The pairs' differences give the way up, and their means give the peak's depth and shape. The
centre never jumps to the best sample: ripples make false summits, and averaging over a wide ring
steps over them. Where the samples fit a model closely, the climber leaps to the model's summit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from asktell.algorithms import FAILED, Floats, Matrix, Vector
from asktell.algorithms._scout import _geometry as geometry
from asktell.algorithms._scout import _summit, _sweep
from asktell.algorithms._scout._geometry import clipped, length
from asktell.algorithms._scout._summit import Summit
from asktell.algorithms._scout._sweep import RISE, Sweep
from asktell.algorithms._scout._terrain import Terrain

# Steps, in radii. Near the top, contrast / sag is between one (cone) and two (paraboloid) times
# the distance left.
MAX_STEP = 0.5
WIDE_STEP = 0.65
STEP_PER_CONTRAST = 0.6

# The radius, as changes of its logarithm in one sweep.
PATH_MEMORY = 0.43  # the path remembers about two sweeps
PATH_GAIN = 0.26  # steps that agree widen the ring, steps that cancel narrow it
SHRINK = 0.17  # slow enough for ripples to average out
USUAL_CONTRAST = 0.6  # over depth; less means well centred, and the ring narrows faster
MAX_SHRINK = 1.2
WIDE_PATH_GAIN = 0.14  # a wide climber narrows steadily, whatever it meets
WIDE_SHRINK = 0.125
PLANE = 0.2  # sags below this share of the contrast: the summit is radii away, so double
MIN_RADIUS = 1e-9

# The shape. The curvature rule is that of Glasmachers and Krause's Hessian estimation ES.
CURVATURE_RATE = 0.4
MAX_CURVATURE_RATIO = 5.0  # within a sweep; one flat pair must not stretch the shape without end
RIDGE_RATE = 0.15  # stretches along the path, which finds one long axis sooner than curvature
MILD_STRETCH = 2.0  # ripples alone make this much, so it is forgotten at a change
MOVED_ASPECT = 2e3  # a moved peak must be seen from the short axes too

LEAP_MARGIN = 2.0  # the radius after a leap, over the error that its result suggests
CLOSE_FIT = 1e-3
MAX_MODEL_PAUSE = 5  # sweeps between tries, where models keep failing

NOISE_DEPTH = 3.0  # in noise SDs: a shallower ring cannot tell which way is up
MIN_NOISY_STEP = 0.2  # steps shrink to this share as noisy sweeps are averaged
ROUGHNESS_RATE = 0.15
MAX_ROUGHNESS = 0.14
SLOPE_RATE = 0.4
SLOPE_SCALE = 0.4  # of `reach`: narrower sweeps leave the slope alone
OUTLINE_SCALE = 0.1  # and these the outline


@dataclass(slots=True)
class Climber:
    centre: Vector  # may lie just outside the cube, see `_move`
    radius: float
    reach: float
    path: Vector
    wide: bool = False  # still choosing between peaks: no shape, and a steady pace
    shape: Matrix | None = None
    stretch: float = 1.0
    solved: bool = False  # its outline came from a model that fitted closely
    # The peak as it looks from `reach`, the radius that a change restores. From much closer it
    # may look quite different: a ripple has a slope and a shape of its own.
    slope: float = 0.0  # depth over radius
    outline: Matrix | None = None
    model_failures: int = 0
    roughness: float = 0.0  # the share of its recent sweeps that were not concave
    on_summit: bool = False  # it has found its peak

    # Since the last change:
    value: float | None = None  # at the centre, if it has been measured there
    best: float = FAILED
    best_x: Vector | None = None
    height: float = FAILED  # the summit's, estimated
    depth: float = 0.0
    level: float = FAILED  # the centre's fitness, averaged over noisy sweeps
    sweeps: int = 0
    noisy_sweeps: int = 0
    stuck: bool = False  # the last sweep was flat, or failed altogether
    directions: Matrix | None = None  # of the sweep in flight
    summit: Summit | None = None  # to be measured next
    to_beat: float = FAILED
    xs: Matrix | None = None  # the latest samples, for the model
    ys: Floats | None = None

    @classmethod
    def at(cls, x: Vector, radius: float, wide: bool = False) -> "Climber":
        return cls(x, radius, min(radius, geometry.resolution(len(x)) / 2), np.zeros(len(x)), wide)

    @property
    def done(self) -> bool:
        return self.stuck or self.radius < MIN_RADIUS

    @property
    def travelling(self) -> bool:
        """Whether its last steps agreed, as on a ridge, where a small radius is no summit."""
        return float(self.path.dot(self.path)) > 1.6

    def points(self, rng: np.random.Generator) -> Matrix:
        """What to measure next: a model's summit, or a sweep. Pass the results to `learn`."""
        if self.summit:
            return self.summit.x[None].copy()
        self.directions = geometry.directions(rng, len(self.centre))
        offsets = self._offset(self.directions)
        first = int(self.value is None)
        points = np.zeros((first + 2 * len(offsets), len(self.centre)))
        points[first::2], points[first + 1 :: 2] = offsets, -offsets
        return clipped(points + self.centre)

    def learn(self, xs: Matrix, values: Sequence[float | None], terrain: Terrain) -> None:
        """Take the results of `points`, with None for those that never came."""
        self.remember(xs, values)
        if self.summit:
            self._leap(self.summit, values[0], terrain.noise)
        elif self.directions is not None:
            first = int(self.value is None)
            centre = values[0] if first else self.value
            sweep = _sweep.read(self.directions, centre, values[first:])
            self.directions, self.sweeps = None, self.sweeps + 1
            if sweep and sweep.unit:
                self._climb(sweep, terrain)
            elif None not in values:
                self._stall()
        self.height = max(self.height, self.best - NOISE_DEPTH * terrain.noise)

    def remember(self, xs: Matrix, values: Sequence[float | None]) -> None:
        if None in values or FAILED in values:
            kept = [i for i, value in enumerate(values) if value not in (None, FAILED)]
            xs, values = xs[kept], [values[i] for i in kept]
        if not values:
            return
        ys = np.array(values)
        if ys[top := ys.argmax()] > self.best:
            self.best, self.best_x = float(ys[top]), xs[top].copy()
        dims = len(self.centre)
        if dims * dims <= geometry.MAX_NUMBERS:
            if self.xs is not None and self.ys is not None:
                xs, ys = np.concatenate((self.xs, xs)), np.concatenate((self.ys, ys))
            count = _summit.samples_needed(dims)
            self.xs, self.ys = xs[-count:], ys[-count:]

    def widen(self, shift: float, rugged: bool = False) -> None:
        """Get ready for a summit that has moved by about `shift`."""
        self.shape, self.stretch = self.outline, 1.0
        self._resize(self.radius, MOVED_ASPECT)
        if (rugged or self.stretch < MILD_STRETCH) and not self.solved:
            self.shape, self.outline, self.stretch = None, None, 1.0
        self.reach = shift * math.sqrt(self.stretch)
        self._resize(math.hypot(self.radius, self.reach))
        self.depth = self.slope * self.radius
        self.centre, self.path = clipped(self.centre), np.zeros(len(self.centre))
        self.value = self.summit = self.directions = self.xs = self.ys = None
        self.sweeps, self.noisy_sweeps, self.stuck = 0, 0, False
        self.model_failures = min(self.model_failures, 2 * MAX_MODEL_PAUSE) // 2

    def scale(self, factor: float) -> None:
        before = self.radius
        self._resize(before * factor)
        self.depth *= self.radius / before

    def _resize(self, radius: float, max_aspect: float = geometry.MAX_ASPECT) -> None:
        radius = max(radius, MIN_RADIUS / 2)
        if self.shape is None:
            self.radius = min(radius, geometry.widest(len(self.centre)))
        else:
            self.radius, self.shape, self.stretch = geometry.factor(radius * self.shape, max_aspect)

    def _offset(self, direction: Floats) -> Floats:
        return self.radius * (direction if self.shape is None else direction.dot(self.shape))

    def _stall(self) -> None:
        """Nothing to climb: back to the best point if it was better, or else give up."""
        self.stuck, self.value = True, None
        if self.best_x is not None:
            self.centre, self.height, self.level = self.best_x, self.best, self.best

    def _climb(self, sweep: Sweep, terrain: Terrain) -> None:
        noise, rough = terrain.noise, sweep.rough(terrain.noise)
        self.roughness += ROUGHNESS_RATE * (rough - self.roughness)
        if self.on_summit and SLOPE_SCALE * self.reach < self.radius:
            terrain.learn_roughness(rough)
        share = len(sweep.slopes) / len(self.centre)
        self._gauge(sweep, terrain)
        self._model(sweep)
        on_plane = length(sweep.sags) < PLANE * length(sweep.slopes) * math.sqrt(len(sweep.sags))
        self._move(sweep, 1.0 if on_plane else self._step(sweep), share)
        growth = math.log(2) if on_plane and not self.wide else self._growth(sweep)
        if self.depth < NOISE_DEPTH * noise:
            growth = max(growth, SHRINK)
        elif (
            not self.wide
            and not self.noisy_sweeps
            and len(sweep.slopes) > 1
            and not (self.roughness > MAX_ROUGHNESS and terrain.ruggedness == 1)
        ):
            self._reshape(sweep)
        self.scale(math.exp(share * growth))
        if self.radius > OUTLINE_SCALE * self.reach:
            self.outline, self.solved = self.shape, False

    def _gauge(self, sweep: Sweep, terrain: Terrain) -> None:
        """Estimate the summit's height, and how far below it the samples lie."""
        noise = terrain.noise
        noise_contrast = min(noise / sweep.unit, 1e9) ** 2 * len(self.centre) / 2
        rise = RISE * math.sqrt(max(sweep.contrast**2 - noise_contrast, 0.0)) * sweep.unit
        depth = max(max(sweep.sag, 0.0) * sweep.unit + rise, 0.1 * sweep.unit)
        if depth > (deepest := terrain.max_slope * self.radius + 2 * NOISE_DEPTH * noise):
            rise, depth = rise * deepest / depth, deepest
        self.depth = math.sqrt(depth) * math.sqrt(self.depth or depth)
        self.noisy_sweeps = self.noisy_sweeps + 1 if self.depth < 2 * NOISE_DEPTH * noise else 0
        if self.noisy_sweeps > 1:
            self.level += max(1 / self.noisy_sweeps, MIN_NOISY_STEP) * (sweep.centre - self.level)
        else:
            self.level = sweep.centre
        self.height = self.level + rise
        if self.radius > SLOPE_SCALE * self.reach or not self.slope:
            slope = depth / self.radius
            self.slope = slope**SLOPE_RATE * (self.slope or slope) ** (1 - SLOPE_RATE)

    def _step(self, sweep: Sweep) -> float:
        longest = WIDE_STEP if self.wide else MAX_STEP
        step = min(longest, STEP_PER_CONTRAST * sweep.contrast / max(sweep.sag, 1e-9))
        return step * max(2 / (2 + self.noisy_sweeps), MIN_NOISY_STEP)

    def _move(self, sweep: Sweep, step: float, share: float) -> None:
        """Step uphill, and add the step's direction to the path.

        The centre may pass a bound by a little. Most samples are then clipped onto the bound,
        so the steep way out no longer drowns the gentle ways along it.
        """
        dims = len(self.centre)
        uphill = sweep.slopes.dot(sweep.directions) / (sweep.contrast or 1.0)
        target = self.centre + step * self._offset(uphill)
        if target.min() < 0 or target.max() > 1:
            extent = 1.0 if self.shape is None else np.sqrt(np.square(self.shape).sum(axis=0))
            margin = min(self.radius, geometry.resolution(dims)) * min(2 / dims**0.5, 0.9) * extent
            blocked = (target < -margin) | (target > 1 + margin)
            target = np.minimum(np.maximum(target, -margin), 1 + margin)
            free = np.where(blocked, 0.0, self._offset(uphill)) / self.radius
            uphill = free if self.shape is None else np.linalg.inv(self.shape).dot(free)
            uphill /= max(length(uphill), 1.0)
        memory = PATH_MEMORY**share
        self.path = memory * self.path + math.sqrt((1 - memory**2) / share) * uphill
        self.centre, self.value = target, None

    def _growth(self, sweep: Sweep) -> float:
        excess = float(self.path.dot(self.path)) - 1
        if self.wide:
            return WIDE_PATH_GAIN * excess - WIDE_SHRINK
        shrink = SHRINK * (USUAL_CONTRAST * sweep.depth / max(sweep.contrast, 1e-9)) ** 1.3
        # Uneven sags mean a wrong shape: a ring that narrowed fast would close on a ridge.
        limit = SHRINK + (MAX_SHRINK - SHRINK) * max(1 - 2 * sweep.unevenness, 0.0)
        return PATH_GAIN * excess - min(shrink, limit)

    def _reshape(self, sweep: Sweep) -> None:
        """Shorten the directions that fell steeply, and lengthen the one of travel."""
        dims = len(self.centre)
        falls = sweep.sags + RISE * sweep.contrast
        if dims * dims > geometry.MAX_NUMBERS or (steepest := falls.max()) <= 0:
            return
        logs = np.log(np.maximum(falls, steepest / MAX_CURVATURE_RATIO))
        gains = np.expm1(CURVATURE_RATE * (logs.sum() / len(logs) - logs))
        change = (sweep.directions.T * gains).dot(sweep.directions)
        if (travel := float(self.path.dot(self.path))) > 1:
            change += RIDGE_RATE * (1 - 1 / travel) * self.path * self.path[:, None]
        shape = np.eye(dims) if self.shape is None else self.shape
        self.shape = shape + change.dot(shape)

    def _model(self, sweep: Sweep) -> None:
        pause = min(self.model_failures // 2, MAX_MODEL_PAUSE)
        if self.xs is None or self.ys is None or self.sweeps % (pause + 1):
            return
        centre = clipped(self.centre)
        self.summit = _summit.solve(self.xs, self.ys, centre, self.radius, self.shape)
        self.to_beat = sweep.top
        self.model_failures += 1  # until the leap succeeds

    def _leap(self, summit: Summit, value: float | None, noise: float) -> None:
        self.summit = None
        if value is None or value < self.to_beat:
            return
        before, travelled = self.radius, length(summit.x - self.centre)
        self.shape, self.stretch, size = None, 1.0, 1.0
        if summit.shape is not None:
            size = length(summit.shape.ravel()) / math.sqrt(len(summit.x))
            self.shape = summit.shape / size
        radius = max(before, travelled / 2)
        if not summit.cut_short and not noise:
            # However exact the model seems, one more sweep is left to bear it out.
            least = min(10 * MIN_RADIUS, before / 2)
            radius = min(radius, max(LEAP_MARGIN * size * summit.error(value), least))
            self.path = np.zeros(len(summit.x))
        self._resize(radius)
        self.depth *= min(self.radius / before, 1.0)
        self.centre, self.value, self.level = summit.x, value, value
        self.height = value + RISE * self.depth
        self.model_failures = 0
        if before > OUTLINE_SCALE * self.reach:
            self.outline, self.solved = self.shape, summit.misfit < CLOSE_FIT
            self.wide = self.wide and not self.solved
