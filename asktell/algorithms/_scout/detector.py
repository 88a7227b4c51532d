"""Detect changes, noise and false readings, by measuring the best point again.

When a reading differs, the point is measured once more. Noise gives yet another value. If the new
value comes again, the objective has changed; or, where hints rule that out, the first reading was
false. Once there is noise, a reading far from the point's usual ones is only a suspicion, which
further readings must bear out.
"""

import math
from dataclasses import dataclass, field
from enum import Enum
from statistics import median

from asktell.algorithms import FAILED, Context, Vector
from asktell.algorithms._parts.sentry import MAX_FAILURES, ROUNDING, compare
from asktell.algorithms._scout.changes import Changes
from asktell.algorithms._scout.terrain import NOISE_SDS

# Results between checks.
INTERVAL = 10
IDLE_INTERVAL = 4  # while exploring finds nothing anyway
ERRATIC_INTERVAL = 2  # if, besides, a change may come at any time
NEW_POINT_INTERVAL = 4  # under noise, until the point has enough readings
CALM_INTERVAL = 40  # while changes have been regular and the next is not due
HINTED_INTERVAL = 100  # with hints, to keep up with noise that has been found
UNVERIFIED = 20  # with hints, results for which a best may stand on one reading

DIFFERENCES_KEPT = 40
ENOUGH_DIFFERENCES = 13  # to know the noise within about a quarter
READINGS_KEPT = 25
MIN_READINGS = 5  # of a noisy point, before they are worth comparing with
SUSPECT_SDS = 2.2
CHANGE_SDS = 4.7  # for the median of the repeats
NO_LUCK_SDS = 9.0  # no noise lifts a reading so far, even with heavy tails
MAX_REPEATS = 7


class Verdict(Enum):
    OPEN = "open"
    SAME = "same"
    CHANGED = "changed"
    MISREAD = "misread"  # the reading for which the point was chosen was false


