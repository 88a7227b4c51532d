"""The peaks of one landscape, and how they become those of the next.

J. Branke, "Memory enhanced evolutionary algorithms for changing optimization problems", 1999;
for rugged peaks, D. Yazdani et al., "Benchmarking continuous dynamic optimization: survey and
generalized test suite", 2022.
"""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.typing import NDArray

from asktell_mpb._landscapes.scenario import FEWEST_PEAKS, MOST_PEAKS, TURNED_SHAPES, Scenario

Array = NDArray[np.float64]

HEIGHTS = (30.0, 70.0)
# GMPB's further quantities: the lower limit, the upper limit and the severity.
ANGLE = (-math.pi, math.pi, math.pi / 9)
RIPPLE_DEPTH = (0.1, 1.0, 0.2)
RIPPLE_RATE = (0.0, 50.0, 10.0)


@dataclass(frozen=True, slots=True)
class Peaks:
    """Each array has a row for each peak. One that the shape has no use for has no columns."""

    centres: Array
    heights: Array
    widths: Array
    """One column, or for rugged peaks one for each dimension."""
    moves: Array
    """The last move of each centre."""
    first_axes: Array
    axes: Array
    angles: Array
    """theta"""
    ripple_depths: Array
    """tau"""
    ripple_rates: Array
    """eta 1 to 4"""

    def arrays(self) -> list[Array]:
        return [getattr(self, field.name) for field in fields(self)]

    def towards(self, other: "Peaks", share: float) -> "Peaks":
        """These peaks, a share of the way to being the others."""
        return replace(
            self,
            centres=self.centres + share * (other.centres - self.centres),
            heights=self.heights + share * (other.heights - self.heights),
            widths=self.widths + share * (other.widths - self.widths),
        )


def succession(scenario: Scenario, rng: np.random.Generator) -> Iterator[Peaks]:
    """The peaks of each landscape in turn, without end."""
    fresh = _fresh_succession(scenario, rng)
    if not scenario.pendulum:
        return fresh
    swing = list(itertools.islice(fresh, scenario.pendulum))
    return itertools.cycle(swing + swing[-2:0:-1])


def _fresh_succession(scenario: Scenario, rng: np.random.Generator) -> Iterator[Peaks]:
    peaks = _draw(scenario, scenario.peaks, rng)
    counts = _counts(scenario, rng)
    while True:
        yield peaks
        peaks = _resize(scenario, _change_some(scenario, peaks, rng), next(counts), rng)


def _draw(scenario: Scenario, count: int, rng: np.random.Generator) -> Peaks:
    dims, rugged = scenario.dims, scenario.shape == "rugged"

    def start(value: float | None, low: float, high: float, *columns: int) -> Array:
        size = (count, *columns)
        return rng.uniform(low, high, size) if value is None else np.full(size, value)

    centres = _place(scenario, count, rng)
    heights = start(scenario.height_start, *HEIGHTS)
    widths = start(
        scenario.width_start, scenario.width_min, scenario.width_max, dims if rugged else 1
    )
    moves = start(None, -0.5, 0.5, dims)
    if rugged:
        axes = np.linalg.qr(rng.random((count, dims, dims)))[0]
    elif scenario.shape in TURNED_SHAPES:
        axes = np.linalg.qr(rng.standard_normal((count, dims, dims)))[0]
    else:
        axes = np.empty((count, 0))
    return Peaks(
        centres,
        heights,
        widths,
        moves,
        first_axes=axes,
        axes=axes,
        angles=start(None, *ANGLE[:2], 1 if rugged else 0),
        ripple_depths=start(None, *RIPPLE_DEPTH[:2], 1 if rugged else 0),
        ripple_rates=start(None, *RIPPLE_RATE[:2], 4 if rugged else 0),
    )


