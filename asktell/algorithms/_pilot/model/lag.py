"""Lag and dead time: an output answers to the inputs as filtered by a first-order response.

That is exact where the lag comes before the plant's curvature, as with a slow actuator, and for
an output that is linear. Where it comes after, as with a slow sensor, the reading also falls short
by the curvature times the variance of the settings mixed, the *blur*, which the model regresses on.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from asktell.algorithms import Floats
from asktell.algorithms._pilot.model.process import Frame
from asktell.algorithms._pilot.model.window import Sample, norms

TRAIL = 200  # inputs remembered
REFILTERED = 120  # the newest readings, whose past is all in the trail; older ones keep their lag
SHORTEST, LONGEST = 0.3, 60.0  # time constants, in readings
LONGEST_DEAD_TIME = 30
TIME_CONSTANTS_TO_SETTLE = 4  # to within 2%
# What the evidence must pay, as a logarithm: for any lag, for any dead time, and for each doubling
# of the time to settle.
LAG_PENALTY, DEAD_TIME_PENALTY, SLOWNESS_PENALTY = 2.0, 2.0, 0.5
SWITCH_PENALTY = 2.0  # and for any change, once the lag has settled
LEAP_PENALTY, SLIGHT = 10.0, 3.0  # or for doubling or halving a settling time above a few readings
FEAR = 3.5  # and for taking a limited output to be quick, at first
COARSE, FINE = 1.3, 1.1  # the factors by which a time constant changes
STATED_SPREAD = 0.3  # of the logarithm of a settling time that the user has stated
# Tried in turn beside small changes of the present lag, so that the search cannot get stuck.
_SURVEY = [(tau, dead) for dead in (0, 2, 1, 3, 5, 0, 2, 4, 8) for tau in (0.0, 1.5, 4.0)]


@dataclass(frozen=True, slots=True)
class Lag:
    time_constant: float = 0.0
    dead_time: int = 0
    delays_context: bool = False  # as a sensor's dead time does, and a feed pipe's does not

    def __bool__(self) -> bool:
        return bool(self.time_constant or self.dead_time)

    @property
    def settling(self) -> float:
        return self.dead_time + TIME_CONSTANTS_TO_SETTLE * self.time_constant

    def response(self, ages: Floats, dead_time: int) -> Floats:
        """The share of a step that has arrived, so long after it."""
        if not self.time_constant:
            return (ages > dead_time + 0.5 * bool(dead_time)).astype(float)
        return -np.expm1(np.minimum(dead_time - ages, 0) / self.time_constant)

    def _penalty(self, stated: float | None, is_feared: bool) -> float:
        """Minus the logarithm of its prior probability."""
        dead_time = DEAD_TIME_PENALTY * math.sqrt(self.dead_time)
        if stated is not None:
            # That is the slowest output's, so another may well be quicker.
            excess = math.log((1 + self.settling) / (1 + stated)) / STATED_SPREAD
            return dead_time + (excess**2 / 2 if excess > 0 else min(excess**2 / 2, FEAR))
        if is_feared:
            return FEAR if self.settling < FEARED.settling else abs(self.dead_time - 1) / 2
        slowness = SLOWNESS_PENALTY * math.log2(1 + self.settling)
        return dead_time + LAG_PENALTY * bool(self) + slowness

    def price(self, rival: "Lag", stated: float | None, is_feared: bool, is_settled: bool) -> float:
        """The evidence, as a logarithm, by which a rival must beat this lag."""
        price = rival._penalty(stated, is_feared) - self._penalty(stated, is_feared)
        if not is_settled:
            return price
        # The evidence that paid for this lag has left the trail, and a steady plant shows none.
        shorter, longer = sorted([self.settling, rival.settling])
        is_leap = longer > max(2 * shorter, SLIGHT)
        return max(price, 0) + (LEAP_PENALTY if is_leap else SWITCH_PENALTY)

    def rivals(self, turn: int, has_context: bool, is_first: bool) -> list["Lag"]:
        """Those to compare with this one at the given turn: one close to it, and one not."""
        tau, dead = self.time_constant, self.dead_time
        close = [(max(tau * COARSE, 2 * SHORTEST), dead), (max(tau, 1) - 1, dead + 1)]
        if self:
            close += [(tau / COARSE, dead), (tau * FINE, dead), (tau / FINE, dead), (tau, dead + 1)]
        if dead:
            close += [(tau + 1, dead - 1), (tau, dead - 1)]
        near, far = (
            Lag(min(t, LONGEST) * (t >= SHORTEST), min(d, LONGEST_DEAD_TIME), self.delays_context)
            for t, d in (close[turn % len(close)], _SURVEY[turn % len(_SURVEY)])
        )
        rivals = [near, far] + [Lag()] * is_first
        if has_context and (dead or (far.dead_time and turn // len(_SURVEY) % 2)):
            rivals.append(replace(self if dead else far, delays_context=not self.delays_context))
        return [rival for rival in rivals if rival != self]


FEARED = Lag(5.0, 1)
"""A limited output that has yet to answer may only be slow. It is taken for this until it does."""


def settling_in(readings: float) -> Lag:
    return Lag(min(readings / TIME_CONSTANTS_TO_SETTLE, LONGEST))


@dataclass(slots=True)
class Trail:
    """The latest results. Each input is taken to have stood from the one before until its own."""

    inputs: Floats
    times: Floats
    ids: Floats
    outputs: Floats  # limited or not, and NaN where not measured
    count: int = 0  # the next serial number

    @classmethod
    def empty(cls, width: int) -> "Trail":
        return cls(np.empty((0, width)), np.empty(0), np.empty(0), np.empty((0, 0)))

    def add(self, inputs: Floats, time: float, id: int, outputs: Floats) -> int:
        if len(outputs) > self.outputs.shape[1]:  # an edit has added some
            added = (0, 0), (0, len(outputs) - self.outputs.shape[1])
            self.outputs = np.pad(self.outputs, added, constant_values=np.nan)
        self.inputs = np.concatenate([self.inputs[1 - TRAIL :], inputs[None]])
        self.times = np.concatenate([self.times[1 - TRAIL :], [time]])
        self.ids = np.concatenate([self.ids[1 - TRAIL :], [id]])
        self.outputs = np.concatenate([self.outputs[1 - TRAIL :], outputs[None]])
        self.count += 1
        return self.count - 1

    def samples(self, column: int) -> list[Sample]:
        """The readings of one output."""
        if column >= self.outputs.shape[1]:
            return []
        values, first = self.outputs[:, column].tolist(), self.count - len(self.times)
        return [
            Sample(self.inputs[row], value, float(self.times[row]), int(self.ids[row]), first + row)
            for row, value in enumerate(values)
            if not math.isnan(value)
        ]

    def covers(self, serials: Floats) -> NDArray[np.bool_]:
        return serials >= self.count - min(REFILTERED, len(self.times))

    def felt(
        self, serials: Floats, lag: Lag, frame: Frame, lengths: Floats
    ) -> tuple[Floats, Floats]:
        """The inputs that these readings answered to, and their blurs."""
        rows, dims = serials.astype(int) - (self.count - len(self.times)), frame.dims
        if not lag:
            return self.inputs[rows], np.zeros(len(rows))
        steps = self.inputs[1:] - self.inputs[:-1]
        steps -= frame.periods * np.rint(steps)
        ages = self.times[rows, None] - self.times[:-1]
        arrived = lag.response(ages, lag.dead_time)
        moved = arrived @ steps
        x = np.cumsum(steps[:, :dims], axis=0) / lengths[:dims]
        squares = arrived @ np.diff(norms(x), prepend=0)
        blurs = np.maximum(squares - norms(moved[:, :dims] / lengths[:dims]), 0)
        if lag.dead_time and not lag.delays_context and steps.shape[1] > dims:
            moved[:, dims:] = lag.response(ages, 0) @ steps[:, dims:]
        felt = self.inputs[0] + moved
        return felt - frame.periods * np.floor(felt), blurs
