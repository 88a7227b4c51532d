"""The model of one output: its readings, hyperparameters and lag, and how each is learnt."""

import math
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from asktell.algorithms import Floats
from asktell.algorithms._pilot.model import prior as part
from asktell.algorithms._pilot.model.lag import FEARED, Lag, Trail
from asktell.algorithms._pilot.model.prior import PARTS, UNSEEN, Prior, Role, prior
from asktell.algorithms._pilot.model.process import Frame, Process, Surface
from asktell.algorithms._pilot.model.window import Sample, Window, capacity

LEARNING_RATE = 0.4  # the share of a Newton step that the hyperparameters take
LARGEST_FALL, LARGEST_RISE = 0.3, 0.5  # of a logarithm, in one step
LEARN_EVERY, EAGER = (
    (3, 5, 5),
    20,
)  # readings between steps by role, but for the first few of an epoch
EXTRA_STEPS = 2  # for each of the first few readings of all
# Near its best setting a plant shows little of its shape, so the scale shrinks slowly, and not far.
LARGEST_SHRINKING, LEAST_SCALE_KEPT = 0.003, 0.02
GROWTH_AT_A_JUMP = 2.0  # the most
GUESSED_FOR = 30  # readings, in which a limited output's scale is still a cautious guess
SETTLINGS_SEEN = 1.5  # settling times, after which a slow output has shown its size
SCALE_OVER_NOISE = 5.0  # the least
# While the misfit is this large, a larger swing with less noise is tried, and must gain so much.
UNSETTLED, SWING_RIVAL, NOISE_RIVAL, SWING_PENALTY = 1.5, 4.0, 3.0, 1.5
LAG_READINGS = 4  # fewer cannot tell one lag from another
LAG_EAGER, LAG_TURNS, LAG_EVERY = 50, 2, 16  # turns for each early reading; then readings between
UNANSWERED = 4  # results
LEAST_NOISE_FOR_LAG = 0.004  # with less, any flaw of the model would count as evidence of a lag
EXPLAINED = 0.1  # of the errors that this noise would give: with less, no lag is called for
SHAPE_BY_LAG = 0.6  # a power: to have made the same readings, a slower plant has a larger shape
LEAST_DEVIATION = 0.002  # of a forecast, in scales
FIRST_MISFIT, LARGEST_MISFIT = 4.0, 100.0
FIRST_LIMIT_MISFIT = 1.0  # its first scale is cautious already
MISFIT_RATE, FIRST_MISFIT_RATE, MISFIT_RATE_HALVES = 0.06, 0.4, 5
LARGEST_COUNTED = 3.0  # deviations, so that one wild reading does not widen the forecasts
DEEPEST = 10.0  # scales

# These are sized by the sensor and the surroundings, so they stay as they are when the scale moves.
_ABSOLUTE = [part.NOISE, part.SWING, part.LEVEL_DRIFT, part.CONTEXT_SLOPE, part.CONTEXT_CURVE]
_LASTING = [part.SHAPE, part.SHAPE_DRIFT, part.PLANE, part.CONTEXT_PULL, part.BLUR]
_RELATIVE = [index for index in range(PARTS) if index not in _ABSOLUTE]


@dataclass(frozen=True, slots=True)
class Forecast:
    """What a reading was expected to be, in the output's units."""

    mean: float
    deviation: float


@dataclass(slots=True)
class Surprise:
    sample: Sample
    forecast: Forecast

    @property
    def miss(self) -> float:
        return self.sample.value - self.forecast.mean

    @property
    def error(self) -> float:
        """In deviations."""
        return self.miss / self.forecast.deviation


