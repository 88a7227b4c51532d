"""A journal entry: what one call did, in enough detail to do it again and to show it later.

This is a stored format. A later release may add fields at the end, with defaults.
"""

from typing import NamedTuple

import numpy as np

from asktell._internal import Engine, Outcome, Reading
from asktell.algorithms import FAILED
from asktell_server._json import dumps, loads


class Told(NamedTuple):
    """A reading and what became of it."""

    id: int | None
    fitness: float | None  # None for a failed evaluation
    x: list[float] | None
    applied: bool  # whether `x` came with the reading, or is the point asked
    changed: bool | None
    epoch: int | None
    time: float | None
    fate: str
    change: str

    @classmethod
    def of(cls, outcome: Outcome) -> "Told":
        reading, fate, x, change, _ = outcome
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
        )

    def reading(self) -> Reading:
        fitness = FAILED if self.fitness is None else self.fitness
        x = np.array(self.x, float) if self.applied else None
        return Reading(self.id, fitness, self.changed, self.epoch, x, self.time)

    @property
    def is_history(self) -> bool:
        """Repeats, and hints of no change, are needed only for recovery."""
        return self.fate in ("accepted", "stale") or bool(self.change)


class Entry(NamedTuple):
    told: list[Told]
    first_id: int
    points: list[list[float]]  # newly issued, with ids from `first_id` on
    best_x: list[float] | None  # afterwards; left out if nothing was told

    def encode(self) -> str:
        return dumps(self).decode()

    @classmethod
    def decode(cls, text: str) -> "Entry":
        told, *rest = loads(text)
        return cls([Told(*fields) for fields in told], *rest)

    def replay(self, engine: Engine) -> None:
        """The points are the journal's, whatever this release or processor would propose."""
        engine.tell([told.reading() for told in self.told])
        if self.points:
            told_ids = [told.id for told in self.told if told.id is not None]
            engine.replay_ask(self.first_id, np.array(self.points, float), told_ids)
        engine.warnings.clear()
