"""What the optimizer does around any algorithm. The contract suite has the rest."""

import math
import subprocess
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from asktell import AlreadyTold, AskTellWarning, InvalidInput, Optimizer


def make(algorithm="alspt", bounds=((0, 1), (0, 1)), **spec):
    return Optimizer(bounds, **{"goal": "max", "algorithm": algorithm, "seed": 1, **spec})


def cone(x):
    return -float(np.linalg.norm(x - 0.3))


def test_best_follows_the_goal_and_keeps_the_setting_applied():
    optimizer = make(bounds={"a": (0.1, 0.7)}, goal="min")
    optimizer.tell(optimizer.ask(3), [3.0, 1.0, 2.0], x=[[0.2], {"a": 0.3}, None])
    assert (optimizer.best.params, optimizer.best.fitness) == ({"a": 0.3}, 1.0)


def test_measurements_never_asked_for_count():
    optimizer = make()
    assert optimizer.tell(x=[[0.1, 0.2], [0.3, 0.4]], fitness=[1, 2]).accepted == 2
    assert optimizer.best.x.tolist() == [0.3, 0.4]
    assert (optimizer.status.asked, optimizer.status.told) == (0, 2)


def test_the_users_own_optimum_is_re_evaluated_exactly():
    optimizer = make(bounds=[(0.1, 0.7), (1e-3, 10, "log")], start=[0.3, 0.07], goal="min")
    for _ in range(200):
        point = optimizer.ask()
        optimizer.tell(point, float(np.abs(point.x - [0.3, 0.07]).sum()))
    assert (optimizer.best.fitness, optimizer.status.changes) == (0, 0)


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda o, p: o.tell(p), "fitness"),
        (lambda o, p: o.tell(fitness=1.0), "points"),
        (lambda o, p: o.tell(p, "1.0"), "fitness"),
        (lambda o, p: o.tell(p, np.True_), "fitness"),
        (lambda o, p: o.tell(p, 1j), "fitness"),
        (lambda o, p: o.tell(p, 10**400), "fitness"),
        (lambda o, p: o.tell(np.array([1.0]), 1.0), "points"),
        (lambda o, p: o.tell(p.params, 1.0), "points"),
        (lambda o, p: o.tell(changed=True, time="noon"), "time"),
        (lambda o, p: o.tell({p.id}, [1.0]), "id"),
        (lambda o, p: o.tell(True, 1.0), "id"),
        (lambda o, p: o.tell(p, 1.0, epoch=0.5), "epoch"),
        (lambda o, p: o.tell(p, 1.0, time=math.nan), "time"),
        (lambda o, p: o.tell(p, 1.0, changed=[True, False]), "changed"),
        (lambda o, p: o.tell(p, 1.0, x=[0.5, math.nan]), "x.x1"),
        (lambda o, p: o.ask(0), "n"),
        (lambda o, p: o.ask(10**9), "n"),
        (lambda o, p: o.step(p, 1.0, n=-1), "n"),
    ],
)
def test_a_bad_call_names_its_field_and_changes_nothing(call, field):
    optimizer = make()
    point = optimizer.ask()
    before = optimizer.snapshot()
    with pytest.raises(InvalidInput) as caught:
        call(optimizer, point)
    assert caught.value.field == field
    assert optimizer.snapshot() == before


def test_all_failures_are_alike():
    optimizer = make()
    point = optimizer.ask()
    optimizer.tell(point, math.nan)
    assert optimizer.tell([point, point], [None, math.inf]).repeated == 2
    with pytest.raises(AlreadyTold, match="a failure"):
        optimizer.tell(point, 1.0)


