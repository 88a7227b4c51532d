"""Sets the parameters: from a proposed point to a setting, and from an applied one back."""

from dataclasses import dataclass, field

import numpy as np

from asktell._engine.incumbent import Place
from asktell._problem.space import Space
from asktell.algorithms._arrays import Floats, Vector

KEPT_SETTINGS = 200


@dataclass
class StoredLimiter:
    last: Floats | None = None
    exact: list[Place] = field(default_factory=list)


class Limiter:
    """Keeps proposals within the bounds and within `max_step` of the last setting.

    It also remembers the user's own settings that do not survive the trip through the unit
    cube. An algorithm that re-evaluates one must get that very setting: the last digit of `x`
    could otherwise show in the fitness, and be taken for a change.
    """

    def __init__(
        self, space: Space, max_step: tuple[float | None, ...] | None, stored: StoredLimiter
    ) -> None:
        self._space, self._max_step = space, max_step
        self._zeros, self._ones = np.zeros(space.dims), np.ones(space.dims)
        self._exact = {place.point.tobytes(): place for place in stored.exact}
        self._last: Floats | None = None
        self._limits: tuple[Floats, Floats] | None = None
        self.reach: tuple[Vector, Vector] | None = None
        if stored.last is not None:
            self.move_to(stored.last)

    def stored(self) -> StoredLimiter:
        return StoredLimiter(self._last, list(self._exact.values()))

    def realise(self, proposed: Vector) -> tuple[Floats, Vector]:
        """The setting to issue for a proposal, and where that is in the cube."""
        point = np.fmin(np.fmax(proposed, self._zeros), self._ones)
        place = self._exact.get(point.tobytes()) if self._exact else None
        x = self._space.to_user(point) if place is None else place.x
        if self._limits is not None:
            allowed = np.minimum(np.maximum(x, self._limits[0]), self._limits[1])
            if (allowed != x).any():
                return allowed, self._space.to_unit(allowed)
        return x, point

    def locate(self, x: Floats) -> Vector:
        """Where a setting of the user's is in the cube."""
        point = self._space.to_unit(x)
        if self._space.to_user(point).tobytes() != x.tobytes():
            self._exact[point.tobytes()] = Place(x, point)
            if len(self._exact) > KEPT_SETTINGS:
                del self._exact[next(iter(self._exact))]
        return point

    def move_to(self, x: Floats) -> None:
        """Note the setting last issued or applied."""
        if self._max_step is not None:
            self._last = x
            low, high = self._limits = self._space.reach(x, self._max_step)
            self.reach = self._space.to_unit(low), self._space.to_unit(high)
