"""HdPSO's long-term memory: past environments' optima, and how to recognise one (Sec. 2.1)."""

from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import Floats, Matrix

MAX_COORDINATES = 50_000  # in all environments, which bounds the time that a comparison takes
# The paper takes fitness as one more coordinate, in its benchmark's units. To be free of units,
# a standard deviation of fitness counts as this much of the range, which is about what it is there.
FITNESS_WEIGHT = 0.1
FARTHEST = 1e3  # standard deviations
ROUNDING = 1e-7  # of a distance worked out from a difference of squares


@dataclass(slots=True)
class Environment:
    optima: Matrix
    fitness: Floats
    distance: float | None = None  # from the present one, when they were last compared
    approaches: int = 0  # comparisons running in which that distance fell


@dataclass(slots=True)
class LongTermMemory:
    environments: list[Environment] = field(default_factory=list)

    def store(self, optima: Matrix, fitness: Floats, most: int) -> None:
        """Add the environment that has just ended, in place of the oldest if need be."""
        kept = [Environment(old.optima, old.fitness) for old in self.environments]
        kept.append(Environment(optima, fitness))
        coordinates = sum(environment.optima.size for environment in kept)
        while len(kept) > most or (len(kept) > 1 and coordinates > MAX_COORDINATES):
            coordinates -= kept.pop(0).optima.size
        self.environments = kept

    def recognise(self, optima: Matrix, fitness: Floats, rounds: int) -> Matrix | None:
        """The optima of the most similar environment, if it came closer over `rounds` times."""
        distances = self._distances(optima, fitness)
        for past, distance in zip(self.environments, distances, strict=True):
            closer = past.distance is not None and distance < past.distance - ROUNDING
            past.distance, past.approaches = distance, past.approaches + 1 if closer else 0
        nearest = self.environments[distances.index(min(distances))]
        return nearest.optima if nearest.approaches > rounds else None

    def _distances(self, optima: Matrix, fitness: Floats) -> list[float]:
        """The modified Hausdorff distance to each past environment (Eqs. 1 to 3)."""
        past_fitness = np.concatenate([past.fitness for past in self.environments])
        centre, spread = past_fitness.mean(), past_fitness.std()

        def with_height(points: Matrix, values: Floats) -> Floats:
            offsets = np.clip(values - centre, -FARTHEST * spread, FARTHEST * spread)
            return np.column_stack([points, FITNESS_WEIGHT * offsets / (spread or 1.0)])

        a = with_height(optima, fitness)
        b = with_height(np.concatenate([past.optima for past in self.environments]), past_fitness)
        starts = np.cumsum([0] + [len(past.optima) for past in self.environments[:-1]])
        # |a - b|^2 as |b|^2 - 2ab + |a|^2 needs no array of all the differences.
        nearest = np.minimum.reduceat(np.einsum("ij,ij->i", b, b) - 2 * a @ b.T, starts, axis=1)
        squares = np.maximum(nearest + np.einsum("ij,ij->i", a, a)[:, None], 0.0)
        distances: list[float] = np.sqrt(squares).mean(axis=0).tolist()
        return distances
