"""Where to operate: the best result since the last change, once it can be trusted."""

from collections.abc import Container, Iterable
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from asktell.algorithms._arrays import Floats, Vector
from asktell.algorithms._contract import FAILED

NEAR = 0.01  # root mean square distance, as a share of each range
# Most algorithms return to the old best at once. For the others, the optimizer asks for it
# itself after this many results, so that `best` is never without a fitness for long.
RECHECK_AFTER = 20
# A setting that fails this often is given up, even for a point that would not be trusted.
MAX_FAILURES = 3
# Results of each kind to fall back on: runners-up and former bests, for when a reading is
# withdrawn, and those with other outputs, for when a limit is tightened.
KEPT = 12


@dataclass(slots=True)
class Record:
    id: int | None
    x: Floats
    point: Vector
    score: float = FAILED  # with the limits folded in
    fitness: float = FAILED  # higher is better, whatever the goal
    outputs: Floats | None = None
    was_best: bool = False


def _trade_offs(ranked: list[Record]) -> list[int]:
    """Those with an output beyond that of every better one, thinned where they are closest."""
    if len(ranked) <= KEPT or ranked[0].outputs is None:
        return []
    outputs = np.array([record.outputs for record in ranked])
    width = np.nan_to_num(np.fmax.accumulate(outputs) - np.fmin.accumulate(outputs))
    covered = (width / np.where(width[-1] > 0, width[-1], 1)).sum(axis=1)
    return [int(i) for i in np.searchsorted(covered, np.linspace(0, covered[-1], KEPT))]


@dataclass(slots=True)
class Incumbent:
    records: list[Record] = field(default_factory=list)  # the best first; the rest in any order
    floor: float = FAILED  # the score that a result must pass to be kept
    held: Record | None = None  # the setting from before a change, until it is measured again
    waited: int = 0
    failures: int = 0

    @property
    def top(self) -> Record | None:
        return self.records[0] if self.records else None

    def add(self, record: Record) -> None:
        """Keep a result whose score is above `floor`."""
        records = self.records
        if not records or record.score > records[0].score:
            record.was_best = True
            records.insert(0, record)
        else:
            records.append(record)
        if len(records) > 4 * KEPT:
            self.keep(records)
            self.floor = self.records[KEPT - 1].score if record.outputs is None else FAILED

    def keep(self, records: Iterable[Record]) -> None:
        """Rank these, in place of the present ones."""
        ranked = sorted(records, key=attrgetter("score"), reverse=True)
        former = [i for i in range(KEPT, len(ranked)) if ranked[i].was_best][:KEPT]
        chosen = {*range(min(KEPT, len(ranked))), *former, *_trade_offs(ranked)}
        self.records = [ranked[i] for i in sorted(chosen)]
        self.floor = FAILED

    def supersede(self, x: Floats, score: float) -> None:
        """The best setting was asked again, and did worse. The newer reading stands."""
        setting = x.tobytes()
        self.keep(r for r in self.records if r.score <= score or r.x.tobytes() != setting)

    def forget(self, ids: Container[int]) -> None:
        self.keep(record for record in self.records if record.id not in ids)
        if self.held is not None and self.held.id in ids:
            self.release()

    def hold(self, estimate: Record | None) -> None:
        """At a change, keep the present recommendation and forget every fitness."""
        self.held = self.held or estimate or self.top
        self.keep([])

    def compare_with_held(self, held: Record, x: Floats, point: Vector, score: float) -> None:
        self.waited += 1
        offset = point - held.point
        if offset.dot(offset) <= NEAR**2 * len(point) or x.tobytes() == held.x.tobytes():
            self.failures += score == FAILED
            if score != FAILED or (self.failures >= MAX_FAILURES and self.records):
                self.release()

    def release(self) -> None:
        self.held, self.waited, self.failures = None, 0, 0

    def recheck(self) -> Record | None:
        """The held setting, when it is time to ask for it."""
        if self.waited < RECHECK_AFTER:
            return None
        self.waited = 0
        return self.held
