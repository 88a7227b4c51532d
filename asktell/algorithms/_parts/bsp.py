"""A binary space partitioning tree of measured points, which predicts fitness piece by piece."""

from dataclasses import dataclass, field

from asktell.algorithms import FAILED, Vector

Fork = tuple[int, float, int, int]
"""An axis, a cut along it, and the links to what lies below the cut and above."""


@dataclass(slots=True)
class BspTree:
    """Boxes that tile the cube, each around one measured point (Algs. 1 and 2 of HdPSO).

    The tree lies in flat lists, since a snapshot of nested nodes would recurse too deep. A link
    is a fork's index, or the complement (~) of a point's. The first fork is the root.
    """

    points: list[Vector] = field(default_factory=list)
    fitness: list[float] = field(default_factory=list)
    forks: list[Fork] = field(default_factory=list)

    def __post_init__(self) -> None:
        # A damaged snapshot must not send a descent round in a circle.
        if any(0 <= link <= index for index, fork in enumerate(self.forks) for link in fork[2:]):
            raise ValueError("a link of the tree does not lead downwards")

    def predict(self, x: Vector) -> float:
        """The fitness of the point in whose box `x` lies. The tree must not be empty."""
        return self.fitness[~self._descend(x)[1]]

    def insert(self, x: Vector, fitness: float) -> float:
        """Add a point, and return what would have been predicted for it (FAILED for the first).

        Its box is cut midway between it and the box's point, along the axis where they differ most.
        """
        predicted = FAILED
        if self.points:
            parent, old = self._descend(x)
            predicted = self.fitness[~old]
            gaps = x - self.points[~old]
            axis = int(abs(gaps).argmax())
            if not (gap := gaps.item(axis)):
                return predicted
            if self.forks:
                self._relink(parent, old, len(self.forks))
            cut, new = x.item(axis) - gap / 2, ~len(self.points)
            self.forks.append((axis, cut, old, new) if gap > 0 else (axis, cut, new, old))
        self.points.append(x)
        self.fitness.append(fitness)
        return predicted

    def _relink(self, fork: int, old: int, new: int) -> None:
        axis, cut, below, above = self.forks[fork]
        self.forks[fork] = (axis, cut, new, above) if below == old else (axis, cut, below, new)

    def _descend(self, x: Vector) -> tuple[int, int]:
        """The last fork on the way to the box that holds `x`, and its link to that box."""
        coordinates, forks = x.tolist(), self.forks
        parent, link = 0, 0 if forks else ~0
        while link >= 0:
            parent = link
            axis, cut, below, above = forks[link]
            link = above if coordinates[axis] > cut else below
        return parent, link
