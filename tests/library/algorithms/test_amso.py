"""AMSO's mechanisms, read off the points that it asks for and the optima that it reports."""

from itertools import combinations, product

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asktell import AskTellWarning, InvalidInput, Optimizer
from asktell.algorithms._amso.census import Census
from asktell.algorithms._amso.clustering import clusters
from asktell.algorithms._amso.options import AMSOOptions
from tests.library.algorithms.traces import cone, run, script

NO_TOP_UP = {"trace_gap": 100_000}
PAIR = {"individuals": 2, **NO_TOP_UP}  # which must make one swarm


def make(dims=2, seed=1, **options):
    return Optimizer([(0, 1)] * dims, goal="max", algorithm="amso", options=options, seed=seed)


def cones(summits):
    return lambda x: 1 - np.linalg.norm(x - summits, axis=1).min()


def optima_near(optimizer, summit, radius):
    return sum(np.linalg.norm(peak.x - summit) < radius for peak in optimizer.optima)


def clusters_by_the_book(points, max_size):
    def linkage(pair):
        return min(np.linalg.norm(points[i] - points[j]) for i, j in product(*pair))

    groups = [[i] for i in range(len(points))]
    while any(len(group) == 1 for group in groups):
        allowed = [(a, b) for a, b in combinations(groups, 2) if len(a + b) <= max_size]
        if not allowed:
            break
        one, other = min(allowed, key=linkage)
        groups.remove(other)
        one += other
    return groups


@pytest.mark.parametrize(("count", "max_size"), [(25, 7), (20, 3), (9, 2), (1, 7)])
def test_clustering_is_the_papers(count, max_size):
    points = np.random.default_rng(count).random((count, 3))
    expected = clusters_by_the_book(points, max_size)
    assert sorted(map(sorted, clusters(points, max_size))) == sorted(map(sorted, expected))


@pytest.mark.parametrize(("fitness", "replaces"), [(2, True), (0, False)])
def test_the_centre_is_measured_after_a_sweep_and_replaces_the_best_if_fitter(fitness, replaces):
    optimizer = make(**PAIR)
    asked = script(optimizer, 1, 0, -1, -1, fitness)
    assert_allclose(asked[4], asked[2:4].mean(axis=0))
    assert_allclose(optimizer.optima[0].x, asked[4 if replaces else 0])


def test_speed_is_capped_at_the_initial_radius():
    asked = run(make(centre=False, learning=False, acceleration=4, **PAIR), cone, 60)
    radius = np.linalg.norm(asked[0] - asked[1]) / 2
    assert np.abs(asked[2:] - asked[:-2]).max() == pytest.approx(radius)


@pytest.mark.parametrize("mirror", [True, False])
def test_particles_bounce_off_the_bounds(mirror):
    asked = run(make(mirror=mirror), lambda x: x.sum(), 600)
    assert (asked == 1).any() != mirror


def test_the_best_learns_one_coordinate_at_a_time_from_an_improved_particle():
    optimizer = make(dims=40, **PAIR)
    best, _, _, teacher = script(optimizer, 10, 0, -1, 1)
    kept, refused, third = script(optimizer, 11, 5, 5)
    for trial, base in ((kept, best), (refused, kept), (third, kept)):
        (axis,) = np.flatnonzero(trial != base)
        assert trial[axis] == teacher[axis]


def test_the_axis_along_which_the_particle_differs_most_is_tried_least():
    tries = np.zeros(2)
    for seed in range(100):
        optimizer = make(seed=seed, **PAIR)
        best, _, _, teacher = script(optimizer, 10, 0, -1, 1)
        order = np.abs(best - teacher).argsort()
        for trial in script(optimizer, -1, -1):
            tries += ((trial == teacher) & (trial == best)[::-1])[order]
    assert tries.sum() == pytest.approx(100, abs=20)  # Alg. 2's chances sum to dims - 1
    assert tries[0] > 1.5 * tries[1]


@pytest.mark.parametrize(
    ("learning", "fitness"), [(False, 1), (True, -1), (True, 20)], ids=["off", "worse", "new best"]
)
def test_otherwise_nothing_is_learned(learning, fitness):
    asked = script(make(dims=40, learning=learning, **PAIR), 10, 0, -1, fitness, 0)
    assert_allclose(asked[4], asked[2:4].mean(axis=0))


def test_swarms_on_one_peak_merge_and_swarms_on_two_do_not():
    merging, apart = make(**NO_TOP_UP), make(overlap=1, **NO_TOP_UP)
    for optimizer in (merging, apart):
        run(optimizer, cones(np.array([[0.2, 0.2], [0.8, 0.8]])), 2000)
    for summit in (0.2, 0.8):
        assert optima_near(merging, summit, 0.01) == 1
        assert optima_near(apart, summit, 0.01) > 2


