"""A journal entry: what one call did, in enough detail to do it again and to show it later.

This is a stored format. A later release may add fields at the end, with defaults.
"""

from typing import Any, NamedTuple

import numpy as np

from asktell import Status
from asktell._internal import Engine, Outcome, Reading, Values, stored_spec
from asktell.algorithms import FAILED
from asktell_server._json import dumps, loads

STATES = ("holding", "not_learning", "walking_in", "infeasible", "warning")
"""The bits of a row's `state`, lowest first."""


def pack_states(s: Status) -> int:
    states = s.holding, not s.learning, s.walking_in, s.feasible is False, bool(s.warnings)
    return sum(is_so << bit for bit, is_so in enumerate(states)) if any(states) else 0


def unpack_states(bits: int) -> list[str]:
    return [name for bit, name in enumerate(STATES) if bits >> bit & 1]


class Told(NamedTuple):
    """A reading and what became of it."""

    id: int | None = None
    fitness: float | None = None  # None for a failed evaluation
    x: list[float] | None = None
    applied: bool = False  # whether `x` came with the reading, or is the point asked
    changed: bool | None = None
    epoch: int | None = None
    time: float | None = None
    fate: str = ""
    change: str = ""
    outputs: Values | None = None
    measured_context: Values | None = None
    context: dict[str, float | None] | None = None  # as asked, and corrected by what was measured

    @classmethod
    def of(cls, outcome: Outcome) -> "Told":
        reading, fate, x, change, context = outcome
        x = x if reading.x is None else reading.x
        return cls(
            reading.id,
            None if reading.fitness == FAILED else reading.fitness,
            None if x is None else x.tolist(),
            reading.x is not None,
            reading.changed,
            reading.epoch,
            reading.time,
            fate,
            change,
            reading.outputs,
            reading.context,
            context,
        )

    def reading(self) -> Reading:
        fitness = FAILED if self.fitness is None else self.fitness
        x = np.array(self.x, float) if self.applied else None
        measured = self.time, self.outputs, self.measured_context
        return Reading(self.id, fitness, self.changed, self.epoch, x, *measured)


class Edit(NamedTuple):
    """An operator's call that changed something."""

    kind: str  # hold, resume, update, forget, start or import
    details: dict[str, Any]  # as the history shows them
    argument: Any = None  # what else it takes to do it again

    def replay(self, engine: Engine) -> None:
        if self.kind == "hold":
            at = None if self.argument is None else np.array(self.argument, float)
            engine.hold(at, self.details["learn"])
        elif self.kind == "resume":
            engine.resume()
        elif self.kind == "update":
            engine.update(stored_spec(self.argument))
        elif self.kind == "forget":
            engine.forget(self.details["ids"])
        elif self.kind == "start":
            engine.locate(np.array(self.argument, float))
        else:  # an import is stored together with the snapshot that follows it
            raise ValueError(f"an edit of the kind {self.kind!r} cannot be replayed")


class Entry(NamedTuple):
    """An ask, a tell or a step; or else an edit."""

    told: list[Told]
    first_id: int
    points: list[list[float]]  # newly issued, with ids from `first_id` on
    best_x: list[float] | None  # afterwards; left out for an ask
    context: Values | None = None  # as given for the points
    edit: Edit | None = None

    def encode(self) -> str:
        return dumps(self).decode()

    @classmethod
    def decode(cls, text: str) -> "Entry":
        told, *rest = loads(text)
        entry = cls([Told(*fields) for fields in told], *rest)
        return entry._replace(edit=Edit(*entry.edit)) if entry.edit else entry

    def history(self) -> list[Told]:
        """Its rows of the history. Repeats, and hints of no change, serve only for recovery."""
        if self.edit:
            return [Told(fate=self.edit.kind)]
        return [told for told in self.told if told.fate in ("accepted", "stale") or told.change]

    def replay(self, engine: Engine) -> None:
        """The points are the journal's, whatever this release or processor would propose."""
        if self.edit:
            self.edit.replay(engine)
        engine.tell([told.reading() for told in self.told])
        if self.points:
            told_ids = [told.id for told in self.told if told.id is not None]
            engine.replay_ask(self.first_id, np.array(self.points, float), told_ids, self.context)
        engine.warnings.clear()
