"""Climbers sent out to find new peaks.

A wide explorer starts with a ring that fills the room between the known peaks and narrows it
slowly, which finds the broad trend under ripples. A narrow one climbs the slope it starts on,
which finds slim peaks and on smooth ones ends in a leap or two. Both kinds go out, more of the
kind that suits the terrain.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Vector
from asktell.algorithms._scout.archive import SAME_PEAK, SAME_POINT, Archive
from asktell.algorithms._scout.climbing.climber import Climber
from asktell.algorithms._scout.climbing.model import MAX_FAILURES
from asktell.algorithms._scout.cube import Cube
from asktell.algorithms._scout.peak import KnownPeak
from asktell.algorithms._scout.probes import Candidate
from asktell.algorithms._scout.terrain import Terrain

MAX_EXPLORERS = 16  # more than one only while others wait for their results
MAX_SWEEPS = 60  # over twice what a wide explorer needs to narrow down
MAX_NOISY_SWEEPS = 3  # noise stops the ring from narrowing, so this too counts as arriving
SUCCESS_RATE = 0.1  # remembers about ten explorers
FIRST_OFFSET = 0.2  # the first explorer starts this share of the way from the middle to its probe

NARROW_IF_SMOOTH = 0.85  # shares of the explorers
NARROW_IF_FRUITLESS = 0.2  # what wide ones keep missing is likely to be slim

# Radii, in resolutions.
NARROW_RANGE = (0.3, 3.0)  # drawn at random, since basins come in all sizes
OVER_RIPPLES = 6.0  # from a good point on rugged ground
NEARLY_THERE = 2.0  # from here on, an explorer is compared with known peaks as one of them
HEADING_FOR = 0.55  # combined radii from a known peak, at which a wide ring will end on it
PLATEAU_WIDENING = 4.0  # reaches the cube's size in three sweeps


@dataclass(slots=True)
class Explorer:
    key: int
    climber: Climber
    found_at: float  # the radius at which it has found a peak
    sweeps: float = 0.0  # before the last change
    busy: bool = False


@dataclass(slots=True)
class Explorers:
    cube: Cube
    active: list[Explorer] = field(default_factory=list)
    launched: int = 0
    success: float = 1.0  # the share of recent explorers that found a new peak

    def launch(self, x: Vector, radius: float, wide: bool = False) -> Climber:
        """The newest explorer is the first to get evaluations."""
        climber = Climber.at(self.cube, x, radius, wide)
        self.launched += 1
        found_at = min(self.cube.resolution, radius / 2)
        self.active.insert(0, Explorer(self.launched, climber, found_at))
        return climber

    def follow(self, x: Vector, rugged: bool) -> None:
        """Start an explorer from a point that is known to be good."""
        self.launch(x, self.cube.resolution * (OVER_RIPPLES if rugged else 1), wide=rugged)

    def build_on(self, results: list[tuple[Vector, float]], rugged: bool) -> None:
        """Start an explorer from the last and best of these results, with a model of them all."""
        xs, values = np.array([x for x, _ in results]), [value for _, value in results]
        low, high = (self.cube.resolution * share for share in NARROW_RANGE)
        radius = max(float(np.median(self.cube.distances(xs, xs[-1]))) / 2, low)
        climber = self.launch(xs[-1].copy(), radius, wide=rugged and radius > high)
        climber.remember(xs, values)
        climber.suggest(values[-1])

    def send(
        self, probe: Candidate, archive: Archive, terrain: Terrain, rng: np.random.Generator
    ) -> None:
        widest = self.cube.widest
        if not self.launched:
            self.launch(0.5 + FIRST_OFFSET * (probe.x - 0.5), widest, wide=True)
            return
        low, high = (self.cube.resolution * share for share in NARROW_RANGE)
        narrow = NARROW_IF_SMOOTH * terrain.smoothness
        if rng.random() < max(narrow, NARROW_IF_FRUITLESS * (1 - self.success)):
            climber = self.launch(probe.x, low * (high / low) ** rng.random())
        else:
            # Among crowded peaks the ring must be well inside the gap, or it ends on a known one.
            gap = float(archive.distances(probe.x).min(initial=widest))
            climber = self.launch(probe.x, max(gap**2 / widest, high), wide=True)
        if probe.fitness != FAILED:
            climber.remember(probe.x[None], [probe.fitness])
        climber.samples.failures = MAX_FAILURES * terrain.rugged  # models have not worked there

    def review(self, explorer: Explorer, archive: Archive, best: float) -> None:
        """After its latest results: let it go on, add its peak to the archive, or drop it."""
        climber = explorer.climber
        on_a_plateau = climber.stuck and not climber.slope
        if on_a_plateau and climber.ring.radius < self.cube.widest / 2:
            climber.stuck = False
            climber.scale(PLATEAU_WIDENING)
            return
        settled = climber.ring.radius < explorer.found_at and not climber.travelling
        settled = settled or climber.noisy_sweeps > MAX_NOISY_SWEEPS
        # One that has yet to get within the limits goes on, towards the least violation.
        arrived = climber.done or (settled and (climber.best != FAILED or not climber.on_limit))
        if _is_on_a_known_peak(climber, archive):
            found = False
        elif climber.summit or not (arrived or explorer.sweeps + climber.sweeps > MAX_SWEEPS):
            return
        else:
            worth_keeping = climber.best >= best or (arrived and not on_a_plateau)
            found = worth_keeping and climber.best != FAILED
        self.active = [other for other in self.active if other is not explorer]
        self.success += SUCCESS_RATE * (found - self.success)
        if found:
            archive.add(KnownPeak.of(explorer.key, climber))

    def change(self, shift: float, rugged: bool) -> None:
        for explorer in self.active:
            climber, explorer.busy = explorer.climber, False
            # Frequent changes would otherwise widen its ring before it could ever arrive.
            explorer.found_at = max(explorer.found_at, min(shift, self.cube.resolution))
            explorer.sweeps += climber.sweeps
            climber.restart(shift, rugged)
            climber.best = FAILED


def _is_on_a_known_peak(climber: Climber, archive: Archive) -> bool:
    radius, close = climber.ring.radius, NEARLY_THERE * archive.cube.resolution
    near = SAME_PEAK if radius < close else HEADING_FOR
    for peak, gap in archive.within(climber.centre, near * math.hypot(radius, close)):
        known = peak.climber
        if gap < SAME_POINT:
            return True
        if gap < near * math.hypot(radius, known.ring.radius):
            # One that has risen above the known peak is on another, or knows this one better.
            return not (peak.seen and climber.level > known.height + known.depth)
    return False
