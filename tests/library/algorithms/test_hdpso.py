"""HdPSO's mechanisms, read off its points, phases and optima."""

import copy
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from asktell import InvalidInput
from asktell.algorithms._hdpso.long_term import LongTermMemory
from asktell.algorithms._parts.bsp import BspTree
from tests.library.algorithms.traces import cone, cones, miss, on_cube, places, trace

SUMMITS = np.array([[0.2, 0.2], [0.8, 0.3], [0.5, 0.8]])
MOVED = SUMMITS + np.array([0.008, -0.006])


def make(dims=2, **options):
    return on_cube("hdpso", dims, **options)


def settled(**options):
    """With a frozen tracker on each summit."""
    optimizer = make(**options)
    trace(optimizer, cones(SUMMITS), 1500)
    return optimizer


def after_a_change(optimizer, summits=MOVED, results=500):
    optimizer.tell(changed=True)
    return trace(optimizer, cones(summits), results)


def test_the_finder_leaves_a_tracker_on_each_peak_and_each_follows_it():
    optimizer = settled()
    assert len(optimizer.optima) == 3
    assert miss(optimizer, SUMMITS) < 0.003
    after_a_change(optimizer)
    assert miss(optimizer, MOVED) < 0.003


def test_a_finder_particle_stays_where_it_was_unless_its_move_improves():
    values = iter([9.0, 1.0] + [0.0] * 4)
    pair = make(finder_size=2, tracker_size=2)
    start, first, second = trace(pair, lambda x: next(values), 6).x[::2]
    assert_allclose(second - start, 0.5 * (first - start))


def test_the_tree_has_no_say_until_it_is_mature():
    without = trace(make(tree_size=0), cone, 500).x
    assert_array_equal(trace(make(maturity_threshold=1), cone, 500).x, without)
    usual = trace(make(), cone, 500).x
    assert_array_equal(usual[:30], without[:30])
    assert (usual != without).any()


@pytest.mark.parametrize(
    ("phase", "size", "options", "skips"),
    [
        ("finding", 10, {}, True),
        ("finding", 10, {"tree_size": 0}, False),
        ("tracking", 5, {}, False),
        ("tracking", 5, {"strict_trackers": True}, True),
    ],
)
def test_vetoed_moves_are_not_measured(phase, size, options, skips):
    optimizer = make(freezing_distance=0, min_cloud=1e-15, **options)
    spells = trace(optimizer, cone, 800).spells()[:-1]
    assert any(length % size for name, length in spells if name == phase) == skips


def test_fine_tuning_prefers_points_that_the_tree_predicts_well_of():
    def promising_share(**options):
        run = trace(make(5, **options), cone, 1000)
        tree, best, verdicts = BspTree(), -np.inf, []
        for x, phase in zip(run.x, run.phases, strict=True):
            predicted = tree.insert(x, cone(x))
            verdicts += [predicted >= best] * (phase == "tuning")
            best = max(best, cone(x))
        return np.mean(verdicts)

    assert promising_share(maturity_threshold=0) > promising_share(tree_size=0) + 0.2


def test_a_change_empties_the_tree():
    optimizer = settled()
    before = len(optimizer.snapshot())
    optimizer.tell(changed=True)
    assert len(optimizer.snapshot()) < before / 2


def test_memory_is_bounded_when_nothing_changes():
    def growth(**options):
        optimizer = make(**options)
        trace(optimizer, cone, 300)
        before = len(optimizer.snapshot())
        trace(optimizer, cone, 1500)
        return len(optimizer.snapshot()) - before

    assert growth(tree_size=100) < growth() / 3


@pytest.mark.parametrize(("slope", "interval"), [(-1, 4), (1, 20)])
def test_checks_come_sooner_while_mean_fitness_falls(slope, interval):
    known, clock, checks = {}, count(), []

    def objective(x):
        now = next(clock)
        if x.tobytes() in known:
            checks.append(now)
        return known.setdefault(x.tobytes(), slope * now)

    trace(make(20, finder_size=100), objective, 100, changed=None)
    assert set(np.diff(checks)) == {interval + 1}


