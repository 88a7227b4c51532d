"""The engine's state, and what asking and telling both need: changes, and where to operate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from asktell._engine.parts.alarms import Alarms
from asktell._engine.parts.changes import Changes
from asktell._engine.parts.conditions import Conditions
from asktell._engine.parts.incumbent import Incumbent, Record
from asktell._engine.parts.ledger import Ledger, Pending
from asktell._engine.parts.limiter import Limiter, StoredLimiter
from asktell._engine.parts.replies import Replies
from asktell._problem.signals import Signals, Values
from asktell._problem.space import Space
from asktell._problem.spec import Spec
from asktell.algorithms._adaptive import Adaptive, PlantContext, models_plant, wrap
from asktell.algorithms._arrays import Floats, Vector
from asktell.algorithms._contract import FAILED, Algorithm
from asktell.algorithms._registry import find


@dataclass(slots=True)
class Hold:
    x: Floats
    learn: bool
    at_best: bool  # no setting was named


class Core:
    def __init__(self, spec: Spec) -> None:
        self.kind = find(spec.algorithm).algorithm
        self.models_plant = models_plant(self.kind)
        self.ledger = Ledger()
        self.changes = Changes()
        self.incumbent = Incumbent()
        self.replies = Replies()
        self.alarms = Alarms()
        self.conditions = Conditions(Signals(spec.context, "part of the context"))
        self.stale = 0
        self.holding: Hold | None = None
        self.next_setting = start = None if spec.start is None else np.array(spec.start)
        """Where the next point goes, whatever is proposed."""
        self._sign = 1.0 if spec.goal == "max" else -1.0
        self.context = PlantContext(0, np.random.Generator(np.random.PCG64(spec.seed)))
        self.configure(spec, StoredLimiter(start))
        self.context.start = None if start is None else self.space.to_unit(start)
        self.algorithm = self.make_algorithm()

    def configure(self, spec: Spec, limiter: StoredLimiter) -> None:
        """Derive all that follows from the spec, except the algorithm."""
        self.spec = spec
        self.space = space = Space(spec.bounds)
        self.limiter = Limiter(space, spec.max_step, limiter)
        self.outputs = Signals(spec.constraints, "output")
        self._is_detailed = bool(spec.constraints or spec.context or self.models_plant)
        self._is_plain = not (self._is_detailed or spec.max_step or space.periods)
        context = self.context
        context.dims, context.grain, context.reach = space.dims, space.grain, None
        context.periodic = space.periodic if issubclass(self.kind, Adaptive) else None
        context.low, context.high = self.outputs.low, self.outputs.high
        context.conditions = self.conditions.scaled()

    def make_algorithm(self, state: Any = None) -> Algorithm[Any, Any]:
        options = self.kind.options_type.model_validate(self.spec.options)
        return self.kind(self.context, options, state)

    @property
    def warnings(self) -> list[str]:
        """Messages for the user, which the caller takes out and passes on."""
        return self.context.warnings

    @warnings.setter
    def warnings(self, messages: list[str]) -> None:
        self.context.warnings = messages

    @property
    def is_learning(self) -> bool:
        return self.holding is None or self.holding.learn

    def _fail(self, lost: list[Pending]) -> None:
        """Let the algorithm move on from points whose results will not come, or will not count."""
        self.context.time = None
        for entry in lost:
            tags, entry.tags = entry.tags, []
            for tag in tags:
                self.algorithm.observe(tag, entry.point, FAILED)

    # Changes

    def _follow(self, context: Values | None) -> None:
        """Let this context stand, which is a change if it has moved far enough."""
        if not self.spec.context:
            return
        conditions = self.conditions
        was_known = conditions.is_known
        conditions.standing = conditions.signals.merged(context, conditions.standing)
        self.context.conditions = conditions.scaled()
        if not was_known:
            conditions.at_change = conditions.standing
        elif not self.models_plant and self.is_learning and conditions.is_far(conditions.standing):
            self._begin_landscape()
            self.changes.unreported = True
            self._react_if_owed()

    def _begin_landscape(self) -> None:
        self.changes.count += 1
        self.changes.owed = self._has_something_to_unlearn()
        self.conditions.at_change = self.conditions.standing
        self.incumbent.hold(self._estimate())

    def _has_something_to_unlearn(self) -> bool:
        """Whether a result has come since the algorithm last started over."""
        return self.context.told > (self.changes.reacted_at or 0)

    def _react_if_owed(self) -> None:
        since, told = self.changes.reacted_at, self.context.told
        if self.changes.owed and (since is None or told - since >= self.algorithm.settling):
            self._react(told)

    def _react(self, results_before: int) -> None:
        self.changes.owed, self.changes.reacted_at = False, results_before
        self.ledger.cancel_proposals()
        self.algorithm.change()

    # Where to operate

    def _in_units(self, point: Vector) -> Floats:
        return self.space.to_user(np.clip(wrap(point, self.context.periodic), 0.0, 1.0))

    def _estimate(self) -> Record | None:
        if self.spec.constraints and not self.models_plant:
            return None  # it would not know the outputs there
        estimate = self.algorithm.estimate()
        if estimate is None:
            return None
        point, fitness = estimate[0].copy(), float(estimate[1])
        return Record(None, self._in_units(point), point, fitness, fitness)

    def recommended(self) -> Record | None:
        incumbent = self.incumbent
        if incumbent.held is not None:
            return Record(None, incumbent.held.x, incumbent.held.point)
        if incumbent.records or self.models_plant:
            return self._estimate() or incumbent.top
        return None
