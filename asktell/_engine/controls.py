"""An operator's hand on the engine: hold, resume, edit, forget, and bring earlier measurements.

Each call is safe to make twice, and says whether it changed anything.
"""

import hashlib
import struct
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from asktell._engine.asking import Asking
from asktell._engine.core import Hold
from asktell._engine.parts.incumbent import Record
from asktell._engine.parts.remap import remap
from asktell._engine.telling import Outcome, Telling
from asktell._errors import invalid
from asktell._problem.readings import Reading
from asktell._problem.sizes import MAX_IMPORT, WINDOW
from asktell._problem.space import Space
from asktell._problem.spec import Spec
from asktell._values import Receipt
from asktell.algorithms._adaptive import Adaptive
from asktell.algorithms._arrays import Floats, Integers
from asktell.algorithms._contract import FAILED

KEPT_STARTS = 100


@dataclass
class Done:
    """What has been done already, so that a call sent again is known as a repeat."""

    starts: list[Floats] = field(default_factory=list)
    forgotten: list[int] = field(default_factory=list)
    imported: Integers = field(default_factory=lambda: np.empty(0, np.int64))  # rows' digests


class Controls(Asking, Telling):
    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self.original = spec
        self.done = Done()

    def hold(self, at: Floats | None, learn: bool) -> bool:
        """`at` is a setting that `Space.check` has passed."""
        before, x = self.holding, at
        if x is None:
            x = before.x if before is not None and before.at_best else self._resting_place()
        self.holding = Hold(x, learn, at_best=at is None)
        if before is None:
            return True
        return (before.learn, before.at_best) != (learn, at is None) or bool((before.x != x).any())

    def resume(self) -> bool:
        was_holding, self.holding = self.holding is not None, None
        return was_holding

    def locate(self, start: Floats) -> bool:
        """A start not seen before says where the plant is now, and the next point is there."""
        start = np.array(start, dtype=float)
        # An edit of the bounds moves the spec's own start, and a caller may send that spec back.
        seen = [self.original.start, self.spec.start, *self.done.starts]
        if any(other is not None and (start == other).all() for other in seen):
            return False
        self.limiter.check(start, "start")
        self.done.starts = [*self.done.starts[1 - KEPT_STARTS :], start]
        self.limiter.move_to(self.space.wrapped(start.copy()))
        self.next_setting = self.space.nearest(start)
        return True

    def forget(self, ids: Sequence[int]) -> list[int]:
        """Returns those that were not forgotten already."""
        for id in ids:
            self.ledger.check_issued(id)
            if id in self.ledger.pending:
                raise invalid("ids", f"point {id} has no result to forget")
        known = set(self.done.forgotten)
        new = [id for id in dict.fromkeys(ids) if id not in known]
        if not new:
            return []
        self.done.forgotten = (self.done.forgotten + new)[-WINDOW:]
        self.incumbent.forget(set(new))
        if self.models_plant and isinstance(self.algorithm, Adaptive):
            self.algorithm.forget(new)
            self.incumbent.release()  # the estimate from before a change may rest on them
        else:
            self._measure_again()
        return new

    def _measure_again(self) -> None:
        """Have the algorithm distrust every fitness that it remembers, as after a change."""
        if self._has_something_to_unlearn():
            self._react(self.context.told)

    # Editing

    def update(self, spec: Spec) -> bool:
        """`spec` comes from `edited`."""
        if spec == self.spec:
            return False
        old_space, old_limits, best = self.space, self.outputs.limits, self.recommended()
        is_reshaped = _shape(spec) != _shape(self.spec)
        limiter = self.limiter.stored()
        if is_reshaped:
            last = limiter.last
            last = None if last is None else Space(spec.bounds).turned(last, old_space)
            limiter = replace(limiter, last=last, exact=[], misread=False)
        self.configure(spec, limiter)
        self._rank_again(best, old_space, is_reshaped)
        if is_reshaped:
            self._move_settings(old_space)
            self._move_algorithm(old_space, None if best is None else best.x)
        if self.outputs.limits != old_limits:
            self.alarms.limits_moved(has_begun=self.ledger.asked > len(self.ledger.pending))
            if not self.models_plant:
                self._measure_again()
        return True

    def _within_bounds(self, x: Floats, old_space: Space) -> Floats:
        return self.space.nearest(self.space.turned(x, old_space))

    def _rank_again(self, best: Record | None, old_space: Space, is_reshaped: bool) -> None:
        """Keep the records that are within the new bounds, ranked by the new limits."""
        incumbent, count = self.incumbent, len(self.spec.constraints)
        kept, is_top_kept = [], False
        for old in incumbent.records:
            record, is_inside = replace(old), True
            if count:  # outputs are only ever added, at the end
                known = () if old.outputs is None else old.outputs
                record.outputs = np.concatenate([known, np.full(count - len(known), np.nan)])
                record.score = self.outputs.score(record.fitness, record.outputs)
            if is_reshaped:
                record.x = self.space.turned(old.x, old_space)
                record.point, is_inside = self._place(record.x)
            if is_inside and record.score != FAILED:
                kept.append(record)
                is_top_kept |= old is incumbent.top
        incumbent.keep(kept)
        if best is not None and (incumbent.held or not (is_top_kept or self.models_plant)):
            x = self._within_bounds(best.x, old_space)
            incumbent.held = Record((incumbent.held or best).id, x, self.limiter.locate(x))

    def _move_settings(self, old_space: Space) -> None:
        """Bring the points in flight, and those to come, to the new bounds."""
        self.ledger.cancel_proposals()
        for entry in self.ledger.pending.values():
            entry.x = self.space.turned(entry.x, old_space)
            entry.point, is_inside = self._place(entry.x)
            entry.learn &= is_inside
        if self.holding is not None:
            self.holding.x = self._within_bounds(self.holding.x, old_space)
        if self.next_setting is not None:
            self.next_setting = self._within_bounds(self.next_setting, old_space)

    def _move_algorithm(self, old_space: Space, old_best: Floats | None) -> None:
        """It carries over what it has learnt if it can, and otherwise starts again from `best`."""
        context, old_state = self.context, self.algorithm.state
        best = None if old_best is None else self._within_bounds(old_best, old_space)
        start = self.spec.start if best is None else best
        context.start = None if start is None else self.space.to_unit(np.array(start))
        self.algorithm = self.make_algorithm()
        mapping = remap(old_space, self.space, old_best)
        if isinstance(self.algorithm, Adaptive) and mapping is not None:
            self.algorithm = self.make_algorithm(self.algorithm.carry_over(old_state, mapping))
            return
        self.changes.owed, self.changes.reacted_at = False, context.told
        if self.next_setting is None:
            self.next_setting = best

    # Importing

    def import_history(
        self, readings: Sequence[Reading], log: list[Outcome] | None = None
    ) -> Receipt:
        """Learn from measurements made earlier, oldest first, wherever the plant is now.

        Each has an `x` and no id. One outside the bounds is stale, and may be imported later.
        """
        for reading in readings:
            self._check_names(reading)
        digests = list(_digests(readings))
        seen = set(self.done.imported.tolist())
        outcomes, new, taken = [], [], []
        for reading, digest in zip(readings, digests, strict=True):
            if digest in seen:
                outcomes.append(Outcome(reading, "repeated"))
            elif reading.x is None or (x := self.limiter.meant(reading.x, False)) is None:
                outcomes.append(Outcome(reading, "stale", reading.x))
            else:
                seen.add(digest)
                new.append(digest)
                taken.append((reading, x))
                context = self._label(self.conditions.signals.merged(reading.context))
                outcomes.append(Outcome(reading, "accepted", reading.x, "", context))
        if taken:
            self.done.imported = np.append(self.done.imported, new)[-MAX_IMPORT:]
            self._recall(taken)
        if log is not None:
            log += outcomes
        fates = Counter(outcome.fate for outcome in outcomes)
        return Receipt(fates["accepted"], fates["repeated"], fates["stale"], self.changes.count)

    def _recall(self, rows: list[tuple[Reading, Floats]]) -> None:
        context, conditions = self.context, self.conditions
        for entry in self.ledger.pending.values():
            entry.asked_at += len(rows)  # these did not overtake it
        if not self.ledger.asked:
            self._follow(rows[-1][0].context)
        # With no model of time, only the last landscape in the table is of use.
        changes = [i for i, (reading, _) in enumerate(rows) if reading.changed]
        first = changes[-1] if changes and not self.models_plant else 0
        earlier = []
        for i, (reading, x) in enumerate(rows):
            context.told += 1
            under = conditions.signals.merged(reading.context, conditions.standing)
            # A gap in a table is seldom the setting's fault, so it teaches nothing.
            if i < first or reading.fitness == FAILED or self._is_elsewhere(under):
                continue
            outputs = self.outputs.merged(reading.outputs)
            if self.models_plant:
                earlier.append(self._measurement(reading, self.space.to_unit(x), outputs, under))
            else:
                context.unhinted += 1
                result = self._measurement(reading, self.limiter.locate(x), outputs, under)
                self._learn(result, x, self._signed(reading.fitness), None)
        if earlier and isinstance(self.algorithm, Adaptive):
            self.algorithm.recall(earlier)


def _shape(spec: Spec) -> object:
    """All that the algorithm's state depends on."""
    return [p.model_dump(exclude={"unit"}) for p in spec.bounds], spec.options


def _digests(readings: Sequence[Reading]) -> Iterator[int]:
    """The same for the same row in another file. With no time, equal rows are counted apart."""
    copies: Counter[bytes] = Counter()
    for reading in readings:
        row = struct.pack("<d", reading.fitness) + (
            b"" if reading.x is None else reading.x.tobytes()
        )
        if reading.time is None:
            copies[row] += 1
            row += struct.pack("<xq", copies[row])
        else:
            row += struct.pack("<d", reading.time)
        yield int.from_bytes(hashlib.blake2b(row, digest_size=8).digest(), "little", signed=True)
