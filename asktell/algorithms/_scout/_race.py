"""The records of known peaks, and which of them is most worth an evaluation."""

import math
from dataclasses import dataclass, field
from statistics import median

import numpy as np

from asktell.algorithms import FAILED, Matrix, Vector
from asktell.algorithms._scout._changes import Changes
from asktell.algorithms._scout._climber import Climber
from asktell.algorithms._scout._geometry import clipped, distances, length, resolution

HEIGHT_ERROR = 0.75  # the SD of a summit's estimated height, in depths
LOOK_ERROR = 0.5  # the SD of the depth of a moved peak's old centre, in depths
LOOK_BONUS = 6.0  # a look costs one evaluation, and a climb many
SHOCK = 2.0  # SDs below the expected value
FLANK = 0.6  # of the fall that another peak's slope predicts
MAX_CREDIT = 2
MAX_SHOCK_WIDENING = 8.0
LEADERS = 3  # only the highest peaks are climbed well enough to measure a change by
SAME_PEAK = 1.7  # combined radii
LOOSE = 0.7  # shifts; a record known less well than this may be lost at the next change
FAR_DRIFT = 0.27  # the SD of the change in the logarithm of a peak's steepness
FAR_PULL = 0.2  # towards the slope near the summit, at each change


@dataclass(slots=True)
class Record:
    """A known peak."""

    key: int
    climber: Climber
    far: float  # the logarithm of its slope as seen from far away
    far_variance: float = FAR_DRIFT**2
    doubt: float = 0.0  # the SD of its height, from changes since its last sweep
    credit: int = 0  # looks at which it was still there, less those at which it was not
    seen: bool = True  # since the last change
    busy: bool = False
    reopened_at: float = FAILED
    # As the last landscape ended, if it was a leader then:
    rank: int | None = None
    last_centre: Vector | None = None
    last_radius: float = 0.0
    last_height: float = 0.0

    def gain(self, best: float) -> float:
        """The expected improvement on `best` from working on this peak."""
        climber = self.climber
        sd = math.hypot(self.doubt, HEIGHT_ERROR * climber.depth) if self.seen else self.doubt
        lead = climber.height - best
        if lead <= -5 * sd or self.busy or climber.done:
            return 0.0
        z = min(lead / sd, 10.0) if sd else 10.0
        gain = lead * math.erfc(-z / math.sqrt(2)) / 2 + sd * math.exp(-z * z / 2) / math.sqrt(
            math.tau
        )
        # Each sweep in the noise adds less than the one before.
        return gain / (1 + climber.noisy_sweeps) ** 2 if self.seen else LOOK_BONUS * gain


