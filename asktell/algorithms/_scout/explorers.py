"""Climbers sent out to find new peaks.

A wide explorer starts with a ring that fills the room between the known peaks and narrows it
slowly, which finds the broad trend under ripples. A narrow one climbs the slope it starts on,
which finds slim peaks and on clean ones ends in a leap or two. Both kinds go out, more of the
kind that suits the terrain.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Vector
from asktell.algorithms._scout.climber import Climber
from asktell.algorithms._scout.geometry import MAX_NUMBERS, resolution, widest
from asktell.algorithms._scout.probes import Probes
from asktell.algorithms._scout.race import SAME_PEAK, SAME_POINT, Race
from asktell.algorithms._scout.terrain import Terrain

MAX_EXPLORERS = 16  # more than one only while others wait for their results
MAX_SWEEPS = 60  # over twice what a wide explorer needs to narrow down
MAX_NOISY_SWEEPS = 3  # noise stops the ring from narrowing, so this too counts as arriving
SUCCESS_RATE = 0.1  # remembers about ten explorers

NARROW_IF_CLEAN = 0.85  # shares of the explorers
NARROW_IF_FRUITLESS = 0.2  # what wide ones keep missing is likely to be slim
BY_RANK = 0.3  # the share of narrow explorers that start from the outlier, not the surprise

# Radii, in resolutions.
NARROW_RANGE = (0.3, 3.0)  # drawn at random, since basins come in all sizes
OVER_RIPPLES = 6.0  # from a good point on rugged ground
NEARLY_THERE = 2.0  # from here on, an explorer is compared with records as one of them
HEADING_FOR = 0.55  # combined radii from a known peak, at which a wide ring will end on it
PLATEAU_WIDENING = 4.0  # reaches the cube's size in three sweeps


@dataclass(slots=True)
class Explorer:
    key: int
    climber: Climber
    found_at: float  # the radius at which it has found a peak
    sweeps: int = 0
    busy: bool = False

    @property
    def arrived(self) -> bool:
        climber = self.climber
        settled = climber.ring.radius < self.found_at and not climber.travelling
        return settled or climber.done or climber.noisy_sweeps > MAX_NOISY_SWEEPS

    @property
    def exhausted(self) -> bool:
        # A sweep that spans only some of the dimensions does only that share of the work.
        return self.sweeps > MAX_SWEEPS * max(self.climber.ring.dims**2 / MAX_NUMBERS, 1)


@dataclass(slots=True)
class Explorers:
    active: list[Explorer] = field(default_factory=list)
    launched: int = 0
    success: float = 1.0  # the share of recent explorers that found a new peak

    def idle(self) -> Explorer | None:
        return next((explorer for explorer in self.active if not explorer.busy), None)

    def find(self, key: int) -> Explorer | None:
        return next((explorer for explorer in self.active if explorer.key == key), None)

    def launch(self, x: Vector, radius: float, wide: bool = False) -> Climber:
        climber = Climber.at(x, radius, wide)
        self.launched += 1
        self.active.append(Explorer(self.launched, climber, min(resolution(len(x)), radius / 2)))
        return climber

    def follow(self, x: Vector, rugged: bool) -> None:
        """Start an explorer from a point that is known to be good."""
        self.launch(x, resolution(len(x)) * (OVER_RIPPLES if rugged else 1), wide=rugged)

    def send(self, probes: Probes, race: Race, terrain: Terrain, rng: np.random.Generator) -> None:
        """Start an explorer from the probes' best lead."""
        lead, outlier = probes.surprise, probes.outlier
        probes.forget()
        if lead is None or outlier is None or len(self.active) >= MAX_EXPLORERS:
            return
        dims = len(lead.x)
        if not self.launched:
            self.launch(0.4 + 0.2 * lead.x, widest(dims), wide=True)  # a fifth of the way out
            return
        low, high = (resolution(dims) * share for share in NARROW_RANGE)
        narrow = max(NARROW_IF_CLEAN * terrain.cleanness, NARROW_IF_FRUITLESS * (1 - self.success))
        if rng.random() < narrow:
            lead = outlier if rng.random() < BY_RANK else lead
            climber = self.launch(lead.x, low * (high / low) ** rng.random())
        else:
            # Among crowded peaks the ring must be well inside the gap, or it ends on a known one.
            room = min(race.gap(lead.x) / widest(dims), 1.0)
            climber = self.launch(lead.x, max(room**2 * widest(dims), high), wide=True)
        climber.value = lead.fitness
        climber.remember(lead.x[None], [lead.fitness])
        if terrain.rugged:
            climber.model.doubt()

    def review(self, explorer: Explorer, race: Race, best: float, capacity: int) -> None:
        """After its latest results: let it go on, make it a record, or drop it."""
        climber = explorer.climber
        explorer.sweeps += 1
        on_a_plateau = climber.stuck and not climber.slope
        if on_a_plateau and climber.ring.radius < widest(climber.ring.dims) / 2:
            climber.stuck = False
            climber.scale(PLATEAU_WIDENING)
            return
        if _on_a_known_peak(climber, race):
            found = False
        elif climber.model.summit or not (explorer.arrived or explorer.exhausted):
            return
        else:
            worth_keeping = climber.best >= best or (explorer.arrived and not on_a_plateau)
            found = worth_keeping and climber.best != FAILED
        self.active = [other for other in self.active if other is not explorer]
        self.success += SUCCESS_RATE * (found - self.success)
        if found:
            race.add(explorer.key, climber, capacity)

    def change(self, shift: float, rugged: bool) -> None:
        for explorer in self.active:
            climber, explorer.busy = explorer.climber, False
            # Frequent changes would otherwise widen its ring before it could ever arrive.
            explorer.found_at = max(explorer.found_at, min(shift, resolution(climber.ring.dims)))
            climber.widen(shift, rugged)
            climber.best = FAILED


def _on_a_known_peak(climber: Climber, race: Race) -> bool:
    radius, close = climber.ring.radius, NEARLY_THERE * resolution(climber.ring.dims)
    near = SAME_PEAK if radius < close else HEADING_FOR
    for record, gap in race.within(climber.centre, near * math.hypot(radius, close)):
        known = record.climber
        if gap < SAME_POINT:
            return True
        if gap < near * math.hypot(radius, known.ring.radius):
            # One that has risen above the record is on another peak, or knows this one better.
            return not (record.seen and climber.level > known.height + known.depth)
    return False
