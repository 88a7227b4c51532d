"""What control loops run today on plants with limits, context, lag or trips.

Each is a generator that yields settings in the unit cube and is sent the `Feedback` of each. It
runs many copies of itself side by side, a row for each, so that tuning can try thousands of
settings. Those that move back off towards the start while the plant is tripped.
"""

import itertools
from collections.abc import Callable, Generator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asktell_mpb._plants.plant import Array, Plant
from asktell_mpb._plants.run import Run, Score

Knobs = Mapping[str, Array]
"""Each tuned setting, as a column with a row for each copy."""


class Feedback(NamedTuple):
    applied: Array
    objective: Array  # a column; NaN if the plant tripped
    excess: Array  # past each limit, in deviations of its noise; NaN if it was not measured
    context: Array  # of the next setting


Loop = Generator[Array, Feedback, None]


def _between(x: Array, low: Array | float, high: Array | float) -> Array:
    return np.minimum(np.maximum(x, low), high)


def _dot(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("...i,...i", a, b))[..., None]


def _shortened(move: Array, longest: Array) -> Array:
    return move * longest / np.maximum(np.sqrt(_dot(move, move)), longest)


def _back_off(x: Array, start: Array, told: Feedback, knobs: Knobs) -> Array:
    tripped = np.isnan(told.objective)
    return x + tripped * _shortened(start - x, knobs["retreat"]) if tripped.any() else x


class _Merit:
    """The objective less a penalty, which begins `back_off` short of each limit."""

    def __init__(self, knobs: Knobs) -> None:
        self._knobs = knobs
        self._excess: Array | float = 0.0

    def __call__(self, told: Feedback) -> Array:
        if not told.excess.size:
            return told.objective
        self._excess = np.where(np.isnan(told.excess), self._excess, told.excess)
        past = np.maximum(self._excess + self._knobs["back_off"], 0).sum(1, keepdims=True)
        return np.asarray(told.objective - self._knobs["penalty"] * past)


def _dither(dims: int, knobs: Knobs, step: Array | int) -> Array:
    """A sine of its own frequency on each axis."""
    frequencies = np.pi * (0.25 + 0.7 * (np.arange(dims) + 0.6) / dims)
    return np.asarray(np.sin(frequencies * (knobs["speed"] * step)))


def hold_still(start: Array, context: Array, knobs: Knobs) -> Loop:
    """Stay at the start, which is what a plant does with no optimizer."""
    while True:
        yield start


def perturb_and_wait(start: Array, context: Array, knobs: Knobs) -> Loop:
    """Step along each axis in turn, wait for the plant to settle, and turn back if the merit fell.

    A share `detrend` of the trend between the last two readings is taken off the gain.
    """
    x, ways, axis = start, np.ones_like(start), np.zeros((len(start), 1), int)
    merit_of, wait, axes = _Merit(knobs), knobs["wait"].round(), np.arange(start.shape[1])
    settled = previous = np.full_like(wait, np.nan)
    for step in itertools.count(1):
        told = yield x
        merit, due = merit_of(told), step % wait == 0
        trend = np.where(wait > 1, knobs["detrend"] * wait * (merit - previous), 0)
        fell = due & ~(merit - settled - trend > 0)
        ways = np.where(fell & (axes == axis), -ways, ways)
        undo = knobs["undo"].round() * fell * (axes == axis)
        axis = (axis + fell) % len(axes)
        # After a step is undone, the next is compared with the reading from before it.
        settled = np.where(due & ~(undo.any(1, keepdims=True) & (settled > merit)), merit, settled)
        settled = np.where(due, settled + knobs["leak"] * (merit - settled), settled)
        moved = x + knobs["step"] * ways * (undo + due * (axes == axis))
        x = _back_off(np.where(np.isnan(merit), x, _between(moved, 0, 1)), start, told, knobs)
        previous = merit


def extremum_seeking(start: Array, context: Array, knobs: Knobs) -> Loop:
    """Dither each axis, and integrate the demodulated merit, with its phase set back by `delay`.

    It learns two feed-forwards of the context by least mean squares: one moves the setting, and
    the other takes the context's own effect out of the merit.
    """
    x, amplitude, dims = start, knobs["amplitude"], start.shape[1]
    gains, effect = np.zeros((*start.shape, len(context))), np.zeros((len(start), len(context)))
    merit_of, usual, longest = _Merit(knobs), context, knobs["rate"] * amplitude
    mean = merit_of((yield x))
    for step in itertools.count(1):
        centre = x + gains @ (context - 0.5)
        told = yield _between(centre + amplitude * _dither(dims, knobs, step), 0, 1)
        merit, news = merit_of(told), context - usual
        mean = np.where(np.isnan(mean), merit, mean)
        change = np.where(np.isnan(merit), 0, merit - mean)
        error = change - _dot(effect, news)
        push = _between(knobs["gain"] * error / amplitude, -longest, longest)
        push = push * _dither(dims, knobs, step - knobs["delay"])
        x = _back_off(_between(x + push, 0, 1), start, told, knobs)
        mean = mean + knobs["washout"] * change
        if len(context):
            gains += (knobs["setting_learning"] * push)[..., None] * (context - 0.5)
            effect += knobs["effect_learning"] * error * news / (_SMALL_NEWS + _dot(news, news))
            usual, context = usual + knobs["washout"] * news, told.context


