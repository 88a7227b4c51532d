"""AMSO: as many small swarms as the landscape turns out to need.

C. Li, S. Yang and M. Yang, "An Adaptive Multi-Swarm Optimizer for Dynamic Optimization
Problems", Evolutionary Computation 22(4), 2014. Random particles are clustered into swarms.
Swarms that meet on a peak merge, and those that converge retire. When their number stops falling,
new particles are added: the more swarms have survived, the more.

    SEARCH   in rounds: each swarm moves once; then merge, retire and top up (Alg. 4)
    REFRESH  after a change, measure each swarm's best and each retired point again

The paper has no REFRESH, but it compares old fitness values with new ones as if they were kept
up to date. Here that costs evaluations.
"""

import math
from dataclasses import dataclass, field
from enum import Enum

import numpy as np

from asktell.algorithms import FAILED, Algorithm, Peak, Proposal, Tag, Vector
from asktell.algorithms._amso.census import Census
from asktell.algorithms._amso.clustering import clusters
from asktell.algorithms._amso.options import AMSOOptions
from asktell.algorithms._amso.population import Population, merge_overlapping
from asktell.algorithms._parts.sentry import Sentry
from asktell.algorithms._parts.swarm import Sweep

CHECK, REMEASURE = -1, -2  # a population's own jobs count up from 0


class Phase(Enum):
    SEARCH = "search"
    REFRESH = "refresh"


@dataclass(slots=True)
class Retired:
    x: Vector
    fitness: float


@dataclass(slots=True)
class State:
    populations: list[Population]  # plst
    census: Census
    retired: list[Retired] = field(default_factory=list)  # clst
    phase: Phase = Phase.SEARCH
    turn: int = 0  # the first population yet to finish this round; in REFRESH, the next point
    in_flight: int = 0  # in REFRESH
    sentry: Sentry = field(default_factory=Sentry)


class AMSO(Algorithm[AMSOOptions, State]):
    """Clustered swarms whose number adapts to the number of peaks (Li, Yang and Yang, 2014)."""

    name = "amso"
    options_type = AMSOOptions
    state_type = State
    settling = 400  # enough to refresh a hundred particles and move them once

    def initial_state(self) -> State:
        count = self.options.individuals
        return State(self._clustered(count, []), Census(count))

    def propose(self) -> Proposal | None:
        state, options = self.state, self.options
        if state.phase is Phase.REFRESH:
            return self._next_remeasurement()
        if options.detection:
            check = state.sentry.offer(self.context, options.check_interval)
            if check is not None:
                return (CHECK,), check
        while True:
            for index in range(state.turn, len(state.populations)):
                population = state.populations[index]
                if proposal := population.offer(index, self.context.rng, options):
                    return proposal
                if index == state.turn and population.finished:
                    state.turn += 1
            if state.turn < len(state.populations):
                return None
            state.populations = [p for p in state.populations if p.swarm.best_fitness != FAILED]
            self._next_round()

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        state = self.state
        if tag[0] == CHECK:
            return self._check(x, fitness)
        if state.sentry.x is None:
            state.sentry.watch(x, fitness)
        if tag[0] == REMEASURE:
            self._remeasured(tag[1], x, fitness)
        else:
            state.populations[tag[1]].observe(tag, x, fitness, self.context.rng, self.options)
        return None

    def change(self) -> None:
        state = self.state
        # Were the round simply dropped, frequent changes would let none end, and nothing merge.
        self._next_round()
        for population in state.populations:
            swarm = population.swarm
            swarm.recall()
            if self.options.kick:
                reach = self.options.kick / math.sqrt(self.context.dims)
                swarm.velocity += reach * (2 * self.context.rng.random(swarm.x.shape) - 1)
        for point in state.retired:
            point.fitness = FAILED
        state.phase, state.in_flight, state.sentry = Phase.REFRESH, 0, Sentry()

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def optima(self) -> list[Peak]:
        return [(x, None if fitness == FAILED else fitness) for x, fitness in self._bests()]

    def _bests(self) -> list[tuple[Vector, float]]:
        swarms = [population.swarm for population in self.state.populations]
        return [(point.x, point.fitness) for point in self.state.retired] + [
            (swarm.best, swarm.best_fitness)
            for swarm in swarms
            if swarm.sweep is not Sweep.PLACE or swarm.best_fitness != FAILED
        ]

    def _next_round(self) -> None:
        """Alg. 4, steps 11 to 35."""
        state, options = self.state, self.options
        merged, state.populations, state.turn = merge_overlapping(state.populations, options), [], 0
        for population in merged:
            if population.radius < options.converged_radius:
                state.retired.append(Retired(population.swarm.best, population.swarm.best_fitness))
            else:
                population.begin_round()
                state.populations.append(population)
        count = len(state.populations)
        if state.census.stagnant(self.context.told, count, options) or not count:
            self._top_up(state.census.next_target(count, options))

    def _top_up(self, target: int) -> None:
        state = self.state
        room = target - len(state.retired) - sum(len(p.swarm) for p in state.populations)
        if not state.populations:  # there must be something to propose
            room = max(room, self.options.swarm_size)
        if room > 0:
            state.populations += self._clustered(room, state.retired)
            state.retired, state.census.trace = [], []

    def _clustered(self, newcomers: int, retired: list[Retired]) -> list[Population]:
        rng, options = self.context.rng, self.options
        x = np.vstack([*(p.x for p in retired), rng.random((newcomers, self.context.dims))])
        populations = []
        for cluster in clusters(x, options.swarm_size):
            population = Population.at(x[cluster], rng, options)
            for member in cluster:
                if member < len(retired):
                    population.swarm.consider(retired[member].x, retired[member].fitness)
            populations.append(population)
        return populations

    def _next_remeasurement(self) -> Proposal | None:
        state = self.state
        index, count = state.turn, len(state.populations)
        if index == count + len(state.retired):
            return None
        state.turn += 1
        state.in_flight += 1
        x = state.populations[index].swarm.best if index < count else state.retired[index - count].x
        return (REMEASURE, index), x

    def _remeasured(self, index: int, x: Vector, fitness: float) -> None:
        state = self.state
        count = len(state.populations)
        if index < count:
            state.populations[index].swarm.consider(x, fitness)
        else:
            state.retired[index - count] = Retired(x, fitness)
        state.in_flight -= 1
        if not state.in_flight and state.turn == count + len(state.retired):
            # The paper leaves the order of the swarms open.
            state.populations.sort(key=lambda population: -population.swarm.best_fitness)
            state.phase, state.turn = Phase.SEARCH, 0
            state.sentry.checked_at = self.context.unhinted

    def _check(self, x: Vector, fitness: float) -> bool | None:
        changed = self.state.sentry.observe(self.context, x, fitness)
        if changed is False and (bests := self._bests()):
            self.state.sentry.watch(*max(bests, key=lambda best: best[1]))
        return changed
