"""Which point comes next: a proposal, a spare one, or a step towards a held setting."""

import numpy as np

from asktell._engine.core import Core
from asktell._engine.parts.ledger import Pending
from asktell._engine.parts.spares import spare_points
from asktell._problem.signals import Values
from asktell._values import Batch, Point
from asktell.algorithms._adaptive import wrap
from asktell.algorithms._arrays import Floats, Vector
from asktell.algorithms._contract import Tag

# Proposals of settings that are already being measured, before a spare point is issued.
MAX_TWINS = 8


class Asking(Core):
    def ask_one(self, context: Values | None = None) -> Point:
        ledger = self.ledger
        is_free = self.next_setting is None and not (self.holding or self.incumbent.held or context)
        if is_free and self._is_plain and ledger.is_idle and (proposal := self.algorithm.propose()):
            # What `_issue` comes to in the usual case. Benchmarks take this path by the million.
            x, point = self.limiter.realise(proposal[1])
            self.limiter.last = x
            entry = Pending(ledger.next_id, x, point, [proposal[0]], self.context.told)
            ledger.issue(entry)
        else:
            self.check_context(context)
            self._follow(context)
            entry = self._issue()
        return Point(entry.id, entry.x.copy(), self.space.names)

    def ask(self, n: int, context: Values | None = None) -> Batch:
        """`n` points, whose ids are consecutive."""
        self.check_context(context)
        self._follow(context)
        first_id = self.ledger.next_id
        return self._batch(first_id, np.array([self._issue().x for _ in range(n)]))

    def check_context(self, context: Values | None) -> None:
        if context:
            self.conditions.signals.check(context, "context")
        if self.spec.context and not self.ledger.asked:
            self.conditions.require(context, "context", "the first ask")

    def _batch(self, first_id: int, x: Floats) -> Batch:
        return Batch(list(range(first_id, first_id + len(x))), x, self.space.names)

    def _issue(self, recorded: Floats | None = None) -> Pending:
        ledger, limiter, told = self.ledger, self.limiter, self.context.told
        if ledger.pending:
            self._fail(ledger.give_up(told))
        if self.holding is None and not limiter.outside:
            x, point, tags = self._choose()
            entry = Pending(ledger.next_id, x, point, tags, told)
            if self.next_setting is not None and recorded is None:
                recorded = limiter.towards(self.next_setting)
        else:
            x = limiter.towards(self._destination())
            point, is_inside = self._place(x)
            entry = Pending(
                ledger.next_id, x, point, [], told, None, is_inside and self.is_learning
            )
        ledger.issue(entry)
        if recorded is not None and recorded.tobytes() != x.tobytes():
            point, is_inside = self._place(recorded)
            entry.learn = is_inside and self.is_learning
            ledger.relocate(entry, recorded, point)
        if self.spec.context:
            entry.conditions = self.conditions.standing
        self.next_setting = None
        limiter.move_to(entry.x)
        return entry

    def _place(self, x: Floats) -> tuple[Vector, bool]:
        """The point of the cube nearest to a setting, and whether it is that setting."""
        near = self.space.nearest(x)
        return self.limiter.locate(near), bool((near == x).all())

    def _destination(self) -> Floats:
        """Where the points go while the algorithm is not asked."""
        return self._resting_place() if self.holding is None else self.holding.x

    def _resting_place(self) -> Floats:
        if best := self.recommended():
            return best.x
        last = self.limiter.last
        if last is None:
            return self._in_units(np.full(self.space.dims, 0.5))
        return self.space.nearest(last)

    def _choose(self) -> tuple[Floats, Vector, list[Tag]]:
        awaited, limiter, context = self.ledger.awaited, self.limiter, self.context
        context.reach = limiter.reach
        if limiter.reach and self.space.periods and context.periodic is None:
            context.reach = limiter.reach[0].clip(0, 1), limiter.reach[1].clip(0, 1)
        if self.incumbent.held is not None and (held := self.incumbent.recheck()):
            x, point = limiter.realise(held.point)
            if x.tobytes() not in awaited:
                return x, point, []
        for _ in range(MAX_TWINS):
            proposal = self.algorithm.propose()
            if proposal is None:
                break
            tag, point = proposal
            x, point = limiter.realise(wrap(point, context.periodic))
            twin = awaited.get(x.tobytes()) if awaited else None
            if twin is None:
                return x, point, [tag]
            twin.tags.append(tag)  # one measurement will answer both
        return *self._spare(), []

    def _spare(self) -> tuple[Floats, Vector]:
        space, awaited = self.space, self.ledger.awaited
        if self.models_plant and self.outputs.limits and (safe := self.recommended()):
            return self.limiter.realise(safe.point)  # a point at random could breach a limit
        best = self.incumbent.held or self.incumbent.top
        centre = None if best is None else best.point
        for spare in spare_points(self.context.rng, space.dims, centre, space.cells, len(awaited)):
            x, point = self.limiter.realise(spare)
            if x.tobytes() not in awaited:
                break
        return x, point
