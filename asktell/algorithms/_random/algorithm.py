"""Uniform random search: the baseline that any method must beat. It detects no changes."""

from dataclasses import dataclass

from asktell.algorithms import Algorithm, Options, Proposal, Tag, Vector


@dataclass
class State:
    """Nothing but the optimizer's random stream."""


class RandomSearch(Algorithm[Options, State]):
    """Uniform random points; a baseline."""

    name = "random"
    options_type = Options
    state_type = State

    def initial_state(self) -> State:
        return State()

    def propose(self) -> Proposal:
        return (), self.context.rng.random(self.context.dims)

    def observe(self, tag: Tag, x: Vector, fitness: float) -> None:
        pass

    def change(self) -> None:
        pass

    @property
    def phase(self) -> str:
        return "sampling"
