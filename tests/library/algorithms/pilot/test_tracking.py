"""What pilot promises on a live plant. The contract suite covers what all algorithms promise."""

import math

import numpy as np
import pytest

from asktell import InvalidInput, Optimizer
from tests.library.algorithms.pilot.plants import TOP, circling, hill, make, regret, run, still

pytestmark = pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")


@pytest.mark.parametrize("dims", [1, 2, 6])
def test_it_comes_to_rest_on_a_quiet_plant(dims):
    top = np.resize(TOP, dims)
    asked = run(make(dims), lambda x, step: hill(x, top), 600)
    assert regret(asked[300:], top) < 0.001
    assert np.median(np.abs(np.diff(asked[300:], axis=0))) < 0.003


def test_two_thousand_noisy_readings_show_no_change_and_leave_no_growth():
    optimizer = make()
    run(optimizer, still, 500, noise=0.02)
    size = len(optimizer.snapshot())
    asked = run(optimizer, still, 1_500, noise=0.02, start=500)
    assert optimizer.status.changes == 0
    assert regret(asked) < 0.01
    assert len(optimizer.snapshot()) < size + 60_000  # the ids that are remembered


def test_best_is_an_estimate_and_not_the_luckiest_reading():
    optimizer = make()
    run(optimizer, still, 300, noise=0.05)
    assert optimizer.best.fitness == pytest.approx(1, abs=0.04)  # the luckiest is near 1.13
    assert hill(optimizer.best.x) > 0.98


@pytest.mark.parametrize("wild", [-1e9, -1, 1, 1e9, math.nan])
def test_it_shrugs_off_wild_readings(wild):
    optimizer = make()
    asked = run(optimizer, lambda x, step: hill(x) + (wild if step % 40 == 39 else 0), 250, 0.01)
    assert optimizer.status.changes == 0
    assert optimizer.best.fitness == pytest.approx(1, abs=0.02)
    assert regret(asked[100:]) < 0.02


@pytest.mark.parametrize("wild", [-1e9, 1e9])
def test_it_gets_over_a_wild_reading_among_the_first(wild):
    asked = run(make(), lambda x, step: hill(x) + (wild if step == 2 else 0), 250, 0.01)
    assert regret(asked[150:]) < 0.02


def test_it_follows_drift():
    asked = run(make(), lambda x, step: hill(x, circling(step)), 400, noise=0.01)
    assert regret(asked[50:], [circling(step) for step in range(50, 400)]) < 0.025


@pytest.mark.parametrize("hinted", [False, True])
def test_it_follows_jumps(hinted):
    optimizer, tops = make(), np.repeat([TOP, [0.6, 0.5], [0.5, 0.25]], 100, axis=0)
    hints = {"changed": lambda step: step in (100, 200)} if hinted else {}
    asked = run(optimizer, lambda x, step: hill(x, tops[step]), 300, noise=0.01, **hints)
    assert optimizer.status.changes == 2
    assert regret(asked[230:], tops[-1]) < 0.02


def test_a_hint_with_every_reading_still_lets_it_follow_drift():
    asked = run(make(), lambda x, step: hill(x, circling(step)), 300, 0.01, changed=lambda _: True)
    assert regret(asked[50:], [circling(step) for step in range(50, 300)]) < 0.06


@pytest.mark.parametrize(
    "sky",
    [
        lambda value, step: value * (0.3 + step / 200),
        lambda value, step: value + step / 20,
        lambda value, step: value - 1000 * (step > 150),
    ],
    ids=["clearing", "ramp", "step"],
)
def test_a_change_of_the_whole_reading_does_not_lead_it_astray(sky):
    asked = run(make(), lambda x, step: sky(hill(x), step), 300, noise=0.005)
    assert regret(asked[180:]) < 0.02


def test_it_notices_that_another_peak_has_overtaken_its_own():
    def plant(x, step):
        rival = min(0.7 + 0.004 * max(step - 200, 0), 1.3)
        return max(hill(x, 0.4, 0.15), rival * hill(x, 0.85, 0.15))

    asked = run(make(1), plant, 700)
    assert np.median(asked[150:250]) == pytest.approx(0.4, abs=0.02)
    assert np.median(asked[600:]) == pytest.approx(0.85, abs=0.02)


@pytest.mark.parametrize("beyond", [0.0, math.nan], ids=["cliff", "failure"])
def test_it_works_beside_an_edge_without_falling_over_it(beyond):
    asked = run(make(), lambda x, step: hill(x) if x[0] > 0.42 else beyond, 400, noise=0.005)[150:]
    safe = asked[:, 0] > 0.42
    assert safe.mean() > 0.92
    assert regret(asked[safe]) < 1 - hill(np.array([0.46, 0.6]))


def test_it_stays_close_while_the_sensor_is_down():
    optimizer = make()
    asked = run(optimizer, lambda x, step: math.nan if 100 < step < 140 else hill(x), 200, 0.005)
    assert regret(asked[100:]) < 0.02
    assert optimizer.status.changes == 0


