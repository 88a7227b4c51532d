"""pilot keeps what it has learnt through an operator's calls."""

import math

import numpy as np
import pandas as pd
import pytest

from asktell import Optimizer
from tests.library.algorithms.pilot.plants import TOP, hill, make, regret, run, still


def test_after_narrowing_it_loses_half_of_what_starting_afresh_does():
    top, bounds, kept, afresh = np.resize(TOP, 4), [(0.45, 1)] + [(0, 1)] * 3, 0, 0
    most = hill(np.array([0.45, *top[1:]]), top)

    def plant(x, step):
        return hill(x, top)

    for seed in range(3):
        optimizer = make(4, seed)
        run(optimizer, plant, 80, noise=0.01)
        start = np.maximum(optimizer.best.x, [0.45, 0, 0, 0])
        optimizer.update(bounds=bounds)
        kept += regret(run(optimizer, plant, 30, noise=0.01), top) - (1 - most)
        new = Optimizer(bounds, goal="max", algorithm="pilot", seed=seed, start=start)
        afresh += regret(run(new, plant, 30, noise=0.01), top) - (1 - most)
    assert kept < 0.5 * afresh


def test_a_parameter_can_be_fixed_and_freed_again():
    optimizer = make()
    run(optimizer, still, 40, noise=0.005)
    optimizer.update(bounds=[(0.5, 0.5), (0, 1)])
    run(optimizer, still, 20, noise=0.005)
    assert optimizer.best.x == pytest.approx([0.5, 0.6], abs=0.03)
    optimizer.update(bounds=[(0, 1), (0, 1)])
    run(optimizer, still, 40, noise=0.005)
    assert hill(optimizer.best.x) > 0.98


def test_after_a_held_shutdown_it_is_as_before():
    optimizer = make()
    before = run(optimizer, still, 100, noise=0.01)[70:]
    optimizer.hold(learn=False)
    run(optimizer, lambda x, step: 0, 100, noise=0.01)
    optimizer.resume()
    assert regret(run(optimizer, still, 30, noise=0.01)) < regret(before) + 0.002
    assert optimizer.status.changes == 0


def test_forgotten_readings_leave_the_model():
    optimizer, wrong = make(), []
    run(optimizer, still, 50, noise=0.005)
    for _ in range(10):
        point = optimizer.ask()
        optimizer.tell(point, 1.3, x=[0.8, 0.2])
        wrong.append(point.id)
    assert optimizer.best.fitness > 1.2
    optimizer.forget(wrong)
    assert optimizer.best.fitness == pytest.approx(1, abs=0.03)
    assert hill(optimizer.best.x) > 0.98


def test_imported_history_gives_a_head_start_within_the_limit():
    rng, top = np.random.default_rng(0), np.array([0.7, 0.7])
    x = rng.uniform(0.3, 0.75, (5000, 2))
    fitness = np.array([hill(row, top) for row in x]) + rng.normal(0, 0.005, len(x))
    fitness[::50] = -9999  # a historian's mark for a bad sensor
    table = pd.DataFrame({"a": x[:, 0], "b": x[:, 1], "fitness": fitness, "heat": x.sum(1)})
    optimizer = Optimizer(
        {"a": (0, 1), "b": (0, 1)}, goal="max", algorithm="pilot", constraints={"heat": (None, 1.1)}
    )
    optimizer.import_history(table)
    assert optimizer.best.x.sum() < 1.1
    for _ in range(5):
        point = optimizer.ask()
        optimizer.tell(point, hill(point.x, top), outputs={"heat": point.x.sum()})
        assert point.x.sum() < 1.1
    assert optimizer.best.x == pytest.approx([0.55, 0.55], abs=0.03)


def test_it_follows_a_phase_through_360_degrees():
    optimizer = Optimizer(
        [(0, 360, "periodic")], goal="max", algorithm="pilot", seed=1, start=[300], max_step=20
    )

    def plant(x, step):
        return (1 + math.cos(math.radians(x[0] - 300 - step))) / 2

    asked = run(optimizer, plant, 450, noise=0.005)
    assert 1 - np.mean([plant(x, step) for step, x in enumerate(asked)]) < 0.02


def test_it_finds_the_best_of_stepped_values():
    bounds = [{"low": 0, "high": 1, "step": 0.05}, {"values": [0.1, 0.4, 0.6, 0.7, 0.9]}]
    optimizer = Optimizer(bounds, goal="max", algorithm="pilot", seed=1)
    run(optimizer, still, 60, noise=0.002)
    assert optimizer.best.x.tolist() == [0.35, 0.6]


@pytest.mark.parametrize(("wrong", "count"), [(500, 4), (0, 20)])
def test_forgetting_undoes_a_jump_that_wrong_readings_caused(wrong, count):
    optimizer, ids = make(), []
    run(optimizer, still, 60, noise=0.005)
    for _ in range(count):
        point = optimizer.ask()
        optimizer.tell(point, wrong)
        ids.append(point.id)
    optimizer.forget(ids)
    assert optimizer.best.fitness == pytest.approx(1, abs=0.02)
    assert regret(run(optimizer, still, 20, noise=0.005)) < 0.01