def test_a_converged_swarm_retires_and_its_best_joins_the_next_newcomers():
    optimizer = make(individuals=2, min_individuals=20, converged_radius=1, centre=False)
    best = script(optimizer, 1, 0, -1, -1)[0]
    asked = optimizer.ask(20).x
    assert best.tolist() in asked.tolist()
    assert [peak.fitness for peak in optimizer.optima] == [1]


@pytest.mark.parametrize(("trace_gap", "finds"), [(200, True), (100_000, False)])
def test_new_particles_find_a_peak_that_no_swarm_is_on(trace_gap, finds):
    optimizer = make(individuals=40, trace_gap=trace_gap, converged_radius=1e-15)
    run(optimizer, cone, 1500)
    run(optimizer, lambda x: max(cone(x), 0.1 + cone(x, 0.85)), 600)
    assert (optima_near(optimizer, 0.85, 0.05) > 0) == finds


def test_particles_are_added_only_once_the_swarm_count_has_stopped_falling():
    census, options = Census(100), AMSOOptions()
    counts = {0: 20, 500: 15, 1000: 13, 1500: 12, 2000: 12, 2500: 12, 3000: 12}
    verdicts = [census.stagnant(now, swarms, options) for now, swarms in counts.items()]
    assert verdicts == [False] * 5 + [True] * 2


@pytest.mark.parametrize(
    ("swarms", "targets"),
    [
        ([10, 12, 15, 16], [100, 120, 120, 130]),  # it rests once after each change
        ([10, 7, 8, 6], [100, 100, 100, 70]),  # a loss counts from the highest count, past alpha
        ([10, 50, 50, 45], [100, 300, 300, 250]),  # the limit is what is remembered
    ],
)
def test_the_number_of_particles_follows_the_number_of_swarms(swarms, targets):
    census = Census(100)
    assert [census.next_target(count, AMSOOptions()) for count in swarms] == targets


def test_more_peaks_get_more_swarms():
    summits = np.array(list(product(np.linspace(0.05, 0.95, 5), repeat=2)))
    tracked = []
    for step in (0, 10):
        optimizer = make(individuals=50, min_individuals=50, trace_gap=100, individuals_step=step)
        run(optimizer, cones(summits), 8000)
        tracked.append(len(optimizer.optima))
    assert tracked[1] > 1.3 * tracked[0]


@pytest.mark.parametrize("detection", [True, False])
def test_stale_fitness_is_renewed_only_if_the_change_is_detected(detection):
    optimizer = make(detection=detection)
    run(optimizer, cone, 500, changed=None)
    run(optimizer, lambda x: cone(x) - 2, 100, changed=None)
    assert optimizer.status.changes == detection
    assert (optimizer.optima[0].fitness < 0) == detection


def test_after_a_change_the_fittest_swarm_goes_first_and_measures_its_memories():
    optimizer = make(**NO_TOP_UP)
    before = run(optimizer, cones(np.array([[0.2, 0.2], [0.8, 0.8]])), 2000).tolist()
    for summit in (0.2, 0.8):
        optimizer.tell(changed=True)
        while optimizer.status.phase == "refresh":
            run(optimizer, lambda x, summit=summit: cone(x, summit), 1)
        memories = optimizer.ask(7).x
        assert_allclose(memories, summit, atol=0.05)
        assert all(x in before for x in memories.tolist())
        before += run(optimizer, cones(np.array([[0.2, 0.2], [0.8, 0.8]])), 400).tolist()


@pytest.mark.parametrize(("kick", "follows"), [(0.02, True), (0, False)])
def test_a_kick_lets_a_contracted_swarm_follow_its_peak_sooner(kick, follows):
    optimizer = make(individuals=30, kick=kick, converged_radius=1e-15, **NO_TOP_UP)
    run(optimizer, cone, 2000)
    optimizer.tell(changed=True)
    run(optimizer, lambda x: cone(x, 0.315), 100)
    assert (optima_near(optimizer, 0.315, 0.01) > 0) == follows


def test_swarms_merge_even_if_no_round_ends_between_two_changes():
    optimizer, noise = make(**NO_TOP_UP), np.random.default_rng(0)
    counts = []
    with pytest.warns(AskTellWarning, match="noisy"):
        for _ in range(3):
            run(optimizer, lambda x: cone(x) + 1e-9 * noise.normal(), 500, changed=None)
            counts.append(len(optimizer.optima))
    assert counts[-1] < counts[0]
    assert optima_near(optimizer, 0.3, 1e-3)


def test_limits_in_the_wrong_order_are_refused():
    with pytest.raises(InvalidInput, match="min_individuals is above max_individuals"):
        make(max_individuals=50)
