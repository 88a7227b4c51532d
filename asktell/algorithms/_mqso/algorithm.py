"""mQSO: a fixed number of swarms that keep each other off their peaks.

T. Blackwell and J. Branke, "Multiswarms, Exclusion, and Anti-Convergence in Dynamic
Environments", IEEE Transactions on Evolutionary Computation 10(4), 2006; by default in its
configuration 10(5+5q). Besides its ordinary particles, a swarm has quantum ones, drawn afresh in
a ball around its best, so it can follow a peak however far it has contracted.

    SEARCH   in rounds: each swarm checks for a change, moves, and samples its ball; then the
             worse of any two swarms that are too close starts again
    REFRESH  one round after a change, in which each swarm measures its memories again
"""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np
from pydantic import Field

from asktell.algorithms import FAILED, Algorithm, Matrix, Options, Peak, Proposal, Tag, Vector
from asktell.algorithms._parts.exclusion import excluded, exclusion_radius
from asktell.algorithms._parts.sentry import Sentry
from asktell.algorithms._parts.swarm import Motion, Swarm, Sweep

CHECK, PARTICLE, SAMPLE = range(3)
MOTION = Motion.constricted(0.729843788, 2.05, 2.05)


class MQSOOptions(Options):
    swarms: int = Field(
        10, ge=1, le=200, description="Swarms (M); best set to about the number of peaks."
    )
    particles: int = Field(5, ge=1, le=50, description="Ordinary particles in a swarm (N).")
    quanta: int = Field(5, ge=0, le=50, description="Quantum particles in a swarm (N^q).")
    shift: float = Field(
        0.01,
        ge=0,
        le=1,
        description="How far a peak moves at a change, as a fraction of the range: a fact about "
        "the problem. It is the radius of the quantum particles' ball (r_cloud).",
    )
    anti_convergence: bool = Field(
        True, description="Restart the worst swarm whenever all have converged."
    )


class Phase(Enum):
    SEARCH = "search"
    REFRESH = "refresh"


@dataclass(slots=True)
class Atom:
    """A swarm, with the points that it has yet to sample in this round."""

    swarm: Swarm
    offsets: Matrix  # from the swarm's best
    sampled: int = 0
    sentry: Sentry = field(default_factory=Sentry)


@dataclass(slots=True)
class State:
    atoms: list[Atom]
    phase: Phase = Phase.SEARCH
    turn: int = 0  # the first atom with points left in this round
    in_flight: int = 0


class MQSO(Algorithm[MQSOOptions, State]):
    """Multi-swarm with quantum particles (Blackwell and Branke, 2006): the usual yardstick."""

    name = "mqso"
    options_type = MQSOOptions
    state_type = State
    settling = 200  # a round to refresh and a round to move

    def initial_state(self) -> State:
        return State([self._new_atom() for _ in range(self.options.swarms)])

    def propose(self) -> Proposal | None:
        state = self.state
        while True:
            if state.turn == len(state.atoms):
                if state.in_flight:
                    return None
                self._next_round()
            proposal = self._offer(state.turn)
            if proposal is not None:
                state.in_flight += 1
                return proposal
            state.turn += 1

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        self.state.in_flight -= 1
        atom = self.state.atoms[tag[1]]
        if tag[0] == CHECK:
            changed = atom.sentry.observe(self.context, x, fitness)
            if changed is False:
                atom.sentry.watch(atom.swarm.best, atom.swarm.best_fitness)
            return changed
        if tag[0] == PARTICLE:
            atom.swarm.observe(tag[2], x, fitness)
        else:
            atom.swarm.consider(x, fitness)
        if atom.sentry.x is None:
            atom.sentry.watch(x, fitness)
            atom.sentry.checked_at = self.context.unhinted
        return None

    def change(self) -> None:
        swarms = [atom.swarm for atom in self.state.atoms]
        for swarm in swarms:
            swarm.recall()
        # The best may be a quantum particle's find, in no memory: sample it at no offset.
        atoms = [Atom(swarm, np.zeros((1, self.context.dims))) for swarm in swarms]
        self.state = State(atoms, Phase.REFRESH)

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def optima(self) -> list[Peak]:
        swarms = [atom.swarm for atom in self.state.atoms if atom.swarm.sweep is not Sweep.PLACE]
        return [(s.best, None if s.best_fitness == FAILED else s.best_fitness) for s in swarms]

    def _offer(self, turn: int) -> Proposal | None:
        atom, options = self.state.atoms[turn], self.options
        swarm = atom.swarm
        refreshing = self.state.phase is Phase.REFRESH
        if not swarm.offered and not refreshing:
            one_round = options.swarms * (options.particles + options.quanta)
            check = atom.sentry.offer(self.context, one_round)
            if check is not None:
                return (CHECK, turn), check
        if atom.sampled < len(atom.offsets) and (refreshing or swarm.offered == len(swarm)):
            atom.sampled += 1
            return (SAMPLE, turn), swarm.best + atom.offsets[atom.sampled - 1]
        particle = swarm.offer()
        return None if particle is None else ((PARTICLE, turn, particle[0]), particle[1])

    def _next_round(self) -> None:
        state = self.state
        restarts = self._restarts()
        for index, (atom, offsets) in enumerate(zip(state.atoms, self._balls(), strict=True)):
            if index in restarts:
                state.atoms[index] = self._new_atom()
                continue
            atom.swarm.fly(MOTION, self.context.rng)
            atom.offsets, atom.sampled = offsets, 0
            if state.phase is Phase.REFRESH:
                # A round of moves comes before any check, or noise would leave time for none.
                atom.sentry.checked_at = self.context.unhinted
        state.phase, state.turn = Phase.SEARCH, 0

    def _restarts(self) -> set[int]:
        """The swarms that exclusion and anti-convergence send back to the start."""
        swarms = [atom.swarm for atom in self.state.atoms]
        fitness = [swarm.best_fitness for swarm in swarms]
        radius = exclusion_radius(len(swarms), self.context.dims)
        restarts = set(excluded([swarm.best for swarm in swarms], fitness, radius))
        if (
            self.options.anti_convergence
            and len(swarms) > 1  # or the worst would be the best too
            and all(np.ptp(swarm.x, axis=0).max() < radius for swarm in swarms)
        ):
            restarts.add(fitness.index(min(fitness)))
        return restarts | {index for index, best in enumerate(fitness) if best == FAILED}

    def _balls(self) -> Matrix:
        """For each swarm, offsets uniform in the volume of the ball."""
        rng, dims = self.context.rng, self.context.dims
        shape = self.options.swarms, self.options.quanta
        directions = rng.standard_normal((*shape, dims))
        lengths = self.options.shift * rng.random(shape) ** (1 / dims)
        offsets: Matrix = directions * (lengths / np.sqrt((directions**2).sum(-1)))[..., None]
        return offsets

    def _new_atom(self) -> Atom:
        x = self.context.rng.random((self.options.particles, self.context.dims))
        return Atom(Swarm.at(x), np.empty((0, self.context.dims)))
