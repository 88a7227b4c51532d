"""Where the plant fails: a Gaussian process classifier, for failed readings and falls off a cliff.

A latent output is above 0 where the plant fails. Expectation propagation turns each success and
failure into a reading of it with a noise of its own (Rasmussen and Williams, section 3.6), so
that the model of any other output serves for this one too.
"""

import math

import numpy as np

from asktell.algorithms import Floats
from asktell.algorithms._pilot.model.lag import Trail
from asktell.algorithms._pilot.model.output import Output
from asktell.algorithms._pilot.model.prior import NOISE, UNSEEN, Role
from asktell.algorithms._pilot.model.process import Surface
from asktell.algorithms._pilot.model.window import Sample

LEAST_LIKELY = -4.0  # deviations: an outcome that contradicts the others counts as no more unlikely
UNINFORMATIVE = 1e3  # the variance of a row that says nothing
MOST_SHRINKAGE = 0.99  # of a variance by one outcome, so that no row is exact
SOUND = 0.5  # scales below the best: a deeper reading may be a fall that was not recognised
DAMPING = 0.5  # all rows are updated at once, and rows alike would overshoot
SWEEPS_AFTER_FAILURE = 4


def _normal_cdf(z: Floats) -> Floats:
    return np.array([math.erfc(value) / 2 for value in (z * -math.sqrt(0.5)).tolist()])


def classifier(objective: Output) -> Output:
    """One that knows of the objective's sound readings since the last jump, as successes."""
    model = Output.blank(Role.FAILURE, objective.frame)
    model.window, model.epoch, model.scale = objective.window.copy(), objective.epoch, 1.0
    model.window.keep((model.window.epochs == model.epoch) & (model.window.depths < SOUND))
    model.window.values[:] = model.window.depths[:] = model.window.blurs[:] = 0
    model.window.variances[:] = UNINFORMATIVE
    return model


def record(model: Output, sample: Sample, failed: bool, trail: Trail) -> None:
    model.add(sample.at(0.0), trail)
    model.window.variances[-1], model.window.failed[-1] = UNINFORMATIVE, failed
    for _ in range(SWEEPS_AFTER_FAILURE if failed else 1):
        _sweep(model)


def _sweep(model: Output) -> None:
    """Match each row to the moments that its outcome gives the others' prediction of it."""
    window, process = model.window, model.process
    means, variances = process.left_out()
    means = means + UNSEEN[Role.FAILURE]
    variances = np.maximum(variances - window.variances, process.variances[NOISE])
    signs, deviations = 2 * window.failed - 1, np.sqrt(variances)
    z = np.maximum(signs * means / deviations, LEAST_LIKELY)
    ratios = np.exp(-z * z / 2) / math.sqrt(2 * math.pi) / _normal_cdf(z)
    shrinkage = np.clip(ratios * (z + ratios), 0, MOST_SHRINKAGE)
    precisions = shrinkage / (1 - shrinkage) / variances
    pulls = means * precisions + signs * ratios / deviations / (1 - shrinkage)
    old = 1 / window.variances
    precisions = np.maximum(old + DAMPING * (precisions - old), 1 / UNINFORMATIVE)
    pulls = old * window.values + DAMPING * (pulls - old * window.values)
    window.values[:], window.variances[:] = pulls / precisions, 1 / precisions
    model.refit()


def chances(surface: Surface, points: Floats) -> Floats:
    """That each setting fails."""
    means, variances = surface.predict(points)
    noise = surface.process.variances[NOISE]
    found: Floats = _normal_cdf((means + UNSEEN[Role.FAILURE]) / np.sqrt(variances + noise))
    return found
