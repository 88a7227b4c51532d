"""The optimizer proper: between checked calls in the user's units and one algorithm.

`Optimizer` puts argument checks and a lock around an engine; the server drives one directly.
The same calls in the same order always give the same points.

The class is built up by job: `Core`, then `Asking` and `Telling`, then `Controls`, then this.
"""

from collections.abc import Sequence

from asktell._engine.controls import Controls
from asktell._engine.parts.incumbent import Record
from asktell._engine.parts.replies import Reply
from asktell._engine.telling import Outcome
from asktell._problem.readings import Reading
from asktell._problem.signals import FEASIBLE_SCORE, Values
from asktell._values import Batch, Receipt, Setting, Status
from asktell.algorithms._adaptive import Adaptive
from asktell.algorithms._arrays import Floats
from asktell.algorithms._contract import FAILED


class Engine(Controls):
    def step(
        self,
        readings: Sequence[Reading],
        n: int,
        log: list[Outcome] | None = None,
        context: Values | None = None,
    ) -> tuple[Receipt, Batch]:
        """Tell, then ask. Sent again with the same ids, it issues nothing new."""
        self.check_context(context)
        ids = [reading.id for reading in readings if reading.id is not None]
        is_new = any(id in self.ledger.pending for id in ids)
        receipt = self.tell(readings, log)
        reply = None if is_new else self.replies.by_told_ids.get(tuple(sorted(ids)))
        if reply is not None and len(reply.x) == n:
            return receipt, self._batch(reply.first_id, reply.x.copy())
        batch = self.ask(n, context)
        self._remember(ids, batch.ids[0], batch.x.copy())
        return receipt, batch

    def _remember(self, told_ids: Sequence[int], first_id: int, x: Floats) -> None:
        if told_ids:
            self.replies.add(Reply(tuple(sorted(told_ids)), first_id, x), self.ledger.pending)

    def skip_to(self, next_id: int) -> None:
        """Issue no id below `next_id`. A result for one that is left out is stale."""
        if next_id > self.ledger.next_id:
            self._fail(self.ledger.skip_to(next_id))

    def replay_ask(
        self, first_id: int, x: Floats, told_ids: Sequence[int] = (), context: Values | None = None
    ) -> None:
        """Issue recorded points again, whatever the algorithm proposes now.

        For the ask of a step, `told_ids` are the ids that the step told.
        """
        self.skip_to(first_id)
        self._follow(context)
        for row in x:
            self._issue(row.copy())
        self._remember(told_ids, first_id, x.copy())

    # Looking

    def _fitness(self, signed: float) -> float | None:
        return None if signed == FAILED else self._sign * float(signed)

    def _outputs_at(self, best: Record) -> Floats:
        if best.outputs is not None:
            return best.outputs
        if self.models_plant and best.fitness != FAILED and isinstance(self.algorithm, Adaptive):
            return self.algorithm.expected_outputs()
        return self.outputs.unknown

    def best(self) -> Setting | None:
        best = self.recommended()
        if best is None:
            return None
        outputs = self.outputs.label(self._outputs_at(best)) if self.spec.constraints else None
        return Setting(best.x.copy(), self._fitness(best.fitness), self.space.names, outputs)

    def optima(self) -> list[Setting]:
        """Best first, then those not measured since the last change, or not within the limits."""
        least = -FEASIBLE_SCORE if self.outputs.limits and not self.models_plant else FAILED
        peaks = [
            (point, FAILED if score is None or score < least or self.changes.owed else score)
            for point, score in self.algorithm.optima()
        ]
        peaks.sort(key=lambda peak: -peak[1])
        return [Setting(self._in_units(p), self._fitness(s), self.space.names) for p, s in peaks]

    def _is_feasible(self) -> bool | None:
        if not self.outputs.limits or (best := self.recommended()) is None:
            return None
        violation, complete = self.outputs.violation(self._outputs_at(best))
        return False if violation else complete or None

    def status(self) -> Status:
        feasible, walking_in = self._is_feasible(), self.limiter.is_walking_in
        states = {"holding": self.holding, "walking": walking_in, "infeasible": feasible is False}
        counts = Status(
            asked=self.ledger.asked,
            told=self.context.told,
            pending=len(self.ledger.pending),
            stale=self.stale,
            changes=self.changes.count,
            epoch=self.changes.epoch,
            phase=next((name for name, is_so in states.items() if is_so), self.algorithm.phase),
        )
        return counts._having(
            holding=self.holding is not None,
            learning=self.is_learning,
            walking_in=walking_in,
            feasible=feasible,
            failures=self.alarms.failures,
            breaches=self.alarms.breaches,
            context=self.conditions.signals.label(self.conditions.standing),
            warnings=(*self.changes.in_force(), *self.alarms.in_force()),
        )
