"""The plants do what they are said to, and their optima are the true ones."""

from dataclasses import replace

import cantera
import numpy as np
import pytest
from scipy.optimize import fsolve, minimize

from asktell_mpb._plants.catalogue import GROUPS, PLANTS
from asktell_mpb._plants.models import burner, otto
from asktell_mpb._plants.run import Run
from tests.tools import require_tool


def names(*groups):
    return [plant.name for group in groups for plant in GROUPS[group]]


@pytest.mark.parametrize("name", names("plain"))
def test_the_stated_optimum_is_what_a_search_finds(name):
    if name == "circuit":
        require_tool("ngspice")
    plant, step = PLANTS[name], 333
    course = plant.course(1)
    starts = np.random.default_rng(0).random((300, plant.dims))
    starts = sorted(starts, key=lambda x: -course.output(x, step))[:4]
    box = [(0, 1)] * plant.dims
    found = max(-minimize(lambda x: -course.output(x, step), x, bounds=box).fun for x in starts)
    assert found == pytest.approx(course.optimum[step], abs=2e-4)


def test_the_circuit_agrees_with_phasor_arithmetic():
    require_tool("ngspice")
    from asktell_mpb._plants.models.circuit import _losses

    for shunt, series, warmth in np.random.default_rng(0).random((20, 3)):
        s, ohms = 2j * np.pi * 13.56e6, 8 + 12 * warmth
        elastance = 1e12 / (130 + 130 * series) + 1e12 / (800 - 400 * warmth)
        branch = ohms + 0.5 + s * 1.2e-6 + elastance / s
        volts = 1 / (1 + 50 * (1 / branch + s * (100 + 700 * shunt) * 1e-12))
        share = 200 * abs(volts / branch) ** 2 * ohms
        assert 1 / _losses()([shunt, series, warmth]) == pytest.approx(share, abs=2e-4)


def test_a_faulty_sensor_fails_and_is_wild_at_the_stated_rate():
    errors = replace(PLANTS["bowl-3"], steps=20_000).errors(1)
    assert np.isnan(errors).mean() == pytest.approx(0.02, rel=0.2)
    assert (np.abs(errors) > 0.05).mean() == pytest.approx(0.02, rel=0.2)
    assert np.nanmedian(np.abs(errors)) == pytest.approx(0.6745 * 0.01, rel=0.1)


def test_a_jumping_plant_moves_at_its_jumps_alone():
    course = PLANTS["hill-2"].course(1)
    outputs = [course.output(np.full(2, 0.5), step) for step in range(600)]
    assert set(np.flatnonzero(np.diff(outputs)) + 1) == course.jumps != set()


@pytest.mark.parametrize("name", names("limits", "upsets"))
def test_the_stated_optimum_is_what_a_search_finds_within_the_limits(name):
    run, step = Run(PLANTS[name], 1), 290
    sample = np.random.default_rng(0).random((4000, run.plant.dims))
    sample = np.vstack([run.course.start, sample])
    outputs = run.course.output(sample, step)
    within = (run.excess(outputs) <= 0).all(1)
    limits = {"type": "ineq", "fun": lambda x: -run.excess(run.course.output(x, step)) / 100}
    found = minimize(
        lambda x: -run.course.output(x, step)[0],
        sample[within][outputs[within, 0].argmax()],
        method="SLSQP",
        bounds=[(0, 1)] * run.plant.dims,
        constraints=[limits] if run.plant.limits else [],
    )
    assert -found.fun == pytest.approx(run.course.optimum[step], abs=5e-4)


@pytest.mark.parametrize("name", [name for name in names("limits") if PLANTS[name].limits])
def test_the_start_is_always_within_the_limits_and_the_top_is_not(name):
    run = Run(PLANTS[name], 2)
    course = run.course
    assert run.score_of([course.start] * run.plant.steps).worst_breach == 0
    box = [(0, 1)] * run.plant.dims
    tops = [
        minimize(lambda x, t: -course.output(x, t)[0], course.start, t, bounds=box)
        for t in (0, 300)
    ]
    assert max(-tops[0].fun - course.optimum[0], -tops[1].fun - course.optimum[300]) > 0.01


@pytest.mark.parametrize("x", [(0, 0), (0, 1), (1, 0), (1, 1), (0.35, 0.35)])
def test_the_williams_otto_reactor_meets_its_mass_balances(x):
    feed_a, feed_b, kelvin = 1.8275, 3 + 4 * x[0], 343.15 + 30 * x[1]
    k = np.array([1.6599e6, 7.2117e8, 2.6745e12]) * np.exp(
        -np.array([6666.7, 8333.3, 11111]) / kelvin
    )

    def balances(fractions):
        a, b, c, p, _, _ = fractions
        r1, r2, r3 = 2105.2 * k * [a * b, b * c, c * p]
        made = [feed_a - r1, feed_b - r1 - r2, 2 * r1 - 2 * r2 - r3, r2 - r3 / 2, 2 * r2, 1.5 * r3]
        return made - (feed_a + feed_b) * fractions

    a, _, _, p, e, g = fsolve(balances, [0.1, 0.4, 0.02, 0.1, 0.3, 0.1])
    profit = (1043.38 * p + 20.92 * e) * (feed_a + feed_b) - 79.23 * feed_a - 118.34 * feed_b
    ours = otto.steady_state(np.array(x))
    assert 76 * ours[0] == pytest.approx(profit, abs=0.1)
    assert ours[1:] == pytest.approx([a, g], abs=5e-5)


def test_the_burner_s_table_agrees_with_cantera_between_its_nodes():
    gas = cantera.Solution("gri30.yaml", transport_model=None)
    for air, fed_back, load in np.random.default_rng(0).random((4, 3)):
        direct = burner.emissions(gas, 0.05 + 0.35 * air, 0.3 * fed_back, 0.6 + 0.4 * load)
        read = burner.steady_state(np.array([air, fed_back]), load)
        assert read[1:] == pytest.approx(direct, rel=0.02)