class TestHints:
    def test_one_true_is_one_change_before_the_batch(self):
        optimizer = make()
        optimizer.tell(x=[0.5, 0.5], fitness=9)
        batch = optimizer.ask(3)
        assert (
            optimizer.tell(batch, [3, 1, 2], changed=True, x=[None, [0.5, 0.5], None]).changes == 1
        )
        assert optimizer.best.fitness == 3

    def test_the_order_told_decides_the_landscape(self):
        optimizer = make()
        optimizer.tell(x=[[0.5, 0.5]] * 3, fitness=[9, 1, 2], changed=[False, True, False])
        assert (optimizer.best.fitness, optimizer.status.changes) == (2, 1)

    def test_a_hint_counts_alone_and_with_a_failure(self):
        optimizer = make()
        assert optimizer.tell(changed=True) == (0, 0, 0, 1)
        assert optimizer.tell(optimizer.ask(), None, changed=True) == (1, 0, 0, 2)

    def test_the_first_epoch_is_a_baseline_and_any_rise_is_one_change(self):
        optimizer = make()
        counts = [optimizer.tell(optimizer.ask(), 1.0, epoch=e).changes for e in (7, 7, 10, 10, 11)]
        assert counts == [0, 0, 1, 1, 2]

    def test_a_counter_that_starts_over_is_warned_of_and_can_be_reset(self):
        optimizer = make()
        optimizer.tell(epoch=50)
        with pytest.warns(AskTellWarning, match="changed=True") as caught:
            assert optimizer.tell(optimizer.ask(300), [1.0] * 300, epoch=0).stale == 300
        assert len(caught) == 1
        assert optimizer.best is None
        assert optimizer.tell(optimizer.ask(), 1.0, changed=True, epoch=0) == (1, 0, 0, 1)
        assert optimizer.status.epoch == 0

    def test_noisy_readings_are_warned_of_once(self):
        optimizer, noise = make(), np.random.default_rng(0)
        with pytest.warns(AskTellWarning, match="pilot") as caught:
            for _ in range(1000):
                point = optimizer.ask()
                optimizer.tell(point, cone(point.x) + noise.normal(0, 0.01))
        assert len(caught) == 1

    def test_real_changes_are_not_taken_for_noise(self):
        optimizer = make()
        with warnings.catch_warnings(action="error"):
            for step in range(3000):
                point = optimizer.ask()
                optimizer.tell(point, cone(point.x) + step // 100)
        assert optimizer.status.changes == 29

    def test_a_set_point_that_now_fails_is_given_up(self):
        optimizer = make("random")
        optimizer.tell(x=[0.9, 0.9], fitness=5)
        optimizer.tell(changed=True)
        for _ in range(100):
            point = optimizer.ask()
            optimizer.tell(point, None if point.x[0] > 0.8 else cone(point.x))
        assert optimizer.best.fitness == cone(optimizer.best.x)


class TestWindow:
    def test_old_points_expire_and_old_results_are_forgotten(self):
        optimizer = make("random")
        told, lost, kept = optimizer.ask(3)
        optimizer.tell(told, 1.0)
        optimizer.ask(9_999)
        assert optimizer.status.pending == 10_000
        assert optimizer.tell([told, lost, kept], [7.0, 8.0, 2.0]) == (1, 0, 2, 0)
        assert optimizer.best.fitness == 2

    def test_the_state_stops_growing_though_results_are_lost(self):
        optimizer, sizes = make(), []
        for step in range(1, 24_001):
            point = optimizer.ask()
            if step % 10:
                optimizer.tell(point, cone(point.x))
            if step % 12_000 == 0:
                sizes.append(len(optimizer.snapshot()))
        assert sizes[1] < 1.05 * sizes[0]

    def test_a_step_whose_reply_was_lost_repeats_however_long_others_go_on(self):
        optimizer = make()
        slow, point = optimizer.ask(2)
        reply = optimizer.step(slow, 0.0, changed=False)
        for _ in range(1000):
            point = optimizer.step(point, cone(point.x), changed=False)
        assert optimizer.step(slow, 0.0) == reply


def test_threads_may_share_an_optimizer():
    optimizer = make()

    def work(_):
        points = []
        for _ in range(500):
            points.append(optimizer.ask())
            optimizer.tell(points[-1], cone(points[-1].x))
        return [point.id for point in points]

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            ids = [id for some in pool.map(work, range(4)) for id in some]
    finally:
        sys.setswitchinterval(interval)
    assert sorted(ids) == list(range(1, 2001))
    assert optimizer.status[:5] == (2000, 2000, 0, 0, 0)


def test_the_library_loads_no_web_or_database_code():
    script = (
        "import sys, asktell; asktell.Optimizer([(0, 1)], goal='max').snapshot();"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "numpy" in loaded
    heavy = {"fastapi", "starlette", "uvicorn", "httpx", "http", "sqlalchemy", "sqlite3", "scipy"}
    assert not heavy & set(loaded)
