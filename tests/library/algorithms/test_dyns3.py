"""DynS3's mechanisms, read off the points that it asks for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asktell import Optimizer
from tests.library.algorithms.traces import cone, run, script


def make(name="dyns3", dims=2, start=None, seed=1, **options):
    bounds = [(0, 1)] * dims
    return Optimizer(bounds, goal="max", algorithm=name, options=options, seed=seed, start=start)


def two_peaks(left, right):
    return lambda x: max(cone(x, 0.2) + left, cone(x, 0.8) + right)


def restarts(asked):
    """Where a point shares no coordinate with the one before; needs three dimensions."""
    return [i for i in range(1, len(asked)) if (asked[i] != asked[i - 1]).all()]


def test_s3_lengthens_a_step_that_is_no_worse_and_turns_the_others_round_next_sweep():
    asked = script(make(start=[0.5, 0.5], archive_size=0), 0, 0, -1, 1, 2)
    assert_allclose(asked[1:], [[0.49, 0.5], [0.49, 0.49], [0.479, 0.5], [0.479, 0.505]])


def test_s_tries_half_a_step_back_and_shortens_only_after_a_fruitless_sweep():
    asked = script(make("DynS1", dims=1, start=[0.5]), *[0] * 10, 0, 1, 0, 0, 0)[10:]
    assert_allclose(asked[1:, 0] - asked[0, 0], [-0.01, -0.02, -0.005, -0.015])


def test_s2_tries_both_ways_before_it_chooses():
    asked = script(make("DynS2", dims=1, start=[0.5], archive_size=0), 0, 1, 2, 0, 0, 0)
    assert_allclose(asked[1:, 0], [0.49, 0.51, 0.5, 0.52, 0.505])


def test_a_climb_leaves_a_bound_that_it_has_run_into():
    asked = run(make(dims=1, start=[0.0], archive_size=0), cone, 50)
    assert asked[:, 0].max() > 0.25


def test_a_collapsed_step_is_reset():
    optimizer = make(dims=1, start=[0.3], archive_size=0, min_step=0.002, stop_early=False)
    assert_allclose(run(optimizer, cone, 6)[1:, 0] - 0.3, [-0.01, 0.005, -0.0025, -0.01, 0.005])


@pytest.mark.parametrize(("stop_early", "sweeps"), [(False, 50), (True, 10)])
def test_a_climb_ends_with_its_budget_or_when_every_step_has_collapsed(stop_early, sweeps):
    optimizer = make(dims=3, start=[0.3] * 3, archive_size=0, stop_early=stop_early)
    assert restarts(run(optimizer, cone, 160))[0] == 1 + 3 * sweeps


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("fitness", "replaces"), [(1.0, True), (-1.0, False)])
def test_the_end_of_a_climb_replaces_the_nearest_member_if_it_is_fitter(seed, fitness, replaces):
    optimizer = make(sweeps=1, seed=seed)
    members = script(optimizer, *[0] * 10)
    end = script(optimizer, fitness, -5, -5)[0]
    if replaces:
        members[np.linalg.norm(members - end, axis=1).argmin()] = end
    optimizer.tell(changed=True)
    assert_allclose(script(optimizer, *[0] * 10), members)


def test_a_change_archives_the_best_point_of_an_unfinished_climb():
    optimizer = make()
    run(optimizer, cone, 50)
    best = optimizer.best.x
    assert optimizer.optima == []
    optimizer.tell(changed=True)
    assert best.tolist() in run(optimizer, cone, 10).tolist()


def test_one_member_shows_a_change_and_then_all_are_measured():
    optimizer = make(dims=3, sweeps=1000, stop_early=False)
    members = run(optimizer, cone, 10, changed=None).tolist()
    asked = run(optimizer, cone, 44, changed=None).tolist()
    assert [i for i, x in enumerate(asked) if x in members] == [10, 21, 32, 43]
    asked = run(optimizer, lambda x: cone(x) - 1, 21, changed=None).tolist()
    assert optimizer.status.changes == 1
    assert sum(x in members for x in asked[11:]) == 9  # the best point took the tenth's place


def test_hints_leave_nothing_to_check():
    optimizer = make(dims=3)
    members = run(optimizer, cone, 10).tolist()
    assert not any(x in members for x in run(optimizer, cone, 100).tolist())


def test_without_detection_a_change_goes_unnoticed():
    optimizer = make("DynS3_NoDetection")
    run(optimizer, cone, 100, changed=None)
    run(optimizer, lambda x: cone(x) - 1, 100, changed=None)
    assert optimizer.status.changes == 0


@pytest.mark.parametrize(("name", "summit"), [("dyns3", 0.8), ("DynS3_NoArchive", 0.2)])
def test_the_archive_lets_it_resume_on_a_peak_that_was_not_the_best(name, summit):
    optimizer = make(name, crossover=False)
    run(optimizer, two_peaks(0.1, 0), 1000)
    optimizer.tell(changed=True)
    assert_allclose(run(optimizer, two_peaks(0, 0.1), 15)[-1], summit, atol=0.02)


def after_a_change(name, child_fitness, seed=1):
    """The one member, the next point asked and the one after, in six dimensions."""
    optimizer = make(name, dims=6, archive_size=1, seed=seed)
    script(optimizer, 0)
    optimizer.tell(changed=True)
    return script(optimizer, 0, child_fitness, 0)


def test_the_child_inherits_a_run_of_coordinates_that_may_wrap_round():
    lengths, firsts = [], []
    for seed in range(150):
        parent, child, _ = after_a_change("dyns3", -1, seed)
        inherited = parent == child
        (first,) = np.flatnonzero(inherited & ~np.roll(inherited, 1))
        lengths.append(inherited.sum())
        firsts.append(first)
    assert set(firsts) == set(range(6))
    assert np.mean(lengths) == pytest.approx(1 / (1 - 0.3), abs=0.2)


@pytest.mark.parametrize(("child_fitness", "winner"), [(-1, 0), (1, 1)])
def test_the_climb_goes_on_from_the_fitter_of_parent_and_child(child_fitness, winner):
    asked = after_a_change("dyns3", child_fitness)
    assert_allclose(asked[2, 1:], asked[winner, 1:])


def test_without_crossover_the_climb_starts_at_once():
    parent, trial, _ = after_a_change("DynS3_NoCrossover", -1)
    assert_allclose(parent - trial, [0.01, 0, 0, 0, 0, 0], atol=1e-12)
