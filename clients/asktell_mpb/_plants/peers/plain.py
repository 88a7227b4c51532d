"""What control loops run today on a plant with one output.

Each peer is a generator that yields settings in the unit cube and is sent a reading and a hint for
each. Failed readings are retried before they reach it.
"""

import itertools
import math
import warnings
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from asktell_mpb._plants.plant import Array, Plant
from asktell_mpb._plants.run import course_of

Feedback = tuple[float, bool]
Loop = Generator[Array, Feedback, None]
Search = Generator[Array, Feedback, Array | None]
"""Returns the setting found, or None if a hint cut it short."""


def _inside(x: Array) -> Array:
    return np.minimum(np.maximum(x, 0), 1)


def _scan(x: Array, points: int) -> Generator[Array, Feedback, Array]:
    """Sweep each axis in turn, and keep its best position."""
    for axis in range(len(x)):
        sweep = np.tile(x, (points + 1, 1))
        sweep[1:, axis] = (np.arange(points) + 0.5) / points
        readings = []
        for setting in sweep:
            readings.append((yield setting)[0])
        x = sweep[np.argmax(readings)]
    return x


def perturb_and_observe(
    dims: int, rng: np.random.Generator, *, step: float, period: int, points: int, detrend: bool
) -> Loop:
    """Step along each axis in turn, and turn back where the reading fell.

    It scans every `period` moves, if that is not 0. With `detrend`, a second reading at each
    setting measures the common trend, which is taken off.
    """
    x, ways, axis = np.full(dims, 0.5), np.ones(dims), 0
    last, _ = yield x
    for move in itertools.count():
        if period and move % period == 0:
            x = yield from _scan(x, points)
            last, _ = yield x
        before, x = x, x.copy()
        x[axis] = min(max(x[axis] + step * ways[axis], 0), 1)
        reading, _ = yield x
        again = (yield x)[0] if detrend else reading
        gain, last = reading - last - (again - reading), again
        if gain <= 0 or x[axis] == before[axis]:
            ways[axis] *= -1
            axis = (axis + 1) % dims


def extremum_seeking(
    dims: int, rng: np.random.Generator, *, amplitude: float, gain: float, washout: float
) -> Loop:
    """Dither each axis at its own frequency, and integrate the demodulated reading."""
    x = np.full(dims, 0.5)
    frequencies = np.pi * (0.25 + 0.7 * (np.arange(dims) + 0.6) / dims)
    mean, _ = yield x
    for step in itertools.count(1):
        dither = np.sin(frequencies * step)
        reading, _ = yield _inside(x + amplitude * dither)
        # The rate limit keeps a wild reading or a jump from throwing the setting away.
        push = min(max(gain * (reading - mean) / amplitude, -amplitude), amplitude)
        x = _inside(x + push * dither)
        mean += washout * (reading - mean)


def _cma_es(start: Array, sigma: float, budget: int, rng: np.random.Generator) -> Search:
    from cmaes import CMA

    # The library needs two dimensions or more, so a lone parameter gets an idle companion.
    dims, mean = len(start), np.resize(start, max(len(start), 2))
    search = CMA(mean, sigma, seed=int(rng.integers(2**31)))
    for _ in range(math.ceil(budget / search.population_size)):
        generation = []
        for _ in range(search.population_size):
            x = search.ask()
            reading, changed = yield _inside(x[:dims])
            if changed:
                return None
            generation.append((x, -reading))
        search.tell(generation)
    return _inside(search.mean[:dims])


def _nevergrad(
    start: Array, sigma: float, budget: int, rng: np.random.Generator, method: str
) -> Search:
    import nevergrad

    space = nevergrad.p.Array(init=start).set_mutation(sigma=sigma)
    space.random_state = np.random.RandomState(rng.integers(2**31))
    # Nevergrad passes SciPy a tolerance of 0, which SciPy replaces and warns about.
    warnings.filterwarnings("ignore", "COBYLA: Invalid")
    search = nevergrad.optimizers.registry[method](space, budget=budget)
    for _ in range(budget):
        candidate = search.ask()
        x = _inside(candidate.value)
        reading, changed = yield x
        if changed:
            return None
        search.tell(candidate, float(np.abs(candidate.value - x).sum()) - reading)
    return _inside(search.recommend().value)


