"""The records of known peaks, and which of them is most worth an evaluation."""

import math
from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Matrix, Vector
from asktell.algorithms._scout.changes import Changes
from asktell.algorithms._scout.climber import Climber
from asktell.algorithms._scout.geometry import distances, length, resolution
from asktell.algorithms._scout.record import MAX_CREDIT, Record

LEADERS = 3  # only the highest peaks are climbed well enough to measure a change by
UNCHANGED = 0.1  # of the largest move and jump: such a leader sat the change out
SAME_PEAK = 1.7  # combined radii
SAME_POINT = 1e-6
AT_CENTRE = 0.2  # radii
FLANK_FALL = 3.0  # severities: so far below another peak, a record may be a ripple on its flank
FLANK_SLOPE = 0.6  # of that peak's own

# A record is loose while its radius is over this share of its reach.
LOOSE_IF_RUGGED = 0.7  # so that it is not lost at the next change
LOOSE_IF_CLEAN = 0.1  # where a closer look is cheap, and tells a ridge from a summit
LOOSE_IF_TRAVELLING = 0.01


@dataclass(slots=True)
class Race:
    records: list[Record] = field(default_factory=list)

    def centres(self) -> Matrix:
        return np.array([record.climber.centre for record in self.records])

    def find(self, key: int) -> Record | None:
        for record in self.records:
            if record.key == key:
                return record
        return None

    def gap(self, x: Vector) -> float:
        """The distance from `x` to the nearest record."""
        return float(distances(self.centres(), x).min()) if self.records else math.inf

    def add(self, key: int, climber: Climber, capacity: int) -> None:
        self.records.append(Record.of(key, climber))
        if len(self.records) > capacity:
            self._drop(min(self.records, key=lambda record: record.climber.height))

    def favourite(self, best: float, price: float) -> Record | None:
        """The record with the most to gain, if that is more than `price`."""
        chosen = None
        for record in self.records:
            if (gain := record.gain(best)) > price:
                chosen, price = record, gain
        return chosen

    def unproven(self, age: int) -> Record | None:
        """A record that may be no peak at all and is due for a look, or whose climb failed."""
        for record in self.records:
            if age >= record.retry_at and not record.busy:
                record.climber.stuck, record.retry_at = False, math.inf
                return record
            if not record.seen and record.credit < MAX_CREDIT and not record.busy:
                return record
        return None

    def leader(self) -> Record | None:
        chosen, highest = None, FAILED
        for record in self.records:
            if record.seen and record.climber.height > highest:
                chosen, highest = record, record.climber.height
        return chosen

    def loosest(self, best: float, severity: float, rugged: bool) -> Record | None:
        """The record most in need of a climb, weighted by its chance to lead after a change."""
        chosen, most = None, -math.inf
        loose = LOOSE_IF_RUGGED if rugged else LOOSE_IF_CLEAN
        for record in self.records:
            climber = record.climber
            share = climber.ring.radius / climber.ring.reach
            if share <= LOOSE_IF_TRAVELLING or (share <= loose and not climber.travelling):
                continue
            if not (record.busy or climber.done or climber.noisy_sweeps > 1):
                sd = math.hypot(severity, record.doubt) or 1e-300
                behind = min(max(best - climber.height, 0.0) / sd, 1e6)
                if (need := math.log(climber.ring.radius) - behind * behind / 2) > most:
                    chosen, most = record, need
        return chosen

    def look(self, record: Record, x: Vector, value: float | None, severity: float) -> None:
        """Take the first result at a record's centre since the change."""
        record.seen = True
        if value is None or value == FAILED:
            return
        if not record.look(x, value, self._on_a_flank(record, value, severity)):
            self._drop(record)

    def recognise(self, x: Vector, value: float, severity: float) -> None:
        """Take a result that was asked for before the change as a look, if it is near enough."""
        for record in self.records:
            known = record.climber.best_x
            if record.seen or record.busy or known is None or known.item(0) != x.item(0):
                continue
            if length(x - record.climber.centre) < AT_CENTRE * record.climber.ring.radius:
                record.climber.centre = x
                self.look(record, x, value, severity)
                return

    def witness(self, turn: int) -> tuple[int, Vector] | None:
        """The key and best point of a record measured since the change; the highest come first."""
        known = [record for record in self.records if record.climber.best != FAILED]
        if len(known) < 2:
            return None
        record = sorted(known, key=lambda record: -record.climber.best)[turn % len(known)]
        return None if record.climber.best_x is None else (record.key, record.climber.best_x)

    def merge(self, record: Record, shift: float) -> None:
        """If another record is on the same peak, keep the one that knows it better."""
        ring = record.climber.ring
        widest = SAME_PEAK * math.sqrt(2 * resolution(ring.dims) ** 2 + 4 * shift**2)
        for other, gap in self.within(record.climber.centre, widest):
            combined = math.hypot(ring.radius, other.climber.ring.radius)
            if other is not record and gap < SAME_PEAK * combined + SAME_POINT:
                sharp, vague = sorted((record, other), key=lambda one: one.climber.ring.radius)
                beaten = sharp.seen and vague.climber.level > sharp.climber.height
                self._drop(sharp if beaten else vague)
                return

    def within(self, x: Vector, radius: float) -> list[tuple[Record, float]]:
        """The records nearer to `x` than `radius`, each with its distance."""
        gaps = distances(self.centres(), x).tolist() if self.records else []
        return [pair for pair in zip(self.records, gaps, strict=True) if pair[1] < radius]

    def change(self, changes: Changes, rugged: bool) -> None:
        """Learn from the landscape that has ended, and get every record ready for the next."""
        found = [change for record in self.records if (change := record.close(changes.shift))]
        least_move = UNCHANGED * max([move or 0.0 for move, _ in found], default=0.0)
        least_jump = UNCHANGED * max([jump for _, jump in found], default=0.0)
        found = [(m, j) for m, j in found if m is None or m > least_move or j > least_jump]
        changes.learn([move for move, _ in found if move is not None], [jump for _, jump in found])

        seen = [record for record in self.records if record.seen]
        seen.sort(key=lambda record: -record.climber.height)
        for rank, record in enumerate(seen[:LEADERS]):
            record.lead(rank)
        for record in self.records:
            record.change(changes, rugged)

    def _on_a_flank(self, record: Record, value: float, severity: float) -> bool:
        """Whether a much higher peak would explain the value at this one's centre."""
        for other in self.records:
            fall = other.climber.height - value
            if fall > FLANK_FALL * severity and other is not record:
                gap = length(other.climber.centre - record.climber.centre)
                if math.log(fall) - other.far > math.log(FLANK_SLOPE * gap + 1e-300):
                    return True
        return False

    def _drop(self, record: Record) -> None:
        self.records = [other for other in self.records if other is not record]