@pytest.mark.parametrize(("timing", "only_then"), [("round", True), ("any", False)])
def test_a_check_may_wait_for_the_start_of_a_round(timing, only_then):
    asked = trace(make(check_timing=timing), cones(SUMMITS), 1000, changed=None)
    _, first, counts = np.unique(asked.x, axis=0, return_index=True, return_counts=True)
    checks = np.flatnonzero((asked.x == asked.x[first[counts.argmax()]]).all(axis=1))
    assert len(checks) > 10
    assert all(asked.phases[check] == "finding" for check in checks[1:]) == only_then


def test_after_a_change_the_bests_are_measured_then_the_highest_is_tuned():
    optimizer = settled(environments=0)
    before = places(optimizer)
    run = after_a_change(optimizer, MOVED[::-1])
    assert run.spells()[:2] == [("ranking", 3), ("tuning", 40)]
    assert_array_equal(run.x[:3], before)
    assert abs(run.x[3:43] - MOVED[2]).max() < 0.02


@pytest.mark.parametrize("shift", [0.01, 0.04])
def test_a_change_scatters_each_tracker_within_half_a_shift(shift):
    optimizer = settled(shift=shift, opening_rounds=0)
    before = places(optimizer)
    offsets = after_a_change(optimizer).during("tracking")[:12].reshape(3, 4, 2) - before[:, None]
    assert 0.4 * shift < abs(offsets).max() <= 0.5 * shift


def test_the_cloud_shrinks_after_each_round():
    options = {"cloud_shrink_min": 0.5, "cloud_shrink_max": 0.5, "tuning_tries": 50}
    optimizer = settled(shift=0.1, tree_size=0, environments=0, **options)
    best = places(optimizer)[0]
    optimizer.tell(changed=True)
    rounds = trace(optimizer, lambda x: 0.0, 200).during("tuning")[:150].reshape(3, 50, 2)
    assert_allclose(abs(rounds - best).max(axis=(1, 2)), [0.02, 0.01, 0.005], rtol=0.1)


def test_the_finder_rests_after_a_change_but_not_for_long():
    def first_find(rest):
        optimizer = settled(finder_rest=rest, freezing_distance=0)
        return after_a_change(optimizer).phases.index("finding")

    assert first_find(0) < 60
    assert 150 <= first_find(0.1) < 190


def test_the_finder_rests_no_longer_than_the_trackers_are_awake():
    assert "finding" in after_a_change(settled(finder_rest=1), results=700).phases


@pytest.mark.parametrize("objective", [cone, lambda x: 1.0], ids=["cone", "plateau"])
@pytest.mark.parametrize(("options", "freezes"), [({}, True), ({"freezing_distance": 0}, False)])
def test_a_tracker_that_stalls_is_frozen(objective, options, freezes):
    optimizer = make(5, peaks=1, max_trackers=1, tracker_constriction=0.72, **options)
    assert ("tracking" not in trace(optimizer, objective, 1500).phases[-100:]) == freezes


@pytest.mark.parametrize(("scatter", "sweeps"), [(0.01, 3), (10, 12)])
def test_a_stalled_tracker_freezes_sooner_if_it_has_gathered(scatter, sweeps):
    optimizer = make(scatter=scatter, max_trackers=1)
    trace(optimizer, cone, 300)
    optimizer.tell(changed=True)
    assert trace(optimizer, lambda x: 0.0, 600).phases.count("tracking") == 4 + 5 * sweeps


def test_a_tracker_far_below_the_best_freezes_sooner():
    def effort(height):
        optimizer = settled(environments=0)
        optimizer.tell(changed=True)
        high, rest = cones(MOVED[:1]), cones(MOVED[1:])
        run = trace(optimizer, lambda x: high(x) + height if high(x) > 0.8 else rest(x), 600)
        return (run.during("tracking")[:, 0] > 0.35).sum()

    assert effort(100) < 0.75 * effort(0)


