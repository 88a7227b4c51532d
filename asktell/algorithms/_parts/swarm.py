"""A particle swarm that works in sweeps, with any number of its particles in flight.

A sweep offers each particle once. Its owner starts one with `fly` or `recall`, hands out what
`offer` gives, returns each result to `observe`, and may start another when the swarm is `idle`.
"""

import math
from dataclasses import dataclass
from enum import Enum
from typing import Self

import numpy as np

from asktell.algorithms import FAILED, Matrix, Vector


@dataclass(frozen=True, slots=True)
class Motion:
    """The weights in v' = inertia v + cognitive r1 (memory - x) + social r2 (best - x)."""

    inertia: float
    cognitive: float
    social: float

    @classmethod
    def constricted(cls, chi: float, cognitive: float, social: float) -> Self:
        """Clerc and Kennedy's form, in which `chi` multiplies the whole sum."""
        return cls(chi, chi * cognitive, chi * social)


class Sweep(Enum):
    PLACE = "place"  # measure the particles where they stand
    FLY = "fly"  # move them; those not yet offered turn towards each new best
    GUIDED = "guided"  # move them towards guides that the owner chose
    RECALL = "recall"  # measure their memories again


@dataclass(slots=True)
class Swarm:
    """Particles, one a row, each with a memory of the best place it has been."""

    x: Matrix
    velocity: Matrix
    fitness: list[float]
    memory: Matrix
    memory_fitness: list[float]
    best: Vector
    best_fitness: float
    max_speed: float  # along each axis
    mirror: bool  # whether particles bounce off the bounds, or stop; needs max_speed <= 1

    sweep: Sweep
    targets: Matrix
    drift: Matrix  # this sweep's velocities without the social term
    pull: Matrix  # the random weights of the social term
    aimed: bool = True  # whether `targets` were worked out from the present best
    offered: int = 0
    in_flight: int = 0

    @classmethod
    def at(
        cls,
        x: Matrix,
        velocity: Matrix | None = None,
        *,
        fitness: list[float] | None = None,
        max_speed: float = math.inf,
        mirror: bool = False,
    ) -> Self:
        """Particles at `x`. Unless their fitness is given, the first sweep measures them."""
        known = [FAILED] * len(x) if fitness is None else fitness
        top = known.index(max(known))
        return cls(
            x=x.copy(),
            velocity=np.zeros_like(x) if velocity is None else velocity.copy(),
            fitness=known.copy(),
            memory=x.copy(),
            memory_fitness=known.copy(),
            best=x[top].copy(),
            best_fitness=known[top],
            max_speed=max_speed,
            mirror=mirror,
            sweep=Sweep.PLACE,
            targets=x.copy(),
            drift=np.zeros_like(x),
            pull=np.zeros_like(x),
            offered=0 if fitness is None else len(x),
        )

    def __len__(self) -> int:
        return len(self.fitness)

    @property
    def idle(self) -> bool:
        """Whether every particle of this sweep has been offered and observed."""
        return not self.in_flight and self.offered == len(self.fitness)

    def fly(self, motion: Motion, rng: np.random.Generator, guides: Matrix | None = None) -> None:
        """Start a sweep of moves, towards the best or towards one guide for each particle."""
        weights = rng.random((2, *self.x.shape))
        self.drift = motion.inertia * self.velocity
        if motion.cognitive:
            self.drift += motion.cognitive * weights[0] * (self.memory - self.x)
        self.pull = motion.social * weights[1]
        self.sweep, self.offered = Sweep.FLY if guides is None else Sweep.GUIDED, 0
        self._aim(self.best if guides is None else guides)

    def recall(self) -> None:
        """Forget every fitness, drop what is in flight, and start measuring the memories."""
        self.fitness = [FAILED] * len(self)
        self.memory_fitness = [FAILED] * len(self)
        self.best_fitness = FAILED
        self.sweep, self.targets, self.aimed = Sweep.RECALL, self.memory.copy(), True
        self.offered = self.in_flight = 0

    def offer(self) -> tuple[int, Vector] | None:
        """The next particle and where to measure it; None once all have been offered."""
        particle = self.offered
        if particle == len(self.fitness):
            return None
        if not self.aimed:
            self._aim(self.best)
        self.offered += 1
        self.in_flight += 1
        return particle, self.targets[particle]

    def observe(self, particle: int, x: Vector, fitness: float) -> bool:
        """Take a particle's result, and say whether it improved on the particle's memory."""
        self.in_flight -= 1
        if self.sweep is not Sweep.RECALL:
            self.x[particle], self.fitness[particle] = x, fitness
        if fitness <= self.memory_fitness[particle]:
            return False
        self.memory[particle], self.memory_fitness[particle] = x, fitness
        self.consider(x, fitness)
        return True

    def decline(self) -> None:
        """Leave one offered particle where it was, in place of observing it."""
        self.in_flight -= 1

    def consider(self, x: Vector, fitness: float) -> bool:
        """Make any measured point the swarm's best if it is fitter, and say whether it was."""
        if fitness <= self.best_fitness:
            return False
        self.best, self.best_fitness = x, fitness
        self.aimed = self.sweep is not Sweep.FLY
        return True

    def absorb(self, other: "Swarm", size: int) -> None:
        """Keep the `size` particles of the two swarms with the best memories, and end the sweep."""
        remembered = self.memory_fitness + other.memory_fitness
        keep = sorted(range(len(remembered)), key=lambda i: -remembered[i])[:size]
        fitness = self.fitness + other.fitness
        self.fitness = [fitness[i] for i in keep]
        self.memory_fitness = [remembered[i] for i in keep]
        self.x = np.concatenate((self.x, other.x))[keep]
        self.velocity = np.concatenate((self.velocity, other.velocity))[keep]
        self.memory = np.concatenate((self.memory, other.memory))[keep]
        self.offered, self.in_flight = len(keep), 0
        self.consider(other.best, other.best_fitness)

    def _aim(self, guides: Vector | Matrix) -> None:
        # Moving all particles at once, and again when the best changes, gives the points of a
        # particle-by-particle loop for a fraction of its numpy calls.
        step = self.drift + self.pull * (guides - self.x)
        if self.max_speed != math.inf:
            step = np.maximum(np.minimum(step, self.max_speed), -self.max_speed)
        ahead = self.x + step
        if self.mirror:
            self.targets = np.abs(np.minimum(ahead, 2.0 - ahead))
        else:
            self.targets = np.maximum(np.minimum(ahead, 1.0), 0.0)
        # A particle that meets a bound keeps only the speed of the move that it really made.
        self.velocity[self.offered :] = (self.targets - self.x)[self.offered :]
        self.aimed = True
