"""The rules of asking and telling, which hold whatever the algorithm finds."""

import math
from typing import Any

import numpy as np
import pytest

from asktell import AlreadyTold, Batch, InvalidInput, Point, UnknownPoint
from asktell.algorithms._arrays import Floats
from asktell.testing._suite import Make, Suite, cone, drive


def distinct(x: Floats) -> int:
    return len(np.unique(x, axis=0))


class ProtocolContract(Suite):
    def test_ask_gives_the_stated_shapes(self, make: Make) -> None:
        optimizer = make({"a": (0, 1), "b": (2, 3)})
        point, batch = optimizer.ask(), optimizer.ask(1)
        assert isinstance(point, Point)
        assert point.x.shape == (2,)
        assert point.params == {"a": point.x[0], "b": point.x[1]}
        assert isinstance(batch, Batch)
        assert (len(batch), batch.x.shape, batch.ids) == (1, (1, 2), [point.id + 1])

    def test_points_asked_together_are_distinct(self, make: Make) -> None:
        optimizer = make()
        early = np.array([optimizer.ask().x for _ in range(200)])
        assert distinct(early) == 200
        drive(optimizer, cone, 10, n=10)
        batch = optimizer.ask(500)
        assert (batch.x.shape, len(set(batch.ids)), distinct(batch.x)) == ((500, 2), 500, 500)

    def test_integer_points_are_distinct_until_none_is_left(self, make: Make) -> None:
        batch = make([(0, 5, "int"), (-2, 2, "int")]).ask(40)
        assert distinct(batch.x[:30]) == distinct(batch.x) == 30

    def test_fixed_and_integer_parameters(self, make: Make) -> None:
        optimizer = make({"fixed": (3, 3), "switch": (0, 1, "int"), "free": (0, 1)})
        x = drive(optimizer, lambda x: cone(x[1:]), 25, n=4)
        assert set(x[:, 0]) == {3}
        assert set(x[:, 1]) == {0, 1}
        assert [type(value) for value in optimizer.ask().params.values()] == [float, int, float]

    def test_every_parameter_fixed(self, make: Make) -> None:
        assert set(drive(make([(3, 3)]), cone, 20, n=3).flat) == {3}

    def test_no_point_is_outside_by_even_a_rounding_step(self, make: Make) -> None:
        bounds = [(1e-5, 0.1, "log"), (0.1, 0.3), (-0.7, 1e6 + 0.1)]
        low, high = np.array([bound[:2] for bound in bounds]).T
        for goal in ("max", "min"):
            x = drive(make(bounds, goal=goal), lambda x: float((x / high).sum()), 25, n=8)
            assert ((low <= x) & (x <= high)).all()

    def test_one_dimension(self, make: Make) -> None:
        assert drive(make([(0, 1)]), cone, 30, n=4).shape == (120, 1)

    def test_a_thousand_dimensions_run_or_are_refused(self, make: Make) -> None:
        try:
            optimizer = make([(0, 1)] * 1000)
        except InvalidInput as error:
            assert error.field == "bounds"
            assert "at most" in str(error)
            return
        assert np.isfinite(drive(optimizer, cone, 5, n=8)).all()
        assert len(optimizer.snapshot()) < 50_000_000

    def test_start_is_the_first_point(self, make: Make) -> None:
        optimizer = make({"a": (0.1, 0.7), "b": (1e-3, 10, "log")}, start={"a": 0.3, "b": 0.07})
        assert optimizer.ask().params == {"a": 0.3, "b": 0.07}

    def test_a_seed_repeats_and_leaves_the_global_stream_alone(self, make: Make) -> None:
        first, second, other = make(seed=0), make(seed=0), make(seed=2)
        runs: list[list[Floats]] = [[], [], []]
        for step in range(10):
            for run, optimizer in zip(runs, (first, second, other), strict=True):
                np.random.seed(step)  # noqa: NPY002
                run.append(drive(optimizer, cone, 1, n=5))
                assert np.random.random() == np.random.RandomState(step).random()  # noqa: NPY002
        assert np.array_equal(runs[0], runs[1])
        assert not np.array_equal(runs[0], runs[2])

    @pytest.mark.parametrize("failure", [math.nan, math.inf, -math.inf, None])
    def test_a_failure_is_never_the_best_nor_a_change(self, make: Make, failure: Any) -> None:
        optimizer = make(goal="min")
        optimizer.tell(optimizer.ask(), failure)
        assert optimizer.best is None
        luck = np.random.default_rng(0)
        x = drive(optimizer, lambda x: failure if luck.random() < 0.3 else -cone(x), 25, n=4)
        assert ((x >= 0) & (x <= 1)).all()
        assert optimizer.best is not None
        assert math.isfinite(optimizer.best.fitness or math.nan)
        assert optimizer.status.changes == 0

    def test_results_in_reverse_late_and_twice_count_once(self, make: Make) -> None:
        optimizer = make()
        late = optimizer.ask()
        for _ in range(8):
            batch = optimizer.ask(6)[::-1]
            fitness = [cone(x) for x in batch.x]
            assert optimizer.tell(batch, fitness) == (6, 0, 0, 0)
            assert optimizer.tell(batch.ids, fitness, changed=True) == (0, 6, 0, 0)
        assert optimizer.tell(late, cone(late.x)).accepted == 1
        status = optimizer.status
        assert (status.asked, status.told, status.pending) == (49, 49, 0)

    def test_numbers_may_come_from_numpy(self, make: Make) -> None:
        optimizer = make()
        for fitness in (np.float32(0.5), np.array(0.5), np.array([0.5]), 1, np.int64(1)):
            assert optimizer.tell(np.int64(optimizer.ask().id), fitness).accepted == 1
        batch = optimizer.ask(3)
        assert optimizer.tell(np.array(batch.ids), np.ones((3, 1), np.float32)).accepted == 3

    def test_a_bad_call_applies_nothing(self, make: Make) -> None:
        optimizer = make()
        told = optimizer.ask()
        optimizer.tell(told, 1.0)
        batch = optimizer.ask(5)
        before = optimizer.snapshot()
        bad_calls: list[tuple[type[Exception], str, Any, Any, dict[str, Any]]] = [
            (InvalidInput, "fitness", batch, [1.0] * 4, {}),
            (InvalidInput, "fitness", batch, [1.0] * 4 + [True], {}),
            (InvalidInput, "fitness", batch[0], "high", {}),
            (InvalidInput, "x", batch[0], 1.0, {"x": [0.5]}),
            (InvalidInput, "x.x1", batch[0], 1.0, {"x": [0.5, 2.0]}),
            (InvalidInput, "changed", batch[0], 1.0, {"changed": "yes"}),
            (UnknownPoint, "id", [batch.ids[0], 99], [1.0, 1.0], {"changed": True}),
            (AlreadyTold, "fitness", [batch.ids[0], told.id], [1.0, 2.0], {}),
            (AlreadyTold, "fitness", [batch.ids[0]] * 2, [1.0, 2.0], {}),
        ]
        for kind, field, points, fitness, details in bad_calls:
            with pytest.raises(kind, match=f"^{field}: "):
                optimizer.tell(points, fitness, **details)
        assert optimizer.snapshot() == before

    def test_changing_a_point_in_place_harms_nothing(self, make: Make) -> None:
        careless, careful = make(), make()
        for _ in range(20):
            point, twin = careless.ask(), careful.ask()
            assert point == twin
            point.x[:] = math.nan
            for optimizer in (careless, careful):
                optimizer.tell(point, cone(twin.x))
            for setting in (careless.best, *careless.optima):
                assert setting is not None
                setting.x[:] = math.nan
        assert careless.best == careful.best

    def test_a_step_sent_again_returns_the_same_points(self, make: Make) -> None:
        optimizer = make()
        point = optimizer.ask()
        batch = optimizer.step(point, 0.5, n=3, changed=True)
        assert optimizer.step(point, 0.5, n=3, changed=True) == batch
        assert (optimizer.status.asked, optimizer.status.changes) == (4, 1)

    def test_a_change_on_every_result_does_not_stall(self, make: Make) -> None:
        optimizer = make()
        point, seen = optimizer.ask(), set()
        for _ in range(120):
            seen.add(point.x.tobytes())
            point = optimizer.step(point, cone(point.x), changed=True)
        assert optimizer.status.changes == 120
        assert len(seen) > 30
        assert optimizer.best is not None

    def test_eight_workers_with_one_epoch_make_one_change(self, make: Make) -> None:
        optimizer = make()
        batch = optimizer.ask(8)
        optimizer.tell(batch, [cone(x) for x in batch.x], epoch=4)
        *workers, straggler = optimizer.ask(9)
        for point in workers:
            receipt = optimizer.tell(point, cone(point.x, 0.35), changed=True, epoch=5)
            assert receipt == (1, 0, 0, 1)
        assert optimizer.tell(straggler, 1e9, epoch=4) == (0, 0, 1, 1)
        assert (optimizer.status.pending, optimizer.status.epoch) == (0, 5)
        assert optimizer.best is not None
        assert (optimizer.best.fitness or 0) < 1e3

    def test_a_stray_probe_does_not_become_the_set_point(self, make: Make) -> None:
        optimizer = make()
        drive(optimizer, cone, 15, n=4)
        before = optimizer.best
        assert before is not None
        optimizer.tell(x=(before.x + 0.5) % 1, fitness=-5.0, changed=True)
        held = optimizer.best
        assert held is not None
        assert (held.params, held.fitness) == (before.params, None)
        drive(optimizer, lambda x: cone(x) - 1, 6, n=4)
        assert optimizer.best is not None
        assert optimizer.best.fitness is not None

    def test_a_result_at_another_x_is_no_re_evaluation(self, make: Make) -> None:
        optimizer, slip = make(), np.random.default_rng(0)
        for _ in range(40):
            batch = optimizer.ask(5)
            applied = np.clip(batch.x + slip.normal(0, 0.005, batch.x.shape), 0, 1)
            optimizer.tell(batch, [cone(x) for x in applied], x=applied)
        assert optimizer.status.changes == 0
