"""Climb one peak with sweeps of mirrored pairs.

The pairs' differences give the way up, and their means give the peak's depth and shape. The
centre never jumps to the best sample: ripples make false summits, and averaging over a wide ring
steps over them. Where the samples fit a model closely, the climber leaps to the model's summit.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Matrix, Vector
from asktell.algorithms._scout.climbing.limits import lagrangian
from asktell.algorithms._scout.climbing.model import Samples, Summit, solve
from asktell.algorithms._scout.climbing.ring import MIN_RADIUS, Ring
from asktell.algorithms._scout.climbing.sweep import RISE, SHRINK, Sweep, summarise
from asktell.algorithms._scout.cube import Cube, Directions, length
from asktell.algorithms._scout.jobs import Job
from asktell.algorithms._scout.terrain import Terrain

# Among ripples no model needs a whole sweep, and stepping after each part of one is quicker.
PARTS = 4
MIN_PAIRS = 5  # in a part; fewer say too little of the depth

PATH_MEMORY = 0.43  # the path remembers about two sweeps
TRAVELLING = 1.6  # its squared length: 1 for steps at random, 2.5 for steps in a line
MAX_FRUITLESS = 60  # sweeps, as when rounding or a failing region keeps the ring from closing
BOUND_MARGIN = 2.0  # typical offsets along one axis
MAX_BOUND_MARGIN = 0.9  # radii, so that even in one dimension a sample lies inside

# Sweeps between these radii show a peak as it looks after a change.
MIN_TYPICAL = 0.4  # base radii
MAX_TYPICAL = 3.0  # resolutions
SLOPE_RATE = 0.4  # one sweep's depth is out by about a third among ripples
MIN_DEPTH = 0.1  # of a sweep's range, where its sags and slopes happen to cancel
FIRST_SWEEPS = 2  # an explorer may start where two peaks meet, which looks rough
ROUGH_PAUSE = 2  # sweeps without learning a shape, after a rough one on rugged ground

LEAP_MARGIN = 2.0  # the radius after a leap, over the error that its result suggests
CLOSE_FIT = 1e-3  # a misfit that ripples never reach by chance
LEAP_WEIGHTS = (5, 15)  # concave sweeps that a good leap counts for, by a loose and a close fit

MIN_NOISY_STEP = 0.2  # steps shrink to this share as noisy sweeps are averaged


@dataclass(slots=True)
class Climber:
    centre: Vector  # may lie just outside the cube, see `_move`
    ring: Ring
    path: Vector  # the fading sum of its latest steps
    wide: bool = False  # still choosing between peaks: no shape, and a steady pace
    on_summit: bool = False  # it has found its peak
    slope: float = 0.0  # depth over radius, in typical sweeps
    height: float = FAILED  # the summit's, estimated
    depth: float = 0.0  # of the ring below the summit
    shape_pause: int = 0

    # Since the last change:
    samples: Samples = field(default_factory=Samples)
    value: float | None = None  # at the centre, if it need not be measured
    level: float = FAILED  # the centre's latest fitness, averaged over noisy sweeps
    best: float = FAILED
    best_x: Vector | None = None
    sweeps: float = 0.0
    noisy_sweeps: int = 0  # in a row, with a ring hardly deeper than the noise
    fruitless: float = 0.0  # exact sweeps since `best` last rose
    stuck: bool = False  # the last sweep was flat, or failed altogether
    solved: bool = False  # a model from a coarse ring has led uphill
    on_limit: bool = False  # a limit was in the way of the last sweep
    summit: Summit | None = None  # to be measured next
    directions: Matrix | None = None  # of the sweep in flight

    @classmethod
    def at(cls, cube: Cube, x: Vector, radius: float, wide: bool = False) -> "Climber":
        ring = Ring(cube, radius, min(radius, cube.resolution / 2))
        return cls(x, ring, np.zeros(cube.dims), wide)

    @property
    def done(self) -> bool:
        return self.stuck or self.ring.radius < MIN_RADIUS or self.fruitless > MAX_FRUITLESS

    @property
    def travelling(self) -> bool:
        """Whether its last steps agreed, as on a ridge, where a small radius is no summit."""
        return float(self.path.dot(self.path)) > TRAVELLING

    def points(
        self, source: Directions, rng: np.random.Generator, rugged: bool, limited: bool
    ) -> Matrix:
        """What to measure next: a model's summit, or a sweep. Pass the results to `learn`."""
        if self.summit:
            return self.summit.x[None].copy()
        dims = pairs = len(self.centre)
        if limited:
            self.value = None  # the outputs are needed there too
        elif rugged:
            pairs = math.ceil(dims / min(max(dims // MIN_PAIRS, 1), PARTS))
        self.directions = source.take(rng, dims, pairs)
        offsets, first = self.ring.offset(self.directions), int(self.value is None)
        points = np.zeros((first + 2 * len(offsets), dims))
        points[first::2], points[first + 1 :: 2] = offsets, -offsets
        return self.ring.cube.confine(points + self.centre)

    def learn(self, job: Job, terrain: Terrain) -> None:
        """Take the results of `points`, of which some may never have come."""
        values = self._absorb(job)
        summit, self.summit = self.summit, None
        if self.directions is not None:
            first = int(self.value is None)
            centre = values[0] if first else self.value
            if self.wide and terrain.rugged and not self.on_limit:
                centre = None  # one point among ripples says less than the ring does
            sweep, self.directions = summarise(self.directions, centre, values[first:]), None
            if sweep:
                self._climb(sweep, terrain)
            elif None not in values:
                self._stall()
        elif summit and values[0] is not None and values[0] >= summit.to_beat:
            self._leap(summit, values[0], terrain)
        self.height = max(self.height, self.best - terrain.noise_band)

    def remember(self, xs: Matrix, values: list[float]) -> None:
        """Take results that it did not ask for. The last is the best, and at the centre."""
        self.samples.add(xs, np.array(values))
        self.value = self.level = values[-1]
        if self.value > self.best:
            self.best, self.best_x = self.value, xs[-1].copy()

    def suggest(self, to_beat: float) -> None:
        """Set `summit`, if a model fits the samples."""
        xs, ys = self.samples.xs, self.samples.ys
        if xs is not None and ys is not None:
            self.summit = solve(xs, ys, self.centre, self.ring, to_beat)

    def restart(self, shift: float, rugged: bool) -> None:
        """Start the climb again, for a summit about `shift` away."""
        self.ring.widen(shift, self.solved or not self.sweeps, rugged)
        self.samples = Samples(failures=self.samples.failures // 2)  # it may be smoother now
        self.centre, self.path = self.ring.cube.confine(self.centre), np.zeros(len(self.centre))
        self.depth = self.slope * self.ring.radius
        self.value = self.directions = self.summit = None
        self.sweeps = self.noisy_sweeps = self.fruitless = 0
        self.stuck = self.solved = False

    def scale(self, factor: float) -> None:
        before = self.ring.radius
        self.ring.resize(before * factor)
        self.depth *= self.ring.radius / before

    def _absorb(self, job: Job) -> list[float | None]:
        """Keep the samples and the best of them, and return the values to climb by."""
        xs, ys = job.xs, [FAILED if value is None else value for value in job.values]
        if (top := max(ys)) > self.best:
            self.best, self.best_x, self.fruitless = top, xs[ys.index(top)].copy(), 0
        kept = slice(None) if FAILED not in ys else np.array(ys) != FAILED
        self.samples.add(xs[kept], np.array(ys)[kept])
        self.on_limit = False
        if job.readings is None or self.directions is None:
            return job.values
        rows = np.flatnonzero(~np.isnan(job.readings[:, 0]))
        merits = lagrangian(xs[rows], job.readings[rows], self.centre, self.ring)
        if merits is None:
            return job.values
        self.on_limit, by_row = True, dict(zip(rows.tolist(), merits.tolist(), strict=True))
        return [by_row.get(row, value) for row, value in enumerate(job.values)]

    def _stall(self) -> None:
        self.stuck, self.value = True, None
        if self.best != FAILED and self.best_x is not None:
            self.centre, self.height, self.level = self.best_x, self.best, self.best

    def _climb(self, sweep: Sweep, terrain: Terrain) -> None:
        ring = self.ring
        self.sweeps += sweep.share
        self.fruitless += 0 if terrain.noise else sweep.share
        self._estimate(sweep, terrain)
        if not self.on_limit and self.samples.is_time_to_fit(sweep.share):
            self.suggest(sweep.top)
        averaging = max(2 / (2 + self.noisy_sweeps), MIN_NOISY_STEP)
        self._move(sweep, averaging * sweep.step(self.wide), self.wide or terrain.rugged)
        growth = sweep.growth(float(self.path.dot(self.path)), self.wide)
        if self.depth < terrain.noise_band:
            growth = max(growth, SHRINK)
        elif not (self.wide or self.noisy_sweeps or self.shape_pause):
            ring.reshape(sweep, self.path, terrain.smoothness)
        self.scale(math.exp(sweep.share * growth))
        if ring.is_coarse:
            ring.coarse_shape = ring.shape
        self.value = None

    def _estimate(self, sweep: Sweep, terrain: Terrain) -> None:
        """The summit's height, how far below it the ring lies, and how rough it is."""
        ring, band = self.ring, terrain.noise_band
        from_noise = min(terrain.noise / sweep.unit, 1e9) ** 2 * ring.cube.dims / 2
        rise = RISE * math.sqrt(max(sweep.gradient**2 - from_noise, 0.0)) * sweep.unit
        depth = max(max(sweep.sag, 0.0) * sweep.unit + rise, MIN_DEPTH * sweep.unit)
        if depth > (deepest := terrain.steepest * ring.radius + 2 * band):
            rise, depth = rise * (deepest / depth), deepest
        self.depth = math.sqrt(depth) * math.sqrt(self.depth or depth)
        self.noisy_sweeps = self.noisy_sweeps + 1 if self.depth < 2 * band else 0
        if self.noisy_sweeps > 1:
            self.level += max(1 / self.noisy_sweeps, MIN_NOISY_STEP) * (sweep.centre - self.level)
        else:
            self.level = sweep.centre
        self.height = self.level + rise

        rough = sweep.is_rough(band) and not self.on_limit  # a curved limit only looks rough
        typical = ring.radius > MIN_TYPICAL * ring.base_radius
        self.shape_pause = ROUGH_PAUSE if rough and terrain.rugged else max(self.shape_pause - 1, 0)
        if typical or not self.slope:
            slope = depth / ring.radius
            self.slope = slope**SLOPE_RATE * (self.slope or slope) ** (1 - SLOPE_RATE)
        on_one_peak = self.on_summit or (not self.wide and self.sweeps > FIRST_SWEEPS)
        if typical and on_one_peak and ring.radius < MAX_TYPICAL * ring.cube.resolution:
            # Part of a sweep can show ripples, but only a whole one can rule them out.
            terrain.learn_roughness(rough, 1.0 if rough else sweep.share)

    def _move(self, sweep: Sweep, step: float, stay_inside: bool) -> None:
        """Step uphill, and add the step's direction to the path.

        The centre may pass a bound by a little. Most samples are then clipped onto the bound, so
        the steep way out no longer drowns the gentle ways along it. Ripples would trap it there.
        """
        ring, cube, uphill = self.ring, self.ring.cube, sweep.uphill()
        offset = ring.offset(uphill)
        self.centre = wanted = self.centre + step * offset
        if min(coordinates := wanted.tolist()) < 0 or max(coordinates) > 1:
            radii = min(BOUND_MARGIN / math.sqrt(cube.dims), MAX_BOUND_MARGIN) * (not stay_inside)
            extents = 1.0 if ring.shape is None else np.linalg.norm(ring.shape, axis=0)
            self.centre = cube.confine(wanted, radii * min(ring.radius, cube.resolution) * extents)
            uphill = ring.direction(offset * (np.abs(cube.offsets(self.centre, wanted)) < 1e-15))
            uphill /= max(length(uphill), 1.0)
        memory = PATH_MEMORY**sweep.share
        self.path = memory * self.path + math.sqrt((1 - memory**2) / sweep.share) * uphill

    def _leap(self, summit: Summit, value: float, terrain: Terrain) -> None:
        ring = self.ring
        before, coarse = ring.radius, ring.is_coarse
        radius = max(before, length(ring.cube.offsets(summit.x, self.centre)) / 2)
        if not summit.cut_short and not terrain.noise:
            # However exact the model seems, one more sweep is left to bear it out.
            least = min(10 * MIN_RADIUS, before / 2)
            radius = min(radius, max(LEAP_MARGIN * summit.error(value), least))
            self.path = np.zeros(len(self.path))
        ring.shape, self.samples.failures = summit.shape, 0
        ring.resize(radius)
        self.depth *= min(ring.radius / before, 1.0)
        self.centre, self.value, self.level = summit.x, value, value
        self.height = value + RISE * self.depth
        if coarse:
            close = summit.fit.misfit < CLOSE_FIT
            ring.coarse_shape, self.solved, self.wide = ring.shape, True, self.wide and not close
            terrain.learn_roughness(False, LEAP_WEIGHTS[close])
