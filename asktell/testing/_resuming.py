"""A restored optimizer is the one that never stopped."""

import copy
import json
import pickle

import numpy as np
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, rule, run_state_machine_as_test

from asktell import Optimizer, Point
from asktell._engine.snapshot import rehearse
from asktell.algorithms._arrays import Floats
from asktell.testing._suite import Make, Suite, cone, drive

MIXED_BOUNDS = [(0, 1), (0.01, 1, "log"), (0, 2, "int"), (0.5, 0.5)]


def two_peaks(x: Floats, landscape: int) -> float:
    drift = 0.01 * (landscape % 7)
    return max(cone(x, 0.25 + drift), cone(x, 0.8 - drift) - 0.1 + 3 * drift)


def through_doubles(text: str) -> str:
    """The text as it comes back from a reader whose only numbers are doubles."""

    def number(word: str) -> int | float:
        value = float(word)
        return int(value) if value.is_integer() and abs(value) < 1e21 else value

    return json.dumps(json.loads(text, parse_int=number, parse_float=number), allow_nan=False)


class Twins(RuleBasedStateMachine):
    """Two optimizers get the same calls; one of them is restored from snapshots on the way."""

    def __init__(self, make: Make) -> None:
        super().__init__()
        self.steady, self.restored = make(MIXED_BOUNDS), make(MIXED_BOUNDS)
        self.pending: list[Point] = []
        self.landscape = 0

    def _tell(self, point: Point, fails: bool = False, changed: bool | None = None) -> None:
        fitness = None if fails else two_peaks(point.x, self.landscape)
        receipt = self.steady.tell(point, fitness, changed=changed)
        assert self.restored.tell(point, fitness, changed=changed) == receipt

    @rule(n=st.integers(1, 12))
    def ask(self, n: int) -> None:
        batch = self.steady.ask(n)
        assert self.restored.ask(n) == batch
        self.pending += batch

    @rule(which=st.integers(0, 99), fails=st.booleans(), changed=st.none() | st.booleans())
    def tell(self, which: int, fails: bool, changed: bool | None) -> None:
        if self.pending:
            self._tell(self.pending.pop(which % len(self.pending)), fails, changed)

    @rule(steps=st.sampled_from([5, 30, 90]))
    def run(self, steps: int) -> None:
        for _ in range(steps):
            self.ask(1)
            self._tell(self.pending.pop())

    @rule(hinted=st.booleans())
    def change(self, hinted: bool) -> None:
        self.landscape += 1
        if hinted:
            assert self.restored.tell(changed=True) == self.steady.tell(changed=True)

    @rule(share=st.floats(0.01, 1))
    def measure_unasked(self, share: float) -> None:
        x = np.array([share, share, 1, 0.5])
        for optimizer in (self.steady, self.restored):
            optimizer.tell(x=x, fitness=two_peaks(x, self.landscape))

    @rule()
    def restore(self) -> None:
        self.restored = Optimizer.restore(through_doubles(self.restored.snapshot()))

    @invariant()
    def they_agree(self) -> None:
        steady, restored = self.steady, self.restored
        assert (restored.status, restored.best) == (steady.status, steady.best)
        assert restored.optima == steady.optima

    def teardown(self) -> None:
        self.restore()
        self.run(10)


class ResumingContract(Suite):
    def test_restored_among_any_calls(self, make: Make) -> None:
        quick = settings(
            max_examples=6,
            stateful_step_count=20,
            derandomize=True,
            database=None,
            deadline=None,
            suppress_health_check=list(HealthCheck),
        )
        run_state_machine_as_test(lambda: Twins(make), settings=quick)  # type: ignore[arg-type]

    def test_restored_again_and_again_through_changes(self, make: Make) -> None:
        steady, restored = make([(0, 1)] * 3), make([(0, 1)] * 3)
        for step in range(2400):
            point = steady.ask()
            assert restored.ask() == point
            if step % 53 == 0:
                restored = Optimizer.restore(through_doubles(restored.snapshot()))
            for optimizer in (steady, restored):
                optimizer.tell(point, two_peaks(point.x, step // 600))
        assert json.loads(restored.snapshot()) == json.loads(steady.snapshot())

    def test_pickle_and_deepcopy_go_on_mid_batch(self, make: Make) -> None:
        original = make()
        drive(original, cone, 10, n=4)
        batch = original.ask(6)
        rehearse(original.snapshot())
        futures = []
        for optimizer in (pickle.loads(pickle.dumps(original)), copy.deepcopy(original), original):
            optimizer.tell(batch.ids, [cone(x) for x in batch.x])
            futures.append(drive(optimizer, cone, 10, n=3).tolist())
        assert futures[0] == futures[1] == futures[2]
