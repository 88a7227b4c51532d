"""All that scout remembers, and how it is carried into new bounds or out of an old snapshot."""

import math
from dataclasses import dataclass, field
from enum import Enum
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from asktell.algorithms import FAILED, Peak, Vector
from asktell.algorithms._adaptive import Remap
from asktell.algorithms._scout.archive import Archive
from asktell.algorithms._scout.changes import MAX_SHIFT, Changes
from asktell.algorithms._scout.climbing.climber import Climber
from asktell.algorithms._scout.cube import Directions, length
from asktell.algorithms._scout.detector import Detector
from asktell.algorithms._scout.explorers import Explorers
from asktell.algorithms._scout.jobs import Jobs
from asktell.algorithms._scout.peak import KnownPeak
from asktell.algorithms._scout.probes import Probes
from asktell.algorithms._scout.terrain import Terrain

FIRST_BAR = 3.0  # severities below the last landscape's best, until this one has a result


class Phase(Enum):
    """Why the latest job was started. `planner.next_job` tries them in this order."""

    RACING = "racing"  # a known peak may be the highest
    AUDITING = "auditing"  # a known peak may be gone
    POLISHING = "polishing"  # the highest peak's last digits
    TENDING = "tending"  # a lower peak, so that it is not lost
    EXPLORING = "exploring"


@dataclass(slots=True)
class Landscape:
    """What is known of the objective since it last changed."""

    expected: float = FAILED  # the best of the landscape before
    best: float = FAILED
    best_x: Vector | None = None
    best_outputs: float = math.nan
    followed: float = FAILED  # the best that an explorer was last sent after
    unasked: list[tuple[Vector, float]] = field(default_factory=list)  # the best such results
    polishing: int = 0  # evaluations
    tending: int = 0
    exploring: int = 0


@dataclass(slots=True)
class State:
    changes: Changes
    archive: Archive
    explorers: Explorers
    phase: Phase = Phase.EXPLORING
    now: Landscape = field(default_factory=Landscape)
    terrain: Terrain = field(default_factory=Terrain)
    probes: Probes = field(default_factory=Probes)
    detector: Detector = field(default_factory=Detector)
    directions: Directions = field(default_factory=Directions)
    jobs: Jobs = field(default_factory=Jobs)
    flying: int = 0  # points sent whose results have not come
    checks: int = 0
    warned: bool = False

    @property
    def bar(self) -> float:
        """The fitness to improve on, less what noise may have added to the best reading."""
        if self.now.best == FAILED:
            return self.now.expected - FIRST_BAR * self.changes.severity
        return self.now.best - self.terrain.noise_band

    def carry_over(self, old: "State", remap: Remap) -> None:
        """Fill a new state from one that had other bounds."""
        cube, stretch = self.archive.cube, length(remap.scale) / math.sqrt(len(remap.scale)) or 1.0
        old.detector.drop()
        old.detector.waiting, old.changes.diagonal = False, self.changes.diagonal
        old.changes.shift = min(stretch * old.changes.shift, MAX_SHIFT * old.changes.diagonal)
        old.changes.moves = [stretch * move for move in old.changes.moves]
        self.changes, self.terrain, self.detector = old.changes, old.terrain, old.detector
        self.explorers.success, self.warned = old.explorers.success, old.warned
        same_axes = not remap.fixed and remap.scale.all()
        for climber in (peak.climber for peak in old.archive.peaks):
            wanted, ring = remap(climber.centre), climber.ring
            x = cube.confine(wanted)
            # A summit that is now outside may lie as far along the bound as it is beyond it.
            radius = math.hypot(stretch * ring.radius, length(x - wanted) / 2)
            moved = Climber.at(cube, x, radius)
            if same_axes and ring.coarse_shape is not None:
                moved.ring.coarse_shape = ring.coarse_shape * remap.scale / stretch
            self._restore(moved, climber.height, climber.slope / stretch)
        for climber in (explorer.climber for explorer in old.explorers.active):
            radius = min(stretch * climber.ring.radius, cube.widest)
            self.explorers.launch(cube.confine(remap(climber.centre)), radius, climber.wide)
        if old.now.unasked and not remap.fixed:
            moved_results = [(remap(x), value) for x, value in old.now.unasked]
            self.now.unasked = [r for r in moved_results if (cube.confine(r[0]) == r[0]).all()]

    def upgrade(self, old: dict[str, Any], optima: list[Peak]) -> None:
        """Fill a new state from one of format 1, whose records are in the order of `optima`."""
        terrain = old["terrain"] | {"spread": old["terrain"]["relief"]}
        self.terrain = TypeAdapter(Terrain).validate_python(terrain)
        self.changes = TypeAdapter(Changes).validate_python(old["changes"])
        self.explorers.success = float(old["explorers"]["success"])
        self.detector.noise = self.terrain.noise
        self.detector.differences = [float(one) for one in old["watch"]["differences"]]
        for (x, _), record in zip(optima, old["race"]["records"], strict=True):
            was = record["climber"]
            climber = Climber.at(self.archive.cube, np.array(x), float(was["ring"]["radius"]))
            self._restore(climber, float(was["height"]), float(was["slope"]))

    def _restore(self, climber: Climber, height: float, slope: float) -> None:
        """Add a peak as one to be measured again, which outlives a reading that is too low."""
        climber.height, climber.slope = height, slope
        self.now.expected = max(self.now.expected, height)
        self.explorers.launched += 1
        peak = KnownPeak.of(self.explorers.launched, climber)
        peak.confirmations = 1
        peak.change(self.changes, self.terrain.rugged)
        self.archive.add(peak)
