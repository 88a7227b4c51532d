"""One climb of a search that moves along one axis at a time (Sec. IV-B, Alg. 2).

S3 is the paper's. It gives S and S2 one sentence each (Sec. V-B), so ours are reconstructions:
both make up to two trials on an axis, never lengthen a step, and shorten all steps after a
sweep without a gain.
"""

from dataclasses import dataclass
from typing import Self

from asktell.algorithms import Vector
from asktell.algorithms._dyns3.options import DynS3Options


@dataclass(slots=True)
class Climb:
    x: Vector
    fitness: float
    steps: list[float]  # signed, and subtracted (Eq. 6)
    collapsed: list[bool]  # whether each axis's step has been reset
    axis: int = 0
    sweeps: int = 0
    second_trial: float | None = None  # S and S2: the coordinate to try next on this axis
    gained: bool = False  # S and S2: in this sweep

    @classmethod
    def starting(cls, x: Vector, fitness: float, options: DynS3Options) -> Self:
        return cls(x, fitness, [options.step] * len(x), [False] * len(x))

    def finished(self, options: DynS3Options) -> bool:
        if self.axis or self.second_trial is not None:
            return False
        return self.sweeps >= options.sweeps or (options.stop_early and all(self.collapsed))

    def trial(self, options: DynS3Options) -> Vector:
        """The next point to measure. Call it once for each `observe`."""
        axis, x = self.axis, self.x.copy()
        if self.second_trial is not None:
            x[axis] = self.second_trial
            return x
        here, step = x.item(axis), self.steps[axis]
        if options.search == "s3" and here == (0.0 if step > 0 else 1.0):
            # Clipped, this move would go nowhere, count as a success, and never turn round.
            step = self.steps[axis] = -step * options.contraction
        x[axis] = here - step
        return x

    def observe(self, x: Vector, fitness: float, options: DynS3Options) -> None:
        if options.search == "s3":
            self._adapt(x, fitness, options)
        else:
            self._compare(x, fitness, options)
        if self.second_trial is None:
            self.axis += 1
            if self.axis == len(self.steps):
                self._end_sweep(options)

    def _adapt(self, x: Vector, fitness: float, options: DynS3Options) -> None:
        step = self.steps[self.axis]
        if fitness >= self.fitness:
            self.x, self.fitness = x, fitness
            self.steps[self.axis] = max(-1.0, min(step * options.expansion, 1.0))
        else:
            self.steps[self.axis] = -step * options.contraction

    def _compare(self, x: Vector, fitness: float, options: DynS3Options) -> None:
        """S goes half a step the other way if it must; S2 always tries a whole one."""
        here, step = self.x.item(self.axis), self.steps[self.axis]
        if self.second_trial is not None:
            self.second_trial = None
        elif options.search == "s2":
            self.second_trial = here + step
        elif fitness <= self.fitness:
            self.second_trial = here + step / 2
        if fitness > self.fitness:
            self.x, self.fitness, self.gained = x, fitness, True

    def _end_sweep(self, options: DynS3Options) -> None:
        if options.search != "s3" and not self.gained:
            self.steps = [step * options.contraction for step in self.steps]
        for axis, step in enumerate(self.steps):
            if abs(step) <= options.min_step:  # Alg. 1, step 16
                self.steps[axis], self.collapsed[axis] = options.step, True
        self.axis, self.sweeps, self.gained = 0, self.sweeps + 1, False