def test_it_leaves_a_setting_that_has_begun_to_fail():
    optimizer = make()
    asked = run(optimizer, lambda x, step: math.nan if step > 100 and x[0] < 0.45 else hill(x), 450)
    assert (asked[350:, 0] > 0.45).mean() > 0.8
    assert 0.45 < optimizer.best.x[0] < 0.55


@pytest.mark.parametrize(("scale", "offset"), [(2.0**-40, 0), (2.0**40, 0), (1, -1), (1, 1e4)])
def test_the_units_of_the_readings_do_not_matter(scale, offset):
    plain = run(make(), still, 20, noise=0.01)
    asked = run(make(), lambda x, step: scale * hill(x) + offset, 20, noise=0.01 * scale)
    assert asked == pytest.approx(plain, abs=1e-4)


@pytest.mark.parametrize("unit", [2.0**-20, 3600])
def test_evenly_spaced_times_in_any_unit_are_the_count_of_readings(unit):
    counted = run(make(), still, 60, noise=0.01)
    assert np.array_equal(run(make(), still, 60, 0.01, time=lambda step: unit * step), counted)


def test_real_time_explains_the_drift_over_a_pause():
    times = np.cumsum(np.where(np.arange(400) % 50 == 49, 40, 1))

    def plant(x, step):
        return hill(x, circling(times[step]))

    timed, counted = make(), make()
    run(timed, plant, 400, noise=0.005, time=lambda step: times[step])
    run(counted, plant, 400, noise=0.005)
    assert timed.status.changes <= 2 < 5 <= counted.status.changes


@pytest.mark.parametrize(
    "time",
    [lambda step: 7, lambda step: step % 50, lambda step: -step, lambda step: (-1) ** step * 1e308],
    ids=["stopped", "reset", "backwards", "absurd"],
)
def test_a_broken_clock_does_no_lasting_harm(time):
    optimizer = make()
    run(optimizer, still, 150, noise=0.005, time=time)
    assert hill(optimizer.best.x) > 0.97


def test_it_plans_within_max_step():
    tops = np.repeat([TOP, [0.6, 0.5]], 150, axis=0)
    asked = run(make(max_step=[0.02, 0.02]), lambda x, step: hill(x, tops[step]), 300, noise=0.005)
    assert np.abs(np.diff(asked, axis=0)).max() <= 0.02 + 1e-12
    assert regret(asked[100:150]) < 0.02
    assert regret(asked[250:], tops[-1]) < 0.02


def test_it_follows_drift_in_batches_told_out_of_order():
    optimizer, rng, losses = make(), np.random.default_rng(0), []
    for step in range(0, 400, 4):
        batch = optimizer.ask(4)
        for point in (batch[i] for i in rng.permutation(4)):
            losses.append(1 - hill(point.x, circling(step)))
            optimizer.tell(point, 1 - losses[-1] + rng.normal(0, 0.01))
    assert np.mean(losses[80:]) < 0.04


def test_it_climbs_with_an_actuator_that_rounds():
    optimizer = make()
    for _ in range(150):
        point = optimizer.ask()
        applied = np.round(point.x * 20) / 20
        optimizer.tell(point, hill(applied, [0.15, 0.8]), x=applied)
    assert np.round(optimizer.best.x * 20) / 20 == pytest.approx([0.15, 0.8])


def test_exploration_sets_what_probing_costs():
    def cost(share):
        return regret(run(make(options={"exploration": share}), still, 250, noise=0.02)[50:])

    assert cost(0.001) < cost(0.4) < cost(1)


def test_full_exploration_finds_a_narrow_peak_in_a_corner():
    optimizer = make(options={"exploration": 1})
    run(optimizer, lambda x, step: max(0.6 * hill(x), hill(x, [0.9, 0.1], 0.12)), 150)
    assert optimizer.best.x == pytest.approx([0.9, 0.1], abs=0.02)


def test_it_climbs_in_twenty_dimensions():
    top, optimizer = np.resize(TOP, 20), make(20)
    run(optimizer, lambda x, step: -float(np.sum((x - top) ** 2)), 250, noise=0.002)
    assert np.sum((optimizer.best.x - top) ** 2) < 0.1 * np.sum((0.5 - top) ** 2)


def test_too_many_parameters_are_refused():
    with pytest.raises(InvalidInput, match="at most 40"):
        make(41)


def test_it_follows_a_jump_among_integers():
    optimizer = Optimizer([(0, 10, "int")] * 3, goal="min", algorithm="pilot", seed=2)
    asked = run(optimizer, lambda x, step: float(np.sum((x - 3 - step // 100) ** 2)), 200)
    assert (asked[150:] == 4).all(axis=1).mean() > 0.9
    assert optimizer.status.changes == 1


@pytest.mark.parametrize("scales", [(1e-300, 1e99), (1e99, 1e-300), (1e-12, 1e300)], ids=str)
def test_readings_that_leap_across_the_floats_raise_nothing(scales):
    optimizer = make()
    run(optimizer, lambda x, step: scales[step // 40] * (hill(x) - 0.9), 80)
    assert math.isfinite(optimizer.best.fitness)
