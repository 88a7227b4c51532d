"""Situations that have tripped up trackers in the field."""

import math

import numpy as np
import pytest

from tests.library.algorithms.pilot.plants import TOP, hill, make, regret, run

pytestmark = pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")


def perturb_and_observe(plant, x, stride, steps, noise, wait=1):
    """The settings of the classical tracker, in one dimension."""
    errors, asked, last = np.random.default_rng(0).normal(0, noise, steps), [], -math.inf
    for step, error in enumerate(errors):
        asked.append(np.array([x]))
        reading = plant(asked[-1], step) + error
        if step % wait == wait - 1:
            stride, last = stride if reading > last else -stride, reading
            x = min(max(x + stride, 0), 1)
    return np.array(asked)


def test_fast_clouds_are_not_taken_for_a_move_of_the_peak():
    def power(x, step):
        sun = np.interp(step % 80, [0, 30, 40, 70, 80], [1, 1, 0.2, 0.2, 1])
        volts, open_circuit = 48 * x[0], 43.5 + 2.2 * math.log(sun)
        return volts * max(-sun * math.expm1((volts - open_circuit) / 2.2), 0) / 35

    def lost(asked):
        most = sum(
            max(power([v / 48], step) for v in np.arange(33, 38, 0.25)) for step in range(400)
        )
        return 1 - sum(power(x, step) for step, x in enumerate(asked)) / most

    asked = run(make(1, start=[0.7], max_step=2 / 48), power, 400, noise=0.002)
    assert lost(asked) < 1.5 * lost(perturb_and_observe(power, 0.7, 1 / 48, 400, 0.002))


def test_it_backs_off_when_the_light_halves_and_the_panel_collapses():
    def power(x, step):
        light = 1 if step < 80 else 0.5
        drawn = x[0] / (0.8 * light)
        return light * drawn * (1 + 0.05 * math.log(1 - drawn)) if drawn < 1 else math.nan

    asked = run(make(1, start=[0.2]), power, 140, noise=0.005)
    assert np.mean([power(x, 105) > 0.36 for x in asked[105:]]) > 0.8  # of 0.40; a few probe


def test_an_outage_that_ends_by_itself_costs_nothing_afterwards():
    def plant(x, step):
        return math.nan if 80 <= step < 110 or x[0] > 0.47 else hill(x)

    assert regret(run(make(), plant, 140, noise=0.005)[112:]) < 0.01


@pytest.mark.parametrize("noise", [0, 0.01])
def test_it_leaves_a_cost_that_has_saturated(noise):
    def plant(x, step):
        top = TOP if step < 60 else TOP + np.array([0.25, 0])
        return -20 if x[0] < top[0] - 0.1 else hill(x, top)

    asked = run(make(), plant, 110, noise)
    assert (asked[75:, 0] > 0.5).mean() > 0.9


@pytest.mark.parametrize("penalty", [2, 10, 1e3, 1e6])
def test_any_size_of_penalty_works_beside_the_start(penalty):
    def plant(x, step):
        return -penalty if x[0] > 0.72 else hill(x)

    for seed in range(3):
        optimizer = make(seed=seed, start=[0.7, 0.5])
        run(optimizer, plant, 60, noise=0.005)
        assert hill(optimizer.best.x) > 0.98


def test_it_retreats_from_a_failure_that_comes_late():
    heats = [0.0]

    def plant(x, step):
        heats.append(x[0] + 0.72 * (heats[-1] - x[0]))
        return math.nan if heats[-1] > 0.5 else hill(x, [0.65, 0.6])

    optimizer = make(start=[0.3, 0.5])
    run(optimizer, plant, 250, noise=0.005)
    assert np.mean(np.array(heats) > 0.5) < 0.15
    assert 0.35 < optimizer.best.x[0] < 0.5


def test_behind_a_filter_it_is_near_perturb_and_observe_that_waits():
    def filtered():
        readings = []

        def plant(x, step):
            new = hill(x, tops[step])
            readings.append(0.7 * readings[-1] + 0.3 * new if readings else new)
            return readings[-1]

        return plant

    tops = 0.5 + 0.2 * np.sin(np.arange(300) / 60)[:, None]
    ours = regret(run(make(1, start=[0.3]), filtered(), 300, noise=0.003), tops)
    for stride, wait in (0.03, 4), (0.05, 4), (0.05, 8):
        theirs = regret(perturb_and_observe(filtered(), 0.3, stride, 300, 0.003, wait), tops)
        assert ours < 1.25 * theirs


@pytest.mark.parametrize("noise", [0, 0.005])
def test_an_actuator_that_rounds_silently_does_not_stall_it(noise):
    tops = 0.5 + 0.2 * np.sin(np.arange(300) / 60)[:, None]

    def lost(asked):
        return regret(np.round(asked * 20) / 20, tops)

    def plant(x, step):
        return hill(np.round(x * 20) / 20, tops[step])

    theirs = lost(perturb_and_observe(plant, 0.3, 0.05, 300, noise))
    assert lost(run(make(1, start=[0.3]), plant, 300, noise)) < 2.5 * theirs  # half is far probes


@pytest.mark.parametrize("seed", range(5))
def test_best_follows_a_jump_within_twenty_results_under_max_step(seed):
    def plant(x, step):
        return 92 - 60 * np.sum((x - ([0.4, 0.5, 0.5] if step < 100 else [0.7, 0.3, 0.5])) ** 2)

    optimizer = make(3, seed, max_step=0.05)
    run(optimizer, plant, 120, noise=0.3)
    assert plant(optimizer.best.x, 120) > 92 - 1.5  # the old setting loses 7.8


def test_four_workers_never_hold_the_same_point():
    optimizer, rng = make(), np.random.default_rng(0)
    held = [optimizer.ask() for _ in range(4)]
    for step in range(250):
        point = held.pop(rng.integers(4))
        value = hill(point.x, TOP + 0.2 * (step // 50 % 2))
        optimizer.tell(point, math.nan if 120 < step < 135 else value)
        held.append(optimizer.ask())
        assert len({point.x.tobytes() for point in held}) == 4
