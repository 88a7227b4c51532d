"""What becomes of a result: checked, counted, given to the algorithm and ranked."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Literal, NamedTuple

from asktell._engine.core import Core
from asktell._engine.parts.incumbent import Record
from asktell._engine.parts.ledger import Pending
from asktell._problem.readings import Reading
from asktell._problem.signals import LARGEST_SCORE
from asktell._values import Receipt
from asktell.algorithms._adaptive import Measurement
from asktell.algorithms._arrays import Floats, Vector
from asktell.algorithms._contract import FAILED, Tag

Fate = Literal["accepted", "repeated", "stale", "hint"]
Change = Literal["", "hinted", "detected"]

_receipt = partial(tuple.__new__, Receipt)  # a third of the time of `Receipt(...)`


class Outcome(NamedTuple):
    """What became of one reading. `x` is None for a hint alone and for a point not pending."""

    reading: Reading
    fate: Fate
    x: Floats | None = None
    change: Change = ""  # the change that this reading is the first to follow
    context: dict[str, float | None] | None = None  # that it was measured under


class Telling(Core):
    def check(self, readings: Sequence[Reading]) -> None:
        """Raise if these readings cannot be told."""
        self.ledger.check(readings)
        for reading in readings:
            if reading.x is not None:
                self.limiter.check(reading.x, "x")
            self._check_names(reading)

    def _check_names(self, reading: Reading) -> None:
        if reading.outputs:
            self.outputs.check(reading.outputs, "outputs")
        if reading.context:
            self.conditions.signals.check(reading.context, "measured_context")
        if self.spec.context and reading.x is not None and not self.conditions.is_known:
            who = "a measurement before the first ask"
            self.conditions.require(reading.context, "measured_context", who)

    def tell(self, readings: Sequence[Reading], log: list[Outcome] | None = None) -> Receipt:
        """Apply all the readings, or raise and apply none."""
        self.check(readings)
        told, stale, repeated = self.context.told, self.stale, 0
        if self.spec.context:
            self._follow_correction(readings)
        for reading in readings:
            outcome = self._apply(reading)
            repeated += outcome.fate == "repeated"
            if log is not None:
                log.append(outcome)
        return Receipt(self.context.told - told, repeated, self.stale - stale, self.changes.count)

    def _follow_correction(self, readings: Sequence[Reading]) -> None:
        """The context measured for the newest point stands, also for those told with it."""
        newest = self.ledger.next_id - 1
        if newest in self.ledger.pending:
            for reading in readings:
                if reading.id == newest and reading.context:
                    self._follow(reading.context)
                    return

    def tell_one(self, id: int, fitness: float, changed: bool | None) -> Receipt:
        """`tell` for one result with no more than a hint, and quick in the usual case."""
        entry, context = self.ledger.alone, self.context
        is_usual = self._is_plain and self.holding is None and abs(fitness) < LARGEST_SCORE
        alarms = self.alarms
        is_calm = not (changed or self.changes.owed or alarms.failing_run or alarms.unused_run)
        if entry is None or not (entry.id == id and entry.learn and is_usual and is_calm):
            return self.tell([Reading(id, fitness if math.isfinite(fitness) else FAILED, changed)])
        self.ledger.settle_alone(id, fitness)
        context.told += 1
        context.unhinted += changed is None
        context.time = None
        score = self._sign * fitness
        self._deliver(entry.tags, entry.point, score)
        self._rank(id, entry.x, entry.point, score, None)
        return _receipt((1, 0, 0, self.changes.count))

    def _apply(self, reading: Reading) -> Outcome:
        entry = None
        if reading.id is not None:
            told = self.context.told
            entry = self.ledger.settle(reading.id, reading.fitness, reading.outputs, told)
            if entry is None:
                if self.ledger.result_of(reading.id) is not None:
                    return Outcome(reading, "repeated")
                # It may be a repeat that is no longer remembered, so its hint does not count.
                self.stale += 1
                return Outcome(reading, "stale")
        x = entry.x if entry is not None and reading.x is None else reading.x

        changed = reading.changed
        if reading.epoch is not None:
            if self.changes.is_behind(changed, reading.epoch):
                return self._disbelieve(reading, entry, x)
            changed = self.changes.read_epoch(changed, reading.epoch)
        reacted_at = self.changes.reacted_at
        if reading.context and not self.ledger.asked:
            self._follow(reading.context)
        if changed and not self.changes.unreported:
            self._begin_landscape()
        self._react_if_owed()
        if entry is not None and self.changes.reacted_at != reacted_at:
            entry.tags = []
        change: Change = "hinted" if changed or self.changes.unreported else ""
        self.changes.unreported = False
        if x is None:
            return Outcome(reading, "hint", None, change)

        asked_for = self.conditions.standing if entry is None else entry.conditions
        conditions = self.conditions.signals.merged(reading.context, asked_for)
        if self._accept(reading, entry, x, conditions, changed is None):
            change = change or "detected"
        return Outcome(reading, "accepted", x, change, self._label(conditions))

    def _label(self, conditions: Floats) -> dict[str, float | None] | None:
        return self.conditions.signals.label(conditions) if self.spec.context else None

    def _disbelieve(self, reading: Reading, entry: Pending | None, x: Floats | None) -> Outcome:
        if x is None:
            return Outcome(reading, "hint")
        self.stale += 1
        self.warnings += self.changes.note_stale()
        self._fail([] if entry is None else [entry])
        return Outcome(reading, "stale", x)

    def _accept(
        self, reading: Reading, entry: Pending | None, x: Floats, conditions: Floats, unhinted: bool
    ) -> bool:
        """Count a result, and learn from it if it may teach. Returns whether it shows a change."""
        self.context.told += 1
        outputs = self.outputs.merged(reading.outputs)
        self._raise_alarms(reading.fitness == FAILED, outputs, was_asked=entry is not None)
        setting = x if reading.x is None else self._read_back(x, entry)
        may_teach = self.is_learning and (entry is None or entry.learn)
        is_usable = setting is not None and not self._is_elsewhere(conditions)
        if may_teach and not self._is_late(entry):
            self.warnings += self.alarms.note_use(is_unused=not is_usable)
        if setting is None or not (may_teach and is_usable):
            self._fail([] if entry is None else [entry])
            return False

        self.context.unhinted += unhinted
        is_as_asked = entry is not None and (setting is entry.x or (setting == entry.x).all())
        point = entry.point if entry is not None and is_as_asked else self.limiter.locate(setting)
        result = self._measurement(reading, point, outputs, conditions)
        return self._learn(result, setting, self._signed(reading.fitness), entry)

    def _read_back(self, x: Floats, entry: Pending | None) -> Floats | None:
        """Note that the plant is at `x`. Returns the setting within the bounds that it means."""
        was_asked = entry is not None and entry.learn
        setting = self.limiter.meant(x, was_asked)
        if not self._predates_start(entry):
            self.limiter.read_back(x, setting, was_asked)
        return setting

    def _predates_start(self, entry: Pending | None) -> bool:
        """Whether a start has said where the plant is since this result was measured."""
        start, last = self.next_setting, self.limiter.last
        if start is None or not self.ledger.asked:
            return start is not None
        is_there = last is not None and bool((self.space.nearest(last) == start).all())
        return is_there and entry is not None

    def _is_late(self, entry: Pending | None) -> bool:
        """Whether the point was asked for a context that has been left since."""
        asked_for = None if entry is None else entry.conditions
        return asked_for is not None and self._is_elsewhere(asked_for)

    def _is_elsewhere(self, conditions: Floats) -> bool:
        """Whether a result is of another landscape, for an algorithm with no model of that."""
        return (
            not self.models_plant and bool(self.spec.context) and self.conditions.is_far(conditions)
        )

    def _signed(self, fitness: float) -> float:
        return FAILED if fitness == FAILED else self._sign * fitness

    def _measurement(
        self, reading: Reading, point: Vector, outputs: Floats, conditions: Floats
    ) -> Measurement:
        fitness = self._signed(reading.fitness)
        if fitness != FAILED:
            fitness = min(max(fitness, -LARGEST_SCORE), LARGEST_SCORE)
        scaled = self.conditions.signals.scaled(conditions) if self.spec.context else conditions
        return Measurement(reading.id, point, fitness, outputs, scaled, reading.time)

    def _raise_alarms(self, failed: bool, outputs: Floats, was_asked: bool) -> None:
        alarms, signals = self.alarms, self.outputs
        alarms.failures += failed
        alarms.breaches += signals.violation(outputs)[0] > 0
        if not self.is_learning:
            return
        self.warnings += alarms.note_fitness(failed)
        if signals.limits:
            top = None if self.models_plant or self.holding else self.incumbent.top
            exploring = top is not None and top.score == top.fitness
            from_start = was_asked and self.spec.start is not None
            self.warnings += alarms.note_outputs(signals, outputs, from_start, exploring)

    def _learn(self, result: Measurement, x: Floats, fitness: float, entry: Pending | None) -> bool:
        context, point = self.context, result.x
        context.time, context.result = result.time, result if self._is_detailed else None
        seen = result.fitness
        if not self.models_plant:
            seen = self.outputs.score(seen, result.outputs)
        detected = self._deliver([] if entry is None else entry.tags, point, seen)
        context.result = None
        self._rank(result.id, x, point, fitness, result.outputs if self.spec.constraints else None)
        return detected

    def _deliver(self, tags: list[Tag], point: Vector, score: float) -> bool:
        """Give a result to the algorithm. Returns whether that found a change by it."""
        if not tags:
            self.algorithm.notice(point, score)
        for tag in tags:
            verdict = self.algorithm.observe(tag, point, score)
            if verdict is None:
                continue
            self.warnings += self.changes.note_check(verdict)
            if verdict:
                detected = not self.changes.owed  # otherwise it has found the hinted change
                if detected:
                    self._begin_landscape()
                self._react(self.context.told - 1)
                self.algorithm.notice(point, score)
                return detected
        return False

    def _rank(
        self, id: int | None, x: Floats, point: Vector, fitness: float, outputs: Floats | None
    ) -> None:
        incumbent = self.incumbent
        score = fitness if outputs is None else self.outputs.score(fitness, outputs)
        if incumbent.records and id is not None and score != FAILED:
            top = incumbent.records[0]
            if score < top.score and x.tobytes() == top.x.tobytes():
                incumbent.supersede(x, score)
        if score > incumbent.floor:
            incumbent.add(Record(id, x, point, score, fitness, outputs))
        if incumbent.held is None:
            return
        if not self.models_plant:
            incumbent.compare_with_held(incumbent.held, x, point, score)
        elif id is not None and fitness != FAILED:
            incumbent.release()  # its estimate is no stray probe
