"""What our algorithms are told of a plant."""

from dataclasses import replace

import numpy as np
import pytest

from asktell_mpb._plants.catalogue import PLANTS
from asktell_mpb._plants.loop import run_ours
from asktell_mpb._runs.entrant import Entrant


def watched(plant, settings):
    """The same plant, which notes each setting that it is given."""

    def build(_, rng):
        course = plant.build(plant, rng)

        def output(x, step):
            settings.append(x.copy())
            return course.output(x, step)

        return replace(course, output=output)

    return replace(plant, build=build)


def test_pilot_is_given_the_start_the_step_limit_the_limit_and_the_context():
    plant, settings = replace(PLANTS["edge-2"], steps=150), []
    score = run_ours(watched(plant, settings), 1, Entrant("pilot")).score
    applied = np.array(settings[: plant.steps])
    assert applied[0] == pytest.approx(plant.course(1).start)
    assert np.abs(np.diff(applied, axis=0)).max() <= plant.max_step + 1e-12
    assert score.regret < 0.1
    assert score.breaches < 0.03
