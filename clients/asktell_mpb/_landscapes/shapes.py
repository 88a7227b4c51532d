"""The value of a landscape at one point: the highest of its peaks there.

Optimizers ask one point at a time, so what counts is the number of numpy calls. Each function
here prepares what it can once for a landscape, and returns the little that is left to do.
"""

import math
from collections.abc import Callable
from itertools import repeat
from operator import mul, sub

import numpy as np

from asktell_mpb._landscapes.peaks import Array, Peaks
from asktell_mpb._landscapes.scenario import Scenario

Surface = Callable[[Array], float]
_PerPeak = Callable[[Array], Array]

_FEW_CONES = 400
"""Up to this many peaks times (dimensions + 8), plain Python is quicker than numpy."""


def surface(scenario: Scenario, peaks: Peaks) -> Surface:
    if scenario.shape == "cone" and len(peaks.heights) * (scenario.dims + 8) <= _FEW_CONES:
        highest = _highest_of_few_cones(peaks)
    else:
        highest = _highest(_SHAPES[scenario.shape](peaks))
    if (floor := scenario.floor) is None:
        return highest
    return lambda x: max(highest(x), floor)


def _highest(values_at: _PerPeak) -> Surface:
    def highest(x: Array) -> float:
        values = values_at(x)
        return values.item(values.argmax())  # a third of the time that max() takes

    return highest


def _highest_of_few_cones(peaks: Peaks) -> Surface:
    centres = [tuple(centre) for centre in peaks.centres.tolist()]
    heights, widths = peaks.heights.tolist(), peaks.widths[:, 0].tolist()

    def highest(x: Array) -> float:
        distances = map(math.dist, centres, repeat(tuple(x.tolist())))
        value: float = max(map(sub, heights, map(mul, widths, distances)))
        return value

    return highest


def _squared_distances(peaks: Peaks) -> _PerPeak:
    columns, ones = peaks.centres.T.copy(), np.ones(peaks.centres.shape[1])

    def squared(x: Array) -> Array:
        offsets = columns - x[:, None]
        offsets *= offsets
        total: Array = ones.dot(offsets)
        return total

    return squared


def _own_coordinates(peaks: Peaks, scales: Array | float = 1.0) -> _PerPeak:
    """y = R (x - c), scaled along each axis, with a row for each axis and a column for a peak."""
    count, dims = peaks.centres.shape
    axes = (peaks.axes * np.reshape(scales, (-1, 1))).transpose(1, 0, 2)
    origins = (axes * peaks.centres).sum(axis=2).ravel()
    stacked = axes.reshape(-1, dims)

    def coordinates(x: Array) -> Array:
        y: Array = stacked.dot(x)
        y -= origins
        return y.reshape(dims, count)

    return coordinates


def _cone(peaks: Peaks) -> _PerPeak:
    squared, h, w = _squared_distances(peaks), peaks.heights, peaks.widths[:, 0]
    return lambda x: h - w * np.sqrt(squared(x))


def _lorentzian(peaks: Peaks) -> _PerPeak:
    squared, h, w = _squared_distances(peaks), peaks.heights, peaks.widths[:, 0]
    return lambda x: h / (1 + w * squared(x))


def _paraboloid(peaks: Peaks) -> _PerPeak:
    squared, h, curvature = _squared_distances(peaks), peaks.heights, peaks.widths[:, 0] / 10
    return lambda x: h - curvature * squared(x)


def _bell(peaks: Peaks) -> _PerPeak:
    squared, h, rate = _squared_distances(peaks), peaks.heights, -((peaks.widths[:, 0] / 100) ** 2)
    return lambda x: h * np.exp(rate * squared(x))


def _stretched(peaks: Peaks) -> _PerPeak:
    dims = peaks.centres.shape[1]
    own = _own_coordinates(peaks, np.geomspace(0.1, 10.0, dims))
    h, w, ones = peaks.heights, peaks.widths[:, 0], np.ones(dims)
    return lambda x: h - w * np.sqrt(ones.dot(np.square(own(x))))


def _curved(peaks: Peaks) -> _PerPeak:
    """A ridge along a parabola, nine times as steep across as along."""
    dims = peaks.centres.shape[1]
    own, h, w = _own_coordinates(peaks), peaks.heights, peaks.widths[:, 0]
    weights = np.array([1 / 9] + [9.0] * (dims - 1))

    def values(x: Array) -> Array:
        y = own(x)
        y[1:2] -= np.square(y[0]) / 20
        falls: Array = w * np.sqrt(weights.dot(np.square(y)))
        return h - falls

    return values


def _kinked(peaks: Peaks) -> _PerPeak:
    own, h, w = _own_coordinates(peaks), peaks.heights, peaks.widths[:, 0]
    ones = np.ones(peaks.centres.shape[1])
    return lambda x: h - w * ones.dot(np.abs(own(x)))


def _rugged(peaks: Peaks) -> _PerPeak:
    """GMPB: h - sqrt(sum w T(y)^2), where T(y)^2 = y^2 exp(2 tau (sin(a ln|y|) + sin(b ln|y|)))."""
    count, dims = peaks.centres.shape
    own, h, w, ones = _own_coordinates(peaks), peaks.heights, peaks.widths.T.copy(), np.ones(dims)
    # Laid out in full, since broadcasting costs more than arithmetic at this size.
    depths = np.broadcast_to(2 * peaks.ripple_depths.T, (dims, count)).copy()
    rates = np.broadcast_to(peaks.ripple_rates.T[:, None] / 2, (4, dims, count)).copy()
    above, below = rates[:2], rates[2:]
    zeros, tiny = np.zeros_like(w), np.full_like(w, 1e-300)

    def values(x: Array) -> Array:
        y = own(x)
        phases = np.where(y > zeros, above, below)
        y *= y
        phases *= np.log(y + tiny)
        waves = np.sin(phases)
        y *= np.exp(depths * (waves[0] + waves[1]))
        y *= w
        falls: Array = np.sqrt(ones.dot(y))
        return h - falls

    return values


_SHAPES: dict[str, Callable[[Peaks], _PerPeak]] = {
    "cone": _cone,
    "lorentzian": _lorentzian,
    "paraboloid": _paraboloid,
    "bell": _bell,
    "stretched": _stretched,
    "curved": _curved,
    "kinked": _kinked,
    "rugged": _rugged,
}
