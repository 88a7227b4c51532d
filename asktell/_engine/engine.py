"""The optimizer proper: between checked calls in the user's units and one algorithm.

`Optimizer` puts argument checks and a lock around an engine; the server drives one directly.
The same calls in the same order always give the same points.
"""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from asktell._engine.changes import Changes
from asktell._engine.incumbent import Incumbent, Place
from asktell._engine.ledger import Ledger, Pending
from asktell._engine.limiter import Limiter, StoredLimiter
from asktell._engine.replies import Replies, Reply
from asktell._engine.spares import spare_points
from asktell._problem.readings import Reading
from asktell._problem.space import Space
from asktell._problem.spec import Spec
from asktell._values import Batch, Point, Receipt, Setting, Status
from asktell.algorithms._arrays import Floats, Vector
from asktell.algorithms._contract import FAILED, Algorithm, Context, Tag
from asktell.algorithms._registry import find

# Penalties such as -1e308 would overflow as soon as an algorithm squares a difference.
LARGEST_SCORE = 1e100
# Proposals of settings that are already being measured, before a spare point is issued.
MAX_TWINS = 8

Fate = Literal["accepted", "repeated", "stale", "hint"]
Change = Literal["", "hinted", "detected"]


class Outcome(NamedTuple):
    """What became of one reading. `x` is None for a hint alone and for a point not pending."""

    reading: Reading
    fate: Fate
    x: Floats | None
    change: Change  # the change that this reading is the first to follow


