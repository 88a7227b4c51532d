"""The peers work, and their stored settings come from the tuning."""

from dataclasses import replace

import numpy as np
import pytest

from asktell_mpb._plants.catalogue import CONDITIONS, GROUPS, PLANTS
from asktell_mpb._plants.peers import industrial, plain
from asktell_mpb._plants.peers.tuning import tune_industrial, tune_plain, tuned_settings
from asktell_mpb._plants.plant import Course, Plant

MOVERS = [name for name in industrial.PEERS if name != "hold-still"]


def test_regret_is_the_mean_shortfall_of_the_true_output():
    def flat(plant, rng):
        return Course(lambda x, step: 0.25, np.linspace(0.5, 1.5, plant.steps))

    settings = tuned_settings()["hill-1"]["extremum-seeking"]
    noisy = Plant("flat", 1, "still", 0.3, flat)
    assert plain.regret(noisy, 1, "extremum-seeking", settings) == pytest.approx(0.75)


def test_every_peer_has_settings_from_its_ranges_for_every_plant():
    tuned = tuned_settings()
    assert set(tuned) == set(PLANTS)
    for plant in GROUPS["plain"]:
        assert list(tuned[plant.name]) == list(plain.PEERS)
        for peer, settings in tuned[plant.name].items():
            assert all(settings[name] in grid for name, grid in plain.PEERS[peer].choices.items())
    for plant in GROUPS["limits"] + GROUPS["upsets"]:
        assert list(tuned[plant.name]) == list(industrial.PEERS)
        for peer, settings in tuned[plant.name].items():
            ranges = industrial.PEERS[peer].tunable(plant)
            assert all(each.low <= settings[name] <= each.high for name, each in ranges.items())


@pytest.mark.parametrize("peer", plain.PEERS)
def test_a_peer_climbs_a_still_hill(peer):
    plant = CONDITIONS[0]
    course = plant.course(1)
    in_the_middle = course.optimum[0] - course.output(np.full(2, 0.5), 0)
    assert plain.regret(plant, 1, peer, tuned_settings()["hill-2"][peer]) < in_the_middle / 4


def test_tuning_finds_the_stored_settings_again():
    peer = "perturb-and-observe"
    assert tune_plain(PLANTS["hill-1"], peer) == tuned_settings()["hill-1"][peer]


def score(name, peer):
    return industrial.score(PLANTS[name], 1, peer, tuned_settings()[name][peer])


@pytest.mark.parametrize("peer", MOVERS)
@pytest.mark.parametrize("name", ["otto", "edge-4", "collapse"])
def test_a_peer_beats_holding_still_and_is_seldom_in_breach(name, peer):
    assert score(name, peer).regret < 0.6 * score(name, "hold-still").regret
    assert score(name, peer).breaches < 0.1


@pytest.mark.parametrize("peer", MOVERS)
def test_copies_that_run_side_by_side_do_not_affect_each_other(peer):
    plant = replace(PLANTS["otto-lag"], steps=60)
    ranges = industrial.PEERS[peer].tunable(plant).values()
    rng = np.random.default_rng(0)
    settings = np.column_stack([each.at(rng.random(3)) for each in ranges])
    alone = [industrial.race(plant, 1, peer, row[None]).score().regret for row in settings]
    assert industrial.race(plant, 1, peer, settings).regrets() == pytest.approx(alone)


def test_a_short_tuning_already_follows_a_jump():
    plant, peer = replace(PLANTS["shift"], steps=150), "penalised-seeking"
    tuned = industrial.score(plant, 1, peer, tune_industrial(plant, peer, generations=3))
    assert tuned.regret < 0.5 * industrial.score(plant, 1, "hold-still", {}).regret