@dataclass
class Output:
    """Values are modelled in scales above `reference`. The scale is the size of the shape: for the
    objective, about what a poor setting loses. It is 0 until `begin`.
    """

    role: Role
    frame: Frame
    window: Window
    logs: Floats
    lag: Lag = field(default_factory=Lag)
    scale: float = 0.0
    largest_scale: float = 0.0
    level: float = 0.0  # the value expected at the best setting
    reference: float = 0.0  # the level when the frame was last centred
    misfit: float = FIRST_MISFIT  # the recent forecasts' mean squared error, in deviations
    epoch: int = 0
    count: int = 0  # readings learnt from
    since_jump: int = 0
    turn: int = 0  # of the search for the lag
    held: list[Surprise] = field(default_factory=list)  # not yet explained, so not yet learnt

    @classmethod
    def blank(cls, role: Role, frame: Frame) -> "Output":
        width = len(frame.origin)
        logs = prior(role, frame.dims, width - frame.dims).centre.copy()
        misfit = FIRST_LIMIT_MISFIT if role is Role.LIMIT else FIRST_MISFIT
        return cls(role, deepcopy(frame), Window.empty(width), logs, misfit=misfit)

    def copy(self) -> "Output":
        frame, window = deepcopy(self.frame), self.window.copy()
        return replace(self, frame=frame, window=window, logs=self.logs.copy(), held=[])

    @property
    def prior(self) -> Prior:
        return prior(self.role, self.frame.dims, len(self.frame.origin) - self.frame.dims)

    @property
    def is_ready(self) -> bool:
        return bool(self.scale and len(self.window))

    @property
    def lengths(self) -> Floats:
        return np.exp(self.logs[PARTS:]) * self.frame.stretch

    @property
    def noise(self) -> float:
        return self.scale * math.exp(self.logs[part.NOISE])

    def in_units(self, z: float) -> float:
        return self.reference + self.scale * (z + UNSEEN[self.role])

    def in_scales(self, value: float) -> float:
        return (value - self.reference) / self.scale - UNSEEN[self.role]

    # The posterior depends on the fields alone, so caching it leaves no trace in a snapshot.

    @cached_property
    def process(self) -> Process:
        z = (self.window.values - self.reference) / self.scale - UNSEEN[self.role]
        return Process(self.window, z, self.logs, self.frame)

    @cached_property
    def _surfaces(self) -> dict[tuple[float, bytes], Surface]:
        return {}

    def refit(self) -> None:
        """To be called whenever the window, the frame, the epoch or a hyperparameter changes."""
        vars(self).pop("process", None)
        vars(self).pop("_surfaces", None)

    def surface(self, time: float, conditions: Floats) -> Surface:
        key = (time, conditions.tobytes())
        if key not in self._surfaces:
            self._surfaces.clear()
            self._surfaces[key] = Surface(self.process, time, self.epoch, conditions)
        return self._surfaces[key]

    # Readings

    def _felt(self, sample: Sample, trail: Trail) -> tuple[Floats, float]:
        serial = np.array([sample.serial], float)
        if not (self.lag and trail.covers(serial)[0]):
            return sample.inputs, 0.0
        inputs, blurs = trail.felt(serial, self.lag, self.frame, self.lengths)
        return inputs[0], float(blurs[0])

    def _depth(self, value: float) -> float:
        """A model is least exact far from the best setting, where it has the fewest readings."""
        return min(max(self.level - value, 0) / self.scale, DEEPEST) * (self.role is Role.OBJECTIVE)

    def forecast(self, sample: Sample, trail: Trail) -> Forecast:
        (inputs, blur), dims = self._felt(sample, trail), self.frame.dims
        surface, v = self.surface(sample.time, inputs[dims:]), self.process.variances
        z, doubt = surface.reading(inputs[:dims], blur)
        mean = self.in_units(z)
        variance = doubt + v[part.NOISE] + v[part.ROUGHNESS] * self._depth(mean) ** 2
        variance = variance * max(self.misfit, 1) + LEAST_DEVIATION**2
        return Forecast(mean, self.scale * math.sqrt(variance))

    def calibrate(self, error: float) -> None:
        """Widen the forecasts of a model that keeps missing, and so the margins from its limits."""
        square = min(abs(error), LARGEST_COUNTED) ** 2 * max(self.misfit, 1)
        largest = FIRST_MISFIT if self.count < EAGER else LARGEST_MISFIT
        rate = max(MISFIT_RATE, FIRST_MISFIT_RATE / (1 + self.count / MISFIT_RATE_HALVES))
        self.misfit = min(self.misfit + rate * (square - self.misfit), largest)

    def add(self, sample: Sample, trail: Trail) -> None:
        inputs, blur = self._felt(sample, trail)
        depth = self._depth(sample.value) if self.scale else 0.0
        self.window.add(replace(sample, inputs=inputs), self.epoch, blur, depth)
        self.count, self.since_jump = self.count + 1, self.since_jump + 1
        self.thin(sample.time)

    def thin(self, now: float) -> None:
        frame = self.frame
        size = capacity(frame.dims, len(frame.origin) - frame.dims)
        if len(self.window) > size:
            self.window.thin(size, frame.offsets(self.window.inputs) / self.lengths, now)
        self.refit()

    def begin(self, scale: float, level: float) -> None:
        """Take the window's first readings for a model."""
        self.scale, self.largest_scale, self.level, self.reference = scale, scale, level, level
        self.window.depths[:] = [self._depth(value) for value in self.window.values.tolist()]
        self.refit()

    def jump(self, step: float = 0.0) -> None:
        """Begin an epoch. What the `step` has beyond one scale is put down to the level."""
        self.epoch, self.since_jump = self.epoch + bool(self.since_jump), 0
        if self.role is Role.OBJECTIVE and -step > self.scale:  # so much can a poor setting lose
            self._rescale(math.log(min(-step / self.scale, GROWTH_AT_A_JUMP)))
        self.window.values[:] += step - min(max(step, -self.scale), self.scale)
        self.level, self.reference = self.level + step, self.reference + step
        self.refit()

    def loosen_level(self, swing: float) -> None:
        self.logs[part.SWING] = max(self.logs[part.SWING], math.log(swing / self.scale))
        self.refit()

    # Hyperparameters

    def learn(self, trail: Trail, settling: float | None) -> None:
        """Improve the hyperparameters and the lag, as often as each is worth its time."""
        is_shaken = self.count > LAG_EAGER and self.since_jump < EAGER  # a jump can mimic a lag
        if self.count >= LAG_READINGS and self.role is not Role.FAILURE and not is_shaken:
            turns = LAG_TURNS if self.count < LAG_EAGER else self.count % LAG_EVERY == 0
            for _ in range(turns):
                self._learn_lag(trail, settling)
        if self.since_jump < EAGER or self.count % LEARN_EVERY[self.role] == 0:
            process = self.process
            if self.misfit > UNSETTLED and self.role is not Role.FAILURE:
                process = self._try_swing(process)
            self.step_hyperparameters(process)
        for _ in range(EXTRA_STEPS * (self.count < EAGER)):
            self.step_hyperparameters(self.process)

    @property
    def _may_be_slow(self) -> bool:
        """Whether its readings so far may show only a part of its answer."""
        return FEARED.settling <= self.lag.settling > np.ptp(self.window.times) / SETTLINGS_SEEN

    def _try_swing(self, process: Process) -> Process:
        """A level that swings first passes for noise, and small steps would never undo that."""
        logs = self.logs.copy()
        logs[part.SWING] = max(logs[part.SWING], logs[part.NOISE]) + math.log(SWING_RIVAL)
        logs[part.NOISE] -= math.log(NOISE_RIVAL)
        rival = Process(self.window, process.z, logs, self.frame)
        if rival.evidence() < process.evidence() + SWING_PENALTY:
            return process
        self.logs = logs
        return rival

    def step_hyperparameters(self, process: Process) -> None:
        """One damped Newton step up their posterior density."""
        centre, precision, floor, ceiling = self.prior
        gradient, curvature = process.score()
        # The scale is one more unknown, with no prior, which moves the lasting parts together.
        moves = np.column_stack([np.eye(len(centre)), np.zeros(len(centre))])
        moves[_LASTING, -1] = self.role is not Role.FAILURE
        gradient = gradient @ moves - np.append(precision * (self.logs - centre), 0)
        curvature = moves.T @ curvature @ moves + np.diag(np.append(precision, 0) + 1)
        step = LEARNING_RATE * np.linalg.solve(curvature, gradient)
        step = np.minimum(np.maximum(step, -LARGEST_FALL), LARGEST_RISE)
        self.logs = logs = self.logs + step[:-1]
        if self.role is not Role.FAILURE:
            least = max(logs[part.NOISE] + math.log(SCALE_OVER_NOISE), logs[part.SWING])
            is_guess = self.role is Role.LIMIT and self.count < GUESSED_FOR
            is_free = is_guess and not self._may_be_slow
            shrinking = LARGEST_FALL if is_free else LARGEST_SHRINKING
            growth = max(float(step[-1]), LEARNING_RATE * least, -shrinking)
            self._rescale(max(growth, math.log(LEAST_SCALE_KEPT * self.largest_scale / self.scale)))
        if self.role is Role.OBJECTIVE:
            least = part.least_peak_drift(logs, self.frame.dims)
            logs[part.PEAK_DRIFT] = max(logs[part.PEAK_DRIFT], least)
        self.logs = np.minimum(np.maximum(logs, floor), ceiling)
        self.refit()

    def _learn_lag(self, trail: Trail, settling: float | None) -> None:
        """Move to any rival that explains the readings in the trail better."""
        is_first, is_settled = self.count < EAGER, self.count > LAG_EAGER
        window, self.turn = self.window.copy(), self.turn + 1
        # A lag could explain away the newest readings, since none has yet followed them.
        window.keep(
            trail.covers(window.serials) & (window.serials < trail.count - UNANSWERED * is_settled)
        )
        if len(window) < LAG_READINGS:
            return
        z = (window.values - self.reference) / self.scale - UNSEEN[self.role]
        base = self.logs.copy()
        base[part.NOISE] = max(base[part.NOISE], math.log(LEAST_NOISE_FOR_LAG))
        own = Process(window, z, base, self.frame)
        if is_settled and not self.lag and own.squared_error < EXPLAINED * len(window):
            return
        is_feared = self.role is Role.LIMIT and self.count < GUESSED_FOR
        best, to_beat = None, own.evidence()
        for lag in self.lag.rivals(self.turn, own.c.size > 0, is_first):
            slower = (1 + lag.time_constant) / (1 + self.lag.time_constant)
            growth = SHAPE_BY_LAG * math.log(max(slower, 1) if is_settled else slower)
            logs = base.copy()
            logs[_RELATIVE] += growth
            logs[part.ROUGHNESS] -= growth
            rival = Process(self._through(window, lag, trail), z, logs, self.frame, like=own)
            evidence = rival.evidence() - self.lag.price(lag, settling, is_feared, is_settled)
            if evidence > to_beat:
                best, to_beat = (lag, growth), evidence
        if best is not None:
            self.misfit = min(self.misfit, FIRST_MISFIT)
            self._rescale(best[1])
            self.assume(best[0], trail)

    def _rescale(self, growth: float) -> None:
        self.scale *= math.exp(growth)
        self.largest_scale = max(self.largest_scale, self.scale)
        self.logs[_ABSOLUTE] -= growth
        self.window.depths[:] = np.minimum(self.window.depths / math.exp(growth), DEEPEST)
        self.refit()

    def _through(self, window: Window, lag: Lag, trail: Trail) -> Window:
        window = window.copy()
        rows = trail.covers(window.serials)
        felt = trail.felt(window.serials[rows], lag, self.frame, self.lengths)
        window.inputs[rows], window.blurs[rows] = felt
        return window

    def assume(self, lag: Lag, trail: Trail) -> None:
        self.lag, self.window = lag, self._through(self.window, lag, trail)
        self.refit()
