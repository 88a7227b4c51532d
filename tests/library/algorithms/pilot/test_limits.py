"""pilot under limits on other outputs, with measured context, and behind a lag."""

import math
import os
import subprocess
import sys

import numpy as np
import pytest

from tests.library.algorithms.pilot.plants import hill, make, regret, run

pytestmark = pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")

TOP, START, NOISE = np.array([0.7, 0.7]), [0.3, 0.4], 0.005


def limited(limit=(None, 1.1), start=START, **spec):
    return make(start=start, constraints={"heat": limit}, **spec)


def ride(optimizer, steps, load=None, pole=0.0, every=1, heat=lambda x, step: x.sum()):
    """The settings asked, and the true heat at each step."""
    rng, asked, heats = np.random.default_rng(0), [], []
    for step in range(steps):
        point = optimizer.ask(context=load and {"load": load(step)})
        steady = heat(point.x, step) + (0.2 * load(step) if load else 0)
        heats.append(steady + pole * (heats[-1] - steady) if heats else steady)
        read = heats[-1] + rng.normal(0, NOISE) if step % every == 0 else None
        optimizer.tell(point, hill(point.x, TOP) + rng.normal(0, NOISE), outputs={"heat": read})
        asked.append(point.x)
    return np.array(asked), np.array(heats)


@pytest.mark.parametrize(
    "sensor",
    [{}, {"pole": 0.85}, {"every": 5}],
    ids=["prompt", "lagging", "slow analyser"],
)
def test_it_rides_a_limit(sensor):
    optimizer = limited()
    asked, heats = ride(optimizer, 150, **sensor)
    assert heats.max() < 1.1 + 2 * NOISE
    assert regret(asked[110:], TOP) < 1 - hill(np.array([0.53, 0.53]), TOP)
    assert optimizer.best.outputs["heat"] == pytest.approx(optimizer.best.x.sum(), abs=0.015)


def test_it_meets_a_load_that_returns_at_once():
    optimizer = limited(context={"load": (0, 1)})
    _, heats = ride(optimizer, 120, load=lambda step: step // 10 % 2)
    assert heats[40:].max() < 1.1 + 2 * NOISE
    assert np.median(heats[60::10]) > 1.06
    for load in 0, 1:
        optimizer.ask(context={"load": load})
        assert optimizer.best.x.sum() + 0.2 * load == pytest.approx(1.09, abs=0.015)


def test_it_backs_off_at_once_when_a_limited_output_jumps():
    _, heats = ride(limited(), 100, heat=lambda x, step: x.sum() + 0.1 * (step >= 60))
    assert (heats > 1.1 + 2 * NOISE).sum() <= 2
    assert np.median(heats[80:]) > 1.07


def test_it_keeps_within_a_narrow_band():
    asked, heats = ride(limited((0.69, 0.71), start=[0.15, 0.55]), 100)
    assert np.abs(heats[20:] - 0.7).max() < 0.01 + 2 * NOISE
    assert np.median(asked[70:], axis=0) == pytest.approx([0.35, 0.35], abs=0.04)


def test_a_wild_reading_of_a_limited_output_does_no_lasting_harm():
    wild = {2: 1e6, 40: 1e6, 60: -1e6}
    asked, _ = ride(limited(), 80, heat=lambda x, step: x.sum() + wild.get(step, 0))
    assert asked.sum(1).max() < 1.1 + 2 * NOISE
    assert np.median(asked[65:].sum(1)) > 1.07


def test_an_output_that_rests_on_its_limit_is_within_it():
    optimizer = limited((None, 0))
    for _ in range(80):
        point = optimizer.ask()
        optimizer.tell(point, hill(point.x, TOP), outputs={"heat": max(point.x.sum() - 1.1, 0)})
    assert optimizer.best.x.sum() == pytest.approx(1.1, abs=0.03)


def test_it_leaves_a_start_that_is_past_the_limit():
    _, heats = ride(limited(start=[0.9, 0.8]), 50)
    assert heats[20:].max() < 1.1 + 2 * NOISE


def test_with_nothing_within_the_limit_it_heads_for_the_least_violation():
    optimizer = limited((None, -1))
    ride(optimizer, 80, heat=lambda x, step: float(np.sum((x - [0.5, 0.2]) ** 2)))
    assert optimizer.best.x == pytest.approx([0.5, 0.2], abs=0.08)
    assert optimizer.status.feasible is False


def test_a_limit_added_later_starts_from_what_was_recorded():
    optimizer = limited((None, None))
    ride(optimizer, 40)
    assert optimizer.best.outputs["heat"] == pytest.approx(optimizer.best.x.sum(), abs=0.01)
    optimizer.update(constraints={"heat": (None, 1.2)})
    assert optimizer.best.x.sum() == pytest.approx(1.17, abs=0.04)


def test_reading_best_changes_no_point():
    watched, left = (limited(context={"load": (0, 1)}) for _ in range(2))
    for step in range(30):
        for optimizer in watched, left:
            point = optimizer.ask(context={"load": math.sin(step)})
            optimizer.tell(point, hill(point.x, TOP), outputs={"heat": point.x.sum()})
        assert watched.best is not None
    assert watched.snapshot() == left.snapshot()


def lagging(pole, dead_time):
    """A hill seen through a lag, as a plant for `run`."""
    steady, felt = [], []

    def plant(x, step):
        steady.append(hill(x))
        late = steady[max(step - dead_time, 0)]
        felt.append(late + pole * (felt[-1] - late) if felt else late)
        return felt[-1]

    return plant


@pytest.mark.parametrize(("pole", "dead_time"), [(0.7, 0), (0, 3), (0.5, 2)])
def test_it_learns_lag_and_dead_time(pole, dead_time):
    assert regret(run(make(), lagging(pole, dead_time), 150, NOISE)[90:]) < 0.03


def test_a_stated_settling_time_is_in_the_unit_of_time():
    counted = run(make(options={"settling_time": 32}), lagging(0.88, 0), 100, NOISE)
    timed = make(options={"settling_time": 64})
    assert np.array_equal(run(timed, lagging(0.88, 0), 100, NOISE, time=lambda i: 2 * i), counted)
    assert regret(counted[60:]) < 0.04


def test_the_number_of_threads_changes_no_point():
    program = (
        "from tests.library.algorithms.pilot.plants import make, run\n"
        "print(run(make(25), lambda x, step: -x @ x, 135)[-1].tolist())"
    )

    def last_point(threads):
        env = os.environ | {"OPENBLAS_NUM_THREADS": threads}
        return subprocess.check_output([sys.executable, "-c", program], env=env)

    assert last_point("1") == last_point("2")
