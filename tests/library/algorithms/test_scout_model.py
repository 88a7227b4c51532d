"""The model that scout leaps by, against peaks whose summits are known."""

import numpy as np
import pytest
from scipy.optimize import lsq_linear

from asktell.algorithms._scout.climbing import model
from asktell.algorithms._scout.climbing.ring import Ring
from asktell.algorithms._scout.cube import Cube

RADIUS = 0.05
PROFILES = {"cone": lambda d: 60 - 300 * d, "paraboloid": lambda d: 1e-9 * (1 - d * d)}


def solve(xs, fitness, centre):
    return model.solve(xs, fitness, centre, Ring(Cube(len(centre)), RADIUS, RADIUS), max(fitness))


def sample(rng, dims):
    centre = rng.uniform(0.2, 0.8, dims)
    return centre, centre + RADIUS * rng.uniform(-1, 1, (model.samples_needed(dims), dims))


@pytest.mark.parametrize("profile", PROFILES)
@pytest.mark.parametrize("dims", [2, 5, 9])  # in one, the side of a cone is a line
@pytest.mark.parametrize("seed", range(3))
def test_finds_the_highest_point_of_the_cube_on_a_stretched_peak(profile, dims, seed):
    rng = np.random.default_rng([seed, dims])
    axes = np.linalg.qr(rng.standard_normal((dims, dims)))[0] * np.geomspace(1, 10, dims)[:, None]
    top, (centre, xs) = rng.uniform(-0.1, 1.1, dims), sample(rng, dims)
    fitness = PROFILES[profile](np.linalg.norm((xs - top) @ axes.T, axis=1))
    expected = lsq_linear(axes, axes @ top, bounds=(0, 1), method="bvls").x
    assert solve(xs, fitness, centre).x == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("seed", range(10))
def test_sees_no_summit_in_noise_or_in_a_hollow(seed):
    rng = np.random.default_rng(seed)
    centre, xs = sample(rng, 5)
    assert solve(xs, rng.random(len(xs)), centre) is None
    assert solve(xs, np.square(xs - centre).sum(axis=1), centre) is None
