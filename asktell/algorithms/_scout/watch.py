"""Detect changes and measure noise, by measuring a known point again.

When a reading differs, the point is measured once more: a change repeats its new value, and noise
does not. Once there is noise, a reading far from the point's usual ones is only a suspicion, which
further readings must bear out.
"""

import math
from dataclasses import dataclass, field
from statistics import median

from asktell.algorithms import FAILED, Context, Vector
from asktell.algorithms._parts.sentry import MAX_FAILURES, compare
from asktell.algorithms._scout.changes import Changes
from asktell.algorithms._scout.terrain import NOISE_SDS

# Results between checks.
INTERVAL = 10
SHORT_INTERVAL = 4  # while exploring finds nothing anyway, or a noisy point is new
CALM_INTERVAL = 40  # while changes have been regular and the next is not due
HINTED_INTERVAL = 100  # with hints, to keep up with noise that has been found
FIRST_NOISE_CHECK = 32  # with hints; the next comes after four times as many results, and so on
CROSS_CHECK_EVERY = 4  # checks

DIFFERENCES_KEPT = 40
READINGS_KEPT = 25
MIN_READINGS = 5  # of a noisy point, before they are worth comparing with
SUSPECT_SDS = 2.2
CHANGE_SDS = 4.7  # for the median of the repeats
MAX_REPEATS = 7


@dataclass(slots=True)
class Watch:
    x: Vector | None = None
    chosen_for: float = FAILED  # the reading for which `x` was chosen
    last: float = FAILED  # the latest reading there
    readings: list[float] = field(default_factory=list)  # since it was chosen
    suspects: list[float] = field(default_factory=list)  # one that stood out, and its repeats
    noise: float = 0.0  # the SD of a reading
    differences: list[float] = field(default_factory=list)  # between readings, if any differed
    checks: int = 0
    failures: int = 0
    waiting: bool = False
    unhinted_at: int = 0  # `Context.unhinted` at the last check
    told_at: int = 0
    hinted: bool = False  # the last change came with a hint

    @property
    def steady(self) -> bool:
        """Whether readings have repeated exactly, so that any difference means a change."""
        return bool(self.readings) and not self.differences and not self.suspects

    def consider(self, context: Context, x: Vector, fitness: float) -> None:
        """Watch this point from now on, if it is better and no change can have come unnoticed.

        A point first seen after an unnoticed change would hide that change.
        """
        unchecked = context.unhinted != self.unhinted_at or self.waiting or self.suspects
        if self.x is not None and unchecked:
            return
        if fitness > self.chosen_for + NOISE_SDS * self.noise:
            self.x, self.chosen_for, self.last, self.failures = x, fitness, fitness, 0
            self.readings = []  # without this one: the best of many noisy readings is too high

    def change(self, context: Context) -> None:
        self._drop()
        self.hinted = context.unhinted == self.unhinted_at and self.told_at < context.told
        self.waiting, self.unhinted_at = False, context.unhinted

    def due(self, context: Context, changes: Changes, idle: bool) -> bool:
        if self.waiting:
            return False
        if self.suspects:
            return True
        if unchecked := context.unhinted - self.unhinted_at:
            if self.noise:
                return unchecked >= (
                    INTERVAL if len(self.readings) >= MIN_READINGS else SHORT_INTERVAL
                )
            if changes.still:
                return unchecked >= INTERVAL
            if changes.calm:
                return unchecked >= min(CALM_INTERVAL, max(changes.period / 4, INTERVAL))
            return unchecked >= (SHORT_INTERVAL if idle else INTERVAL)
        if self.differences:
            enough = len(self.differences) >= DIFFERENCES_KEPT // 3
            return context.told - self.told_at >= (HINTED_INTERVAL if enough else INTERVAL)
        return context.told >= max(4 * self.told_at, FIRST_NOISE_CHECK)

    def other_turn(self, context: Context) -> int | None:
        """Count a check. Every few are better spent on another peak: then, how many were."""
        self.checks += 1
        turn, rest = divmod(self.checks, CROSS_CHECK_EVERY)
        return turn if not rest and self.steady and context.unhinted > self.unhinted_at else None

    def observe(self, context: Context, x: Vector, fitness: float, expected: bool) -> bool | None:
        """The verdict on a check, as `Algorithm.observe` returns it.

        A change that is `expected` needs no second reading.
        """
        ruled_out = context.unhinted == self.unhinted_at
        self.waiting, self.unhinted_at, self.told_at = False, context.unhinted, context.told
        differs = None if self.x is None else compare(self.x, self.last, x, fitness)
        self.failures = self.failures + 1 if differs is None else 0
        if differs is None:
            if self.failures >= MAX_FAILURES:
                self._drop()
            return None
        difference, self.last = abs(fitness - self.last) * differs, fitness
        if ruled_out:
            verdict: bool | None = False
        elif self.noise:
            verdict = self._noisy_verdict(fitness)
        elif self.suspects:
            verdict = not differs
        else:
            verdict = None if differs and not expected else differs
        if verdict is None:
            self.suspects.append(fitness)
        elif not verdict:
            self._absorb(fitness, difference)
        return verdict

    def _drop(self) -> None:
        self.x, self.chosen_for, self.readings, self.suspects = None, FAILED, [], []

    def _noisy_verdict(self, fitness: float) -> bool | None:
        if len(self.readings) < MIN_READINGS:
            return False
        noise = self.noise * (1 + 5 / len(self.differences))  # little is known of it at first
        # The first suspect was picked for standing out, so only its repeats are evidence.
        repeats = [*self.suspects[1:], fitness]
        offset = abs(median(repeats) - median(self.readings))
        sds = offset / noise / math.sqrt(1 / len(repeats) + 1 / len(self.readings))
        if len(repeats) > 1 and sds > CHANGE_SDS and abs(fitness - self.suspects[-1]) < offset:
            return True
        if len(repeats) >= MAX_REPEATS or sds < (SUSPECT_SDS / 2 if self.suspects else SUSPECT_SDS):
            return False
        return None

    def _absorb(self, fitness: float, difference: float) -> None:
        """Take a reading that shows no change, and lay `difference` from the one before."""
        self.readings = [*self.readings, *self.suspects, fitness][-READINGS_KEPT:]
        self.suspects = []
        if not difference and not self.differences:
            return
        self.differences = [*self.differences, difference][-DIFFERENCES_KEPT:]
        # The largest may be a glitch. For normal noise the rest average about one SD.
        usual = sorted(self.differences)[: -1 if len(self.differences) > 2 else None]
        # Readings rounded to a grid are uncertain by half a step, however seldom they differ.
        step = next((one for one in usual if one), 0.0)
        self.noise = max(sum(usual) / len(usual), step / 2)
        if not any(self.differences):
            self.differences = []
