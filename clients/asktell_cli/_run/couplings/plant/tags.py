"""The plant's tags: their scaling and checks, and which value may be written to a set point."""

import itertools
import math
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from asktell._internal import Parameter, invalid
from asktell_cli._run.couplings.plant.link import Link, PlantKeys, Raw, TagKeys
from asktell_cli._run.problem import Problem

DEFAULT_TOLERANCE = 0.01  # of the range: about what a valve's positioner keeps to
_ROUNDING = 1e-12  # of a step: in floating point, 42.1 - 40.1 is a little over 2


@dataclass(frozen=True, eq=False)
class Tag:
    table: str
    name: str
    address: Any
    keys: TagKeys

    @property
    def label(self) -> str:
        return f"{self.table}.{self.name}"

    def value(self, raw: Raw) -> float:
        """As people write it: 2.1 for a Float of 2.0999999, and 42.1 for 421 times 0.1."""
        if not np.isfinite(raw):
            return math.nan
        digits = Decimal(str(int(raw) if isinstance(raw, np.bool_) else raw))
        return float(digits * Decimal(repr(self.keys.scale)) + Decimal(repr(self.keys.offset)))

    def fault(self, value: float) -> str:
        if not math.isfinite(value):
            return "is not a number"
        low, high = self.keys.valid or (-math.inf, math.inf)
        return "" if low <= value <= high else f"is {value:g}, outside its valid range"

    def raw(self, value: float, like: Raw) -> Raw:
        """The nearest value of the same type, which never overflows."""
        exact = (value - self.keys.offset) / self.keys.scale
        least, most = _extremes(like)
        exact = min(max(exact, least), most)
        return type(like)(exact) if isinstance(like, np.floating) else type(like)(round(exact))

    def span(self, like: Raw) -> list[float]:
        """The least and the most that it can hold."""
        return sorted(end * self.keys.scale + self.keys.offset for end in _extremes(like))


def _extremes(like: Raw) -> tuple[float, float]:
    if isinstance(like, np.integer):
        return int(np.iinfo(like.dtype).min), int(np.iinfo(like.dtype).max)
    if isinstance(like, np.floating):
        return float(np.finfo(like.dtype).min), float(np.finfo(like.dtype).max)
    return 0, 1


def _one_towards(raw: Raw, goal: Raw) -> Raw:
    if isinstance(raw, np.floating):
        nearer: Raw = np.nextafter(raw, goal)
        return nearer
    return type(raw)(int(raw) + (int(goal) > int(raw)) - (int(goal) < int(raw)))


def distance(parameter: Parameter, start: float, end: float) -> float:
    """With its sign, and the short way round if it is periodic."""
    if parameter.scale == "periodic":
        return math.remainder(end - start, parameter.high - parameter.low)
    return end - start


class SetPoint(NamedTuple):
    tag: Tag
    readback: Tag | None
    tolerance: float

    def next_raw(
        self, parameter: Parameter, step: float, wanted: float, now: Raw, readback: float | None
    ) -> Raw:
        """What to write on the way to `wanted`, which may be the value that it has now.

        This is the last guard, and trusts the optimizer in nothing. After rounding, the value is
        within `step` of the set point and of the readback, and no farther outside the bounds.
        """
        tag, here = self.tag, self.tag.value(now)
        low, high = tag.keys.valid or (-math.inf, math.inf)
        low, high = max(low, min(parameter.low, here)), min(high, max(parameter.high, here))
        lead = 0.0 if readback is None else distance(parameter, here, readback)
        whole_move = distance(parameter, here, min(max(wanted, low), high))
        move = min(max(whole_move, max(lead, 0) - step), min(lead, 0) + step)
        target = min(max(wanted, low), high) if move == whole_move else here + move
        if parameter.scale == "periodic" and not low <= target <= high:
            target = parameter.low + (target - parameter.low) % (parameter.high - parameter.low)
        if parameter.scale == "int":
            target = math.floor(target) if move > 0 else math.ceil(target)
        elif (grid := parameter.grid()) and abs(target - wanted) > _ROUNDING * step:
            target = grid.value((math.floor if move > 0 else math.ceil)(grid.index(target)))

        nearest = tag.raw(target, now)
        inward = tag.raw(tag.value(nearest) - math.copysign(step, move), now)
        for raw in (nearest, _one_towards(nearest, inward)):
            # From the very bits, since a Float's shortest digits are not quite its value.
            made = distance(parameter, 0, (float(raw) - float(now)) * tag.keys.scale)
            is_in_reach = max(abs(made), abs(made - lead)) <= step * (1 + _ROUNDING)
            if is_in_reach and made * whole_move > 0 and low <= tag.value(raw) <= high:
                return raw
        return now


class Tags:
    def __init__(self, problem: Problem, keys: PlantKeys, link: Link[Any]) -> None:
        self._link, own = link, str(problem.coupling)
        self.set_points: dict[str, SetPoint] = {}
        for p in problem.spec.bounds:
            tag = self._tag("inputs", p.name, problem.inputs[p.name], written=True)
            entry, tolerance = tag.keys.readback, tag.keys.tolerance
            readback = None if entry is None else self._tag(tag.label, "readback", entry)
            tolerance = tolerance or DEFAULT_TOLERANCE * ((p.high - p.low) or abs(p.high))
            self.set_points[p.name] = SetPoint(tag, readback, tolerance)
        self.outputs = [self._tag("outputs", *item) for item in problem.outputs.items()]
        self.sensors = [self._tag("sensors", *item) for item in problem.sensors.items()]
        self.enable = self.heartbeat = None
        if keys.enable is not None:
            self.enable = self._tag(own, "enable", keys.enable)
        if keys.heartbeat is not None:
            self.heartbeat = self._tag(own, "heartbeat", keys.heartbeat, written=True)

        self.inputs = [each.tag for each in self.set_points.values()]
        self.measurements = [*self.outputs, *self.sensors]
        readbacks = [each.readback for each in self.set_points.values() if each.readback]
        self.controls = [*readbacks, *self.inputs, *filter(None, [self.enable])]
        """What says whether the plant may be moved. These are read last, just before a write."""
        self.all = [*filter(None, [self.heartbeat]), *self.measurements, *self.controls]
        self._refuse_overlaps()

    def _tag(self, table: str, name: str, entry: Any, *, written: bool = False) -> Tag:
        field = f"{table}.{name}"
        keys = self._link.tag_keys.read({} if entry is None else self._link.shorthand(entry), field)
        if not keys.scale:
            raise invalid(f"{field}.scale", "cannot be 0")
        if keys.valid and not keys.valid[0] <= keys.valid[1]:
            raise invalid(f"{field}.valid", f"expected [low, high], got {keys.valid}")
        if keys.frozen and table not in ("outputs", "sensors"):
            raise invalid(f"{field}.frozen", "is only for outputs and sensors")
        if (keys.readback is not None or keys.tolerance) and table != "inputs":
            raise invalid(field, "only an input has a readback and its tolerance")
        return Tag(table, name, self._link.address(keys, name, field, written=written), keys)

    def _refuse_overlaps(self) -> None:
        pairs = itertools.chain(
            itertools.combinations(self.inputs, 2),
            itertools.product(self.inputs, filter(None, [self.enable])),
            itertools.product(filter(None, [self.heartbeat]), self.all[1:]),
        )
        for written, other in pairs:
            if self._link.overlap(written.address, other.address):
                raise invalid(written.label, f"a write to it would change {other.label} too")
