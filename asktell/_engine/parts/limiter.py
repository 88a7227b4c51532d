"""Bounds and the step limit: from a proposed point to a setting, and from an applied one back."""

import math
from dataclasses import dataclass, field

import numpy as np

from asktell._errors import invalid
from asktell._problem.parameters import ROUNDING
from asktell._problem.space import Space, extent
from asktell.algorithms._arrays import Floats, Vector

KEPT_SETTINGS = 200
# A readback this share of the range outside the widest bounds there have been is in other units,
# or of another instrument.
MISTAKE = 0.25
# An instrument is no more exact for a range having been narrowed: most are good to this share of
# their span.
INSTRUMENT_ERROR = 0.01


@dataclass(slots=True)
class Place:
    x: Floats
    point: Vector


@dataclass
class StoredLimiter:
    last: Floats | None = None
    exact: list[Place] = field(default_factory=list)
    widest: tuple[Floats, Floats] | None = None
    misread: bool = False  # `last` is a readback of a setting within the bounds


class Limiter:
    """Keeps proposals within the bounds and within `max_step` of the last setting.

    Where it cannot do both, `max_step` wins, and `outside` is true.

    It also remembers the user's own settings that do not survive the trip through the unit
    cube. An algorithm that re-evaluates one must get that very setting: the last digit of `x`
    could otherwise show in the fitness, and be taken for a change.
    """

    def __init__(
        self, space: Space, max_step: tuple[float | None, ...] | None, stored: StoredLimiter
    ) -> None:
        self._space = space
        self._step = None
        if max_step is not None:
            self._step = np.array([math.inf if step is None else step for step in max_step])
        self._zeros, self._ones = np.zeros(space.dims), np.ones(space.dims)
        self._exact = {place.point.tobytes(): place for place in stored.exact}
        low, high = stored.widest or (space.low, space.high)
        self._widest = np.minimum(low, space.low), np.maximum(high, space.high)

        self.last: Floats | None = None
        """The setting last issued or applied."""
        self.outside = False
        self.reach: tuple[Vector, Vector] | None = None
        self._box: tuple[Floats, Floats] | None = None
        if stored.last is not None:
            self.move_to(stored.last)
        self._misread = stored.misread

    def stored(self) -> StoredLimiter:
        return StoredLimiter(self.last, list(self._exact.values()), self._widest, self._misread)

    @property
    def is_walking_in(self) -> bool:
        """Whether the last setting, or the next, is outside the bounds under a step limit."""
        if self._step is None or self.last is None or self._misread:
            return self.outside
        return bool(self._space.excess(self.last).any())

    # From a point to a setting

    def realise(self, proposed: Vector) -> tuple[Floats, Vector]:
        """The setting to issue for a proposal, and where that is in the cube."""
        point = np.fmax(proposed, self._zeros)
        np.fmin(point, self._ones, point)
        place = self._exact.get(point.tobytes()) if self._exact else None
        x = self._space.to_user(point) if place is None else place.x
        if self._box is not None and ((allowed := self.towards(x)) != x).any():
            return allowed, self._space.to_unit(allowed)
        return x, point

    def towards(self, x: Floats) -> Floats:
        """The setting nearest to `x` that may be issued now."""
        if self._box is None:
            return x
        low, high = self._box
        allowed: Floats = np.minimum(np.maximum(x, low), high)
        for i, period in self._space.periods.items():
            middle = (low[i] + high[i]) / 2
            turned = x[i] + period * round((middle - x[i]) / period)  # the short way round
            allowed[i] = x[i] if low[i] <= turned <= high[i] else min(max(turned, low[i]), high[i])
        if self._space.periods:
            axes = list(self._space.periods)
            allowed[axes] = self._space.nearest(allowed)[axes]
        return allowed

    def move_to(self, x: Floats) -> None:
        """Note the setting last issued or applied."""
        self.last = x
        if self._step is None:
            return
        space, self._misread = self._space, False
        least, most = self._within_step(x, self._step)
        # The part of that box within the bounds, or else its side nearest to them.
        low = np.minimum(np.maximum(least, space.low), most)
        high = np.maximum(np.minimum(most, space.high), least)
        for i in space.periods:
            low[i], high[i] = least[i], most[i]
        self._box = low, high
        self.outside = bool(space.excess(low).any())
        self.reach = None if self.outside else (self._corner(low), self._corner(high))

    def _within_step(self, x: Floats, step: Floats) -> tuple[Floats, Floats]:
        space = self._space
        low, high = x - step, x + step
        # The limit holds as the user would check it, in floating point.
        low = np.where(x - low > step, np.nextafter(low, x), low)
        high = np.where(high - x > step, np.nextafter(high, x), high)
        np.ceil(low, out=low, where=space.is_int)
        np.floor(high, out=high, where=space.is_int)
        for i, period in space.periods.items():
            turn = min(step[i] * (1 - ROUNDING / 10), period / 2)  # wrapping rounds once more
            low[i], high[i] = x[i] - turn, x[i] + turn
        for i, grid in space.grids.items():
            if math.isfinite(low[i]):
                slack = ROUNDING * min(step[i], grid.widest_gap or 1.0)
                least = grid.value(math.ceil(grid.index(low[i] - slack)))
                most = grid.value(math.floor(grid.index(high[i] + slack)))
                # On the way to a new list of values, there may be none in reach.
                in_reach = low[i] - 2 * slack <= least <= most <= high[i] + 2 * slack
                if in_reach and (
                    least < most or abs(least - x[i]) > slack or not space.excess(x)[i]
                ):
                    low[i], high[i] = least, most
        return low + 0.0, high + 0.0

    def _corner(self, x: Floats) -> Vector:
        """Like `to_unit`, but past the cube on a periodic axis."""
        space = self._space
        if space.periodic is None:
            return space.to_unit(x)
        return np.where(space.periodic, space.shares(x)[space.free], space.to_unit(x))

    # From a setting to a point

    def locate(self, x: Floats) -> Vector:
        """Where a setting within the bounds is in the cube."""
        point = self._space.to_unit(x)
        if self._space.to_user(point).tobytes() != x.tobytes():
            self._exact[point.tobytes()] = Place(x, point)
            if len(self._exact) > KEPT_SETTINGS:
                del self._exact[next(iter(self._exact))]
        return point

    def check(self, x: Floats, field: str) -> None:
        """Raise if the plant cannot be at this setting."""
        low, high = self._widest
        margin = MISTAKE * extent(low, high)
        for i in np.flatnonzero((x < low - margin) | (x > high + margin)).tolist():
            if i not in self._space.periods:
                p = self._space.parameters[i]
                problem = f"{x[i]} is far outside the bounds [{p.low}, {p.high}]"
                raise invalid(f"{field}.{p.name}", problem)

    def meant(self, x: Floats, was_asked: bool) -> Floats | None:
        """The setting that a readback stands for; None if it is really outside the bounds."""
        error = self._space.readback_error
        if was_asked:
            error = np.maximum(error, INSTRUMENT_ERROR * extent(*self._widest))
        return self._space.nearest(x) if (self._space.excess(x) <= error).all() else None

    def read_back(self, x: Floats, meant: Floats | None, was_asked: bool) -> None:
        """Note a setting that the plant reports."""
        x = self._space.wrapped(x.copy())
        is_misread = False
        if meant is not None and was_asked and self._step is not None:
            # An instrument's offset must not lead the points out of the bounds, step by step.
            step = np.where(self._space.has_cells, 0.0, self._step * (1 - ROUNDING))
            x = np.minimum(np.maximum(x, meant - step), meant + step)
            is_misread = True
        self.move_to(x)
        self._misread = is_misread
