"""PSOLS: a small swarm finds peaks, and local search agents climb and follow them.

A. Sharifi, J. Kazemi Kordestani, M. Mahdaviani and M. R. Meybodi, "A novel hybrid adaptive
collaborative approach based on particle swarm optimization and local search for dynamic
optimization problems", Applied Soft Computing 32, 432-448, 2015.

Wherever the swarm converges it leaves an agent, unless one is there already, and starts afresh.
Two additions save evaluations: agents that have arrived sleep until the next change
(hibernation), and the best agent gets an extra search (competition). A round is

    CHECKING --> EXPLORING --> CLIMBING --> COMPETING --> CHECKING

and a change in any phase leads to RANKING, which measures the agents again, then to COMPETING.
A phase ends when it has nothing more to offer, so a searcher that is waiting holds up no other.
"""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from operator import attrgetter

import numpy as np

from asktell.algorithms import FAILED, Algorithm, Matrix, Peak, Proposal, Tag, Vector
from asktell.algorithms._parts.exclusion import within
from asktell.algorithms._parts.local import FINEST_STEP, DirectedSearch, RandomSearch
from asktell.algorithms._parts.sentry import Sentry
from asktell.algorithms._parts.swarm import Motion, Swarm, Sweep
from asktell.algorithms._psols.options import VARIANTS, PsolsOptions

CHECK, PARTICLE, RANK, CLIMB, EXTRA = range(5)  # the first item of a tag

by_fitness = attrgetter("fitness")


class Phase(StrEnum):
    RANKING = "ranking"
    CHECKING = "checking"
    EXPLORING = "exploring"
    CLIMBING = "climbing"
    COMPETING = "competing"


NEXT = {
    Phase.RANKING: Phase.COMPETING,
    Phase.CHECKING: Phase.EXPLORING,
    Phase.EXPLORING: Phase.CLIMBING,
    Phase.CLIMBING: Phase.COMPETING,
    Phase.COMPETING: Phase.CHECKING,
}


@dataclass(slots=True)
class Agent:
    """The paper's LSA."""

    number: int
    x: Vector
    fitness: float
    search: DirectedSearch | RandomSearch
    extra: DirectedSearch | None = None  # from the first time that it is the best
    measured: bool = True  # since the last change


@dataclass(slots=True)
class State:
    swarm: Swarm
    agents: list[Agent] = field(default_factory=list)
    agents_made: int = 0
    phase: Phase = Phase.EXPLORING
    turns: list[int] = field(default_factory=list)  # agents by number, the next one last
    sentry: Sentry = field(default_factory=Sentry)


