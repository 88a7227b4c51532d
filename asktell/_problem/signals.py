"""What is measured besides the fitness: outputs with their limits, and the context."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from asktell._errors import invalid, show
from asktell._problem.fields import (
    Named,
    by_name,
    read_keys,
    read_name,
    refuse_twins,
    refuse_unknown,
)
from asktell._problem.numbers import as_float, as_list, is_missing
from asktell._problem.sizes import MAX_CONDITIONS, MAX_OUTPUTS
from asktell.algorithms._arrays import Floats
from asktell.algorithms._contract import FAILED

# Penalties such as -1e308 would overflow as soon as an algorithm squares a difference.
LARGEST_SCORE = 1e100
# Where there are limits, scores above -FEASIBLE_SCORE belong to readings within them. The others
# are proportional to the violation, which leaves it 25 powers of ten on either side of 1.
FEASIBLE_SCORE = 1e50
VIOLATION_SCORE = 1e75
FARTHEST_CONDITION = 1e6  # ranges: a broken sensor's 9.9e37 must not overflow a model

Values = dict[str, float]
"""Outputs or a context by name, with NaN for one that was not measured."""


class Signal(Named):
    """An output and its limits, or a part of the context and its usual range."""

    low: float | None = None
    high: float | None = None
    unit: str | None = None

    @property
    def is_limited(self) -> bool:
        return self.low is not None or self.high is not None


def signal_fields(name: Any, given: Any, kind: str) -> dict[str, Any]:
    """The fields that an entry gives, from a pair or from a mapping of them."""
    field = f"{kind}.{read_name(name, kind)}"
    if isinstance(given, Mapping):
        return {**read_keys(given, Signal.model_fields, field), "name": name}
    items = [] if given is None else as_list(given, field)
    if items is None or len(items) not in (0, 2):
        raise invalid(field, f"expected (low, high), as in (None, 850), got {show(given)}")
    low, high = items or (None, None)
    return {"name": name, "low": low, "high": high}


def _signal(kind: str, name: str, low: Any = None, high: Any = None, unit: Any = None) -> Signal:
    field = f"{kind}.{name}"
    low, high = _end(low, -math.inf, f"{field}.low"), _end(high, math.inf, f"{field}.high")
    if low is not None and high is not None and low > high:
        raise invalid(field, f"low ({low}) is above high ({high})")
    unit = None if unit in (None, "") else read_name(unit, f"{field}.unit")
    return Signal(name=name, low=low, high=high, unit=unit)


def _end(value: Any, unlimited: float, field: str) -> float | None:
    end = unlimited if value is None else as_float(value, field)
    if end != unlimited and not abs(end) < LARGEST_SCORE:
        raise invalid(field, f"expected a number within 1e100 of zero, or None, got {end}")
    return None if end == unlimited else end + 0.0


def _signals(given: Any, kind: str, example: str, most: int) -> tuple[Signal, ...]:
    entries = [] if given is None else by_name(given, kind, example)
    if len(entries) > most:
        raise invalid(kind, f"at most {most} are allowed, got {len(entries)}")
    signals = tuple(_signal(kind, **signal_fields(name, entry, kind)) for name, entry in entries)
    refuse_twins(signals, kind, "entries")
    return signals


def read_constraints(given: Any) -> tuple[Signal, ...]:
    return _signals(given, "constraints", "{'temperature': (None, 850)}", MAX_OUTPUTS)


def read_ranges(given: Any) -> tuple[Signal, ...]:
    signals = _signals(given, "context", "{'load': (0, 10)}", MAX_CONDITIONS)
    for signal in signals:
        if signal.low is None or signal.high is None or signal.low == signal.high:
            raise invalid(f"context.{signal.name}", "needs its usual range, with low below high")
    return signals


def read_values(given: Any, field: str) -> Values | None:
    """Outputs or a context as told. `Signals.check` looks at the names."""
    if given is None:
        return None
    if not hasattr(given, "items"):
        raise invalid(field, f"expected a dict of numbers by name, got {show(given)}")
    values = {}
    for name, value in given.items():
        number = math.nan if is_missing(value) else as_float(value, f"{field}.{name}")
        values[read_name(name, field)] = number if math.isfinite(number) else math.nan
    return values


class Limit(NamedTuple):
    name: str
    column: int
    low: float
    high: float
    scale: float  # of a violation: the width allowed, or else the size of the limit


class Signals:
    """The outputs, or the parts of the context, as arrays in the order of the spec."""

    def __init__(self, signals: Sequence[Signal], kind: str) -> None:
        self.names = {signal.name: i for i, signal in enumerate(signals)}
        self.low = np.array([-math.inf if s.low is None else s.low for s in signals])
        self.high = np.array([math.inf if s.high is None else s.high for s in signals])
        self.unknown = np.full(len(signals), math.nan)
        self._kind = kind
        self.limits: list[Limit] = []
        for i, signal in enumerate(signals):
            if signal.is_limited:
                low, high = float(self.low[i]), float(self.high[i])
                scale = high - low if 0 < high - low < math.inf else min(abs(low), abs(high))
                self.limits.append(Limit(signal.name, i, low, high, scale or 1.0))

    def check(self, values: Values | None, field: str) -> None:
        if values and not self.names:
            argument = "constraints" if field == "outputs" else "context"
            raise invalid(
                field, f"this optimizer has none; name them in {argument}= when making it"
            )
        refuse_unknown(values or (), self.names, field, self._kind)

    def merged(self, values: Values | None, standing: Floats | None = None) -> Floats:
        """As an array. Values that were not measured are those of `standing`, or else NaN."""
        standing = self.unknown if standing is None else standing
        if not values:
            return standing
        array = standing.copy()
        for name, value in values.items():
            if not math.isnan(value):
                array[self.names[name]] = min(max(value, -LARGEST_SCORE), LARGEST_SCORE)
        return array

    def label(self, array: Floats) -> dict[str, float | None]:
        pairs = zip(self.names, array.tolist(), strict=True)
        return {name: None if math.isnan(value) else value for name, value in pairs}

    def scaled(self, context: Floats) -> Floats:
        """With each stated range from 0 to 1."""
        shares: Floats = (context - self.low) / (self.high - self.low)
        return shares.clip(-FARTHEST_CONDITION, FARTHEST_CONDITION)

    def violation(self, outputs: Floats) -> tuple[float, bool]:
        """How far the measured outputs are past their limits, and whether all were measured."""
        values, total, complete = outputs.tolist(), 0.0, True
        for _, i, low, high, scale in self.limits:
            if math.isnan(values[i]):
                complete = False
            else:
                total += max(low - values[i], values[i] - high, 0.0) / scale
        return total, complete

    def score(self, fitness: float, outputs: Floats) -> float:
        """One number that ranks a reading by itself alone, for algorithms that know no limits.

        Within the limits is above past them, and less violation is above more.
        """
        if not self.limits or fitness == FAILED:
            return fitness
        violation, complete = self.violation(outputs)
        if not complete:
            return FAILED
        if violation:
            return -min(max(VIOLATION_SCORE * violation, 2 * FEASIBLE_SCORE), LARGEST_SCORE)
        return min(max(fitness, -FEASIBLE_SCORE), FEASIBLE_SCORE)
