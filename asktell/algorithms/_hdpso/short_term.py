"""What HdPSO keeps of the present environment: a tree of its results, and their trend."""

from dataclasses import dataclass, field

from asktell.algorithms import FAILED, Vector
from asktell.algorithms._parts.bsp import BspTree

MAX_COORDINATES = 100_000  # in the tree, which bounds it in many dimensions
HIT_WEIGHT = 0.05  # of the latest prediction in the hit rate


@dataclass(slots=True)
class ShortTermMemory:
    """Sec. 2.1. The tree is trusted while enough of its recent predictions were right."""

    tree: BspTree = field(default_factory=BspTree)
    hit_rate: float = 0.0

    def record(self, x: Vector, fitness: float, to_beat: float, size: int) -> None:
        """Add a result. Its prediction was right if it fell on the same side of `to_beat`."""
        if fitness == FAILED or not size:
            return
        if (held := len(self.tree.points)) >= size or held * len(x) >= MAX_COORDINATES:
            self.tree, self.hit_rate = BspTree(), 0.0
        predicted = self.tree.insert(x, fitness)
        if to_beat != FAILED:
            hit = (predicted >= to_beat) == (fitness >= to_beat)
            self.hit_rate += HIT_WEIGHT * (hit - self.hit_rate)

    def vetoes(self, x: Vector, to_beat: float, maturity_threshold: float) -> bool:
        """Alg. 2."""
        return self.hit_rate > maturity_threshold and self.tree.predict(x) < to_beat


@dataclass(slots=True)
class Trend:
    """Alg. 5. The paper watches for a rising error; here that is a falling mean fitness."""

    mean: float = 0.0
    count: int = 0
    earlier: list[float] = field(default_factory=list)  # the mean before each of the last results
    falling: bool = False

    def record(self, fitness: float, length: int) -> None:
        if fitness == FAILED:
            return
        if self.count:
            self.earlier.append(self.mean)
            del self.earlier[:-length]
        self.count += 1
        self.mean += (fitness - self.mean) / self.count
        self.falling = self.count > 1 and self.mean < self.earlier[0]