_SMALL_NEWS = 0.01
"""A squared move of the context below which little is learnt from it."""
_FIRST_DOUBT = 10.0
"""The slopes' first variance, in units of what one dithered reading leaves of it."""


class _Plane:
    """Outputs as planes in the setting and the context, by a Kalman filter on their slopes.

    The inputs go through the lag and dead time that the outputs are taken to have, and both
    through a washout filter, so that a drifting level does not bend the slopes.
    """

    def __init__(self, inputs: Array, outputs: int, pole: Array, knobs: Knobs) -> None:
        unit = np.eye(inputs.shape[1]) / knobs["amplitude"][..., None] ** 2
        self.slopes = np.zeros((len(inputs), outputs, inputs.shape[1]))
        self._doubt, self._drift = _FIRST_DOUBT * unit, knobs["forgetting"][..., None] ** 2 * unit
        self._pole, self._washout = pole, knobs["washout"]
        self._lagged = self._inputs = inputs
        self._outputs = np.full((len(inputs), outputs), np.nan)

    def learn(self, inputs: Array, outputs: Array) -> None:
        self._lagged = inputs + self._pole * (self._lagged - inputs)
        read = ~np.isnan(outputs).any(1, keepdims=True)
        self._outputs = np.where(np.isnan(self._outputs), outputs, self._outputs)
        cause = read * (self._lagged - self._inputs)
        change = np.where(read, outputs - self._outputs, 0)
        spread = np.einsum("cij,cj->ci", self._doubt, cause)
        gain = (spread / (1 + _dot(spread, cause)))[:, None]
        self.slopes += (change - np.einsum("coi,ci->co", self.slopes, cause))[..., None] * gain
        self._doubt += self._drift - spread[..., None] * gain
        self._inputs = self._inputs + self._washout * cause
        self._outputs = self._outputs + self._washout * change

    def steady(self, inputs: Array) -> Array:
        return np.asarray(
            self._outputs + np.einsum("coi,ci->co", self.slopes, inputs - self._inputs)
        )


def _project(x: Array, normals: Array, excess: Array) -> Array:
    """The nearest point at which no linear `excess` is left, by two of Hildreth's sweeps."""
    move, prices = np.zeros_like(x), np.zeros_like(excess)
    lengths = _dot(normals, normals) + 1e-9
    for limit in [*range(excess.shape[1])] * min(excess.shape[1], 2):
        normal, price = normals[:, limit], prices[:, limit, None]
        left = excess[:, limit, None] + _dot(normal, move)
        rise = np.maximum(left / lengths[:, limit], -price)
        price += rise
        move -= rise * normal
    return move


def projected_gradient(start: Array, context: Array, knobs: Knobs) -> Loop:
    """Climb the gradient that a dither shows, and project the step back within the limits.

    The limits are planes in the setting and the context, so a change of load is met before it is
    felt. A share `along` of any dither that would cross a limit is taken out.
    """
    x, (copies, dims), amplitude = start, start.shape, knobs["amplitude"]

    def inputs(x: Array, context: Array) -> Array:
        return np.concatenate([x, np.broadcast_to(context, (copies, len(context)))], 1)

    def correction(x: Array) -> Array:
        excess = limits.steady(inputs(x, context)) + knobs["back_off"]
        return _shortened(_project(x, limits.slopes[..., :dims], excess), knobs["reach"])

    told = yield x
    count, rows = told.excess.shape[1], np.arange(copies)
    past = np.repeat(inputs(x, context)[None], _MOST_DELAY + 1, 0)
    objective = _Plane(past[0], 1, knobs["pole"], knobs)
    limits = _Plane(past[0], count, knobs["limit_pole"], knobs)
    delay, limit_delay = (knobs[name][:, 0].round().astype(int) for name in _DELAYS)
    for step in itertools.count():
        past[step % len(past)], context = inputs(told.applied, context), told.context
        objective.learn(past[(step - delay) % len(past), rows], told.objective)
        climb = _shortened(knobs["gain"] * objective.slopes[:, 0, :dims], knobs["rate"] * amplitude)
        x = x + climb * ~np.isnan(told.objective)
        dither = amplitude * _dither(dims, knobs, step + 1)
        if count:
            limits.learn(past[(step - limit_delay) % len(past), rows], told.excess)
            x = x + correction(x)
            dither += knobs["along"] * correction(x + dither)
        x = _back_off(_between(x, 0, 1), start, told, knobs)
        told = yield _between(x + dither, 0, 1)