@dataclass(slots=True)
class Detector:
    x: Vector | None = None
    chosen_for: float = FAILED  # the value for which `x` was chosen
    last: float = FAILED  # the latest fitness there
    outputs: float = math.nan  # the sum of its limited outputs, which may change by themselves
    readings: list[float] = field(default_factory=list)  # since it was chosen
    suspects: list[float] = field(default_factory=list)  # one that stood out, and its repeats
    noise: float = 0.0  # the SD of a reading
    noisy_outputs: bool = False
    differences: list[float] = field(default_factory=list)  # between readings, if any differed
    failures: int = 0
    waiting: bool = False
    interval: float = INTERVAL  # results without a hint, from the last check to the next
    unhinted_at: int = 0  # `Context.unhinted` at the last check
    told_at: int = 0
    repeat_at: float = math.inf  # `Context.told` for the next check, if every result has a hint
    hinted: bool = False  # the last change came with a hint

    @property
    def steady(self) -> bool:
        """Whether readings have repeated exactly, so that any difference means a change."""
        return bool(self.readings) and not self.differences and not self.suspects

    def consider(self, context: Context, x: Vector, fitness: float, outputs: float) -> None:
        """Watch this point from now on, if it is better and no change can have come unnoticed.

        A point first seen after an unnoticed change would hide that change.
        """
        unchecked = context.unhinted != self.unhinted_at or self.waiting or self.suspects
        if not unchecked and fitness > self.chosen_for + NOISE_SDS * self.noise:
            self.watch(context.told, x, fitness, fitness, outputs)

    def watch(self, told: int, x: Vector, value: float, fitness: float, outputs: float) -> None:
        self.x, self.chosen_for, self.last, self.outputs = x, value, fitness, outputs
        self.readings, self.failures = [], 0  # the best of many noisy readings is too high to count
        self.repeat_at = min(told + UNVERIFIED, self.repeat_at if self.differences else math.inf)

    def drop(self) -> None:
        self.x, self.chosen_for, self.readings, self.suspects = None, FAILED, [], []

    def change(self, context: Context) -> None:
        self.drop()
        self.hinted = context.unhinted == self.unhinted_at and self.told_at < context.told
        self.waiting, self.unhinted_at, self.interval = False, context.unhinted, INTERVAL

    def schedule(self, changes: Changes, idle: bool) -> None:
        """Set the time of the next check."""
        if self.suspects:
            self.interval = 0
        elif self.noise:
            self.interval = INTERVAL if len(self.readings) >= MIN_READINGS else NEW_POINT_INTERVAL
        elif changes.calm:
            self.interval = min(CALM_INTERVAL, max(changes.period / 4, INTERVAL))
        elif idle and changes.erratic:
            self.interval = ERRATIC_INTERVAL
        else:
            self.interval = IDLE_INTERVAL if idle and not changes.still else INTERVAL
        wait = HINTED_INTERVAL if len(self.differences) >= ENOUGH_DIFFERENCES else INTERVAL
        self.repeat_at = self.told_at + wait if self.differences else math.inf

    def observe(
        self, context: Context, x: Vector, fitness: float, outputs: float, expected: bool
    ) -> Verdict:
        """Judge a check. A change that is `expected` needs no second reading."""
        hinted = context.unhinted == self.unhinted_at
        self.waiting, self.unhinted_at, self.told_at = False, context.unhinted, context.told
        differs = None if self.x is None else compare(self.x, self.last, x, fitness)
        self.failures = self.failures + 1 if differs is None else 0
        if differs is None:
            if self.failures >= MAX_FAILURES:
                self.drop()
            return Verdict.OPEN
        difference = abs(fitness - self.last) * differs
        if abs(outputs - self.outputs) > ROUNDING * abs(outputs) and not self.noisy_outputs:
            differs, self.noisy_outputs = True, bool(self.suspects)
        self.last, self.outputs = fitness, outputs
        if self.noise:
            verdict = Verdict.SAME if hinted else self._judge_in_noise(fitness)
        elif self.suspects and not differs:
            verdict = Verdict.MISREAD if hinted else Verdict.CHANGED
        elif differs and not self.suspects:
            verdict = Verdict.CHANGED if expected and not hinted else Verdict.OPEN
        else:
            verdict = Verdict.SAME
        if verdict is Verdict.OPEN:
            self.suspects.append(fitness)
        elif verdict is Verdict.SAME:
            self._absorb(fitness, difference)
            known = len(self.differences) >= MIN_READINGS
            if known and self.chosen_for - max(self.readings) > NO_LUCK_SDS * self.noise > 0:
                return Verdict.MISREAD
        return verdict

    def _judge_in_noise(self, fitness: float) -> Verdict:
        if len(self.readings) < MIN_READINGS:
            return Verdict.SAME
        noise = self.noise * (1 + MIN_READINGS / len(self.differences))  # little known at first
        # The first suspect was picked for standing out, so only its repeats are evidence.
        repeats = [*self.suspects[1:], fitness]
        offset = abs(median(repeats) - median(self.readings))
        sds = offset / noise / math.sqrt(1 / len(repeats) + 1 / len(self.readings))
        if len(repeats) > 1 and sds > CHANGE_SDS and abs(fitness - self.suspects[-1]) < offset:
            return Verdict.CHANGED
        if len(repeats) >= MAX_REPEATS or sds < (SUSPECT_SDS / 2 if self.suspects else SUSPECT_SDS):
            return Verdict.SAME
        return Verdict.OPEN

    def _absorb(self, fitness: float, difference: float) -> None:
        """Take a reading that shows no change, and lay `difference` from the one before."""
        self.readings = [*self.readings, *self.suspects, fitness][-READINGS_KEPT:]
        self.suspects = []
        if len(self.readings) < 2 or not (difference or self.differences):
            return
        self.differences = [*self.differences, difference][-DIFFERENCES_KEPT:]
        # The largest may be a glitch. For normal noise the rest average about one SD.
        usual = sorted(self.differences)[: -1 if len(self.differences) > 2 else None]
        # Readings rounded to a grid are uncertain by half a step, however seldom they differ.
        step = next((one for one in usual if one), 0.0)
        self.noise = max(sum(usual) / len(usual), step / 2)
        if not any(self.differences):
            self.differences = []
