"""Whatever an operator does between asks and tells, the points keep their promises."""

import numpy as np
import pytest

from asktell import InvalidInput, Optimizer

pytestmark = pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")

BOUNDS = {
    "flow": (0, 10),
    "gain": (0.1, 10, "log"),
    "taps": (0, 20, "int"),
    "phase": (0, 360, "periodic"),
    "valve": {"low": 0, "high": 10.2, "step": 0.5},
    "size": {"values": [1, 2.2, 3.3, 4.7, 6.8]},
}
STEPS = {"flow": 0.7, "gain": 1.5, "taps": 2, "phase": 25, "valve": 1.2, "size": 2.5}
EDITS = {
    "flow": [(0, 10), (8, 9), (1, 1), (-5, 3)],
    "gain": [(0.1, 10), (5, 9), (0.2, 0.2)],
    "taps": [(0, 20), (15, 30), (3, 3)],
    "phase": [(0, 360), (-180, 180)],
    "valve": [(0, 10.2), (7.25, 9), (2, 2)],
    "size": [(1, 6.8), (4, 7), (1, 1)],
}


class Session:
    def __init__(self, algorithm, seed):
        self.luck = np.random.default_rng(seed)
        self.is_limited = algorithm == "pilot"
        self.last = np.array([5, 1, 10, 350, 3.5, 2.2])
        spec = {"constraints": {"heat": (None, 7)}, "context": {"load": (0, 1)}, "seed": seed}
        spec |= {"start": self.last, "max_step": STEPS if self.is_limited else None}
        self.steady, self.restored = (
            Optimizer(BOUNDS, goal="max", algorithm=algorithm, **spec) for _ in range(2)
        )
        self.pending, self.told = [], []

    def both(self, name, *arguments, **keywords):
        reply = getattr(self.steady, name)(*arguments, **keywords)
        assert getattr(self.restored, name)(*arguments, **keywords) == reply
        return reply

    def pick(self, items):
        return items[self.luck.integers(len(items))]

    def ask(self):
        walking, spec = self.steady.status.walking_in, self.steady.spec
        point = self.both("ask", context={"load": self.pick([0.2, 0.2, 0.22, 0.9])})
        walking = walking and self.steady.status.walking_in
        low, high = np.array([(bound["low"], bound["high"]) for bound in spec["bounds"]]).T
        assert walking or ((low <= point.x) & (point.x <= high)).all()
        assert point.x[2] % 1 == 0
        assert point.x[5] in BOUNDS["size"]["values"]
        assert walking or (point.x[4] - low[4]) % 0.5 == 0
        move = abs(point.x - self.last)
        move[3] = min(move[3] % 360, -move[3] % 360)
        assert all(
            m <= (s or np.inf) + 1e-9 for m, s in zip(move, spec["max_step"] or [], strict=False)
        )
        self.last = point.x
        self.pending.append(point)

    def tell(self):
        if not self.pending:
            self.ask()
        point, applied = self.pending.pop(self.luck.integers(len(self.pending))), None
        if self.luck.random() < 0.2:
            applied = self.last = point.x + np.array([self.luck.normal(0, 0.01), 0, 0, 0, 0, 0])
        fitness = None if self.luck.random() < 0.1 else -abs(point.x[:3] - 8).sum()
        self.both("tell", point, fitness, x=applied, outputs={"heat": point.x[0]})
        self.told.append(point.id)

    def hold(self):
        best = self.steady.best
        self.both("hold", self.pick([None, best and best.x]), learn=self.luck.random() < 0.5)

    def resume(self):
        self.both("resume")

    def edit_bounds(self):
        name = self.pick(list(EDITS))
        self.both("update", bounds={name: self.pick(EDITS[name])})

    def edit_limits(self):
        self.both("update", constraints={self.pick(["heat", "noise"]): self.pick([None, (1, 5)])})
        if self.is_limited:
            self.both("update", max_step=self.pick([STEPS, {"flow": 0.2}, {"phase": None}]))

    def forget(self):
        self.both("forget", self.told[-2:])

    def import_history(self):
        row = {name: [value] for name, value in zip(BOUNDS, self.last, strict=True)}
        try:
            self.both("import_history", {**row, "fitness": [-9.0], "load": [0.2], "heat": [3.0]})
        except InvalidInput as error:
            assert "outside the bounds" in str(error)

    def restart(self):
        self.restored = Optimizer.restore(self.restored.snapshot())


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("algorithm", ["pilot", "scout", "alspt", "amso"])
def test_no_point_passes_the_step_limit_or_the_bounds(algorithm, seed):
    session = Session(algorithm, seed)
    calls = ["ask"] * 8 + ["tell"] * 9 + ["resume", "resume", "hold", "forget", "restart"]
    calls += ["edit_bounds", "edit_limits", "import_history"]
    for _ in range(300):
        getattr(session, session.pick(calls))()
        assert session.steady.best == session.restored.best
    assert session.steady.snapshot() == session.restored.snapshot()
