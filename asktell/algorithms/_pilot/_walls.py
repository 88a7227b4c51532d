"""Settings that fail, or lie past a cliff. A smooth model would be bent out of shape by them."""

from dataclasses import dataclass

import numpy as np

from asktell._arrays import Floats, Matrix, Vector
from asktell.algorithms._pilot._window import squared_distances

KEPT = 32
POWER, COST, MARGIN = 2, 0.5, 0.015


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

    def risk(self, points: Matrix, safe: Matrix, lengths: Vector) -> Floats:
        """The expected loss at each point, in spans: high where a wall is nearer than safety."""
        scaled = points / lengths
        to_safe = squared_distances(scaled, safe / lengths).min(1)[:, None] + MARGIN**2
        to_wall = squared_distances(scaled, self.points / lengths)
        chances = self.strengths * np.exp(-to_wall) / (1 + (to_wall / to_safe) ** POWER)
        risks: Floats = COST * chances.max(1)
        return risks
