"""What the parts of the contract suite have in common."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pytest

from asktell import Optimizer
from asktell.algorithms._arrays import Floats

Make = Callable[..., Optimizer]
SQUARE = [(0.0, 1.0)] * 2


def cone(x: Floats, summit: Any = 0.3) -> float:
    return 1.0 - float(np.linalg.norm(x - summit))


def drive(
    optimizer: Optimizer, objective: Callable[[Floats], Any], steps: int, n: int = 1
) -> Floats:
    """Ask and tell `steps` batches of `n`. Returns the points, one a row."""
    asked = []
    for _ in range(steps):
        batch = optimizer.ask(n)
        asked.append(batch.x.copy())
        optimizer.tell(batch, [objective(x) for x in batch.x])
    return np.concatenate(asked)


@pytest.mark.filterwarnings("error::RuntimeWarning")
class Suite:
    name: ClassVar[str]
    """The algorithm's registered name."""
    exempt: ClassVar[dict[str, str]] = {}
    """Tests that do not apply to it, by name, each with the reason."""

    @pytest.fixture
    def make(self, request: pytest.FixtureRequest) -> Make:
        if reason := self.exempt.get(request.node.originalname):
            pytest.skip(f"{self.name}: {reason}")

        def make(bounds: Any = SQUARE, **spec: Any) -> Optimizer:
            return self.create(bounds, **{"goal": "max", "seed": 1, "algorithm": self.name, **spec})

        return make

    def create(self, bounds: Any, **spec: Any) -> Optimizer:
        return Optimizer(bounds, **spec)
