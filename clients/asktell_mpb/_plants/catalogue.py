"""The plants of the benchmark, in three groups."""

from collections.abc import Callable
from functools import partial
from importlib import import_module
from math import nan

import numpy as np

from asktell._internal import MissingExtra
from asktell_mpb._plants.models import upsets
from asktell_mpb._plants.models.limited import edge, modes
from asktell_mpb._plants.models.synthetic import bowl, cliff, hill, peaks, ridge, sky
from asktell_mpb._plants.plant import Course, Limit, Plant

HELD_BACK = {"feeder"}
"""What `pilot` was not run on until its design and constants were final."""


def _simulated(name: str) -> Callable[[Plant, np.random.Generator], Course]:
    """A builder that imports its simulator only when the plant is run."""

    def build(plant: Plant, rng: np.random.Generator) -> Course:
        try:
            module = import_module(f"{__package__}.models.{name}")
        except ImportError:
            raise MissingExtra.named("plants") from None
        course: Course = getattr(module, name)(plant, rng)
        return course

    return build


_PLAIN = [
    Plant("solar", 1, "drift", 0.005, _simulated("solar")),
    Plant("reactor", 3, "jumps", 0.005, _simulated("reactor")),
    Plant("circuit", 2, "drift", 0.01, _simulated("circuit")),
    Plant("hill-1", 1, "drift", 0.05, hill),
    Plant("hill-2", 2, "jumps", 0.0, hill),
    Plant("hill-5", 5, "jumps", 0.02, hill, hinted=True),
    Plant("hill-6", 6, "drift", 0.01, hill),
    Plant("hill-10", 10, "jumps", 0.01, hill),
    Plant("bowl-3", 3, "both", 0.01, bowl, faults=0.02),
    Plant("bowl-4", 4, "jumps", 0.0, bowl),
    Plant("bowl-20", 20, "drift", 0.005, bowl, steps=1000),
    Plant("sky-2", 2, "drift", 0.01, sky),
    Plant("ridge-2", 2, "drift", 0.0, ridge),
    Plant("cliff-2", 2, "drift", 0.01, cliff),
    Plant("cliff-4", 4, "jumps", 0.005, cliff),
    Plant("peaks-1", 1, "drift", 0.0, peaks),
    Plant("peaks-2", 2, "jumps", 0.01, peaks),
    Plant("peaks-3", 3, "both", 0.02, peaks),
]

_otto = partial(
    Plant, dims=2, motion="drift", noise=0.006, build=_simulated("otto"), same_shape=True
)
_A, _G = partial(Limit, "A", 0.12, 0.0005), partial(Limit, "G", 0.08, 0.0005)
_FLUE_GAS = Limit("NO", 20, 0.4, lag=0.4, dead_time=1), Limit("CO", 320, 6, lag=0.4, dead_time=1)
_VOLTAGES = Limit("farm", 1.05, 0.0005), Limit("village", 0.95, 0.0005, "low")
_EDGES = Limit("emission", 1, 0.01), Limit("purity", 1, 0.01, "low"), Limit("wear", 1, 0.01)
_HEAT = Limit("heat", 1, 0.01, lag=0.9, dead_time=2)
_LIMITS = [
    _otto("otto", limits=(_A(), _G()), contexts=1),
    _otto("otto-unseen", limits=(_A(), _G())),
    _otto("otto-lag", limits=(_A(lag=0.6, every=3), _G(lag=0.6, every=3)), contexts=1, lag=0.6),
    Plant(
        "burner",
        2,
        "drift",
        0.005,
        _simulated("burner"),
        limits=_FLUE_GAS,
        contexts=1,
        same_shape=True,
    ),
    Plant(
        "feeder",
        4,
        "drift",
        0.005,
        _simulated("feeder"),
        limits=_VOLTAGES,
        contexts=2,
        same_shape=True,
    ),
    Plant("edge-2", 2, "drift", 0.02, edge, limits=_EDGES[:1], contexts=1, max_step=0.05),
    Plant("edge-4", 4, "jumps", 0.01, edge, limits=_EDGES[:1]),
    Plant("edge-6", 6, "drift", 0.01, edge, limits=_EDGES[:2], contexts=1),
    Plant("edge-8", 8, "drift", 0.005, edge, limits=_EDGES, contexts=1),
    Plant("modes-3", 3, "drift", 0.01, modes, contexts=2),
    Plant("slow-3", 3, "drift", 0.01, edge, limits=(_HEAT,), lag=0.3, max_step=0.1),
    Plant("lag-2", 2, "drift", 0.01, edge, contexts=1, lag=0.75),
    Plant("delay-3", 3, "drift", 0.01, upsets.sluggish, lag=0.3, dead_time=2),
]

_TRIP, _SLOW_TRIP = (Limit("edge", 0, 0.01),), (Limit("edge", 0, 0.01, lag=0.72),)
_UPSETS = [
    Plant("clouds", 1, "drift", 0.005, upsets.clouds, max_step=2 / 48),
    Plant("collapse", 1, "jumps", 0.005, upsets.collapse, limits=_TRIP, trip=nan),
    Plant("outage", 2, "drift", 0.01, upsets.outage, limits=_TRIP, trip=nan),
    Plant("saturation", 2, "jumps", 0.01, upsets.saturation, limits=_TRIP, trip=-5),
    Plant("penalty", 3, "still", 0.01, upsets.penalty, steps=300, limits=_TRIP, trip=-1000),
    Plant("overheat", 2, "still", 0.01, upsets.overheat, limits=_SLOW_TRIP, trip=nan),
    Plant("filtered", 2, "drift", 0.005, upsets.sluggish, lag=0.7),
    Plant("settling", 2, "drift", 0.005, upsets.sluggish, actuator_lag=0.6),
    Plant("rounding", 2, "drift", 0.005, upsets.rounding),
    Plant("shift", 3, "jumps", 0.015, upsets.shift, steps=300, max_step=0.05),
]

GROUPS = {"plain": _PLAIN, "limits": _LIMITS, "upsets": _UPSETS}
"""One output that answers at once; limits, context or lag; and what has tripped up trackers."""
PLANTS = {plant.name: plant for group in GROUPS.values() for plant in group}

CONDITIONS = [
    Plant("still", 2, "still", 0.0, hill, steps=1000),
    Plant("noisy", 2, "still", 0.01, hill, steps=1000),
    Plant("drifting", 2, "drift", 0.0, hill, steps=1000),
    Plant("both", 2, "drift", 0.01, hill, steps=1000),
]
"""One kind of hill with noise and drift off and on, to show what each does to an algorithm."""
