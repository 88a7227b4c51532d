"""GILSAs: a group of independent local search agents, which is PSOLS without its swarm.

A control from Sec. 4.2.3 of A. Sharifi et al., "A novel hybrid adaptive collaborative approach
based on particle swarm optimization and local search for dynamic optimization problems", Applied
Soft Computing, 2015.

One agent for each peak starts at random and climbs by naive directed search. Of two that meet,
the lower starts again. A round is one check for a change, then one pass of each agent's search.
"""

from dataclasses import dataclass, field

from pydantic import Field

from asktell.algorithms import FAILED, Algorithm, Options, Peak, Proposal, Tag, Vector
from asktell.algorithms._parts.exclusion import excluded
from asktell.algorithms._parts.local import FINEST_STEP, DirectedSearch
from asktell.algorithms._parts.sentry import Sentry

CHECK, MEASURE, CLIMB = range(3)  # the first item of a tag
FRESH_STEP = 0.2  # wide enough to reach the next value of a parameter with few


class GilsasOptions(Options):
    peaks: int = Field(
        10, ge=1, le=200, description="Number of peaks, a fact about the problem: one agent each."
    )
    exclusion_radius: float = Field(
        0.2, ge=0, le=100, description="Of two agents this close, the lower starts again."
    )
    nds_step: float = Field(0.005, gt=0, le=1, description="An agent's first step (delta_init).")
    nds_discount: float = Field(
        0.2, gt=0, lt=1, description="Factor on that step once every axis has failed (b)."
    )


@dataclass(slots=True)
class Agent:
    x: Vector
    search: DirectedSearch
    fitness: float = FAILED
    measured: bool = False
    measuring: bool = False

    @property
    def waiting(self) -> bool:
        return self.measuring or self.search.waiting


@dataclass(slots=True)
class State:
    agents: list[Agent]
    turn: int = 0
    sentry: Sentry = field(default_factory=Sentry)


class Gilsas(Algorithm[GilsasOptions, State]):
    """Independent local search agents, a control for PSOLS (Sharifi et al., 2015)."""

    name = "gilsas"
    options_type = GilsasOptions
    state_type = State

    def initial_state(self) -> State:
        return State([self._new_agent() for _ in range(self.options.peaks)])

    def _new_agent(self, x: Vector | None = None) -> Agent:
        dims, rng = self.context.dims, self.context.rng
        search = DirectedSearch.start(self.options.nds_step, dims, rng)
        return Agent(rng.random(dims) if x is None else x, search)

    @property
    def phase(self) -> str:
        return "climbing" if all(agent.measured for agent in self.state.agents) else "ranking"

    def propose(self) -> Proposal | None:
        if proposal := self._offer():
            return proposal
        self._begin_round()
        x = self.state.sentry.offer(self.context)
        return self._offer() if x is None else ((CHECK,), x)

    def _offer(self) -> Proposal | None:
        state = self.state
        while state.turn < len(state.agents):
            agent = state.agents[state.turn]
            if not (agent.measured or agent.measuring):
                agent.measuring = True
                return (MEASURE, state.turn), agent.x
            if (x := agent.search.trial(agent.x)) is not None:
                return (CLIMB, state.turn), x
            state.turn += 1
        return None

    def _begin_round(self) -> None:
        agents = self.state.agents
        free = [i for i, agent in enumerate(agents) if agent.measured and not agent.waiting]
        if free:
            places, fitness = [a.x for a in agents], [a.fitness for a in agents]
            losers = excluded(places, fitness, self.options.exclusion_radius)
            for index in free:
                if index in losers or fitness[index] == FAILED:
                    agents[index] = self._new_agent()
                    continue
                search = agents[index].search
                if search.step <= FINEST_STEP:
                    # With no swarm to make new agents, one that has stuck would stay so for good.
                    search.step = FRESH_STEP
                search.begin(whole_pass=True)
        self.state.turn = 0

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        sentry = self.state.sentry
        if tag[0] == CHECK:
            return sentry.observe(self.context, x, fitness)
        if sentry.x is None:
            sentry.watch(x, fitness)
        agent = self.state.agents[tag[1]]
        better = fitness > agent.fitness
        if better:
            agent.x, agent.fitness = x, fitness
        if tag[0] == CLIMB:
            agent.search.observe(better, self.options.nds_discount)
        else:
            agent.measured, agent.measuring = True, False
        return None

    def change(self) -> None:
        best_first = sorted(self.state.agents, key=lambda agent: -agent.fitness)
        agents = [self._new_agent(agent.x) for agent in best_first]
        self.state = State(agents, sentry=Sentry(checked_at=self.context.unhinted))

    def optima(self) -> list[Peak]:
        return [(a.x, None if a.fitness == FAILED else a.fitness) for a in self.state.agents]
