"""DynS3: one adaptive local search, restarted over and over, with an archive of where it ended.

M. Mavrovouniotis, F. Neri and S. Yang, "An Adaptive Local Search Algorithm for Real-Valued
Dynamic Optimization", IEEE Congress on Evolutionary Computation, 2015.

    MEASURE  the archive: its random first members, or all of them after a change
    CROSS    the fittest member with a random point, and keep the fitter of parent and child
    CLIMB    until the budget is spent or the steps collapse; archive the result
    RESTART  from a random point, and CLIMB again

A change leads from any phase to MEASURE. At the start, MEASURE leads to RESTART.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import Enum
from typing import Any, ClassVar

import numpy as np

from asktell.algorithms import FAILED, Algorithm, Matrix, Peak, Proposal, Tag, Vector
from asktell.algorithms._dyns3.climb import Climb
from asktell.algorithms._dyns3.options import DynS3Options
from asktell.algorithms._parts.exclusion import squared_distances
from asktell.algorithms._parts.sentry import Sentry

CHECK, MEMBER, SEARCH = range(3)


class Phase(Enum):
    MEASURE = "measure"
    CROSS = "cross"
    CLIMB = "climb"
    RESTART = "restart"


@dataclass(slots=True)
class State:
    phase: Phase
    archive: Matrix
    archive_fitness: list[float]
    climbed: list[bool]  # which members are ends of climbs, and not just random points
    offered: int = 0  # members, in MEASURE
    in_flight: int = 0  # checks aside
    resuming: bool = False  # whether MEASURE follows a change
    climb: Climb | None = None
    best: Vector | None = None  # since the last change
    best_fitness: float = FAILED
    sentry: Sentry = field(default_factory=Sentry)


class DynS3(Algorithm[DynS3Options, State]):
    """An axis-by-axis local search with restarts and an archive (Mavrovouniotis et al., 2015)."""

    name = "dyns3"
    options_type = DynS3Options
    state_type = State
    variants: ClassVar[Mapping[str, Mapping[str, Any]]] = {
        "DynS3_NoCrossover": {"crossover": False},
        "DynS3_NoArchive": {"archive_size": 0},
        "DynS3_NoDetection": {"archive_size": 0, "detection": False},
        "DynS1": {"search": "s"},
        "DynS2": {"search": "s2"},
    }

    def initial_state(self) -> State:
        size = self.options.archive_size
        members = self.context.rng.random((size, self.context.dims))
        phase = Phase.MEASURE if size else Phase.RESTART
        return State(phase, members, [FAILED] * size, [False] * size)

    def propose(self) -> Proposal | None:
        state = self.state
        if state.phase is Phase.MEASURE:
            return self._next_member()
        if self.options.detection:
            check = state.sentry.offer(self.context, self.options.check_interval)
            if check is not None:
                return (CHECK,), check
        if state.in_flight:
            return None
        state.in_flight = 1
        if state.climb is None:
            return (SEARCH,), self.context.rng.random(self.context.dims)
        if state.phase is Phase.CROSS:
            return (SEARCH,), self._child_of(state.climb.x)
        return (SEARCH,), state.climb.trial(self.options)

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        state = self.state
        if tag[0] == CHECK:
            return self._check(x, fitness)
        state.in_flight -= 1
        if state.sentry.x is None:
            state.sentry.watch(x, fitness)
        if tag[0] == MEMBER:
            state.archive[tag[1]], state.archive_fitness[tag[1]] = x, fitness
            if not state.in_flight and state.offered == len(state.archive):
                self._resume()
        else:
            self._advance(x, fitness)
        if fitness > state.best_fitness:
            state.best, state.best_fitness = x, fitness
        return None

    def change(self) -> None:
        state = self.state
        if state.best is not None and state.phase is not Phase.MEASURE:
            if self.options.archive_size:
                self._store(state.best, state.best_fitness)
            else:
                state.archive, state.climbed = state.best[None].copy(), [True]
        size = len(state.archive)
        phase = Phase.MEASURE if size else Phase.RESTART
        self.state = State(phase, state.archive, [FAILED] * size, state.climbed, resuming=True)

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def optima(self) -> list[Peak]:
        state = self.state
        members = zip(state.archive, state.archive_fitness, state.climbed, strict=True)
        return [(x.copy(), None if f == FAILED else f) for x, f, climbed in members if climbed]

    def _next_member(self) -> Proposal | None:
        state = self.state
        member = state.offered
        if member == len(state.archive):
            return None
        state.offered += 1
        state.in_flight += 1
        return (MEMBER, member), state.archive[member].copy()

    def _fittest_member(self) -> tuple[Vector, float]:
        fitness = max(self.state.archive_fitness)
        return self.state.archive[self.state.archive_fitness.index(fitness)].copy(), fitness

    def _resume(self) -> None:
        """Alg. 1, steps 11 to 13; at the start, step 2."""
        state = self.state
        state.sentry.checked_at = self.context.unhinted
        x, fitness = self._fittest_member()
        if state.resuming and fitness != FAILED:
            state.climb = Climb.starting(x, fitness, self.options)
            state.phase = Phase.CROSS if self.options.crossover else Phase.CLIMB
        else:
            state.phase = Phase.RESTART

    def _child_of(self, parent: Vector) -> Vector:
        """Alg. 4: a random point that inherits a run of the parent's coordinates."""
        rng, dims = self.context.rng, self.context.dims
        child, first, length = rng.random(dims), int(rng.integers(dims)), 1
        while length < dims and rng.random() < self.options.crossover_rate:
            length += 1
        inherited = np.arange(first, first + length) % dims
        child[inherited] = parent[inherited]
        return child

    def _advance(self, x: Vector, fitness: float) -> None:
        state, climb = self.state, self.state.climb
        if climb is None:
            if fitness != FAILED:
                state.phase, state.climb = Phase.CLIMB, Climb.starting(x, fitness, self.options)
        elif state.phase is Phase.CROSS:
            state.phase = Phase.CLIMB
            if fitness >= climb.fitness:
                climb.x, climb.fitness = x, fitness
        else:
            climb.observe(x, fitness, self.options)
            if climb.finished(self.options):
                self._store(climb.x, climb.fitness)
                state.phase, state.climb = Phase.RESTART, None

    def _store(self, x: Vector, fitness: float) -> None:
        """Alg. 3 as the prose has it: as printed, it would pick the farthest member."""
        state = self.state
        if not self.options.archive_size:
            return
        nearest = int(squared_distances(x[None], state.archive).argmin())
        if fitness > state.archive_fitness[nearest]:
            state.archive[nearest], state.archive_fitness[nearest] = x, fitness
            state.climbed[nearest] = True

    def _check(self, x: Vector, fitness: float) -> bool | None:
        state = self.state
        changed = state.sentry.observe(self.context, x, fitness)
        # The paper does not say which member to check. The fittest is the least likely to lie
        # on a plateau, where a change would not show.
        if changed is False and state.archive_fitness:
            state.sentry.watch(*self._fittest_member())
        return changed