class Psols(Algorithm[PsolsOptions, State]):
    """A particle swarm with local search agents (Sharifi et al., 2015)."""

    name = "psols"
    options_type = PsolsOptions
    state_type = State
    variants = VARIANTS

    def initial_state(self) -> State:
        return State(self._new_swarm())

    def _new_swarm(self) -> Swarm:
        """Eqs. 6 and 7."""
        speed = self.options.max_speed
        x, draws = self.context.rng.random((2, self.options.particles, self.context.dims))
        return Swarm.at(x, speed - 2 * speed * draws, max_speed=speed)

    def _new_agent(self, x: Vector, fitness: float) -> Agent:
        self.state.agents_made += 1
        if self.options.search == "nds":
            return Agent(self.state.agents_made, x, fitness, self._new_directed_search())
        return Agent(self.state.agents_made, x, fitness, RandomSearch(self.options.random_step))

    def _new_directed_search(self) -> DirectedSearch:
        return DirectedSearch.start(self.options.nds_step, self.context.dims, self.context.rng)

    def _agent(self, number: int) -> Agent | None:
        for agent in self.state.agents:
            if agent.number == number:
                return agent
        return None

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def propose(self) -> Proposal | None:
        """Alg. 2."""
        for _ in NEXT:
            if proposal := self._offer():
                return proposal
            self._enter(NEXT[self.state.phase])
        return None

    def _enter(self, phase: Phase) -> None:
        state, options = self.state, self.options
        state.phase = phase
        if phase is Phase.CHECKING:
            if options.sentry == "swarm":
                state.sentry.watch(state.swarm.best, state.swarm.best_fitness)
        elif phase is Phase.EXPLORING:
            if state.swarm.idle:
                motion = Motion(options.inertia, 0.0, options.attraction)  # Eq. 9
                state.swarm.fly(motion, self.context.rng, self._fuzzy_bests())
        elif phase is Phase.CLIMBING:
            self._give_turns()
        elif options.competition and state.agents:
            self._give_extra_turn(max(state.agents, key=by_fitness))

    def _offer(self) -> Proposal | None:
        state = self.state
        if state.phase is Phase.EXPLORING:
            particle = state.swarm.offer()
            return particle and ((PARTICLE, particle[0]), particle[1])
        if state.phase is Phase.CHECKING:
            x = state.sentry.offer(self.context)
            return None if x is None else ((CHECK,), x)
        while state.turns:
            agent = self._agent(state.turns.pop())
            if agent and (proposal := self._take_turn(agent)):
                return proposal
        return None

    def _fuzzy_bests(self) -> Matrix:
        """Eqs. 8 and 10: the nearer a particle is to the best, the noisier its view of it."""
        swarm, options = self.state.swarm, self.options
        # Noise that reaches as far as R_min would never let the swarm converge.
        limit = options.convergence_radius * min(0.1, 0.5 / math.sqrt(self.context.dims))
        noise = min(options.fuzziness, limit)
        distances = self._distances_to_best()
        total = sum(distances) or 1.0
        sigmas = np.array([noise * (1 - distance / total) for distance in distances])
        offsets: Matrix = sigmas[:, None] * self.context.rng.standard_normal(swarm.x.shape)
        return swarm.best + offsets

    def _distances_to_best(self) -> list[float]:
        best = self.state.swarm.best.tolist()
        return [math.dist(row, best) for row in self.state.swarm.x.tolist()]

    def _give_turns(self) -> None:
        """Alg. 2, steps 21 to 23, and Sec. 3.3."""
        state, options = self.state, self.options
        asleep_below = options.min_step if options.hibernation else 0.0
        for agent in reversed(state.agents):
            if agent.search.step >= asleep_below and agent.measured:
                state.turns.append(agent.number)
                if isinstance(agent.search, DirectedSearch):
                    agent.search.begin(whole_pass=options.nds_turn == "pass")

    def _give_extra_turn(self, agent: Agent) -> None:
        """Sec. 3.2. The extra search has a step of its own, and goes on while the agent sleeps."""
        agent.extra = agent.extra or self._new_directed_search()
        if agent.extra.step > FINEST_STEP and agent.measured:
            agent.extra.begin(whole_pass=True)
            self.state.turns.append(agent.number)

    def _take_turn(self, agent: Agent) -> Proposal | None:
        phase = self.state.phase
        if phase is Phase.RANKING:
            return (RANK, agent.number), agent.x
        job, search = (CLIMB, agent.search) if phase is Phase.CLIMBING else (EXTRA, agent.extra)
        if isinstance(search, RandomSearch):
            normal = self.options.distribution == "normal"
            return (job, agent.number), search.trial(agent.x, self.context.rng, normal)
        if search is None or (x := search.trial(agent.x)) is None:
            return None
        self.state.turns.append(agent.number)  # its turn may have more trials
        return (job, agent.number), x

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        state = self.state
        if tag[0] == CHECK:
            return self._check(x, fitness)
        if state.sentry.x is None:
            state.sentry.watch(x, fitness)
        if tag[0] == PARTICLE:
            state.swarm.observe(tag[1], x, fitness)
            if state.swarm.idle:
                self._end_sweep()
        elif agent := self._agent(tag[1]):
            self._climb(agent, tag[0], x, fitness)
        return None

    def _check(self, x: Vector, fitness: float) -> bool | None:
        """Sec. 3.1.3. The swarm's best would miss a change that falls across a restart."""
        state = self.state
        verdict = state.sentry.observe(self.context, x, fitness)
        if verdict is False and state.agents and self.options.sentry == "agent":
            best = max(state.agents, key=by_fitness)
            state.sentry.watch(best.x, best.fitness)
        return verdict

    def _climb(self, agent: Agent, job: int, x: Vector, fitness: float) -> None:
        options = self.options
        better = fitness > agent.fitness
        if better:
            agent.x, agent.fitness = x, fitness
        search = agent.search if job == CLIMB else agent.extra
        if job == RANK:
            agent.measured = True
        elif isinstance(search, DirectedSearch):
            search.observe(better, options.nds_discount)
        elif search is not None and options.search == "es":
            search.observe(better, options.es_growth, options.es_window)

    def _end_sweep(self) -> None:
        """Alg. 2, steps 13 to 20, and Alg. 3."""
        swarm = self.state.swarm
        if swarm.sweep is Sweep.PLACE:
            return
        if swarm.best_fitness != FAILED:
            if max(self._distances_to_best()) > self.options.convergence_radius:
                return
            self._settle(swarm.best, swarm.best_fitness)
        self.state.swarm = self._new_swarm()

    def _settle(self, x: Vector, fitness: float) -> None:
        """Leave an agent where the swarm converged, or thin out those already there (Alg. 4)."""
        agents = self.state.agents
        near = within([agent.x for agent in agents], x, self.options.exclusion_radius)
        if near:
            near.remove(max(near, key=lambda index: agents[index].fitness))
            for index in reversed(near):
                del agents[index]
            return
        agents.append(self._new_agent(x, fitness))
        if len(agents) > self.options.max_agents:
            del agents[min(range(len(agents)), key=lambda index: agents[index].fitness)]

    def change(self) -> None:
        """Alg. 2, steps 6 to 8. The agents come first, best first, since they are near peaks."""
        state = self.state
        places = [agent.x for agent in sorted(state.agents, key=by_fitness, reverse=True)]
        if not places and state.swarm.best_fitness != FAILED:
            # The paper would keep nothing while changes come faster than the swarm converges.
            places = [state.swarm.best]
        state.agents = [self._new_agent(x, FAILED) for x in places]
        for agent in state.agents:
            agent.measured = False
        state.phase = Phase.RANKING
        state.turns = [agent.number for agent in reversed(state.agents)]
        state.swarm = self._new_swarm()
        state.sentry = Sentry(checked_at=self.context.unhinted)

    def optima(self) -> list[Peak]:
        return [(a.x, None if a.fitness == FAILED else a.fitness) for a in self.state.agents]
