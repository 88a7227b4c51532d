"""Climbers sent out to find new peaks.

A wide explorer starts with a ring that spans the cube and narrows it slowly, which finds the
broad trend under ripples. A narrow one climbs the slope it starts on, which finds slim peaks and
on clean ones ends in a leap or two. Both kinds go out, more of the kind that suits the landscape.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Vector
from asktell.algorithms._scout._climber import Climber
from asktell.algorithms._scout._geometry import distances, resolution, widest
from asktell.algorithms._scout._probes import Probes
from asktell.algorithms._scout._race import SAME_PEAK, Race
from asktell.algorithms._scout._terrain import Terrain

MAX_EXPLORERS = 16  # more than one only while others wait for their results
MAX_SWEEPS = 60  # over twice what a wide explorer needs to narrow down
RATE = 0.1  # of the running averages, for each explorer that ends
NARROW_IF_CLEAN = 0.85
NARROW_IF_FRUITLESS = 0.3
NARROW_RANGE = (0.3, 3.0)  # resolutions; drawn at random, since basins come in all sizes
BY_RANK = 0.3  # the share of narrow explorers that start from the outlier
WIDE_REACH = 2.5  # times the distance at which a typical peak would explain the probe
HEADING_FOR = 0.55  # combined radii from a known peak, at which a wide ring will end on it


@dataclass(slots=True)
class Explorer:
    key: int
    climber: Climber
    found_at: float  # the radius at which it has found a peak
    sweeps: int = 0
    busy: bool = False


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

    def launch_from(
        self, probes: Probes, race: Race, terrain: Terrain, top: float, rng: np.random.Generator
    ) -> None:
        """Start an explorer from the probes' best lead. `top` is the height to be expected."""
        lead, outlier = probes.surprise, probes.outlier
        probes.forget()
        if lead is None or outlier is None or len(self.active) >= MAX_EXPLORERS:
            return
        dims = len(lead.x)
        if not self.launched:
            self.launch(0.4 + 0.2 * lead.x, widest(dims), wide=True)
            return
        narrow = max(
            NARROW_IF_CLEAN * (1 - terrain.ruggedness), NARROW_IF_FRUITLESS * (1 - self.success)
        )
        if rng.random() < narrow:
            lead = outlier if rng.random() < BY_RANK else lead
            low, high = NARROW_RANGE
            climber = self.launch(lead.x, resolution(dims) * low * (high / low) ** rng.random())
        else:
            slope = min(race.slope(), terrain.max_slope / 1.5)
            reach = WIDE_REACH * (top - lead.fitness) / slope if slope else math.inf
            radius = min(max(reach, NARROW_RANGE[1] * resolution(dims)), widest(dims))
            climber = self.launch(lead.x, radius, wide=True)
        climber.value = lead.fitness
        climber.remember(lead.x[None], [lead.fitness])

    def review(self, explorer: Explorer, race: Race, best: float, capacity: int) -> None:
        """After its latest results: let it go on, make it a record, or drop it."""
        climber = explorer.climber
        dims = len(climber.centre)
        explorer.sweeps += 1
        if climber.stuck and climber.radius < widest(dims) / 2 and not climber.slope:
            climber.stuck = False  # on a plateau from the start: look further
            climber.scale(4.0)
            return
        settled = climber.radius < explorer.found_at and not climber.travelling
        arrived = settled or climber.done or climber.noisy_sweeps > 3
        if _on_known_peak(climber, race):
            found = False
        elif climber.summit or not (
            arrived or explorer.sweeps > MAX_SWEEPS * max(dims / 100, 1) ** 2
        ):
            return
        else:
            found = climber.best != FAILED and (
                climber.best >= best or (arrived and climber.slope > 0)
            )
        self.active = [other for other in self.active if other is not explorer]
        self.success += RATE * (found - self.success)
        if found:
            race.add(explorer.key, climber, capacity)

    def change(self, shift: float) -> None:
        for explorer in self.active:
            explorer.busy = False
            explorer.climber.widen(shift)
            explorer.climber.best = FAILED


def _on_known_peak(climber: Climber, race: Race) -> bool:
    if not race.records:
        return False
    near = SAME_PEAK if climber.radius < 2 * resolution(len(climber.centre)) else HEADING_FOR
    gaps = distances(race.centres(), climber.centre).tolist()
    for record, gap in zip(race.records, gaps, strict=True):
        known = record.climber
        if gap < near * math.hypot(climber.radius, known.radius) + 1e-6:
            # One that has risen above the record is on another peak, or knows this one better.
            return not (record.seen and climber.level > known.height + known.depth and gap > 1e-6)
    return False
