"""HdPSO's two kinds of swarm: how each starts, and when it has finished."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from asktell.algorithms import FAILED, Context, Vector
from asktell.algorithms._hdpso.options import HdpsoOptions
from asktell.algorithms._parts.exclusion import squared_distances
from asktell.algorithms._parts.swarm import Swarm

FINDER_SPEED = 0.3  # at its start, along each axis
CONVERGENCE_SWEEPS = 2  # Alg. 8
FREEZING_SWEEPS = 3  # Alg. 9
GATHERED = 4  # the spread, in freezing distances, below which a stall is final
PATIENCE = 10  # stalled sweeps after which it is final anyway, as on a plateau
NEGLIGIBLE = 0.02  # the share of its gap to the best tracker that a tracker must gain


@dataclass(slots=True)
class Finder:
    swarm: Swarm
    trail: list[Vector] = field(default_factory=list)  # its best after each of the last sweeps
    active: bool = False  # whether it has been given a turn in this round

    @classmethod
    def start(
        cls, context: Context, options: HdpsoOptions, taken: list[Vector], radius: float
    ) -> Self:
        """At random, but if possible beyond `radius` of the places that are taken."""
        size = options.finder_size
        x = context.rng.random((options.finder_draws * size, context.dims))
        if taken:
            is_taken = squared_distances(x, np.array(taken)).min(axis=1) < radius**2
            x = x[is_taken.argsort(kind="stable")]
        velocity = FINDER_SPEED * (2 * context.rng.random((size, context.dims)) - 1)
        return cls(Swarm.at(x[:size], velocity))

    def end_sweep(self, distance: float) -> bool:
        """Alg. 8: whether it has converged, its best having moved less than `distance`."""
        self.trail = [*self.trail[-CONVERGENCE_SWEEPS:], self.swarm.best]
        return len(self.trail) > CONVERGENCE_SWEEPS and _moved(self.trail) < distance

    def best_particles(self, count: int) -> Swarm:
        swarm = self.swarm
        chosen = sorted(range(len(swarm)), key=lambda i: -swarm.memory_fitness[i])[:count]
        fitness = [swarm.memory_fitness[i] for i in chosen]
        return Swarm.at(swarm.memory[chosen], swarm.velocity[chosen], fitness=fitness)


@dataclass(slots=True)
class Tracker:
    number: int
    swarm: Swarm
    cloud: float  # r_cloud
    tunings: int = 0
    trail: list[Vector] = field(default_factory=list)  # its best after each of the last sweeps
    trail_fitness: list[float] = field(default_factory=list)
    stalls: int = 0
    frozen: bool = False

    def scattered(self, context: Context, options: HdpsoOptions) -> "Tracker":
        """Its successor after a change, whose first particle measures the old best again."""
        reach = options.scatter * options.shift
        offsets, velocity = reach * (2 * context.rng.random((2, *self.swarm.x.shape)) - 1)
        offsets[0] = 0.0
        x = np.maximum(np.minimum(self.swarm.best + offsets, 1.0), 0.0)
        return Tracker(self.number, Swarm.at(x, velocity), options.cloud * options.shift)

    def end_sweep(self, top_fitness: float, options: HdpsoOptions) -> None:
        """Alg. 9: freeze if the last three sweeps changed little in position or in fitness."""
        swarm = self.swarm
        self.trail = [*self.trail[-FREEZING_SWEEPS:], swarm.best]
        self.trail_fitness = [*self.trail_fitness[-FREEZING_SWEEPS:], swarm.best_fitness]
        distance = options.freezing_distance * options.shift
        if len(self.trail) <= FREEZING_SWEEPS or not distance:
            return
        self.stalls = self.stalls + 1 if _moved(self.trail) < distance else 0
        # A swarm that is still spread out often goes three sweeps without a new best.
        if self._is_outclassed(top_fitness):
            self.frozen = self._spread() < options.shift
        elif self.stalls:
            self.frozen = self._spread() < GATHERED * distance
        self.frozen |= self.stalls >= PATIENCE

    def _is_outclassed(self, top_fitness: float) -> bool:
        before, now = self.trail_fitness[0], self.trail_fitness[-1]
        return before != FAILED and now - before < NEGLIGIBLE * (top_fitness - now)

    def _spread(self) -> float:
        best = self.swarm.best.tolist()
        return sum(math.dist(row, best) for row in self.swarm.x.tolist()) / len(self.swarm)

    def count_tuning(self, rng: np.random.Generator, options: HdpsoOptions) -> None:
        """Eq. 6, after each round's worth of results."""
        self.tunings += 1
        if self.tunings >= options.tuning_tries:
            low, high = options.cloud_shrink_min, options.cloud_shrink_max
            self.cloud *= low + rng.random() * (high - low)
            self.tunings = 0


def _moved(trail: list[Vector]) -> float:
    return math.dist(trail[0].tolist(), trail[-1].tolist())
