"""The swarm's whole-array moves against the textbook loop, and exclusion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from asktell.algorithms._parts.exclusion import excluded, exclusion_radius, squared_distances
from asktell.algorithms._parts.swarm import Motion, Swarm


def cone(x):
    return -float(np.linalg.norm(x - 0.9))


def textbook(x, rng, sweeps, chi=0.73, c1=2.0, c2=2.1, max_speed=0.3):
    """Constricted PSO in which each particle sees the best so far, coordinate bounds clipped."""
    x, velocity, memory, asked = x.copy(), np.zeros_like(x), x.copy(), list(x)
    for _ in range(sweeps):
        r1, r2 = rng.random((2, *x.shape))
        for i in range(len(x)):
            best = max(memory, key=cone)
            step = chi * (
                velocity[i] + c1 * r1[i] * (memory[i] - x[i]) + c2 * r2[i] * (best - x[i])
            )
            target = np.clip(x[i] + np.clip(step, -max_speed, max_speed), 0, 1)
            velocity[i], x[i] = target - x[i], target
            memory[i] = max(memory[i], target, key=cone)
            asked.append(target)
    return asked


def test_one_particle_at_a_time_is_the_textbook_order():
    x = np.random.default_rng(0).random((5, 3))
    swarm, rng, asked = Swarm.at(x, max_speed=0.3), np.random.default_rng(1), []
    for _ in range(16):
        while offer := swarm.offer():
            swarm.observe(*offer, cone(offer[1]))
            asked.append(offer[1])
        swarm.fly(Motion.constricted(0.73, 2.0, 2.1), rng)
    assert_allclose(asked, textbook(x, np.random.default_rng(1), 15))


def test_a_swarm_is_idle_only_once_every_particle_is_back():
    swarm = Swarm.at(np.eye(3))
    offers = [swarm.offer() for _ in range(3)]
    assert swarm.offer() is None
    for particle, x in reversed(offers):
        assert not swarm.idle
        swarm.observe(particle, x, float(particle == 1))
    assert swarm.idle
    assert swarm.best.tolist() == [0, 1, 0]


def test_a_merged_swarm_keeps_the_best_memories():
    swarm = Swarm.at(np.array([[0.1], [0.2]]), fitness=[1.0, 3.0])
    swarm.absorb(Swarm.at(np.array([[0.3], [0.4]]), fitness=[4.0, 2.0]), size=3)
    assert swarm.memory[:, 0].tolist() == [0.3, 0.2, 0.4]
    assert (swarm.best[0], swarm.best_fitness, swarm.idle) == (0.3, 4.0, True)


def test_of_two_near_points_the_worse_or_the_later_is_excluded():
    points = [np.array([place]) for place in (0.1, 0.15, 0.5, 0.55, 0.9)]
    assert excluded(points, [1, 2, 3, 3, 0], radius=0.1) == [0, 3]


def test_the_exclusion_radius_is_the_one_published_for_scenario_2():
    assert 100 * exclusion_radius(peaks=10, dims=5) == pytest.approx(31.5, abs=0.05)


def test_distances_taken_in_blocks_are_the_same():
    points = np.random.default_rng(0).random((20, 1000))
    assert_allclose(squared_distances(points, points), ((points[:, None] - points) ** 2).sum(-1))
