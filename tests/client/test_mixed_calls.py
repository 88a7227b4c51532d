"""Every call in a seeded mix, made both here and on a server that is killed now and then."""

import random
import warnings
from contextlib import ExitStack

import numpy as np

from asktell import AskTellError, AskTellWarning, Optimizer
from asktell_client import RemoteOptimizer

BOUNDS = {
    "flow": (0, 10),
    "valve": {"low": 0, "high": 5, "step": 0.5},
    "phase": (0, 360, "periodic"),
}
BARE = {"goal": "max", "start": [2, 1, 350]}
PLANT = {**BARE, "constraints": {"heat": (None, 9)}, "context": {"load": (0, 10)}}
STEPS = {"flow": 1, "valve": 0.5, "phase": 20}
SPECS = [
    {**PLANT, "max_step": STEPS},
    {**BARE, "max_step": STEPS},
    {**PLANT, "algorithm": "scout"},
    {**BARE, "algorithm": "scout"},
    {**PLANT, "algorithm": "mqso"},
    {**BARE, "algorithm": "alspt"},
]
ROUNDS, CALLS = 3, 40


def outcome(call):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            value = call()
        except AskTellError as error:
            value = type(error), str(error)
    return value, [str(warning.message) for warning in caught if warning.category is AskTellWarning]


class Pair:
    """A local and a remote optimizer. Each method below `both` is one move of the mix."""

    def __init__(self, url, seed, spec):
        self.url, self.name, self.spec = url, f"mixed-{seed}", {**spec, "seed": seed}
        self.local = Optimizer(BOUNDS, **self.spec)
        self.remote = RemoteOptimizer(url, self.name, BOUNDS, **self.spec)
        self.rng, self.pending, self.told = random.Random(seed), [], []
        self.plant = np.array(spec["start"], float)
        self.seen, self.was_walking = set(), False
        self.has_new_start = False  # it outranks the readback of a point asked before it

    def move(self):
        edits = [self.hold, self.narrow, self.limit, self.forget, self.bring, self.snapshot]
        moves = [self.step] * 12 + [self.ask, self.tell, self.resume] * 2 + [self.reopen, *edits]
        self.was_walking = self.local.status.walking_in
        self.rng.choice(moves)()
        assert repr(self.remote.status) == repr(self.local.status)
        assert self.remote.best == self.local.best

    def both(self, method, *args, **kwargs):
        ours, theirs = (
            outcome(lambda opt=opt: getattr(opt, method)(*args, **kwargs))
            for opt in (self.local, self.remote)
        )
        assert theirs == ours, (self.name, method, args, kwargs)
        return ours[0]

    def excess(self, x):
        bounds = self.local.spec["bounds"]
        low, high = (np.array([bound[end] for bound in bounds]) for end in ("low", "high"))
        return np.maximum(low - x, x - high).clip(0)

    def check(self, points):
        limits = np.array([step or np.inf for step in self.local.spec["max_step"] or [None] * 3])
        for point in points:
            move = abs(point.x - self.plant)
            move[2] = min(move[2], 360 - move[2])
            assert (move <= limits * (1 + 1e-9)).all(), (self.name, point)
            before, after = self.excess(self.plant), self.excess(point.x)
            assert ((after == 0) | (after < before)).all(), (self.name, point)
            assert self.was_walking or not after.any()
            self.plant, self.has_new_start = point.x, False
        self.seen |= {self.local.status.phase}
        self.pending += points

    def setting(self):
        return [self.rng.uniform(0, 10), self.rng.randrange(11) / 2, self.rng.uniform(0, 360)]

    def context(self):
        return {"load": self.rng.choice([3, 3, 3.1, 7])} if "context" in self.spec else None

    def result(self):
        rng, point = self.rng, self.pending.pop(self.rng.randrange(len(self.pending)))
        self.told.append(point.id)
        fitness = None if rng.random() < 0.05 else rng.gauss(-((point.x[0] - 7) ** 2), 0.1)
        result = {"points": point, "fitness": fitness, "changed": rng.random() < 0.03 or None}
        result["time"] = f"2026-12-23T{len(self.told) // 60:02}:{len(self.told) % 60:02}:00Z"
        if self.local.spec["constraints"]:
            result["outputs"] = {"heat": None if rng.random() < 0.1 else point.x[0] + point.x[1]}
        if rng.random() < 0.1:
            result["measured_context"] = self.context()
        if rng.random() < 0.1:
            result["x"] = np.add(point.x, [rng.gauss(0, 0.02), 0, 0])
            self.plant = self.plant if self.has_new_start else result["x"]
            self.was_walking |= self.excess(self.plant).any()
        return result

    def ask(self):
        self.check(self.both("ask", self.rng.randint(1, 2), context=self.context()))

    def tell(self):
        if self.pending:
            self.both("tell", **self.result())

    def step(self):
        if not self.pending:
            return self.ask()
        result = self.result()
        point = self.both("step", **result, context=self.context())
        if self.rng.random() < 0.1:
            assert self.both("step", **result, context=self.context()) == point
        return self.check([point])

    def hold(self):
        self.both("hold", self.rng.choice([None, self.setting()]), learn=self.rng.random() < 0.7)

    def resume(self):
        self.both("resume")

    def narrow(self):
        name, top = self.rng.choice([("flow", 10), ("valve", 5)])
        ends = sorted(self.rng.randint(0, top) for _ in range(2))
        self.both("update", bounds={name: self.rng.choice([ends, ends, (0, top)])})

    def limit(self):
        if self.rng.random() < 0.5 or "max_step" not in self.spec:
            self.both("update", constraints={"heat": self.rng.choice([None, (None, 6), (2, 12)])})
        else:
            self.both("update", max_step={"flow": self.rng.choice([None, 0.3, 2])})

    def forget(self):
        self.both("forget", self.rng.sample(self.told[-5:], min(len(self.told), 2)))

    def bring(self):
        load = ",load" if "context" in self.spec else ""
        rows = [[*self.setting(), -self.rng.random(), 3][: 4 + bool(load)] for _ in range(3)]
        lines = [f"FIC.SP,valve,phase,fitness{load}", *(",".join(map(str, row)) for row in rows)]
        for _ in range(2):
            self.both("import_history", "\n".join(lines).encode(), {"FIC.SP": "flow"})

    def snapshot(self):
        text = self.both("snapshot")
        self.local = Optimizer.restore(text)
        if self.rng.random() < 0.3:
            RemoteOptimizer.restore(self.url, self.name, text).close()

    def reopen(self):
        """As a controller does at each start, perhaps with the setting that it finds."""
        start = self.rng.choice([self.spec["start"], self.setting()])
        RemoteOptimizer(self.url, self.name, BOUNDS, **{**self.spec, "start": start}).close()
        if self.local._engine.locate(np.array(start, float)):
            self.plant, self.has_new_start = np.array(start), True


def test_remote_equals_local_and_every_point_keeps_the_limits_in_force(own_server):
    with ExitStack() as stack:
        pairs = [Pair(own_server.url, seed, spec) for seed, spec in enumerate(SPECS)]
        for pair in pairs:
            stack.enter_context(pair.remote)
        for left in reversed(range(ROUNDS)):
            for pair in pairs:
                for _ in range(CALLS):
                    pair.move()
            if left:
                own_server.kill()
                own_server.start()
            for pair in pairs:
                assert pair.remote.spec == pair.local.spec
                assert pair.remote.snapshot() == pair.local.snapshot(), pair.name
    assert {"holding", "walking"} <= set().union(*(pair.seen for pair in pairs))
