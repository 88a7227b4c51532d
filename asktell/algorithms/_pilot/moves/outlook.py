"""What the models expect of each setting at the next reading, and which settings can be asked."""

import math
from typing import NamedTuple

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._adaptive import PlantContext, wrap
from asktell.algorithms._pilot.model import failures
from asktell.algorithms._pilot.model.output import Output
from asktell.algorithms._pilot.model.plant import Plant
from asktell.algorithms._pilot.model.prior import NOISE
from asktell.algorithms._pilot.model.process import Surface

# The back-off from a limit is the larger of two, in deviations of the model: one that keeps the
# true value inside on most readings, and one that nearly always keeps it within the noise.
USUAL_BACK_OFF, SURE_BACK_OFF, NOISE_ALLOWED = 1.0, 2.7, 1.5
BAND_ROOM = 1.2  # a band too narrow for the back-off at the best setting is widened to this many
RESTING = 3  # readings exactly at a limit
BREACH_COST = 100.0  # in scales of the objective, for each scale past the back-off
FAILURE_COST = 1.0  # in scales
LATELY = 4  # readings, the best of which is what a failure forgoes
FARTHEST = 1e6  # scales to a limit, so that squares stay finite
FARTHEST_CONDITION = 100.0  # ranges, likewise


def conditions_of(values: Floats) -> Floats:
    return np.minimum(np.maximum(values, -FARTHEST_CONDITION), FARTHEST_CONDITION)


class Side(NamedTuple):
    """One end of a limit: `sign * value` must stay below `bound`, in the output's scales."""

    limit: int
    sign: float
    bound: float


class Outlook:
    def __init__(self, plant: Plant, context: PlantContext, best: Vector) -> None:
        self.plant, self.context, self.time = plant, context, plant.clock.now + 1
        self.conditions = conditions_of(context.conditions)
        self.periods = plant.objective.frame.periods[: context.dims]
        self.objective = plant.objective.surface(self.time, self.conditions)
        self.lengths = self.objective.lengths
        self.failures = (
            plant.failures.surface(self.time, self.conditions) if plant.failures else None
        )
        self.limits: list[tuple[Output, Surface]] = []
        self.sides: list[Side] = []
        self._fixed_back_offs: dict[int, float] = {}
        for column, model in enumerate(plant.limits):
            if model is not None and model.is_ready:
                self.limits.append((model, model.surface(self.time, self.conditions)))
                self._add_sides(float(context.low[column]), float(context.high[column]), best)

    def _add_sides(self, low: float, high: float, best: Vector) -> None:
        limit, model, widening = len(self.limits) - 1, self.limits[-1][0], 0.0
        allowed = NOISE_ALLOWED * model.noise
        was_breached = not low - allowed <= model.level <= high + allowed
        # An output that rests on its limit, such as an overflow of 0, leaves no room to back off.
        values = model.window.values
        is_resting = np.count_nonzero((values == low) | (values == high)) >= RESTING
        width = 0.0 if is_resting else high - low
        if was_breached or math.isfinite(width):
            means, back_offs = self._backed_off(limit, best[None])
            back_off = float(back_offs[0])
            widening = max(BAND_ROOM * back_off - width / 2 / model.scale, 0)
            # In breach, doubt about other settings must not keep it from trying them.
            if was_breached and not low <= model.in_units(float(means[0])) <= high:
                self._fixed_back_offs[limit] = back_off
        # A surprise that is not yet explained may be a jump towards the limit.
        miss = model.held[-1].miss / model.scale if model.held else 0.0
        for sign, end in (1.0, high), (-1.0, low):
            if math.isfinite(end):
                bound = sign * model.in_scales(end) + widening - min(max(sign * miss, 0), 1)
                self.sides.append(Side(limit, sign, min(max(bound, -FARTHEST), FARTHEST)))

    def _backed_off(self, limit: int, points: Matrix) -> tuple[Floats, Floats]:
        """Each point's mean, and the distance to keep from the limit there."""
        model, surface = self.limits[limit]
        if limit in self._fixed_back_offs:
            return surface.means(points), np.full(len(points), self._fixed_back_offs[limit])
        means, variances = surface.predict(points)
        deviations = np.sqrt(variances * max(model.misfit, 1))
        allowed = NOISE_ALLOWED * math.exp(model.logs[NOISE])
        return means, np.maximum(USUAL_BACK_OFF * deviations, SURE_BACK_OFF * deviations - allowed)

    def excess(self, points: Matrix) -> Floats:
        """How far each point is past each side, with its back-off: a row for each side."""
        found = [self._backed_off(limit, points) for limit in range(len(self.limits))]
        rows = [sign * found[k][0] + found[k][1] - bound for k, sign, bound in self.sides]
        return np.array(rows).reshape(len(rows), len(points))

    def breach_costs(self, points: Matrix) -> Floats:
        if not self.sides:
            return np.zeros(len(points))
        costs: Floats = BREACH_COST * np.sqrt((np.maximum(self.excess(points), 0) ** 2).sum(0))
        return costs

    def costs(self, points: Matrix, means: Floats) -> Floats:
        """What to take off the objective's `means` for breaches and failures."""
        costs = self.breach_costs(points)
        if self.failures is not None:
            # Past the edge the objective's model goes on rising, and that promise is void too.
            model = self.plant.objective
            read = model.window.values[-min(max(model.since_jump, 1), LATELY) :].max()
            promised: Floats = np.maximum(means - model.in_scales(read), 0)
            costs = costs + (FAILURE_COST + promised) * failures.chances(self.failures, points)
        return costs

    def settings(self, points: Floats) -> Floats:
        return settings(points, self.context)


def settings(points: Floats, context: PlantContext) -> Floats:
    """The nearest that can be set. Every point of a grain's cell is one setting: its centre."""
    points = wrap(points, context.periodic)
    points = np.minimum(np.maximum(points, 0), 1)
    if context.grain is None:
        return points
    width = np.where(context.grain > 0, context.grain, 1)
    centres = (np.floor(np.minimum(points, 1 - width / 2) / width) + 0.5) * width
    return np.where(context.grain > 0, centres, points)


def out_of_reach(points: Floats, context: PlantContext) -> Floats:
    """How far each coordinate is beyond what `max_step` allows next, the short way round."""
    if context.reach is None:
        return np.zeros_like(points)
    low, high = context.reach
    if context.periodic is not None:
        points = points + context.periodic * np.rint((low + high) / 2 - points)
    return points - np.minimum(np.maximum(points, low), high)


def reachable(points: Floats, context: PlantContext) -> Floats:
    if context.reach is not None:
        points = points - out_of_reach(points, context)
    return settings(points, context)
