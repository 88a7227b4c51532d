"""Detect changes and measure noise, by measuring a known point again.

A reading that differs is a change if the check before it agreed. Otherwise the point is measured
once more: a change repeats its new value, and noise does not. Once there is noise, a change takes
two readings in a row that agree with each other and lie far from the point's mean.
"""

import math
from dataclasses import dataclass, field

from asktell.algorithms import FAILED, Context, Vector
from asktell.algorithms._scout._changes import Changes
from asktell.search._sentry import MAX_FAILURES, compare

# Results between checks.
INTERVAL = 10
CALM_INTERVAL = 40  # while changes have been regular and the next is not due
HINTED_INTERVAL = 100  # with hints, to keep up with noise that has been found
PUNCTUAL = 20  # changes this regular are waited for with nothing but checks
EARLY = 4  # results by which that wait starts early and ends late
# With hints, noise is looked for after this many results, and then ever more seldom.
FIRST_NOISE_CHECK = 32

DIFFERENCES_KEPT = 24
CHANGE_SDS = 4.0
MIN_READINGS = 3  # of a noisy point, before its mean is worth comparing with


@dataclass(slots=True)
class Watch:
    x: Vector | None = None
    mean: float = FAILED
    readings: int = 0
    last: float = FAILED
    suspect: float | None = None  # a reading that differed, and is to be repeated
    steady: bool = False  # the last check agreed exactly
    noise: float = 0.0  # the SD of a reading
    differences: list[float] = field(default_factory=list)  # between readings, if any differed
    checks: int = 0
    failures: int = 0
    waiting: bool = False
    unhinted_at: int = 0  # `Context.unhinted` at the last check
    told_at: int = 0
    noise_check_at: int = FIRST_NOISE_CHECK

    def move(self, x: Vector, fitness: float) -> None:
        """Watch this point from now on.

        Call it only when there is none, or just after a check: a point first seen after an
        unnoticed change would hide that change.
        """
        self.x, self.mean, self.last, self.failures = x, fitness, fitness, 0
        self.readings = 0 if self.noise else 1  # the best of many noisy readings is too high

    def change(self, context: Context) -> None:
        self.x = self.suspect = None
        self.steady = self.waiting = False
        self.unhinted_at = context.unhinted

    def due(self, context: Context, changes: Changes) -> bool:
        if self.waiting or self.x is None:
            return False
        if self.suspect is not None:
            return True
        if unchecked := context.unhinted - self.unhinted_at:
            return unchecked >= self._interval(changes) or self._awaited(changes)
        if self.noise:
            enough = len(self.differences) >= DIFFERENCES_KEPT // 2
            return context.told - self.told_at >= (HINTED_INTERVAL if enough else INTERVAL)
        return context.told >= self.noise_check_at

    def observe(self, context: Context, x: Vector, fitness: float) -> bool | None:
        """The verdict on a check, as `Algorithm.observe` returns it."""
        hinted = context.unhinted == self.unhinted_at
        self.waiting, self.checks = False, self.checks + 1
        self.unhinted_at, self.told_at = context.unhinted, context.told
        self.noise_check_at = 4 * context.told
        differs = None if self.x is None else compare(self.x, self.last, x, fitness)
        self.failures = self.failures + 1 if differs is None else 0
        if differs is None:
            if self.failures >= MAX_FAILURES:
                self.x = self.suspect = None
            return None
        if not hinted and (self._stands_out(fitness) if self.noise else differs):
            if self.steady or self._confirms(x, fitness):
                return True
            if self.suspect is None:
                self.suspect = fitness
                return None
        self._absorb(fitness, differs)
        return False

    def _interval(self, changes: Changes) -> float:
        if changes.age < changes.period - changes.irregularity - EARLY and not self.noise:
            return min(CALM_INTERVAL, max(changes.period / 4, INTERVAL))
        return INTERVAL

    def _awaited(self, changes: Changes) -> bool:
        if self.noise or changes.irregularity > min(PUNCTUAL, changes.period / 10):
            return False
        return abs(changes.age - changes.period) <= min(
            changes.irregularity + EARLY, changes.period / 8
        )

    def _stands_out(self, fitness: float) -> bool:
        if self.readings < MIN_READINGS:
            return False
        # The last factor allows for how little is known of the noise at first.
        sd = self.noise * math.sqrt(1 + 1 / self.readings) * (1 + 3 / len(self.differences))
        return abs(fitness - self.mean) > CHANGE_SDS * sd

    def _confirms(self, x: Vector, fitness: float) -> bool:
        if self.suspect is None:
            return False
        if self.noise:
            return abs(fitness - self.suspect) < abs(fitness - self.mean) / 2
        return not compare(x, self.suspect, x, fitness)

    def _absorb(self, fitness: float, differs: bool) -> None:
        """Take a reading that shows no change as a sample of the noise."""
        previous = self.last if self.suspect is None else self.suspect
        if differs or self.suspect is not None or self.differences:
            self.differences = [*self.differences, abs(fitness - previous)][-DIFFERENCES_KEPT:]
            # The largest may be a change. For normal noise the rest average about one SD.
            usual = sorted(self.differences)[: -1 if len(self.differences) > 2 else None]
            self.noise = sum(usual) / len(usual)
            if not self.noise:
                self.differences = []
        self.readings += 1
        self.mean += (fitness - self.mean) / self.readings
        self.last, self.suspect, self.steady = fitness, None, not self.noise
