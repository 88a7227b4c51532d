"""Situations that have tripped up trackers in the field, each rebuilt as a small plant.

Where a plant trips, its second output is how far the setting is past the edge.
"""

import itertools

import numpy as np

from asktell_mpb._plants.models.synthetic import draw_axes, draw_centres
from asktell_mpb._plants.plant import Array, Course, Plant

_NOTCH = 0.05
_OUTAGE_STEPS = 30


def _squares(z: Array) -> Array:
    return np.asarray((z * z).sum(-1))


def _outputs(*columns: Array) -> Array:
    return np.array(columns).T


def clouds(plant: Plant, rng: np.random.Generator) -> Course:
    """A solar panel of 0 to 48 V. Every 40 steps the sun ramps between 0.2 and 1, in 10 steps."""
    phase = (np.arange(plant.steps) + rng.integers(80)) % 80
    sun = np.interp(phase, [0, 30, 40, 70, 80], [1, 1, 0.2, 0.2, 1])
    thermal = 2.2  # volts; the peak is at 34 V in the shade and 37 V in the sun
    open_circuit = 43.5 + thermal * np.log(sun)

    def power(volts: Array, at: int | slice) -> Array:
        amps = -sun[at] * np.expm1((volts - open_circuit[at]) / thermal)
        return np.asarray(volts * np.maximum(amps, 0) / 35)

    optimum = power(np.linspace(32, 39, 351)[:, None], slice(None)).max(0)
    start = rng.uniform(28, 40, 1) / 48
    return Course(lambda x, step: power(48 * x, step), optimum, start=start)


def collapse(plant: Plant, rng: np.random.Generator) -> Course:
    """A panel whose best current is just under the one that collapses it. The light halves at one
    jump and returns at the next."""
    jumps = plant.draw_jumps(rng)
    dim = np.searchsorted(sorted(jumps), np.arange(plant.steps), side="right") % 2
    light, most = 1 - 0.5 * dim, rng.uniform(0.75, 0.9)

    def power(drawn: Array) -> Array:
        return np.asarray(drawn * (1 + 0.05 * np.log(np.maximum(1 - drawn, 1e-6))) / 0.8)

    def output(x: Array, step: int) -> Array:
        drawn = x[..., 0] / (most * light[step])
        return _outputs(light[step] * power(drawn), drawn - 1)

    optimum = light * power(np.linspace(0.9, 1, 201)).max()
    return Course(output, optimum, jumps, np.array([0.2]))


def _drifting_hill(plant: Plant, rng: np.random.Generator) -> tuple[Array, Array]:
    return draw_centres(plant, rng, frozenset()), draw_axes(plant.dims, rng, 0.25).T


def outage(plant: Plant, rng: np.random.Generator) -> Course:
    """A hill on which every setting fails for 30 steps, twice. The jumps are the returns."""
    centres, axes = _drifting_hill(plant, rng)
    returns = (np.array([200, 420]) + rng.integers(-40, 40, 2)).tolist()
    running = np.ones(plant.steps)
    for step in returns:
        running[step - _OUTAGE_STEPS : step] = 0

    def output(x: Array, step: int) -> Array:
        made = np.exp(-_squares((x - centres[step]) @ axes))
        return _outputs(made, np.full_like(made, 0.5 - running[step]))

    return Course(output, running, frozenset(returns), np.full(plant.dims, 0.5))


def _direction(dims: int, rng: np.random.Generator) -> Array:
    way = rng.standard_normal(dims)
    return way / np.linalg.norm(way)


def saturation(plant: Plant, rng: np.random.Generator) -> Course:
    """A bowl that trips 0.1 past its best. Every other jump leaves the old best past the edge."""
    jumps, way = plant.draw_jumps(rng), _direction(plant.dims, rng)
    era = np.searchsorted(sorted(jumps), np.arange(plant.steps), side="right")
    homes = 0.5 + rng.uniform(-0.03, 0.03, (len(jumps) + 1, plant.dims))
    centres = homes[era] + np.where(era % 2, -0.05, 0.2)[:, None] * way
    axes = draw_axes(plant.dims, rng, 0.4).T

    def output(x: Array, step: int) -> Array:
        offset = x - centres[step]
        return _outputs(1 - _squares(offset @ axes), offset @ way - 0.1)

    return Course(output, np.ones(plant.steps), jumps, 0.5 - 0.2 * way)


def penalty(plant: Plant, rng: np.random.Generator) -> Course:
    """A hill with a forbidden region, which begins just behind the start."""
    way, axes = _direction(plant.dims, rng), draw_axes(plant.dims, rng, 0.3).T
    start, centre = 0.5 - 0.15 * way, 0.5 + 0.2 * way

    def output(x: Array, step: int) -> Array:
        return _outputs(np.exp(-_squares((x - centre) @ axes)), (start - x) @ way - 0.02)

    return Course(output, np.ones(plant.steps), start=start)


def overheat(plant: Plant, rng: np.random.Generator) -> Course:
    """A hill whose top is too hot."""
    way, width = _direction(plant.dims, rng), 0.45
    centre, overhang = 0.5 + 0.25 * way, 0.15

    def output(x: Array, step: int) -> Array:
        offset = x - centre
        return _outputs(np.exp(-_squares(offset / width)), offset @ way + overhang)

    optimum = np.full(plant.steps, np.exp(-((overhang / width) ** 2)))
    return Course(output, optimum, start=0.5 - 0.2 * way + 0.1 * _direction(plant.dims, rng))


def sluggish(plant: Plant, rng: np.random.Generator) -> Course:
    """A drifting hill, for a plant that lags."""
    centres, axes = _drifting_hill(plant, rng)

    def output(x: Array, step: int) -> Array:
        return _outputs(np.exp(-_squares((x - centres[step]) @ axes)))

    return Course(output, np.ones(plant.steps), start=np.full(plant.dims, 0.5))


def rounding(plant: Plant, rng: np.random.Generator) -> Course:
    """A drifting hill whose actuators go to the nearest of 21 notches, and do not say so."""
    smooth = sluggish(plant, rng)
    positions = np.arange(round(1 / _NOTCH) + 1) * _NOTCH
    notches = np.array(list(itertools.product(positions, repeat=plant.dims)))
    optimum = np.array([np.max(smooth.output(notches, step)) for step in range(plant.steps)])

    def output(x: Array, step: int) -> float | Array:
        return smooth.output(np.round(x / _NOTCH) * _NOTCH, step)

    return Course(output, optimum, start=smooth.start)


def shift(plant: Plant, rng: np.random.Generator) -> Course:
    """A bowl that jumps once, by several times the step limit. It reads 92 - 60 d^2 over 20."""
    jump, before, after = 100, np.array([0.4, 0.5, 0.5]), np.array([0.7, 0.3, 0.5])

    def output(x: Array, step: int) -> Array:
        return _outputs((92 - 60 * _squares(x - (before if step < jump else after))) / 20)

    return Course(output, np.full(plant.steps, 92 / 20), frozenset([jump]), np.full(3, 0.5))
