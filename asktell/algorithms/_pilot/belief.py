"""What is believed of the plant: the readings, the model of them, and the best setting."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from asktell.algorithms import Floats, Matrix, Vector
from asktell.algorithms._pilot.grain import snap
from asktell.algorithms._pilot.model import Model
from asktell.algorithms._pilot.prior import NOISE, PARTS, ROUGHNESS, SLIDING, prior
from asktell.algorithms._pilot.walls import Walls
from asktell.algorithms._pilot.window import Window

DEEP = 2.0  # spans, beyond which a loss is compressed
LONGEST_STEP = 0.23  # of the best setting, in lengths
SHORTEST_NERVE = 0.1
WALL_COST = 0.6  # of running into one, in spans
CAUTION = 0.3  # the deviations by which a step must gain
LEARN_EVERY = 3  # results between steps of the hyperparameters, once the first 20 are in
LEAST_DEVIATION = 0.002  # of a forecast, in spans
_STRIDES = np.array([0.1, 0.3, 0.6, 1.0])[:, None]


@dataclass(slots=True)
class Result:
    x: Vector
    fitness: float
    time: float


@dataclass(slots=True)
class Knowledge:
    window: Window
    walls: Walls
    best: Vector
    origin: Vector  # `best` when the model was last fitted
    logs: Floats  # the hyperparameters
    next_logs: Floats  # those for the next fit, so that the present one can be rebuilt
    recent: list[Result] = field(default_factory=list)  # this epoch's last few, just as read
    level: float = 0.0  # the fitness expected at `best`
    reference: float = 0.0  # the fitness that the model calls 0
    span: float = 0.0  # what a poor setting loses; the model's unit of fitness
    widest: float = 0.0  # the largest span so far
    misfit: float = 4.0  # the recent forecasts' mean squared error, in deviations
    nerve: float = 1.0  # the furthest to step from `best`, in lengths; a fall shortens it
    epoch: int = 0
    absorbed: int = 0  # results since the last jump

    @property
    def lengths(self) -> Vector:
        return np.exp(self.logs[PARTS:])

    @classmethod
    def blank(cls, best: Vector) -> "Knowledge":
        dims = len(best)
        logs, walls = prior(dims).centre, Walls(np.empty((0, dims)), np.empty(0))
        return cls(Window.empty(dims), walls, best, best.copy(), logs.copy(), logs.copy())


class Surprise(NamedTuple):
    spans: float  # how far a reading is above what was expected
    deviations: float


class Belief:
    """The operations on `Knowledge`, and the cache of its model."""

    def __init__(self, knowledge: Knowledge, grain: Vector | None) -> None:
        self.known, self._grain = knowledge, grain
        self._model: Model | None = None

    def model(self, now: float) -> Model:
        if self._model is None:
            known, window = self.known, self.known.window
            z = (window.values - known.reference) / known.span
            self._model = Model(
                window, z, window.depths / known.span, known.logs, known.epoch, known.origin
            )
        return self._model.at(now)

    def begin(self, span: float, now: float) -> None:
        """Fit the opening's readings, which are in the window as they came."""
        known, window = self.known, self.known.window
        known.span, known.reference, known.absorbed = span, known.level, len(window)
        known.recent = [Result(known.best, known.level, now)]
        window.depths[:] = [self._soften(known.level - value) for value in window.values]
        window.values[:] = known.level - window.depths
        known.origin = known.best.copy()
        for _ in range(4):
            known.logs = self.model(now).improved_logs()
            self._model = None
        known.next_logs = known.logs.copy()
        self._climb(now)

    def _soften(self, depth: float) -> float:
        """Compress a deep loss, so that a terrible setting does not dominate the fit."""
        knee = DEEP * self.known.span
        return depth if depth < knee else knee * (1 + min(math.log(depth) - math.log(knee), 3))

    def surprise(self, result: Result) -> Surprise:
        known, model = self.known, self.model(result.time)
        means, variances = model.predict(result.x[None])
        expected = known.reference + known.span * float(means[0])
        depth = min(max(known.level - expected, 0) / known.span, 10)
        variance = variances[0] + model.variances[NOISE] + model.variances[ROUGHNESS] * depth**2
        spans = (known.level - self._soften(known.level - result.fitness) - expected) / known.span
        variance = variance * max(known.misfit, 1) + LEAST_DEVIATION**2
        return Surprise(spans, spans / math.sqrt(variance))

    def calibrate(self, deviations: float) -> None:
        """Widen the forecasts of a model that keeps missing, so that it raises no alarms."""
        known = self.known
        known.misfit += 0.06 * (min(deviations, 3) ** 2 * max(known.misfit, 1) - known.misfit)
        known.misfit = min(known.misfit, 100)

    def absorb(self, results: list[Result], now: float) -> None:
        known, window = self.known, self.known.window
        if known.absorbed and (known.absorbed < 16 or known.absorbed % 8 == 0):
            self._revise_span(now)
        known.logs = known.next_logs.copy()
        if not known.absorbed:
            self._bridge(results[-1].fitness)
        for result in results:
            self._rescale(max(known.span, result.fitness - known.level))
            depth = self._soften(known.level - result.fitness)
            window.add(result.x, known.level - depth, max(depth, 0), result.time, known.epoch)
            known.absorbed += 1
        known.recent = [*known.recent, *results][-6:]
        window.thin(known.lengths, now, math.exp(known.logs[NOISE]))
        # Where the peak slides, so may the walls.
        known.walls.weaken(math.exp(-0.001 - 0.03 * math.exp(known.logs[SLIDING])))
        known.nerve = min(known.nerve * 1.004, 1)
        known.reference, known.origin, self._model = known.level, known.best.copy(), None
        if known.absorbed < 20 or known.absorbed % LEARN_EVERY == 0:
            known.next_logs = self.model(now + 1).improved_logs()
        self._climb(now)

    def _revise_span(self, now: float) -> None:
        """Grow quickly to the depth of the poor settings in the window, and shrink slowly."""
        known = self.known
        means = np.sort(self.model(now).means(known.window.points))
        depth = max(means[-1] - means[len(means) // 20], 5 * math.exp(known.logs[NOISE]))
        read = float(np.ptp(known.window.values)) / known.span  # the model may overshoot
        factor = min(max(math.pow(depth, 0.3), 0.996), 1.3, max(read, 1))
        # A plant held still for months shows no poor settings, yet has them.
        self._rescale(max(factor * known.span, 0.02 * known.widest))

    def _rescale(self, span: float) -> None:
        known = self.known
        known.widest = max(known.widest, span)
        if span != known.span:
            floor = prior(len(known.best)).floor[NOISE]
            noise = max(known.logs[NOISE] + math.log(known.span) - math.log(span), floor)
            known.span, known.logs[NOISE], known.next_logs[NOISE] = span, noise, noise

    def _bridge(self, fitness: float) -> None:
        """At the first reading after a jump, take any step beyond a span for one of the level."""
        known = self.known
        step = fitness - known.level
        near = min(max(step, -known.span), known.span)
        known.window.values[:] = (known.window.values - known.level) + (fitness - near)
        known.level = fitness

    def start_epoch(self) -> None:
        known = self.known
        if known.absorbed:
            known.epoch, known.absorbed, self._model = known.epoch + 1, 0, None
            known.recent = []
            known.walls.weaken(0.3)
            known.nerve = min(2 * known.nerve, 1)

    def risks(self, points: Matrix, means: Floats) -> Floats | float:
        """What each point is expected to lose to the walls, in spans, of the model's `means`."""
        known, window = self.known, self.known.window
        if not len(known.walls):
            return 0.0
        safe = window.points[window.epochs == window.epochs[-1]]
        # Behind a wall the model goes on rising, and that promise is void too.
        promised = means - (window.values[-6:].max() - known.reference) / known.span
        stakes = WALL_COST + np.maximum(promised, 0)
        risks: Floats = stakes * known.walls.chances(points, safe, known.lengths)
        return risks

    @property
    def is_green(self) -> bool:
        return self.known.epoch == 0 and self.known.absorbed < 25

    @property
    def noise(self) -> float:
        return self.known.span * math.exp(self.known.logs[NOISE])

    def anchor(self, now: float) -> tuple[Vector, float]:
        """The best setting read lately, where a jump shows most plainly, and its reading."""
        recent = self.known.recent
        if not recent:
            return self.known.best, self.known.level
        chosen = recent[self.model(now).means(np.array([result.x for result in recent])).argmax()]
        return chosen.x, chosen.fitness

    def gap(self, x: Vector) -> float:
        """The distance to the nearest recent reading, in lengths."""
        offsets = (self.known.window.points[-20:] - x) / self.known.lengths
        return math.sqrt((offsets**2).sum(1).min())

    def flinch(self, x: Vector) -> None:
        """Take shorter steps for a while, since one to `x` ended in a fall."""
        known = self.known
        offset = (x - known.best) / known.lengths
        known.nerve = min(known.nerve, max(0.6 * math.sqrt(offset.dot(offset)), SHORTEST_NERVE))

    def avoid(self, x: Vector, now: float) -> None:
        self.known.walls.add(x)
        self.flinch(x)
        if self.known.absorbed:
            self._climb(now)

    def abandon(self, refuge: Vector) -> None:
        """The best setting fails now. Carry on from one that works."""
        self.start_epoch()
        self.known.walls.add(self.known.best)
        self.known.best = refuge.copy()

    def _climb(self, now: float) -> None:
        """Move `best` by a Newton step up the mean, or to a reading that is clearly better."""
        known, model = self.known, self.model(now + 1)
        best = known.origin
        gradient, curvatures, axes, *_ = model.slope()
        free = ~(((best <= 0) & (gradient < 0)) | ((best >= 1) & (gradient > 0)))
        if not free.all():
            gradient, axes = gradient * free, axes * free[:, None]
            curvatures, axes = np.linalg.eigh((axes * curvatures) @ axes.T)
        damping = math.sqrt(gradient.dot(gradient)) / min(LONGEST_STEP, known.nerve) + 1e-9
        step = axes @ (gradient @ axes / np.maximum(curvatures, damping)) * model.lengths
        line = snap(np.minimum(np.maximum(best + _STRIDES * step, 0), 1), self._grain)
        points = np.concatenate([best[None], line, known.window.points[-12:]])
        means, deviations = model.compare(points)
        deviations[: len(line) + 1] *= CAUTION
        choice = (means - self.risks(points, means) - deviations).argmax()
        known.best = points[choice].copy()
        known.level = known.reference + known.span * float(means[choice])
