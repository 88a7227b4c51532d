"""RPSO: one particle swarm, part of which is scattered at random after a change.

A control from Sec. 4.2.3 of A. Sharifi et al., "A novel hybrid adaptive collaborative approach
based on particle swarm optimization and local search for dynamic optimization problems", Applied
Soft Computing, 2015: a swarm without local search agents. Each sweep follows a check for a change.
"""

from dataclasses import dataclass, field

from pydantic import Field

from asktell.algorithms import FAILED, Algorithm, Matrix, Options, Peak, Proposal, Tag, Vector
from asktell.algorithms._parts.sentry import Sentry
from asktell.algorithms._parts.swarm import Motion, Swarm, Sweep

CHECK, PARTICLE = range(2)  # the first item of a tag


class RpsoOptions(Options):
    particles: int = Field(30, ge=2, le=200, description="Size of the swarm.")
    scattered: float = Field(
        0.5, ge=0, le=1, description="Share of the particles that start afresh after a change."
    )
    inertia: float = Field(
        0.729844, ge=0, lt=1, description="Share of its velocity that a particle keeps (w)."
    )
    attraction: float = Field(
        1.49618,
        gt=0,
        le=4,
        description="Pull towards a particle's own best and the swarm's (c1, c2).",
    )
    max_speed: float = Field(
        0.2, gt=0, le=1, description="Most that a particle moves along one axis (v_max)."
    )


@dataclass(slots=True)
class State:
    swarm: Swarm
    sentry: Sentry = field(default_factory=Sentry)


class Rpso(Algorithm[RpsoOptions, State]):
    """A re-randomised particle swarm, a control for PSOLS (Sharifi et al., 2015)."""

    name = "rpso"
    options_type = RpsoOptions
    state_type = State

    def initial_state(self) -> State:
        return State(self._new_swarm())

    def _new_swarm(self, kept: Matrix | None = None) -> Swarm:
        speed = self.options.max_speed
        x, draws = self.context.rng.random((2, self.options.particles, self.context.dims))
        velocity = speed - 2 * speed * draws
        if kept is not None:
            x[: len(kept)], velocity[: len(kept)] = kept, 0.0
        return Swarm.at(x, velocity, max_speed=speed)

    @property
    def phase(self) -> str:
        return "placing" if self.state.swarm.sweep is Sweep.PLACE else "flying"

    def propose(self) -> Proposal | None:
        state, options = self.state, self.options
        if state.swarm.idle:
            if state.swarm.best_fitness == FAILED:
                state.swarm = self._new_swarm()
            else:
                motion = Motion(options.inertia, options.attraction, options.attraction)
                state.swarm.fly(motion, self.context.rng)
            if (x := state.sentry.offer(self.context)) is not None:
                return (CHECK,), x
        particle = state.swarm.offer()
        return particle and ((PARTICLE, particle[0]), particle[1])

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        state = self.state
        if tag[0] == CHECK:
            return state.sentry.observe(self.context, x, fitness)
        if state.sentry.x is None:
            state.sentry.watch(x, fitness)
        state.swarm.observe(tag[1], x, fitness)
        return None

    def change(self) -> None:
        """The fitter particles go back to their memories, and the others start afresh."""
        swarm = self.state.swarm
        best_first = sorted(range(len(swarm)), key=lambda i: -swarm.memory_fitness[i])
        staying = best_first[: len(swarm) - round(self.options.scattered * len(swarm))]
        sentry = Sentry(checked_at=self.context.unhinted)
        self.state = State(self._new_swarm(swarm.memory[staying]), sentry)

    def optima(self) -> list[Peak]:
        swarm = self.state.swarm
        return [] if swarm.best_fitness == FAILED else [(swarm.best, swarm.best_fitness)]