class Engine:
    def __init__(self, spec: Spec, state: Any = None) -> None:
        self.spec = spec
        self.space = Space(spec.bounds)
        self.ledger = Ledger()
        self.changes = Changes()
        self.incumbent = Incumbent()
        self.replies = Replies()
        self.limiter = Limiter(self.space, spec.max_step, StoredLimiter())
        self.stale = 0
        self.warnings: list[str] = []
        """Messages for the user, which the caller takes out and passes on."""
        self._sign = 1.0 if spec.goal == "max" else -1.0

        rng = np.random.Generator(np.random.PCG64(spec.seed))
        self.context = Context(self.space.dims, rng, self.space.grain)
        if spec.start is not None:
            self.context.start = self.space.to_unit(np.array(spec.start))
        kind = find(spec.algorithm).algorithm
        options = kind.options_type.model_validate(spec.options)
        self.algorithm: Algorithm[Any, Any] = kind(self.context, options, state)

    # Asking

    def ask_one(self) -> Point:
        entry = self._issue()
        return Point(entry.id, entry.x.copy(), self.space.names)

    def ask(self, n: int) -> Batch:
        """`n` points, whose ids are consecutive."""
        first_id = self.ledger.next_id
        return self._batch(first_id, np.array([self._issue().x for _ in range(n)]))

    def _batch(self, first_id: int, x: Floats) -> Batch:
        return Batch(list(range(first_id, first_id + len(x))), x, self.space.names)

    def _issue(self, forced: Floats | None = None) -> Pending:
        ledger = self.ledger
        if ledger.pending:
            self._fail(ledger.give_up(self.context.told))
        if ledger.asked == 0 and self.spec.start is not None and forced is None:
            forced = np.array(self.spec.start)
        self.context.reach = self.limiter.reach
        x, point, tags = self._choose()
        entry = ledger.issue(x, point, tags, self.context.told)
        if forced is not None and forced.tobytes() != x.tobytes():
            ledger.relocate(entry, forced, self.limiter.locate(forced))
        self.limiter.move_to(entry.x)
        return entry

    def _choose(self) -> tuple[Floats, Vector, list[Tag]]:
        awaited = self.ledger.awaited
        if self.incumbent.held is not None and (held := self.incumbent.recheck()):
            x, point = self.limiter.realise(held.point)
            if x.tobytes() not in awaited:
                return x, point, []
        for _ in range(MAX_TWINS):
            proposal = self.algorithm.propose()
            if proposal is None:
                break
            x, point = self.limiter.realise(proposal[1])
            twin = awaited.get(x.tobytes()) if awaited else None
            if twin is None:
                return x, point, [proposal[0]]
            twin.tags.append(proposal[0])  # one measurement will answer both
        best = self.incumbent.held or self.incumbent.top
        centre = None if best is None else best.point
        space = self.space
        for spare in spare_points(self.context.rng, space.dims, centre, space.cells, len(awaited)):
            x, point = self.limiter.realise(spare)
            if x.tobytes() not in awaited:
                break
        return x, point, []

    def _fail(self, lost: list[Pending]) -> None:
        """Let the algorithm move on from points whose results will not come, or not in time."""
        self.context.time = None
        for entry in lost:
            tags, entry.tags = entry.tags, []
            for tag in tags:
                self.algorithm.observe(tag, entry.point, FAILED)

    # Telling

    def tell(self, readings: Sequence[Reading], log: list[Outcome] | None = None) -> Receipt:
        """Apply all the readings, or raise and apply none."""
        self.ledger.check(readings)
        told, stale, repeated = self.context.told, self.stale, 0
        for reading in readings:
            fate, x, change = self._apply(reading)
            repeated += fate == "repeated"
            if log is not None:
                log.append(Outcome(reading, fate, x, change))
        return Receipt(self.context.told - told, repeated, self.stale - stale, self.changes.count)

    def _apply(self, reading: Reading) -> tuple[Fate, Floats | None, Change]:
        entry = None
        if reading.id is not None:
            entry = self.ledger.settle(reading.id, reading.fitness, self.context.told)
            if entry is None:
                if self.ledger.result_of(reading.id) is not None:
                    return "repeated", None, ""
                # It may be a repeat that is no longer remembered, so its hint does not count.
                self.stale += 1
                return "stale", None, ""
        x = entry.x if entry is not None and reading.x is None else reading.x

        changed = reading.changed
        if reading.epoch is not None:
            if self.changes.is_behind(changed, reading.epoch):
                return self._disbelieve(entry, x)
            changed = self.changes.read_epoch(changed, reading.epoch)
        if changed:
            self._begin_landscape()
        if self.changes.owed and self._may_react():
            self._react(self.context.told)
            if entry is not None:
                entry.tags = []
        if x is None:
            return "hint", None, "hinted" if changed else ""

        self.context.unhinted += changed is None
        detected = self._accept(reading, entry, x)
        return "accepted", x, "hinted" if changed else "detected" if detected else ""

    def _disbelieve(
        self, entry: Pending | None, x: Floats | None
    ) -> tuple[Fate, Floats | None, Change]:
        if x is None:
            return "hint", None, ""
        self.stale += 1
        self.warnings += self.changes.note_stale()
        self._fail([] if entry is None else [entry])
        return "stale", x, ""

    def _accept(self, reading: Reading, entry: Pending | None, x: Floats) -> bool:
        """Pass a result on. Returns whether the algorithm found a change by it."""
        if entry is not None and (x is entry.x or (x == entry.x).all()):
            point = entry.point
        else:
            point = self.limiter.locate(x)
        if reading.x is not None:
            self.limiter.move_to(x)
        self.context.told += 1
        self.context.time = reading.time
        score = seen = FAILED if reading.fitness == FAILED else self._sign * reading.fitness
        if score != FAILED and abs(score) > LARGEST_SCORE:
            seen = LARGEST_SCORE if score > 0 else -LARGEST_SCORE

        detected = False
        if entry is None or not entry.tags:
            self.algorithm.notice(point, seen)
        elif self._observe(entry.tags, point, seen):
            detected = not self.changes.owed  # otherwise it has found the hinted change
            if detected:
                self._begin_landscape()
            self._react(self.context.told - 1)
            self.algorithm.notice(point, seen)
        self.incumbent.record(x, point, score)
        return detected

    def _observe(self, tags: list[Tag], point: Vector, score: float) -> bool:
        for tag in tags:
            verdict = self.algorithm.observe(tag, point, score)
            if verdict is not None:
                self.warnings += self.changes.note_check(verdict)
                if verdict:
                    return True
        return False

    def _begin_landscape(self) -> None:
        self.changes.count += 1
        # With no result since the algorithm last started over, it has nothing to unlearn.
        self.changes.owed = self.context.told > (self.changes.reacted_at or 0)
        estimate = self.algorithm.estimate()
        place = None if estimate is None else Place(self._in_units(estimate[0]), estimate[0].copy())
        self.incumbent.hold(place)

    def _may_react(self) -> bool:
        since = self.changes.reacted_at
        return since is None or self.context.told - since >= self.algorithm.settling

    def _react(self, results_before: int) -> None:
        self.changes.owed, self.changes.reacted_at = False, results_before
        self.ledger.cancel_proposals()
        self.algorithm.change()

    # Both at once, and again

    def step(
        self, readings: Sequence[Reading], n: int, log: list[Outcome] | None = None
    ) -> tuple[Receipt, Batch]:
        """Tell, then ask. Sent again with the same ids, it issues nothing new."""
        ids = [reading.id for reading in readings if reading.id is not None]
        is_new = any(id in self.ledger.pending for id in ids)
        receipt = self.tell(readings, log)
        reply = None if is_new else self.replies.by_told_ids.get(tuple(sorted(ids)))
        if reply is not None and len(reply.x) == n:
            return receipt, self._batch(reply.first_id, reply.x.copy())
        batch = self.ask(n)
        self._remember(ids, batch.ids[0], batch.x.copy())
        return receipt, batch

    def _remember(self, told_ids: Sequence[int], first_id: int, x: Floats) -> None:
        if told_ids:
            self.replies.add(Reply(tuple(sorted(told_ids)), first_id, x), self.ledger.pending)

    def skip_to(self, next_id: int) -> None:
        """Issue no id below `next_id`. A result for one that is left out is stale."""
        if next_id > self.ledger.next_id:
            self._fail(self.ledger.skip_to(next_id))

    def replay_ask(self, first_id: int, x: Floats, told_ids: Sequence[int] = ()) -> None:
        """Issue recorded points again, whatever the algorithm proposes now.

        For the ask of a step, `told_ids` are the ids that the step told.
        """
        self.skip_to(first_id)
        for row in x:
            self._issue(row.copy())
        self._remember(told_ids, first_id, x.copy())

    # Looking

    def _in_units(self, point: Vector) -> Floats:
        return self.space.to_user(np.clip(point, 0.0, 1.0))

    def _setting(self, x: Floats, score: float | None) -> Setting:
        fitness = None if score is None or score == FAILED else self._sign * float(score)
        return Setting(x, fitness, self.space.names)

    def best(self) -> Setting | None:
        incumbent = self.incumbent
        if incumbent.held is not None:
            return self._setting(incumbent.held.x.copy(), None)
        if incumbent.top is None:
            return None
        if estimate := self.algorithm.estimate():
            return self._setting(self._in_units(estimate[0]), estimate[1])
        return self._setting(incumbent.top.x.copy(), incumbent.score)

    def optima(self) -> list[Setting]:
        """Best first, then those not measured since the last change."""
        owed = self.changes.owed
        peaks = [(p, FAILED if s is None or owed else s) for p, s in self.algorithm.optima()]
        peaks.sort(key=lambda peak: -peak[1])
        return [self._setting(self._in_units(point), score) for point, score in peaks]

    def status(self) -> Status:
        return Status(
            asked=self.ledger.asked,
            told=self.context.told,
            pending=len(self.ledger.pending),
            stale=self.stale,
            changes=self.changes.count,
            epoch=self.changes.epoch,
            phase=self.algorithm.phase,
        )