@dataclass(slots=True)
class Race:
    records: list[Record] = field(default_factory=list)

    def centres(self) -> Matrix:
        return np.array([record.climber.centre for record in self.records])

    def find(self, key: int) -> Record | None:
        return next((record for record in self.records if record.key == key), None)

    def slope(self) -> float:
        """The slope of a typical peak, or 0 if none is known."""
        return median([record.climber.slope for record in self.records] or [0.0])

    def add(self, key: int, climber: Climber, capacity: int) -> None:
        if len(self.records) >= capacity:
            self._drop(min(self.records, key=lambda record: record.climber.height))
        climber.wide, climber.on_summit = False, True
        self.records.append(Record(key, climber, math.log(climber.slope or 1e-300)))

    def favourite(self, best: float, price: float) -> Record | None:
        """The record with the most to gain, if that is more than `price`."""
        chosen = None
        for record in self.records:
            if (gain := record.gain(best)) > price:
                chosen, price = record, gain
        return chosen

    def unproven(self) -> Record | None:
        """A record that may be no peak at all, and has not been looked at since the change."""
        for record in self.records:
            if not record.seen and record.credit < MAX_CREDIT and not record.busy:
                return record
        return None

    def leader(self) -> Record | None:
        seen = (record for record in self.records if record.seen)
        return max(seen, key=lambda record: record.climber.height, default=None)

    def loosest(self, best: float, changes: Changes) -> Record | None:
        """The record most in need of a climb, weighted by its chance to lead after a change."""
        chosen, most = None, -math.inf
        for record in self.records:
            climber = record.climber
            if record.busy or climber.noisy_sweeps > 1 or climber.done:
                continue
            if climber.radius > LOOSE * climber.reach or climber.travelling:
                sd = math.hypot(changes.severity, record.doubt) or 1e-300
                behind = min(max(best - climber.height, 0.0) / sd, 1e6)
                if (need := math.log(climber.radius) - behind * behind / 2) > most:
                    chosen, most = record, need
        return chosen

    def look(self, record: Record, x: Vector, value: float | None, severity: float) -> None:
        """Take the first result at a record's centre since the change."""
        climber, record.seen = record.climber, True
        if value is None or value == FAILED:
            return
        sd = math.hypot(record.doubt, LOOK_ERROR * climber.depth) or 1e-300
        shortfall = climber.height - climber.depth - value - SHOCK * sd
        if shortfall > 0 or self._on_a_flank(record, value, severity):
            if record.credit == 0 and record.rank != 0:
                self._drop(record)
                return
            record.credit = max(record.credit - 1, 0)
        else:
            record.credit = min(record.credit + 1, MAX_CREDIT)
        if shortfall > 0 and climber.depth:
            # It may have moved further than usual. The root is right for a paraboloid.
            climber.scale(min(math.sqrt(1 + shortfall / climber.depth), MAX_SHOCK_WIDENING))
        trust = (record.doubt / sd) ** 2 if shortfall <= 0 else 1.0
        climber.height += trust * (value + climber.depth - climber.height)
        climber.height, climber.value, climber.level = max(climber.height, value), value, value
        climber.remember(x[None], [value])
        record.doubt *= math.sqrt(max(1 - trust, 0.0))

    def merge(self, record: Record, shift: float) -> None:
        """If another record is on the same peak, keep the one that knows it better."""
        climber = record.climber
        most = 2 * resolution(len(climber.centre)) ** 2 + 4 * shift**2
        gaps = distances(self.centres(), climber.centre).tolist()
        for other, gap in zip(self.records, gaps, strict=True):
            reach = min(climber.radius**2 + other.climber.radius**2, most)
            if other is not record and gap * gap < SAME_PEAK**2 * reach + 1e-12:
                sharp, vague = sorted((record, other), key=lambda one: one.climber.radius)
                beaten = sharp.seen and vague.climber.level > sharp.climber.height
                self._drop(sharp if beaten else vague)
                return

    def change(self, changes: Changes, rugged: bool) -> None:
        """Learn from the landscape that has ended, and get every record ready for the next."""
        changes.learn(*self._measure(changes.shift))
        seen = [record for record in self.records if record.seen]
        seen.sort(key=lambda record: -record.climber.height)
        for record in self.records:
            record.rank = None
        for rank, record in enumerate(seen[:LEADERS]):
            record.rank, record.last_height = rank, record.climber.height
            record.last_centre = clipped(record.climber.centre)
            record.last_radius = record.climber.radius
        for record in self.records:
            climber = record.climber
            unclimbed = HEIGHT_ERROR * climber.depth if record.seen else 0.0
            record.doubt = math.hypot(record.doubt, changes.severity, unclimbed)
            record.far += FAR_PULL * (math.log(climber.slope or 1e-300) - record.far)
            record.far_variance = min(record.far_variance + FAR_DRIFT**2, 2 * FAR_DRIFT**2)
            record.seen, record.busy, record.reopened_at = False, False, FAILED
            climber.widen(1.05 * changes.shift, rugged)
            climber.best = climber.level = FAILED

    def _measure(self, shift: float) -> tuple[list[float], list[float]]:
        """How far the last leaders moved, and by how much their heights jumped."""
        moves, jumps = [], []
        for record in self.records:
            climber = record.climber
            if record.rank is None or record.last_centre is None or not record.seen:
                continue
            jumps.append(abs(climber.height - record.last_height))
            move = length(clipped(climber.centre) - record.last_centre)
            if climber.sweeps and climber.radius + record.last_radius < max(move, shift):
                moves.append(move)
        return moves, jumps

    def _on_a_flank(self, record: Record, value: float, severity: float) -> bool:
        """Whether a much higher peak would explain the value at this one's centre."""
        for other in self.records:
            fall = other.climber.height - value
            if fall > 3 * severity and other is not record:
                gap = length(other.climber.centre - record.climber.centre)
                if fall > FLANK * math.exp(other.far) * gap:
                    return True
        return False

    def _drop(self, record: Record) -> None:
        self.records = [other for other in self.records if other is not record]
