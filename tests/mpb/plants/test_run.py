"""How a plant is read, and how a run is scored."""

import numpy as np
import pytest

from asktell_mpb._plants.plant import Course, Limit, Plant
from asktell_mpb._plants.run import Run

QUIET = 1e-9


def ramp(plant, rng):
    """Every output is the setting itself, and the best that is allowed is 0.5."""

    def output(x, step):
        return np.repeat(x, 1 + len(plant.limits), -1)

    return Course(output, np.full(plant.steps, 0.5), frozenset([1]), np.zeros(1))


def apply(settings, **traits):
    run = Run(Plant("ramp", 1, "jumps", 0.0, ramp, steps=len(settings), **traits), 1)
    return run, np.array([run.apply(np.array([x], float)) for x in settings])


def test_a_breach_earns_nothing_and_no_step_earns_more_than_the_optimum():
    run, _ = apply([0.4, 0.53, 0.6, 0.51, 0.5], limits=(Limit("heat", 0.5, 0.01),))
    assert run.score()._asdict() == pytest.approx(
        {
            "regret": (0.1 + 0.5 + 0.5) / 5,
            "breaches": 2 / 5,
            "worst_breach": 10,
            "longest_breach": 2,
            "recovery": 2,
        }
    )


def test_a_low_limit_is_breached_from_below():
    run, _ = apply([0.1, 0.3, 0.4, 0.5], limits=(Limit("purity", 0.2, 0.01, "low"),))
    assert (run.score().breaches, run.score().worst_breach) == pytest.approx((0.25, 10))


def test_each_output_has_its_own_lag_dead_time_and_rate():
    limits = Limit("late", 9, QUIET, lag=0.5, dead_time=2), Limit("rare", 9, QUIET, every=2)
    _, readings = apply([0, 1, 1, 1, 1], lag=0.75, limits=limits)
    assert readings[:, 0] == pytest.approx(1 - 0.75 ** np.arange(5))
    assert readings[:, 1] == pytest.approx([0, 0, 0, 0.5, 0.75], abs=1e-6)
    assert readings[:, 2] == pytest.approx([0, np.nan, 1, np.nan, 1], abs=1e-6, nan_ok=True)


def test_a_slow_actuator_delays_what_is_earned_and_a_slow_sensor_does_not():
    assert apply([0, 0.5, 0.5], lag=0.5)[0].score().regret == pytest.approx(0.5 / 3)
    slow = apply([0, 0.5, 0.5], actuator_lag=0.5)[0]
    assert slow.score().regret == pytest.approx((0.5 + 0.25 + 0.125) / 3)


def test_a_plant_that_trips_shows_nothing_but_its_trip_reading():
    _, readings = apply([0.4, 0.501], limits=(Limit("edge", 0.5, 0.01),), trip=-1000)
    assert readings.tolist() == [[0.4], [-1000]]