_MOST_DELAY = 4
_DELAYS = ("delay", "limit_delay")


class Range(NamedTuple):
    """What tuning may try. It is spread logarithmically unless it begins at 0 or below."""

    low: float
    high: float
    needed: Callable[[Plant], object] = lambda plant: True
    """Where it is not, the knob stays at `low`."""

    def at(self, share: Array) -> Array:
        if self.low <= 0:
            return self.low + (self.high - self.low) * share
        return np.asarray(self.low * (self.high / self.low) ** share)


def _limited(plant: Plant) -> bool:
    return bool(plant.told_limits)


_FEED_FORWARD = "feed_forward_"
_SHARED = {"retreat": Range(0.003, 0.5, lambda plant: plant.trip is not None)}
_BACK_OFF = {"back_off": Range(-2, 16, _limited)}
_PENALTY = _BACK_OFF | {"penalty": Range(0.0005, 0.1, _limited)}
_DITHER = {
    "amplitude": Range(0.003, 0.2),
    "speed": Range(0.1, 1.6),
    "gain": Range(0.0005, 2),
    "rate": Range(0.05, 12),
    "washout": Range(0.03, 1),
    "delay": Range(0, _MOST_DELAY, lambda plant: plant.lags),
}


@dataclass(frozen=True)
class Peer:
    loop: Callable[[Array, Array, Knobs], Loop]
    ranges: dict[str, Range]

    def tunable(self, plant: Plant) -> dict[str, Range]:
        """Its knobs on this plant, with the gains of a fixed feed-forward where one is possible."""
        gains = range(plant.dims * plant.contexts if plant.same_shape and self.ranges else 0)
        ranges = self.ranges | {f"{_FEED_FORWARD}{gain}": Range(-0.6, 0.6) for gain in gains}
        return {name: each for name, each in ranges.items() if each.needed(plant)}


PEERS = {
    "hold-still": Peer(hold_still, {}),
    "perturb-and-wait": Peer(
        perturb_and_wait,
        _SHARED
        | _PENALTY
        | {
            "step": Range(0.003, 0.2),
            "wait": Range(0.7, 12),
            "detrend": Range(-1, 1.5),
            "undo": Range(0, 1),
            "leak": Range(0, 1),
        },
    ),
    "penalised-seeking": Peer(
        extremum_seeking,
        _SHARED
        | _PENALTY
        | _DITHER
        | {
            "setting_learning": Range(0.1, 30, lambda plant: plant.contexts),
            "effect_learning": Range(0.01, 1, lambda plant: plant.contexts),
        },
    ),
    "projected-gradient": Peer(
        projected_gradient,
        _SHARED
        | _BACK_OFF
        | _DITHER
        | {
            "forgetting": Range(0.002, 3),
            "reach": Range(0.01, 1, _limited),
            "along": Range(0, 1, _limited),
            "pole": Range(0, 0.95, lambda plant: plant.lags),
            "limit_pole": Range(0, 0.95, lambda plant: plant.lags and _limited(plant)),
            "limit_delay": Range(0, _MOST_DELAY, lambda plant: plant.lags and _limited(plant)),
        },
    ),
}


def race(plant: Plant, seed: int, name: str, settings: Array) -> Run:
    """Run a copy of the peer for each row of `settings`, which has a column for each knob."""
    peer, copies = PEERS[name], len(settings)
    knobs = {knob: np.full((copies, 1), each.low) for knob, each in peer.ranges.items()}
    knobs |= dict(zip(peer.tunable(plant), settings.T[..., None], strict=True))
    run = Run(plant, seed, copies)
    contexts = run.contexts
    gains: Array = np.zeros((copies, plant.dims, plant.contexts))
    if fixed := [column for knob, column in knobs.items() if knob.startswith(_FEED_FORWARD)]:
        gains = np.hstack(fixed).reshape(gains.shape)
    x = np.full((copies, plant.dims), run.course.start)
    reach = plant.max_step or 1.0
    loop = peer.loop(x, contexts[0], knobs)
    wanted = next(loop)
    for step, context in enumerate(contexts):
        ahead = gains @ (context - 0.5)
        x = _between(_between(wanted + ahead, x - reach, x + reach), 0, 1)
        readings = run.apply(x)
        objective = np.where(readings[:, :1] == plant.trip, np.nan, readings[:, :1])
        excess = run.excess(readings) if plant.told_limits else readings[:, 1:]
        coming = contexts[min(step + 1, plant.steps - 1)]
        wanted = loop.send(Feedback(x - ahead, objective, excess, coming))
    return run


def score(plant: Plant, seed: int, name: str, settings: Mapping[str, float]) -> Score:
    row = [settings[knob] for knob in PEERS[name].tunable(plant)]
    return race(plant, seed, name, np.array([row])).score()
