"""A climber's latest samples, and the summit that they suggest."""

from dataclasses import dataclass

import numpy as np

from asktell.algorithms import FAILED, Floats, Matrix, Vector
from asktell.algorithms._scout import summit as _summit
from asktell.algorithms._scout.geometry import MAX_NUMBERS
from asktell.algorithms._scout.ring import Ring
from asktell.algorithms._scout.summit import Summit

# A fit costs more time than the rest of a sweep, so where it keeps failing it is tried less.
FAILURES_PER_PAUSE = 2
MAX_PAUSE = 5  # sweeps


@dataclass(slots=True)
class Model:
    xs: Matrix | None = None
    ys: Floats | None = None
    summit: Summit | None = None  # to be measured next
    to_beat: float = FAILED
    failures: int = 0  # tries since a summit last proved higher
    sweeps: int = 0

    def add(self, xs: Matrix, ys: list[float]) -> None:
        dims = xs.shape[1]
        if dims * dims > MAX_NUMBERS:
            return
        count = _summit.samples_needed(dims)
        if self.xs is None or self.ys is None:
            self.xs, self.ys = xs[-count:].copy(), np.array(ys[-count:])
        else:
            self.xs = np.concatenate((self.xs, xs))[-count:]
            self.ys = np.concatenate((self.ys, ys))[-count:]

    def suggest(self, centre: Vector, ring: Ring, to_beat: float) -> None:
        """After a sweep: set `summit`, if it is time to try and a model fits."""
        self.sweeps += 1
        pause = min(self.failures // FAILURES_PER_PAUSE, MAX_PAUSE)
        if self.xs is not None and self.ys is not None and self.sweeps % (pause + 1) == 0:
            self.summit = _summit.solve(self.xs, self.ys, centre, ring.radius, ring.shape)
            self.to_beat = to_beat
            self.failures += 1

    def judge(self, fitness: float | None) -> Summit | None:
        """The summit just measured, if it proved higher than the sweep that suggested it."""
        summit, self.summit = self.summit, None
        if fitness is None or fitness < self.to_beat:
            return None
        self.failures = 0
        return summit

    def doubt(self) -> None:
        """Try seldom from the start, on ground where models have not worked."""
        self.failures = FAILURES_PER_PAUSE * MAX_PAUSE

    def forget(self) -> None:
        """At a change. The peak may be cleaner now, so failures count for less."""
        self.xs = self.ys = self.summit = None
        self.failures, self.sweeps = min(self.failures, FAILURES_PER_PAUSE * MAX_PAUSE) // 2, 0
