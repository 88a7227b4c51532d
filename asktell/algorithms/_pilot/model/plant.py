"""All the models of one plant, and how readings reach them."""

from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms import Floats, Vector
from asktell.algorithms._pilot.model import failures
from asktell.algorithms._pilot.model.clock import Clock
from asktell.algorithms._pilot.model.lag import FEARED, Trail
from asktell.algorithms._pilot.model.output import Output
from asktell.algorithms._pilot.model.prior import Role
from asktell.algorithms._pilot.model.process import Frame
from asktell.algorithms._pilot.model.surprises import sift
from asktell.algorithms._pilot.model.window import Sample, norms

FIRST_READINGS = 5  # of a limited output, from which its scale is guessed
FEWEST_READINGS, SPARSE = 2, 4  # will do for one that comes with fewer than one result in four
SPREAD_IN_A_SCALE = 3.0  # their spread is about a third of it, being taken so close together
ROOMS = 3.0  # the scale, in distances from the start to the limit
LEAST_SCALE = 1e-150  # its square must not vanish
OTHER_PLANT = 30.0  # scales: after a jump so large, nothing learnt is of use
SEEDED_STEPS = 15  # of the hyperparameters, for a model that begins with many readings
# An output with no limit is fitted by a plane through the latest readings, when it is asked for.
PLANE_READINGS, PLANE_MEMORY, PLANE_RIDGE = 60, 15.0, 1e-3