def _hold(x: Array, threshold: float) -> Generator[Array, Feedback, None]:
    """Stay until a hint comes, or two readings in a row are off the first three's median."""
    first: list[float] = []
    strikes = 0
    while strikes < 2:
        reading, changed = yield x
        if changed:
            return
        if len(first) < 3:
            first = sorted([*first, reading])
        else:
            strikes = strikes + 1 if abs(reading - first[1]) > threshold else 0


def hold_and_restart(
    search: Callable[..., Search],
    dims: int,
    rng: np.random.Generator,
    *,
    sigma: float,
    budget: int,
    threshold: float,
    warm: bool,
    **choices: str,
) -> Loop:
    """Search for `budget` readings a parameter, hold the result, and restart when it moves.

    A `warm` restart begins at the setting held, and any other in the middle. With a `threshold`
    of 0 it never holds.
    """
    start = np.full(dims, 0.5)
    while True:
        found = yield from search(start, sigma, budget * dims, rng, **choices)
        if found is not None and threshold:
            yield from _hold(found, threshold)
        if found is not None and warm:
            start = found


@dataclass(frozen=True)
class Peer:
    loop: Callable[..., Loop]
    choices: dict[str, list[Any]]
    """The values that tuning tries for each setting, in order."""
    starts: list[dict[str, Any]] | None = None
    """Where tuning starts to walk downhill, for a peer too slow to try every combination."""


_RESTARTS: dict[str, list[Any]] = {
    "sigma": [0.02, 0.04, 0.08, 0.15, 0.3],
    "budget": [3, 6, 10, 16, 30],
    "threshold": [0, 0.005, 0.015, 0.04, 0.1, 0.25, 1],
    "warm": [True, False],
}
_WARM = {"sigma": 0.15, "budget": 10, "threshold": 0.04, "warm": True}
_COLD = {"sigma": 0.3, "budget": 16, "threshold": 0.1, "warm": False}
_RESTLESS = {"sigma": 0.04, "budget": 10, "threshold": 0, "warm": True}
PEERS = {
    "perturb-and-observe": Peer(
        perturb_and_observe,
        {
            "step": [0.005, 0.01, 0.015, 0.025, 0.04, 0.06, 0.1, 0.15],
            "period": [0, 50, 100, 200, 1000],
            "points": [4, 7, 12],
            "detrend": [False, True],
        },
    ),
    "extremum-seeking": Peer(
        extremum_seeking,
        {
            "amplitude": [0.005, 0.01, 0.02, 0.03, 0.045, 0.07, 0.1, 0.15],
            "gain": [0.001, 0.002, 0.004, 0.008, 0.015, 0.03, 0.06, 0.12],
            "washout": [0.1, 0.3, 0.6, 1],
        },
    ),
    "cma-es": Peer(partial(hold_and_restart, _cma_es), _RESTARTS, [_WARM, _COLD, _RESTLESS]),
    "nevergrad": Peer(
        partial(hold_and_restart, _nevergrad),
        _RESTARTS | {"method": ["Cobyla", "OnePlusOne"]},
        [_WARM | {"method": "Cobyla"}, _COLD | {"method": "OnePlusOne"}],
    ),
}


def regret(plant: Plant, seed: int, peer: str, settings: dict[str, Any]) -> float:
    """The mean, over all steps, of the optimum less the true output at the setting applied."""
    course, outputs = course_of(plant, seed), []
    with closing(PEERS[peer].loop(plant.dims, np.random.default_rng(seed), **settings)) as loop:
        x = next(loop)
        for step, error in enumerate(plant.errors(seed).tolist()):
            outputs.append(float(course.output(x, step)))
            if not math.isnan(error):
                x = loop.send((outputs[-1] + error, plant.hinted and step in course.jumps))
    return float(np.mean(course.optimum - np.array(outputs)))