def _pinned(scenario: Scenario) -> int:
    """How many leading coordinates of each centre stay on a bound."""
    return max(scenario.dims // 2, 1) if scenario.at_bound else 0


def _place(scenario: Scenario, count: int, rng: np.random.Generator) -> Array:
    centres = rng.uniform(scenario.low, scenario.high, (count, scenario.dims))
    pinned = centres[:, : _pinned(scenario)]
    pinned[:] = np.where(pinned < (scenario.low + scenario.high) / 2, scenario.low, scenario.high)
    return centres


def _change_some(scenario: Scenario, peaks: Peaks, rng: np.random.Generator) -> Peaks:
    if scenario.changing_peaks == 0:
        return peaks
    changed = _change_all(scenario, peaks, rng)
    if scenario.changing_peaks == 1:
        return changed
    count = len(peaks.heights)
    priority = rng.random(count)
    priority[peaks.heights.argmax()] = -1
    resting = priority.argsort()[max(round(scenario.changing_peaks * count), 1) :]
    mixed = [array.copy() for array in changed.arrays()]
    for new, old in zip(mixed, peaks.arrays(), strict=True):
        new[resting] = old[resting]
    return Peaks(*mixed)


def _change_all(scenario: Scenario, peaks: Peaks, rng: np.random.Generator) -> Peaks:
    def walk(values: Array, low: float, high: float, severity: float) -> Array:
        return _mirror(values + severity * rng.standard_normal(values.shape), low, high)

    centres, moves = _move(scenario, peaks, rng)
    angles = walk(peaks.angles, *ANGLE)
    return Peaks(
        centres,
        walk(peaks.heights, *HEIGHTS, scenario.height_severity),
        walk(peaks.widths, scenario.width_min, scenario.width_max, scenario.width_severity),
        moves,
        first_axes=peaks.first_axes,
        axes=_turn(peaks.first_axes, angles, rng) if angles.size else peaks.axes,
        angles=angles,
        ripple_depths=walk(peaks.ripple_depths, *RIPPLE_DEPTH),
        ripple_rates=walk(peaks.ripple_rates, *RIPPLE_RATE),
    )


def _move(scenario: Scenario, peaks: Peaks, rng: np.random.Generator) -> tuple[Array, Array]:
    """The new centres, and the moves that led there."""
    size = peaks.centres.shape
    if scenario.relocate:
        return _place(scenario, size[0], rng), peaks.moves
    shift = scenario.shift * scenario.shift_spread ** rng.uniform(-1, 1)
    # Moving Peaks draws its directions from a cube, and GMPB from a sphere.
    drawn = rng.standard_normal(size) if scenario.shape == "rugged" else rng.random(size) - 0.5
    kept = scenario.correlation
    moves = (1 - kept) * _with_length(drawn, shift) + kept * peaks.moves
    moves[:, : _pinned(scenario)] = 0
    moves = _with_length(moves, shift)
    unbounded = peaks.centres + moves
    centres = _mirror(unbounded, scenario.low, scenario.high)
    return centres, np.where(centres == unbounded, moves, -moves)


def _with_length(rows: Array, length: float) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    scaled = np.zeros_like(rows)
    np.divide(length * rows, lengths, out=scaled, where=lengths > 0)
    return scaled


def _mirror(values: Array, low: float, high: float) -> Array:
    span = high - low
    folded = high - np.abs((values - low) % (2 * span) - span)
    return np.where((values < low) | (values > high), folded, values)


def _turn(axes: Array, angles: Array, rng: np.random.Generator) -> Array:
    """Rotate each peak's axes by its angle in every plane, in a random order of its own."""
    count, dims, _ = axes.shape
    planes = np.transpose(np.triu_indices(dims, 1))
    orders = rng.random((len(planes), count)).argsort(axis=0)
    turned, each, cos, sin = axes.copy(), np.arange(count), np.cos(angles), np.sin(angles)
    for order in orders:
        i, j = planes[order].T
        first, second = turned[each, :, i], turned[each, :, j]
        turned[each, :, i] = cos * first - sin * second
        turned[each, :, j] = sin * first + cos * second
    return turned


def _counts(scenario: Scenario, rng: np.random.Generator) -> Iterator[int]:
    """The number of peaks after each change (Li, Yang and Yang, 2014, Eq. 14)."""
    count, sign = scenario.peaks, 1
    while True:
        if scenario.peak_count == "var3":
            count = int(rng.integers(FEWEST_PEAKS, MOST_PEAKS, endpoint=True))
        elif scenario.peak_count != "fixed":
            sign = {FEWEST_PEAKS: 1, MOST_PEAKS: -1}.get(count, sign)
            step = 10 if scenario.peak_count == "var1" else int(rng.integers(5, 25, endpoint=True))
            count = min(max(count + sign * step, FEWEST_PEAKS), MOST_PEAKS)
        yield count


def _resize(scenario: Scenario, peaks: Peaks, count: int, rng: np.random.Generator) -> Peaks:
    present = len(peaks.heights)
    if count < present:
        # The paper does not say which go. In its first author's OFEC library, the newest do.
        return Peaks(*(array[:count] for array in peaks.arrays()))
    if count > present:
        added = _draw(scenario, count - present, rng)
        return Peaks(*map(np.concatenate, zip(peaks.arrays(), added.arrays(), strict=True)))
    return peaks
