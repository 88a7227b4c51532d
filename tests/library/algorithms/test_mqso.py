"""mQSO's mechanisms, read off the points that it asks for."""

import numpy as np
import pytest

from asktell import AskTellWarning, Optimizer


def make(**options):
    return Optimizer([(0, 1)] * 2, goal="max", algorithm="mqso", options=options, seed=1)


def run(optimizer, objective, count, changed=False):
    asked = []
    for _ in range(count):
        point = optimizer.ask()
        optimizer.tell(point, objective(point.x), changed=changed)
        asked.append(point.x)
    return np.array(asked)


def cone(x, summit=0.3):
    return 1 - np.linalg.norm(x - summit)


def near(points, summit, radius):
    return np.linalg.norm(np.array(points) - summit, axis=1) < radius


def test_quantum_particles_fill_a_ball_around_the_best():
    optimizer = make(swarms=1, particles=1, quanta=50, shift=0.05)
    (best,) = run(optimizer, lambda x: 1, 1)
    distances = np.linalg.norm(run(optimizer, lambda x: 0, 510) - best, axis=1)
    assert 0.049 < distances.max() <= 0.05
    assert np.mean(distances[distances > 0] < 0.025) == pytest.approx(0.25, abs=0.06)


@pytest.mark.parametrize(("quanta", "follows"), [(5, True), (0, False)])
def test_quantum_particles_let_a_contracted_swarm_follow_its_peak(quanta, follows):
    optimizer = make(swarms=1, quanta=quanta)
    run(optimizer, cone, 1500)
    optimizer.tell(changed=True)
    run(optimizer, lambda x: cone(x, 0.31), 60)
    assert near([optimizer.best.x], 0.31, 0.005).all() == follows


def test_exclusion_leaves_one_swarm_on_a_peak():
    optimizer = make(swarms=4, anti_convergence=False)
    run(optimizer, cone, 2000)
    assert near([peak.x for peak in optimizer.optima], 0.3, 0.01).sum() == 1


@pytest.mark.parametrize("anti_convergence", [True, False])
def test_anti_convergence_keeps_the_worst_swarm_exploring(anti_convergence):
    def two_peaks(x):
        return max(cone(x, 0.2) + 0.01, cone(x, 0.8))

    optimizer = make(swarms=2, anti_convergence=anti_convergence)
    late = run(optimizer, two_peaks, 2500)[-500:]
    on_a_peak = near(late, 0.2, 0.05) | near(late, 0.8, 0.05)
    assert on_a_peak.all() != anti_convergence
    assert near(late, 0.2, 0.05).mean() > 0.45


def test_each_swarm_is_checked_once_a_round_unless_there_are_hints():
    hinted = run(make(swarms=1), cone, 5 + 10 * 10)
    unhinted = run(make(swarms=1), cone, 5 + 10 + 9 * 11, changed=None)
    checks = np.arange(15, len(unhinted), 11)
    assert np.array_equal(np.delete(unhinted, checks, axis=0), hinted)
    assert all(unhinted[i].tolist() in unhinted[:i].tolist() for i in checks)


def test_a_change_has_every_memory_measured_again():
    optimizer = make(swarms=3)
    before = run(optimizer, cone, 300).tolist()
    optimizer.tell(changed=True)
    assert optimizer.status.phase == "refresh"
    after = run(optimizer, lambda x: cone(x) - 1, 3 * 6).tolist()
    assert all(x in before for x in after)
    assert len(np.unique(after, axis=0)) >= 3 * 5
    assert all(peak.fitness < 0 for peak in optimizer.optima)


def test_noise_does_not_keep_the_swarms_from_moving():
    optimizer, noise = make(), np.random.default_rng(0)
    with pytest.warns(AskTellWarning, match="noisy"):
        run(optimizer, lambda x: cone(x) + 1e-6 * noise.normal(), 2000, changed=None)
    assert near([optimizer.best.x], 0.3, 0.005).all()
