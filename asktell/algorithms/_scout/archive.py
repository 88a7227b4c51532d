"""The known peaks, and which of them is most worth an evaluation."""

import math
from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import FAILED, Floats, Vector
from asktell.algorithms._scout.changes import Changes
from asktell.algorithms._scout.cube import Cube, length
from asktell.algorithms._scout.peak import MAX_CONFIRMATIONS, Former, KnownPeak

LEADERS = 3  # only the highest peaks are climbed well enough to measure a change by
UNCHANGED = 0.1  # of the largest move and jump: such a leader sat the change out
SAME_PEAK = 1.7  # combined radii
SAME_POINT = 1e-6
AT_CENTRE = 0.2  # radii

# A peak needs tending while its radius is over this share of its base radius.
LOOSE_IF_RUGGED = 0.7  # so that it is not lost at the next change
LOOSE_IF_SMOOTH = 0.1  # where a closer look is cheap, and tells a ridge from a summit
LOOSE_IF_TRAVELLING = 0.01


@dataclass(slots=True)
class Archive:
    cube: Cube
    capacity: int
    peaks: list[KnownPeak] = field(default_factory=list)

    def find(self, key: int) -> KnownPeak | None:
        return next((peak for peak in self.peaks if peak.key == key), None)

    def add(self, peak: KnownPeak) -> None:
        self.peaks.append(peak)
        if len(self.peaks) > self.capacity:
            self.drop(min(self.peaks, key=lambda peak: peak.climber.height))

    def drop(self, peak: KnownPeak) -> None:
        self.peaks = [other for other in self.peaks if other is not peak]

    def distances(self, x: Floats) -> Floats:
        centres = np.array([peak.climber.centre for peak in self.peaks])
        return self.cube.distances(centres.reshape(-1, self.cube.dims), x)

    def within(self, x: Vector, radius: float) -> list[tuple[KnownPeak, float]]:
        """The peaks nearer to `x` than `radius`, each with its distance."""
        pairs = zip(self.peaks, self.distances(x).tolist(), strict=True)
        return [pair for pair in pairs if pair[1] < radius]

    def measured(self) -> list[KnownPeak]:
        """Those with a feasible result since the change, the highest first."""
        peaks = [peak for peak in self.peaks if peak.climber.best != FAILED]
        return sorted(peaks, key=lambda peak: -peak.climber.height)

    def most_promising(self, best: float, price: float) -> KnownPeak | None:
        """The peak with the most to gain, if that is more than `price`."""
        chosen = None
        for peak in self.peaks:
            if (gain := peak.gain(best)) > price:
                chosen, price = peak, gain
        return chosen

    def doubtful(self, age: int) -> KnownPeak | None:
        """One that may be no peak at all and is due for a revisit, or whose climb failed."""
        for peak in self.peaks:
            if age >= peak.retry_at and not peak.busy:
                peak.climber.stuck, peak.retry_at = False, math.inf
                return peak
            if not peak.seen and peak.confirmations < MAX_CONFIRMATIONS and not peak.busy:
                return peak
        return None

    def loosest(self, best: float, severity: float, rugged: bool) -> KnownPeak | None:
        """The peak most in need of a climb, weighted by its chance to lead after a change."""
        chosen, most = None, -math.inf
        loose = LOOSE_IF_RUGGED if rugged else LOOSE_IF_SMOOTH
        for peak in self.peaks:
            climber = peak.climber
            share = climber.ring.radius / climber.ring.base_radius
            if share <= LOOSE_IF_TRAVELLING or (share <= loose and not climber.travelling):
                continue
            if not (peak.busy or climber.done or climber.noisy_sweeps > 1):
                sd = math.hypot(severity, peak.height_sd) or 1e-300
                behind = min(max(best - climber.height, 0.0) / sd, 1e6)
                if (need := math.log(climber.ring.radius) - behind * behind / 2) > most:
                    chosen, most = peak, need
        return chosen

    def revisit(self, peak: KnownPeak, x: Vector, fitness: float, feasible: bool) -> None:
        """Take the first result at a peak's centre since the change."""
        peak.seen = True
        if fitness != FAILED and not peak.revisit(fitness):
            self.drop(peak)
        elif feasible:
            peak.climber.remember(x[None], [fitness])

    def recognise(self, x: Vector, fitness: float) -> None:
        """Take a result that was asked for before the change as a revisit, if it is one."""
        for peak in self.peaks:
            known = peak.climber.best_x
            if peak.seen or peak.busy or known is None or known.item(0) != x.item(0):
                continue
            if length(x - peak.climber.centre) < AT_CENTRE * peak.climber.ring.radius:
                peak.climber.centre = x
                self.revisit(peak, x, fitness, feasible=True)
                return

    def merge(self, peak: KnownPeak, shift: float) -> None:
        """If another entry is on the same peak, keep the one that knows it better."""
        widest = SAME_PEAK * math.sqrt(2 * self.cube.resolution**2 + 4 * shift**2)
        for other, gap in self.within(peak.climber.centre, widest):
            combined = math.hypot(peak.climber.ring.radius, other.climber.ring.radius)
            if other is not peak and gap < SAME_PEAK * combined + SAME_POINT:
                sharp, vague = sorted((peak, other), key=lambda one: one.climber.ring.radius)
                beaten = sharp.seen and vague.climber.level > sharp.climber.height
                self.drop(sharp if beaten else vague)
                return

    def change(self, changes: Changes, rugged: bool, hinted: bool) -> None:
        """Learn from the landscape that has ended, and get every peak ready for the next."""
        found = [change for peak in self.peaks if (change := peak.close(changes.shift))]
        least_move = UNCHANGED * max([move or 0.0 for move, _ in found], default=0.0)
        least_jump = UNCHANGED * max([jump for _, jump in found], default=0.0)
        found = [(m, j) for m, j in found if m is None or m > least_move or j > least_jump]
        changes.learn([m for m, _ in found if m is not None], [j for _, j in found], hinted)
        for rank, peak in enumerate(self.measured()[:LEADERS]):
            climber = peak.climber
            peak.former = Former(rank, climber.centre, climber.ring.radius, climber.height)
        for peak in self.peaks:
            peak.change(changes, rugged)
