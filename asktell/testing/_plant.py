"""Limits, context and an operator's calls, which the optimizer gives to every algorithm."""

import math
from typing import Any

import numpy as np
import pytest

from asktell import AlreadyTold, AskTellWarning, InvalidInput, Optimizer, Setting, UnknownPoint
from asktell.testing._suite import Make, Suite, cone, drive

HEAT = {"heat": (None, 0.5)}
LOAD = {"load": (0, 10)}


def best_of(optimizer: Optimizer) -> Setting:
    best = optimizer.best
    assert best is not None
    return best


def drive_heated(optimizer: Optimizer, steps: int, n: int = 4) -> None:
    """The summit is past the limit."""
    for _ in range(steps):
        batch = optimizer.ask(n)
        optimizer.tell(batch, [cone(x, 0.7) for x in batch.x], outputs={"heat": batch.x[:, 0]})


@pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")
class PlantContract(Suite):
    def test_best_is_within_the_limits_and_carries_its_outputs(self, make: Make) -> None:
        optimizer = make(constraints=HEAT, start=[0.2, 0.2])
        drive_heated(optimizer, 20)
        best = best_of(optimizer)
        assert best.x[0] <= 0.505
        assert best.outputs == {"heat": pytest.approx(best.x[0], abs=0.03)}
        assert optimizer.status.feasible
        assert optimizer.status.changes == 0

    def test_with_nothing_within_the_limits_it_warns_and_violates_least(self, make: Make) -> None:
        optimizer = make(constraints={"heat": (None, -0.1)}, start=[0.6, 0.6])
        with pytest.warns(AskTellWarning, match="least violation"):
            drive_heated(optimizer, 20)
        status = optimizer.status
        assert (status.feasible, status.phase, status.breaches) == (False, "infeasible", 80)
        assert "heat" in status.warnings[0]
        assert best_of(optimizer).x[0] < 0.6

    def test_an_output_that_is_not_always_measured_is_no_change(self, make: Make) -> None:
        optimizer = make(constraints={**HEAT, "colour": (None, None)}, start=[0.2, 0.2])
        for step in range(60):
            point = optimizer.ask()
            heat = (point.x[0], None, math.nan)[step % 3]
            optimizer.tell(point, cone(point.x, 0.7), outputs={"heat": heat})
        assert best_of(optimizer).x[0] <= 0.52
        assert (optimizer.status.changes, optimizer.status.failures) == (0, 0)

    def test_the_context_stands_until_another_is_given(self, make: Make) -> None:
        optimizer = make(context=LOAD)
        with pytest.raises(InvalidInput, match=r"^context: the first ask needs .*'load'"):
            optimizer.ask()
        first = optimizer.ask(context={"load": 2})
        second = optimizer.step(first, 1.0)
        assert optimizer.status.context == {"load": 2}
        third = optimizer.step(second, 1.0, context={"load": 14})  # the range is only a scale
        assert optimizer.step(second, 1.0, context={"load": 5}) == third
        assert optimizer.status.context == {"load": 14}

    def test_a_misspelt_name_applies_nothing(self, make: Make) -> None:
        optimizer = make(constraints=HEAT, context=LOAD)
        told, point = optimizer.ask(2, context={"load": 1})
        optimizer.tell(told, 1.0, outputs={"heat": 0.1})
        before = optimizer.snapshot()
        for field in ("outputs", "measured_context", "context"):
            details: dict[str, Any] = {field: {"haet" if field == "outputs" else "laod": 1}}
            with pytest.raises(InvalidInput, match=f"^{field}.*did you mean"):
                optimizer.step(point, 1.0, **details)
        with pytest.raises(AlreadyTold, match=r"^outputs"):
            optimizer.tell(told, 1.0, outputs={"heat": 0.2})
        assert optimizer.snapshot() == before

    def test_a_hold_asks_one_setting_under_new_ids(self, make: Make) -> None:
        optimizer = make()
        drive(optimizer, cone, 5, n=4)
        best = best_of(optimizer)
        optimizer.hold()
        held = drive(optimizer, lambda x: cone(x) - 0.01, 3, n=3)
        optimizer.hold()
        assert (np.vstack([held, optimizer.ask().x]) == best.x).all()
        optimizer.hold(at=[0.9, 0.1])
        assert optimizer.ask().x.tolist() == [0.9, 0.1]
        assert (optimizer.status.phase, optimizer.status.asked) == ("holding", 31)
        optimizer.resume()
        assert len(np.unique(drive(optimizer, cone, 3, n=4), axis=0)) > 3

    def test_a_shutdown_teaches_nothing(self, make: Make) -> None:
        optimizer = make()
        drive(optimizer, cone, 10, n=4)
        best, in_flight = optimizer.best, optimizer.ask()
        optimizer.hold(learn=False)
        optimizer.tell(in_flight, 99.0)
        drive(optimizer, lambda x: 99.0, 10, n=4)
        last = optimizer.ask()
        optimizer.resume()
        optimizer.tell(last, 99.0)
        assert best is not None
        assert best_of(optimizer).fitness == pytest.approx(best.fitness, abs=0.05)
        assert (optimizer.status.told, optimizer.status.changes) == (82, 0)

    def test_bounds_narrow_fix_and_widen_in_place(self, make: Make) -> None:
        optimizer = make({"a": (0, 1), "b": (0, 1)})
        drive(optimizer, cone, 8, n=4)
        for low, high in [(0.5, 0.9), (0.7, 0.7), (-1, 2)]:
            in_flight = optimizer.ask(2)
            optimizer.update(bounds={"a": (low, high)})
            assert optimizer.tell(in_flight, [cone(x) for x in in_flight.x]).accepted == 2
            a = np.append(drive(optimizer, cone, 6, n=4)[:, 0], best_of(optimizer).x[0])
            assert ((low <= a) & (a <= high)).all()
        assert len(set(a)) > 3

    def test_a_tightened_limit_moves_best_at_once(self, make: Make) -> None:
        optimizer = make(constraints=HEAT, start=[0.1, 0.6])
        drive_heated(optimizer, 20)
        optimizer.update(constraints={"heat": (None, 0.3)})
        assert best_of(optimizer).x[0] <= 0.31

    def test_a_forgotten_reading_is_not_best(self, make: Make) -> None:
        optimizer = make()
        drive(optimizer, cone, 8, n=4)
        wrong = optimizer.ask(2)
        optimizer.tell(wrong, [50.0, 60.0])
        drive(optimizer, cone, 2, n=4)
        with pytest.raises(UnknownPoint):
            optimizer.forget([wrong.ids[0], 999])
        optimizer.forget(wrong)
        once = optimizer.snapshot()
        optimizer.forget(wrong.ids)
        assert optimizer.snapshot() == once
        drive(optimizer, cone, 6, n=4)
        assert (best_of(optimizer).fitness or 0) < 1.2

    def test_earlier_measurements_count_once(self, make: Make) -> None:
        optimizer = make()
        grid = [(a / 10, b / 10) for a in range(1, 6) for b in range(1, 6)]
        table = "x0,x1,fitness\n" + "".join(f"{a},{b},{cone(np.array([a, b]))}\n" for a, b in grid)
        assert optimizer.import_history(table.encode()) == (25, 0, 0, 0)
        assert optimizer.import_history(table.encode()) == (0, 25, 0, 0)
        assert best_of(optimizer).x == pytest.approx([0.3, 0.3], abs=0.08)
        assert drive(optimizer, cone, 3, n=4).shape == (12, 2)