def test_the_finder_is_turned_away_from_a_tracked_peak():
    optimizer = make(tracker_exclusion=0, peaks=1)
    trace(optimizer, cone, 1500)
    assert len(optimizer.optima) == 1


def test_a_finder_that_beats_a_nearby_tracker_is_not_turned_away():
    optimizer = make(peaks=1, finder_draws=1)
    trace(optimizer, cone, 600)
    optimizer.tell(changed=True)

    def beyond_a_ditch(x):
        return 0.0 if np.linalg.norm(x - 0.3) < 0.1 else 1 - np.linalg.norm(x - 0.5)

    trace(optimizer, beyond_a_ditch, 1000)
    assert miss(optimizer, [0.5]) < 0.003


@pytest.mark.parametrize(("draws", "avoids"), [(10, True), (1, False)])
def test_a_new_finder_starts_away_from_the_trackers(draws, avoids):
    optimizer = make(peaks=1, finder_draws=draws)
    trace(optimizer, cone, 600)
    starts = after_a_change(optimizer, [[0.3, 0.3]]).during("finding")[:10]
    assert (np.linalg.norm(starts - 0.3, axis=1).min() > 0.499) == avoids


@pytest.mark.parametrize(("options", "left"), [({}, 1), ({"tracker_exclusion": 0}, 2)])
def test_of_two_trackers_that_meet_one_is_dropped(options, left):
    optimizer = make(shift=0.1, **options)
    trace(optimizer, cones([[0.3, 0.5], [0.6, 0.5]], (1, 1)), 1000)
    assert len(optimizer.optima) == 2
    after_a_change(optimizer, [[0.45, 0.5]])
    assert len(optimizer.optima) == left


def test_the_lowest_tracker_makes_room():
    assert_allclose(places(settled(max_trackers=2)), SUMMITS[:2], atol=0.003)


def test_a_change_before_the_finder_converges_keeps_its_best():
    optimizer = make()
    trace(optimizer, cone, 15)
    best = optimizer.best.x
    optimizer.tell(changed=True)
    assert_array_equal(places(optimizer), [best])


def test_trackers_are_pulled_halfway_to_the_optima_of_an_environment_that_returns():
    optimizer = settled()
    remembered = places(optimizer)
    after_a_change(optimizer)
    rehearsal = after_a_change(copy.deepcopy(optimizer), SUMMITS)
    first_pull = rehearsal.phases.index("recalling")
    assert first_pull >= 43, "not before it has come closer four times"
    after_a_change(optimizer, SUMMITS, first_pull)
    halfway = (places(optimizer) + remembered) / 2
    assert_allclose(rehearsal.during("recalling")[:3], halfway)


def test_without_long_term_memory_nothing_is_recalled():
    optimizer = settled(environments=0)
    after_a_change(optimizer)
    assert "recalling" not in after_a_change(optimizer, SUMMITS).phases


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_environments_are_told_apart_by_fitness_in_any_unit(scale):
    memory, heights = LongTermMemory(), scale * np.array([3.0, 2.0, 1.0])
    memory.store(SUMMITS, heights[::-1], most=9)
    memory.store(MOVED, heights, most=9)
    seen = [memory.recognise(SUMMITS - gap, heights, rounds=1) for gap in (0.3, 0.2, 0.1, 0.15)]
    assert [optima is MOVED for optima in seen] == [False, False, True, False]


def test_the_oldest_environment_is_forgotten_first():
    memory = LongTermMemory()
    for height in range(5):
        memory.store(SUMMITS, np.full(3, float(height)), most=2)
    assert [past.fitness[0] for past in memory.environments] == [3, 4]


@pytest.mark.parametrize("options", [{"tracker_size": 11}, {"cloud_shrink_min": 0.95}], ids=str)
def test_options_that_contradict_each_other_are_refused(options):
    with pytest.raises(InvalidInput, match=f"{next(iter(options))} must not exceed"):
        make(**options)
