"""The plants of the benchmark."""

from collections.abc import Callable
from importlib import import_module

import numpy as np

from asktell._internal import MissingExtra
from asktell_mpb._plants.plant import Course, Plant
from asktell_mpb._plants.synthetic import bowl, cliff, hill, peaks, ridge, sky

HELD_BACK = "circuit"
"""The plant that `pilot` was not run on until its design and constants were final."""


def _simulated(name: str) -> Callable[[Plant, np.random.Generator], Course]:
    """A builder that imports its simulator only when the plant is run."""

    def build(plant: Plant, rng: np.random.Generator) -> Course:
        try:
            module = import_module(f"{__package__}.{name}")
        except ImportError:
            raise MissingExtra.named("plants") from None
        course: Course = getattr(module, name)(plant, rng)
        return course

    return build


PLANTS = {
    plant.name: plant
    for plant in [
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
}

CONDITIONS = [
    Plant("still", 2, "still", 0.0, hill, steps=1000),
    Plant("noisy", 2, "still", 0.01, hill, steps=1000),
    Plant("drifting", 2, "drift", 0.0, hill, steps=1000),
    Plant("both", 2, "drift", 0.01, hill, steps=1000),
]
"""One kind of hill with noise and drift off and on, to show what each does to an algorithm."""
