"""The plant benchmark: its plants, its peers and its command."""

import json
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

from asktell_mpb._plants.catalogue import CONDITIONS, PLANTS
from asktell_mpb._plants.loop import peer_regret
from asktell_mpb._plants.peers import PEERS
from asktell_mpb._plants.plant import Course, Plant
from asktell_mpb._plants.tuning import tune, tuned_settings
from tests.tools import require_tool


@pytest.mark.parametrize("name", PLANTS)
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
    from asktell_mpb._plants.circuit import _losses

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


def test_regret_is_the_mean_shortfall_of_the_true_output():
    def flat(plant, rng):
        return Course(lambda x, step: 0.25, np.linspace(0.5, 1.5, plant.steps))

    settings = tuned_settings()["hill-1"]["extremum-seeking"]
    noisy = Plant("flat", 1, "still", 0.3, flat)
    assert peer_regret(noisy, 1, "extremum-seeking", settings) == pytest.approx(0.75)


def test_every_peer_has_settings_from_its_grid_for_every_plant():
    assert set(tuned_settings()) == set(PLANTS)
    for by_peer in tuned_settings().values():
        assert set(by_peer) == set(PEERS)
        for peer, settings in by_peer.items():
            assert all(settings[name] in grid for name, grid in PEERS[peer].choices.items())


@pytest.mark.parametrize("peer", PEERS)
def test_a_peer_climbs_a_still_hill(peer):
    plant = CONDITIONS[0]
    course = plant.course(1)
    in_the_middle = course.optimum[0] - course.output(np.full(2, 0.5), 0)
    assert peer_regret(plant, 1, peer, tuned_settings()["hill-2"][peer]) < in_the_middle / 4


def test_tuning_finds_the_stored_settings_again():
    peer = "perturb-and-observe"
    assert tune(PLANTS["hill-1"], peer) == tuned_settings()["hill-1"][peer]


def bench(*arguments):
    command = [sys.executable, "-m", "asktell_cli", "bench", "plants", "--jobs", "1", "--runs", "1"]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=600)


def test_the_command_sets_an_algorithm_beside_the_peers():
    figures = json.loads(bench("-p", "Hill-2", "-a", "random", "--json").stdout)["hill-2"]
    assert list(figures) == ["random", *PEERS]
    assert figures["random"]["regrets"][0] > 3 * max(figures[peer]["regrets"][0] for peer in PEERS)


def test_the_command_shows_what_noise_and_drift_do():
    lines = bench("--conditions", "-a", "alspt").stdout.splitlines()
    cells = next(line for line in lines if line.startswith("alspt")).replace("/", "").split()
    still, noisy = int(cells[3]), int(cells[6])
    assert still == 0 < noisy


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "hil-2"], "did you mean 'hill-2'"),
        (["-a", "cma-es"], "not a registered algorithm"),
        (["--conditions", "-p", "solar"], "plants of its own"),
    ],
)
def test_the_command_names_a_mistake(arguments, message):
    done = bench(*arguments)
    assert (done.returncode, message in done.stderr) == (2, True)
