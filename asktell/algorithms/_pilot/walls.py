"""Settings that fail, or lie past a cliff. A smooth model would be bent out of shape by them."""

from dataclasses import dataclass

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._pilot.window import squared_distances

KEPT = 32
MARGIN = 0.015  # in lengths: this close to a wall, not even a good reading makes a place safe


@dataclass(slots=True)
class Walls:
    points: Matrix
    strengths: Floats

    def __len__(self) -> int:
        return len(self.points)

    def add(self, x: Vector) -> None:
        self.points = np.concatenate([self.points, x[None]])[-KEPT:]
        self.strengths = np.append(self.strengths, 1.0)[-KEPT:]

    def weaken(self, factor: float) -> None:
        if len(self):
            standing = self.strengths * factor > 0.05
            self.points, self.strengths = self.points[standing], self.strengths[standing] * factor

    def chances(self, points: Matrix, safe: Matrix, lengths: Vector) -> Floats:
        """That each point is behind a wall: high where one is nearer than any safe reading."""
        scaled = points / lengths
        to_safe = squared_distances(scaled, safe / lengths).min(1)[:, None] + MARGIN**2
        to_wall = squared_distances(scaled, self.points / lengths)
        chances = self.strengths * np.exp(-to_wall) / (1 + (to_wall / to_safe) ** 2)
        return np.asarray(chances.max(1))