@dataclass(slots=True)
class Plant:
    objective: Output
    trail: Trail
    limits: list[Output | None] = field(default_factory=list)  # by output; None for no limit
    failures: Output | None = None  # while any failure is remembered
    clock: Clock = field(default_factory=Clock)

    @classmethod
    def blank(cls, frame: Frame) -> "Plant":
        return cls(Output.blank(Role.OBJECTIVE, frame), Trail.empty(len(frame.origin)))

    @property
    def outputs(self) -> list[Output]:
        return [model for model in (self.objective, *self.limits, self.failures) if model]

    def limits_for(self, low: Floats, high: Floats) -> list[Output | None]:
        """A model for each output that has a limit now. A new one starts from the trail."""
        models: list[Output | None] = []
        for column, bounds in enumerate(zip(low.tolist(), high.tolist(), strict=True)):
            model = self.limits[column] if column < len(self.limits) else None
            if bounds == (-np.inf, np.inf):
                model = None
            elif model is None:
                model = self.limit_from(self.trail.samples(column), bounds)
            models.append(model)
        return models

    def limit_from(self, samples: list[Sample], bounds: tuple[float, float]) -> Output:
        model = Output.blank(Role.LIMIT, self.objective.frame)
        if not samples:
            model.lag = FEARED
        for sample in samples:
            model.add(sample, self.trail)
        if samples:
            _begin_limit(model, bounds)
            for _ in range(min(len(samples) - 1, SEEDED_STEPS)):
                model.step_hyperparameters(model.process)
        return model

    def read_limit(
        self,
        column: int,
        sample: Sample,
        bounds: tuple[float, float],
        may_jump: bool,
        settling: float | None,
    ) -> None:
        model = self.limits[column]
        assert model is not None
        is_sparse = model.count >= FEWEST_READINGS and self.trail.count > SPARSE * model.count
        if (model.count < FIRST_READINGS and not is_sparse) or not model.is_ready:
            model.add(sample, self.trail)
            _begin_limit(model, bounds)
            return
        finding = sift(model, sample, self.trail, may_jump, is_check=True)
        if abs(finding.step) > OTHER_PLANT * model.scale:
            self.limits[column] = self.limit_from(finding.jumped[-1:], bounds)
        elif finding.jumped:
            model.jump(finding.step)
            self.absorb(model, finding.jumped, settling)
        elif finding.plain:
            self.absorb(model, finding.plain, settling)
            model.level = finding.plain[-1].value

    def absorb(self, model: Output, samples: list[Sample], settling: float | None) -> None:
        if model.since_jump:
            model.learn(self.trail, settling)
        for sample in samples:
            model.add(sample, self.trail)

    def record_outcome(self, sample: Sample, failed: bool) -> None:
        if self.failures is None and failed:
            self.failures = failures.classifier(self.objective)
        if self.failures is not None:
            if len(self.failures.window):
                self.failures.learn(self.trail, None)
            failures.record(self.failures, sample, failed, self.trail)
            self.drop_idle_classifier()

    def excuse_failures(self, first_serial: int) -> None:
        """Those from this result on had nothing to do with their settings."""
        if self.failures is not None:
            window = self.failures.window
            window.keep((window.serials < first_serial) | (window.failed == 0))
            self.failures.refit()
            self.drop_idle_classifier()

    def drop_idle_classifier(self) -> None:
        if self.failures is not None and not self.failures.window.failed.any():
            self.failures = None

    def centre_on(self, best: Vector, conditions: Floats) -> None:
        for model in self.outputs:
            model.frame.origin, model.reference = np.concatenate([best, conditions]), model.level
            model.refit()

    def forget(self, ids: list[int]) -> None:
        self.trail.outputs[np.isin(self.trail.ids, ids)] = np.nan
        for column, limit in enumerate(self.limits):
            # A jump that these readings began did not happen.
            if (
                limit
                and np.isin(
                    limit.window.ids[np.diff(limit.window.epochs, prepend=-1) > 0], ids
                ).any()
            ):
                self.limits[column] = None  # `limits_for` makes it again, from the trail
        for model in self.outputs:
            model.window.keep(~np.isin(model.window.ids, ids))
            model.held = [surprise for surprise in model.held if surprise.sample.id not in ids]
            model.refit()
        self.drop_idle_classifier()

    def violation(self, sample: Sample, low: Floats, high: Floats) -> float:
        """How far the outputs read with a sample were past their limits, in their scales."""
        row, total = sample.serial - self.trail.count, 0.0
        if sample.serial >= 0 and -row <= len(self.trail.times):
            read = self.trail.outputs[row]
            for model, value, *bounds in zip(self.limits, read, low, high, strict=False):
                if model is not None and model.is_ready and not np.isnan(value):
                    total += max(bounds[0] - value, value - bounds[1], 0) / model.scale
        return total

    def expected(self, x: Vector, conditions: Floats) -> Floats:
        """Each output's steady value at the next reading, or NaN if it has never been read."""
        values = np.full(len(self.limits), np.nan)
        if any(model is None for model in self.limits) and self.trail.outputs.size:
            planes = self._planes(np.concatenate([x, conditions]))
            values[: len(planes)] = planes
        for column, model in enumerate(self.limits):
            if model is not None and model.is_ready:
                surface = model.surface(self.clock.now + 1, conditions)
                values[column] = model.in_units(float(surface.means(x[None])[0]))
        return values

    def _planes(self, inputs: Floats) -> Floats:
        """Each output at these inputs, by least squares that favour readings near and recent."""
        values, objective = self.trail.outputs[-PLANE_READINGS:].T, self.objective
        offsets = self.trail.inputs[-PLANE_READINGS:] - inputs
        offsets = (offsets - objective.frame.periods * np.rint(offsets)) / objective.lengths
        weights = np.exp(np.arange(-len(offsets), 0) / PLANE_MEMORY) / (1 + norms(offsets)) ** 2
        weights = np.where(np.isnan(values), 0, weights)
        totals = weights.sum(1, keepdims=True)
        terms = np.column_stack([np.ones(len(offsets)), offsets])
        weighed = (weights / np.where(totals > 0, totals, 1))[:, None] * terms.T
        ridge = np.diag([LEAST_SCALE] + [PLANE_RIDGE] * len(inputs))
        fits = np.linalg.solve(weighed @ terms + ridge, weighed @ np.nan_to_num(values)[..., None])
        return np.where(totals[:, 0] > 0, fits[:, 0, 0], np.nan)


def _begin_limit(model: Output, bounds: tuple[float, float]) -> None:
    """Until its readings show otherwise, an output may reach its limit within a short step."""
    level = float(np.median(model.window.values))
    room = min(abs(level - bound) for bound in bounds)
    gaps = np.abs(model.window.values - level)
    if usual := max(float(np.median(gaps)), room):
        model.window.keep(gaps <= OTHER_PLANT * usual)  # the rest are wild
    spread = float(np.ptp(model.window.values))
    model.begin(max(SPREAD_IN_A_SCALE * spread, ROOMS * room, LEAST_SCALE), level)
