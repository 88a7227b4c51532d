"""The mechanisms of PSOLS and its controls, read off their points, phases and optima."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from tests.library.algorithms.traces import cone, cones, miss, on_cube, places, trace

SUMMITS = np.array([[0.2, 0.2], [0.8, 0.3], [0.5, 0.8]])


def first_sweeps(dims=20, **options):
    """The start of a pair of particles and their first moves, the fitter first."""
    x = trace(on_cube("psols", dims, particles=2, **options), cone, 4).x
    order = np.argsort([-cone(x[0]), -cone(x[1])])
    return x[:2][order], (x[2:] - x[:2])[order]


def until_an_agent(optimizer, objective=cone):
    for count in range(2000):
        if optimizer.optima:
            return count
        trace(optimizer, objective, 1)
    pytest.fail("the swarm left no agent")


def test_particles_start_moving_and_keep_to_the_speed_limit():
    _, (best_move, other_move) = first_sweeps(fuzziness=0, max_speed=0.05)
    assert best_move.min() < -0.02 < 0.02 < best_move.max()
    assert abs(other_move).max() == pytest.approx(0.05)


def test_the_nearer_a_particle_is_to_the_best_the_noisier_its_aim():
    (best, other), (best_move, other_move) = first_sweeps(200, inertia=0, convergence_radius=3)
    assert 0.005 < best_move.std() < 0.015
    shares = other_move / (best - other)
    assert 0 < shares.min() < shares.max() < 1.49618


def test_an_agent_is_left_once_the_swarm_is_within_the_convergence_radius():
    loose, usual, tight = (
        until_an_agent(on_cube("psols", 5, convergence_radius=radius)) for radius in (3, 0.1, 1e-4)
    )
    assert 6 == loose < usual < tight


def test_the_swarm_starts_afresh_until_every_peak_has_an_agent():
    optimizer = on_cube("psols")
    trace(optimizer, cones(SUMMITS), 1500)
    assert len(optimizer.optima) == 3
    assert miss(optimizer, SUMMITS) < 1e-3


def test_of_agents_that_meet_only_the_fittest_stays():
    optimizer = on_cube("psols", random_step=0.05)
    trace(optimizer, cones(SUMMITS), 1500)
    optimizer.tell(changed=True)
    trace(optimizer, cone, 1500)
    (survivor,) = optimizer.optima
    assert survivor.fitness == optimizer.best.fitness


def test_after_a_change_agents_are_measured_best_first_and_follow_their_peaks():
    optimizer = on_cube("psols")
    trace(optimizer, cones(SUMMITS), 1500)
    before = places(optimizer)
    optimizer.tell(changed=True)
    assert_array_equal(trace(optimizer, cones(SUMMITS + 0.01), 3).x, before)
    trace(optimizer, cones(SUMMITS + 0.01), 600)
    assert miss(optimizer, SUMMITS + 0.01) < 1e-3


def test_a_change_restarts_the_swarm_but_keeps_its_best_if_there_is_no_agent():
    optimizer = on_cube("psols", 5, convergence_radius=1e-9)
    trace(optimizer, cone, 90)
    best = optimizer.best.x
    optimizer.tell(changed=True)
    assert_array_equal(places(optimizer), [best])
    fresh = trace(optimizer, cone, 30).during("exploring")[:3]
    assert np.linalg.norm(fresh - best, axis=1).min() > 0.1


def test_the_sentry_sees_the_changes_that_the_swarms_best_would_miss():
    def changes_seen(**options):
        optimizer = on_cube("psols", **options)
        for height in range(41):
            trace(optimizer, lambda x, height=height: cone(x) + height, 31, changed=None)
        return optimizer.status.changes

    assert changes_seen(sentry="swarm") < changes_seen() == 40


@pytest.mark.parametrize(
    ("variant", "axes_moved", "competes", "hibernates"),
    [
        ("PSO-RW", 3, False, False),
        ("PSO-ES", 3, False, False),
        ("PSO-NDS", 1, False, False),
        ("HPSOLS", 1, False, True),
        ("CPSO(NDS-NDS)", 1, True, False),
        ("CPSO(ES-NDS)", 3, True, False),
        ("CHPSO(NDS-NDS)", 1, True, True),
        ("CHPSO(ES-NDS)", 3, True, True),
        ("psols", 3, True, True),
    ],
)
def test_variants_do_what_their_names_say(variant, axes_moved, competes, hibernates):
    optimizer = on_cube(variant, 3, exclusion_radius=2)
    until_an_agent(optimizer)
    agent = places(optimizer)[0]
    early, late = trace(optimizer, cone, 1000), trace(optimizer, cone, 100)
    assert np.count_nonzero(early.during("climbing")[0] - agent) == axes_moved
    assert ("competing" in early.phases) == competes
    assert ("climbing" not in late.phases) == hibernates


@pytest.mark.parametrize(("variant", "step"), [("PSO-RW", 0.002), ("PSO-ES", 0)])
def test_the_evolution_strategy_adapts_its_step_and_the_random_walk_does_not(variant, step):
    optimizer = on_cube(variant, exclusion_radius=2)
    late = trace(optimizer, cone, 1500).during("climbing")[-100:]
    assert late.std() == pytest.approx(step, abs=4e-4)


@pytest.mark.parametrize(("turn", "longest"), [("axis", 2), ("pass", 6)])
def test_an_agents_directed_search_takes_one_axis_a_round(turn, longest):
    spells = trace(on_cube("PSO-NDS", 3, exclusion_radius=2, nds_turn=turn), cone, 800).spells()
    assert max(length for phase, length in spells if phase == "climbing") == longest


def test_only_the_best_agent_is_polished_beyond_hibernation():
    optimizer = on_cube("psols")
    trace(optimizer, cones(SUMMITS), 2000)
    assert miss(optimizer, SUMMITS[:1]) < 1e-13
    assert miss(optimizer, SUMMITS[2:]) > 1e-7
    assert set(trace(optimizer, cones(SUMMITS), 100).phases) == {"exploring"}


def test_the_lowest_agent_makes_room():
    optimizer = on_cube("psols", max_agents=2)
    trace(optimizer, cones(SUMMITS), 1500)
    assert_allclose(places(optimizer), SUMMITS[:2], atol=1e-3)


def test_gilsas_climb_by_directed_search_alone():
    x = trace(on_cube("gilsas", 3, peaks=1), cone, 200).x
    steps = abs(np.diff(x[:20], axis=0))
    assert steps.max() < 0.0101
    assert cone(x[-1]) > cone(x[0]) + 0.2


@pytest.mark.parametrize(("radius", "on_top"), [(0.2, 1), (0, 3)])
def test_gilsas_that_meet_are_sent_elsewhere(radius, on_top):
    optimizer = on_cube("gilsas", peaks=3, exclusion_radius=radius, nds_step=0.05)
    trace(optimizer, cone, 600)
    assert len(optimizer.optima) == 3
    assert (np.linalg.norm(places(optimizer) - 0.3, axis=1) < 0.01).sum() == on_top


@pytest.mark.parametrize(("options", "kept"), [({}, 15), ({"scattered": 0.2}, 24)])
def test_rpso_scatters_a_share_of_its_particles_after_a_change(options, kept):
    optimizer = on_cube("rpso", **options)
    trace(optimizer, cone, 1800)
    optimizer.tell(changed=True)
    x = trace(optimizer, cone, 30).x
    assert (np.linalg.norm(x - 0.3, axis=1) < 0.01).sum() == kept


def test_rpso_keeps_to_its_speed_limit():
    sweeps = trace(on_cube("rpso"), cone, 90).x.reshape(3, 30, 2)
    assert abs(np.diff(sweeps, axis=0)).max() == pytest.approx(0.2)
