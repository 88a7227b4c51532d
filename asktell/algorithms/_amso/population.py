"""One of AMSO's swarms: its search area, its learning, and how two of them merge."""

import math
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from asktell.algorithms import Matrix, Proposal, Tag, Vector
from asktell.algorithms._amso.options import AMSOOptions
from asktell.algorithms._parts.exclusion import squared_distances, within
from asktell.algorithms._parts.swarm import Motion, Swarm, Sweep

PARTICLE, LESSON, CENTRE = range(3)


def _centre(x: Matrix) -> Vector:
    centre: Vector = np.add.reduce(x) / len(x)
    return centre


def _radius(x: Matrix) -> float:
    """Eq. 5."""
    gaps = x - _centre(x)
    return math.fsum(map(math.sqrt, np.add.reduce(gaps * gaps, 1).tolist())) / len(x)


@dataclass(slots=True)
class Population:
    """In a round it measures its memories if it must, moves once, and measures its centre."""

    swarm: Swarm
    initial_radius: float
    lessons: list[tuple[int, float]] = field(default_factory=list)  # (axis, coordinate) to try
    waiting: bool = False  # for a lesson or the centre
    flown: bool = False
    centred: bool = False

    @classmethod
    def at(cls, x: Matrix, rng: np.random.Generator, options: AMSOOptions) -> Self:
        radius = _radius(x)
        speed = min(radius, 1.0)
        velocity = speed * (2 * rng.random(x.shape) - 1)
        return cls(Swarm.at(x, velocity, max_speed=speed, mirror=options.mirror), radius)

    @property
    def radius(self) -> float:
        return _radius(self.swarm.x)

    @property
    def finished(self) -> bool:
        return self.centred and not self.waiting

    def begin_round(self) -> None:
        self.lessons, self.waiting, self.flown, self.centred = [], False, False, False

    def offer(self, index: int, rng: np.random.Generator, options: AMSOOptions) -> Proposal | None:
        """The next point of Alg. 3, tagged (job, index, particle), if one can be chosen yet."""
        swarm = self.swarm
        while self.lessons and not self.waiting:
            axis, coordinate = self.lessons.pop(0)
            if coordinate != swarm.best.item(axis):
                trial, self.waiting = swarm.best.copy(), True
                trial[axis] = coordinate
                return (LESSON, index), trial
        if not self.flown and swarm.idle:
            swarm.fly(Motion(options.inertia, options.acceleration, options.acceleration), rng)
            self.flown = True
        if particle := swarm.offer():
            return (PARTICLE, index, particle[0]), particle[1]
        if swarm.idle and not self.waiting and not self.centred:
            self.centred = True
            if options.centre:
                self.waiting = True
                return (CENTRE, index), _centre(swarm.x)
        return None

    def observe(
        self, tag: Tag, x: Vector, fitness: float, rng: np.random.Generator, options: AMSOOptions
    ) -> None:
        swarm = self.swarm
        if tag[0] != PARTICLE:
            self.waiting = False
            swarm.consider(x, fitness)
        elif swarm.observe(tag[2], x, fitness) and options.learning and swarm.sweep is Sweep.FLY:
            self._learn_from(x, rng)

    def _learn_from(self, x: Vector, rng: np.random.Generator) -> None:
        """Alg. 2. A particle that has just become the best has nothing to teach it."""
        gaps = np.abs(x - self.swarm.best).tolist()
        total = math.fsum(gaps)
        if total:
            draws = zip(gaps, rng.random(len(x)).tolist(), strict=True)
            axes = [axis for axis, (gap, draw) in enumerate(draws) if draw < 1 - gap / total]
            self.lessons += [(axis, x.item(axis)) for axis in axes]

    def share_inside(self, other: "Population") -> float:
        """The share of this swarm's particles that are in the other's search area."""
        inside = within(self.swarm.x, _centre(other.swarm.x), other.initial_radius)
        return len(inside) / len(self.swarm)


def merge_overlapping(populations: list[Population], options: AMSOOptions) -> list[Population]:
    """Sec. 3.1.2. Of two that merge, the fitter keeps its search area and takes in the other."""
    if len(populations) < 2:
        return populations
    centres = np.array([_centre(population.swarm.x) for population in populations])
    radii = np.array([population.initial_radius for population in populations])
    near = squared_distances(centres, centres) < np.minimum(radii[:, None], radii) ** 2
    gone: set[int] = set()
    for i, j in np.argwhere(near).tolist():
        if i >= j or i in gone or j in gone:
            continue
        one, other = populations[i], populations[j]
        if min(one.share_inside(other), other.share_inside(one)) > options.overlap:
            kept, lost = (j, i) if other.swarm.best_fitness > one.swarm.best_fitness else (i, j)
            populations[kept].swarm.absorb(populations[lost].swarm, options.swarm_size)
            gone.add(lost)
    return [population for i, population in enumerate(populations) if i not in gone]
