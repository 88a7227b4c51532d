"""Finding an optimum and following it, under everything that users send."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pytest

from asktell import Optimizer
from asktell.algorithms._arrays import Floats
from asktell.testing._suite import SQUARE, Make, Suite, cone, drive

BUDGET = 20_000
CLOSE = 0.01
PATH = np.array([[0.3, 0.7], [0.32, 0.68], [0.35, 0.69], [0.36, 0.66]])

Objective = Callable[[Floats], Any]


def reach(optimizer: Optimizer, objective: Objective, there: Objective, hint: Any = None) -> int:
    """The evaluations until `best` is there, and measured in this landscape."""
    for count in range(1, BUDGET):
        point = optimizer.ask()
        optimizer.tell(point, objective(point.x), changed=hint if count == 1 else hint and False)
        best = optimizer.best
        if best is not None and best.fitness is not None and there(best.x):
            return count
    raise AssertionError(f"not there after {BUDGET} evaluations; the best is {optimizer.best}")


def near(summit: Any, to_unit: Objective = np.asarray) -> Objective:
    return lambda x: np.linalg.norm(to_unit(x) - summit) < CLOSE


def follow(make: Make, bounds: Any = SQUARE, scale: float = 1, offset: float = 0) -> int:
    """The evaluations it takes to find a cone and follow it along `PATH`, with hints."""
    low, high = np.array(bounds).T

    def to_unit(x: Floats) -> Any:
        return (x - low) / (high - low)

    def seen_from(summit: Floats) -> Objective:
        return lambda x: scale * cone(to_unit(x), summit) + offset

    optimizer, spent = make(bounds, goal="max" if scale > 0 else "min"), 0
    for summit in PATH:
        spent += reach(optimizer, seen_from(summit), near(summit, to_unit), hint=True)
        drive(optimizer, seen_from(summit), 60)
    return spent


class SearchContract(Suite):
    def test_detects_and_follows_changes_without_hints(self, make: Make) -> None:
        optimizer = make()
        for changes, summit in enumerate(PATH):

            def objective(x: Floats, summit: Floats = summit) -> float:
                return cone(x, summit) - 0.5 * float(summit[0])

            reach(optimizer, objective, near(summit))
            drive(optimizer, objective, 400)
            assert optimizer.status.changes == changes

    def test_spends_nothing_on_checks_when_told_of_no_change(self, make: Make) -> None:
        optimizer = make()
        for step in range(600):
            point = optimizer.ask()
            optimizer.tell(point, cone(point.x) - (step > 300), changed=False)
        assert optimizer.status.changes == 0

    @pytest.mark.parametrize(
        "units",
        [
            {"scale": 1e-12},
            {"scale": 1e12},
            {"scale": -1},
            {"offset": 1e6},
            {"offset": -5},
            {"bounds": [(0, 1e-9), (0, 1e9)]},
            {"bounds": [(1e6, 1e6 + 1)] * 2},
        ],
        ids=str,
    )
    def test_units_do_not_matter(self, make: Make, units: dict[str, Any]) -> None:
        assert follow(make, **units) <= 2 * follow(make) + 200

    def test_reaches_a_corner(self, make: Make) -> None:
        optimizer = make([(1e-5, 0.1, "log"), (0, 1)])

        def to_unit(x: Floats) -> Floats:
            return np.array([(math.log10(x[0]) + 5) / 4, x[1]])

        reach(optimizer, lambda x: to_unit(x) @ [-1, 1], near([0, 1], to_unit))

    def test_finds_the_optimum_in_one_dimension(self, make: Make) -> None:
        reach(make([(0, 1)]), cone, near(0.3))

    def test_finds_the_optimum_among_integers(self, make: Make) -> None:
        optimizer = make([(0, 20, "int")] * 2)
        reach(optimizer, lambda x: cone(x, [6, 15]), near([6, 15]))
        assert optimizer.status.changes == 0

    def test_finds_the_optimum_beside_a_half_that_fails(self, make: Make) -> None:
        optimizer = make()
        reach(optimizer, lambda x: cone(x, [0.6, 0.3]) if x[0] > 0.5 else None, near([0.6, 0.3]))
        assert optimizer.status.changes == 0

    @pytest.mark.filterwarnings("ignore:The last .* all failed")
    def test_finds_the_optimum_after_500_failures(self, make: Make) -> None:
        optimizer = make()
        assert np.isfinite(drive(optimizer, lambda x: math.nan, 500)).all()
        reach(optimizer, cone, near(0.3))

    def test_finds_the_optimum_beside_huge_penalties(self, make: Make) -> None:
        reach(make(), lambda x: cone(x) if x[0] < 0.55 else -1e308, near(0.3))

    @pytest.mark.parametrize("n", [1, 8])
    def test_follows_though_results_are_shuffled_and_lost(self, make: Make, n: int) -> None:
        optimizer, luck = make(), np.random.default_rng(0)
        for summit in PATH[:2]:
            optimizer.tell(changed=True)
            for _ in range(BUDGET // n):
                batch = optimizer.ask(n)
                for point in (batch[i] for i in luck.permutation(n) if luck.random() > 0.1):
                    optimizer.tell(point, cone(point.x, summit))
                if optimizer.best is not None and near(summit)(optimizer.best.x):
                    break
            else:
                raise AssertionError(f"the best is {optimizer.best}, not {summit}")
        assert optimizer.status.changes == 2

    @pytest.mark.parametrize(
        "objective",
        [lambda x: 0, lambda x: 7.5, lambda x: min(cone(x), 0.8), lambda x: round(10 * cone(x))],
        ids=["zero", "constant", "plateau", "integer"],
    )
    def test_flat_ground_is_no_change(self, make: Make, objective: Objective) -> None:
        optimizer = make()
        x = drive(optimizer, objective, 1000)
        assert optimizer.status.changes == 0
        assert max(map(objective, x)) >= objective(np.array([0.3, 0.4]))
