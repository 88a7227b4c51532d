"""Made-up plants whose optimum is known exactly. Shapes and paths are drawn anew for each seed."""

import math

import numpy as np

from asktell_mpb._plants.plant import Array, Course, Plant


def draw_centres(plant: Plant, rng: np.random.Generator, jumps: frozenset[int]) -> Array:
    period = 500 * max(1, plant.dims / 5)
    return rng.uniform(0.3, 0.7, plant.dims) + 0.2 * plant.wander(rng, plant.dims, jumps, period)


def draw_axes(dims: int, rng: np.random.Generator, width: float) -> Array:
    """Rotated axes whose widths differ up to threefold, and grow with the cube's diagonal."""
    rotation = np.linalg.qr(rng.standard_normal((dims, dims)))[0]
    widths = width * math.sqrt(dims) * 3 ** rng.uniform(-0.5, 0.5, (dims, 1))
    return np.asarray(rotation / widths)


def hill(plant: Plant, rng: np.random.Generator) -> Course:
    """A Gaussian hill."""
    jumps = plant.draw_jumps(rng)
    centres, axes = draw_centres(plant, rng, jumps), draw_axes(plant.dims, rng, 0.25)

    def output(x: Array, step: int) -> float:
        z = axes @ (x - centres[step])
        return math.exp(-z.dot(z))

    return Course(output, np.ones(plant.steps), jumps)


def bowl(plant: Plant, rng: np.random.Generator) -> Course:
    """A quadratic cost: zero at its optimum, and steep far from it."""
    jumps = plant.draw_jumps(rng)
    centres, axes = draw_centres(plant, rng, jumps), draw_axes(plant.dims, rng, 0.3)

    def output(x: Array, step: int) -> float:
        z = axes @ (x - centres[step])
        return -float(z.dot(z))

    return Course(output, np.zeros(plant.steps), jumps)


def sky(plant: Plant, rng: np.random.Generator) -> Course:
    """A hill that stays where it is while the whole output swells and fades."""
    centre, axes = rng.uniform(0.25, 0.75, plant.dims), draw_axes(plant.dims, rng, 0.25)
    light = 0.8 + 0.4 * plant.wander(rng, 1, frozenset(), period=150)[:, 0]

    def output(x: Array, step: int) -> float:
        z = axes @ (x - centre)
        return float(light[step]) * math.exp(-z.dot(z))

    return Course(output, light)


def ridge(plant: Plant, rng: np.random.Generator) -> Course:
    """A narrow, curved ridge."""
    jumps = plant.draw_jumps(rng)
    centres = draw_centres(plant, rng, jumps)
    rotation = np.linalg.qr(rng.standard_normal((plant.dims, plant.dims)))[0]

    def output(x: Array, step: int) -> float:
        z = rotation @ (x - centres[step])
        across = (z[1:] - 1.5 * z[0] ** 2) / 0.15
        return 1 / float(1 + (z[0] / 0.5) ** 2 + across.dot(across))

    return Course(output, np.ones(plant.steps), jumps)


def cliff(plant: Plant, rng: np.random.Generator) -> Course:
    """A hill whose output collapses just past the top, as at a stall or a flame-out."""
    jumps = plant.draw_jumps(rng)
    centres, axes = draw_centres(plant, rng, jumps), draw_axes(plant.dims, rng, 0.35)
    # The edge faces away from the middle, where a plant is started.
    outward = centres[0] - 0.5
    outward /= np.linalg.norm(outward)

    def output(x: Array, step: int) -> float:
        offset = x - centres[step]
        z, past = axes @ offset, max(offset.dot(outward) - 0.03, 0) / 0.03
        return math.exp(-z.dot(z)) * (0.2 + 0.8 * math.exp(-past * past))

    return Course(output, np.ones(plant.steps), jumps)


def peaks(plant: Plant, rng: np.random.Generator) -> Course:
    """Four hills that move a little and overtake each other."""
    count, dims = 4, plant.dims
    jumps = plant.draw_jumps(rng)
    strata = np.array([rng.permutation(count) for _ in range(dims)]).T
    homes = 0.1 + 0.8 * (strata + rng.uniform(0.3, 0.7, (count, dims))) / count
    centres = homes + 0.05 * plant.wander(rng, count * dims, jumps).reshape(-1, count, dims)
    heights = 0.75 + 0.3 * plant.wander(rng, count, jumps)
    widths = 0.11 * dims * rng.uniform(0.8, 1.2, count)

    def output(x: Array, step: int) -> float:
        distances = ((x - centres[step]) ** 2).sum(1) / widths**2
        return float((heights[step] * np.exp(-distances)).max())

    return Course(output, heights.max(1), jumps)
