"""Climb one peak with sweeps of mirrored pairs.

The pairs' differences give the way up, and their means give the peak's depth and shape. The
centre never jumps to the best sample: ripples make false summits, and averaging over a wide ring
steps over them. Where the samples fit a model closely, the climber leaps to the model's summit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Matrix, Vector
from asktell.algorithms._scout import pace
from asktell.algorithms._scout import sweep as _sweep
from asktell.algorithms._scout.geometry import Compass, clipped, length, resolution
from asktell.algorithms._scout.model import Model
from asktell.algorithms._scout.ring import MIN_RADIUS, Ring
from asktell.algorithms._scout.summit import Summit
from asktell.algorithms._scout.sweep import RISE, Sweep
from asktell.algorithms._scout.terrain import Terrain

PATH_MEMORY = 0.43  # the path remembers about two sweeps
TRAVELLING = 1.6  # its squared length: 1 for steps at random, 2.5 for steps in a line
MAX_FRUITLESS = 60  # sweeps, as when rounding or a failing region keeps the ring from closing
BOUND_MARGIN = 2.0  # typical offsets along one axis
MAX_BOUND_MARGIN = 0.9  # radii, so that even in one dimension a sample lies inside

# Sweeps between these radii show a peak as it looks after a change.
MIN_TELLING = 0.4  # of the ring's reach
MAX_TELLING = 3.0  # resolutions
SLOPE_RATE = 0.4  # one sweep's depth is out by about a third among ripples
STEEPEST = 1.2  # typical slopes: on rugged ground anything steeper is a ripple
MIN_DEPTH = 0.1  # of a sweep's range, where its sags and slopes happen to cancel
OFF_THE_SEAM = 2  # sweeps: an explorer may start where two peaks meet, which looks rough
ROUGH_PAUSE = 2  # sweeps without learning a shape, after a rough one on rugged ground

LEAP_MARGIN = 2.0  # the radius after a leap, over the error that its result suggests
CLOSE_FIT = 1e-3  # a misfit that ripples never reach by chance
LEAP_WEIGHTS = (5, 15)  # concave sweeps that a good leap counts for, by a loose and a close fit

MIN_NOISY_STEP = 0.2  # steps shrink to this share as noisy sweeps are averaged


@dataclass(slots=True)
class Climber:
    centre: Vector  # may lie just outside the cube, see `_move`
    ring: Ring
    path: Vector
    wide: bool = False  # still choosing between peaks: no shape, and a steady pace
    on_summit: bool = False  # it has found its peak
    slope: float = 0.0  # depth over radius, in telling sweeps
    height: float = FAILED  # the summit's, estimated
    depth: float = 0.0  # of the ring below the summit
    shape_pause: int = 0
    model: Model = field(default_factory=Model)

    # Since the last change:
    value: float | None = None  # at the centre, if it need not be measured
    level: float = FAILED  # the centre's latest fitness, averaged over noisy sweeps
    best: float = FAILED
    best_x: Vector | None = None
    sweeps: int = 0
    noisy_sweeps: int = 0  # in a row, with a ring hardly deeper than the noise
    fruitless: int = 0  # exact sweeps since `best` last rose
    stuck: bool = False  # the last sweep was flat, or failed altogether
    solved: bool = False  # a model from a coarse ring has led uphill
    directions: Matrix | None = None  # of the sweep in flight

    @classmethod
    def at(cls, x: Vector, radius: float, wide: bool = False) -> "Climber":
        dims = len(x)
        return cls(x, Ring(dims, radius, min(radius, resolution(dims) / 2)), np.zeros(dims), wide)

    @property
    def done(self) -> bool:
        return self.stuck or self.ring.radius < MIN_RADIUS or self.fruitless > MAX_FRUITLESS

    @property
    def travelling(self) -> bool:
        """Whether its last steps agreed, as on a ridge, where a small radius is no summit."""
        return float(self.path.dot(self.path)) > TRAVELLING

    def points(self, compass: Compass, rng: np.random.Generator) -> Matrix:
        """What to measure next: a model's summit, or a sweep. Pass the results to `learn`."""
        if self.model.summit:
            return self.model.summit.x[None].copy()
        self.directions = compass.directions(rng, self.ring.dims)
        offsets, first = self.ring.offset(self.directions), int(self.value is None)
        points = np.zeros((first + 2 * len(offsets), self.ring.dims))
        points[first::2], points[first + 1 :: 2] = offsets, -offsets
        return clipped(points + self.centre)

    def learn(self, xs: Matrix, values: Sequence[float | None], terrain: Terrain) -> None:
        """Take the results of `points`, with None for those that never came."""
        self.remember(xs, values)
        if self.directions is not None:
            first = int(self.value is None)
            sweep = _sweep.read(self.directions, values[0] if first else self.value, values[first:])
            self.directions, self.sweeps = None, self.sweeps + 1
            if sweep:
                self._climb(sweep, terrain)
            elif None not in values:
                self._stall()
        elif (summit := self.model.judge(values[0])) and values[0] is not None:
            self._leap(summit, values[0], terrain)
        self.height = max(self.height, self.best - terrain.blur)

    def remember(self, xs: Matrix, values: Sequence[float | None]) -> None:
        ys = [value for value in values if value is not None and value != FAILED]
        if len(ys) < len(values):
            xs = xs[[value not in (None, FAILED) for value in values]]
        if ys:
            if (top := max(ys)) > self.best:
                self.best, self.best_x, self.fruitless = top, xs[ys.index(top)].copy(), 0
            self.model.add(xs, ys)

    def widen(self, shift: float, rugged: bool) -> None:
        """Start the climb again, for a summit about `shift` away."""
        self.ring.widen(shift, self.solved or not self.sweeps, rugged)
        self.model.forget()
        self.centre, self.path = clipped(self.centre), np.zeros(self.ring.dims)
        self.depth = self.slope * self.ring.radius
        self.value = self.directions = None
        self.sweeps = self.noisy_sweeps = self.fruitless = 0
        self.stuck = self.solved = False

    def scale(self, factor: float) -> None:
        before = self.ring.radius
        self.ring.resize(before * factor)
        self.depth *= self.ring.radius / before

    def _stall(self) -> None:
        self.stuck, self.value = True, None
        if self.best != FAILED and self.best_x is not None:
            self.centre, self.height, self.level = self.best_x, self.best, self.best

    def _climb(self, sweep: Sweep, terrain: Terrain) -> None:
        ring = self.ring
        self._gauge(sweep, terrain)
        self.model.suggest(self.centre, ring, sweep.top)
        self.fruitless += not terrain.noise and sweep.share == 1
        averaging = max(2 / (2 + self.noisy_sweeps), MIN_NOISY_STEP)
        self._move(sweep, averaging * pace.step(sweep, self.wide), self.wide or terrain.rugged)
        growth = pace.growth(sweep, float(self.path.dot(self.path)), self.wide)
        if self.depth < terrain.blur:
            growth = max(growth, pace.SHRINK)
        elif not (self.wide or self.noisy_sweeps or self.shape_pause):
            ring.reshape(sweep, self.path, terrain.cleanness)
        self.scale(math.exp(sweep.share * growth))
        if ring.coarse:
            ring.outline = ring.shape
        # Among ripples, one centre says too little to a wide ring to be worth measuring.
        self.value = FAILED if self.wide and terrain.rugged else None

    def _gauge(self, sweep: Sweep, terrain: Terrain) -> None:
        """Estimate the summit's height, how far below it the ring lies, and how rough it is."""
        ring = self.ring
        from_noise = min(terrain.noise / sweep.unit, 1e9) ** 2 * ring.dims / 2
        rise = RISE * math.sqrt(max(sweep.contrast**2 - from_noise, 0.0)) * sweep.unit
        depth = max(max(sweep.sag, 0.0) * sweep.unit + rise, MIN_DEPTH * sweep.unit)
        if depth > (deepest := STEEPEST * terrain.slope * ring.radius + 2 * terrain.blur):
            rise, depth = rise * (deepest / depth), deepest
        self.depth = math.sqrt(depth) * math.sqrt(self.depth or depth)
        self.noisy_sweeps = self.noisy_sweeps + 1 if self.depth < 2 * terrain.blur else 0
        if self.noisy_sweeps > 1:
            self.level += max(1 / self.noisy_sweeps, MIN_NOISY_STEP) * (sweep.centre - self.level)
        else:
            self.level = sweep.centre
        self.height = self.level + rise

        rough, telling = sweep.rough(terrain.blur), ring.radius > MIN_TELLING * ring.reach
        self.shape_pause = ROUGH_PAUSE if rough and terrain.rugged else max(self.shape_pause - 1, 0)
        if telling or not self.slope:
            slope = depth / ring.radius
            self.slope = slope**SLOPE_RATE * (self.slope or slope) ** (1 - SLOPE_RATE)
        on_one_peak = self.on_summit or (not self.wide and self.sweeps > OFF_THE_SEAM)
        if telling and on_one_peak and ring.radius < MAX_TELLING * resolution(ring.dims):
            terrain.learn_roughness(rough)

    def _move(self, sweep: Sweep, step: float, stay_inside: bool) -> None:
        """Step uphill, and add the step's direction to the path.

        The centre may pass a bound by a little. Most samples are then clipped onto the bound, so
        the steep way out no longer drowns the gentle ways along it. Ripples would trap it there.
        """
        ring, uphill = self.ring, sweep.uphill()
        offset = ring.offset(uphill)
        self.centre = self.centre + step * offset
        if min(coordinates := self.centre.tolist()) < 0 or max(coordinates) > 1:
            radii = min(BOUND_MARGIN / math.sqrt(ring.dims), MAX_BOUND_MARGIN) * (not stay_inside)
            margin = radii * min(ring.radius, resolution(ring.dims)) * ring.extents()
            allowed = np.minimum(np.maximum(self.centre, -margin), 1 + margin)
            uphill = ring.direction(offset * (allowed == self.centre))
            self.centre, uphill = allowed, uphill / max(length(uphill), 1.0)
        memory = PATH_MEMORY**sweep.share
        self.path = memory * self.path + math.sqrt((1 - memory**2) / sweep.share) * uphill

    def _leap(self, summit: Summit, value: float, terrain: Terrain) -> None:
        ring = self.ring
        before, coarse = ring.radius, ring.coarse
        radius = max(before, length(summit.x - self.centre) / 2)
        if not summit.cut_short and not terrain.noise:
            # However exact the model seems, one more sweep is left to bear it out.
            least = min(10 * MIN_RADIUS, before / 2)
            radius = min(radius, max(LEAP_MARGIN * summit.error(value), least))
            self.path = np.zeros(ring.dims)
        ring.shape = summit.shape
        ring.resize(radius)
        self.depth *= min(ring.radius / before, 1.0)
        self.centre, self.value, self.level = summit.x, value, value
        self.height = value + RISE * self.depth
        if coarse:
            close = summit.misfit < CLOSE_FIT
            ring.outline, self.solved, self.wide = ring.shape, True, self.wide and not close
            terrain.learn_roughness(False, LEAP_WEIGHTS[close])
