"""What each result does to the state."""

import math

import numpy as np

from asktell.algorithms import FAILED, Vector
from asktell.algorithms._adaptive import Measurement, PlantContext
from asktell.algorithms._pilot.model.lag import settling_in
from asktell.algorithms._pilot.model.output import Output
from asktell.algorithms._pilot.model.plant import LEAST_SCALE, OTHER_PLANT
from asktell.algorithms._pilot.model.prior import Role
from asktell.algorithms._pilot.model.process import Slope
from asktell.algorithms._pilot.model.surprises import CLIFF, Finding, sift
from asktell.algorithms._pilot.model.window import NO_ID, Sample, norms
from asktell.algorithms._pilot.moves.opening import RADIUS, RADIUS_WITH_LIMITS, Opening
from asktell.algorithms._pilot.moves.outlook import conditions_of, settings
from asktell.algorithms._pilot.moves.recovery import KEPT, Recovery
from asktell.algorithms._pilot.state import Errand, Job, PilotOptions, State, Undo

LARGEST_VALUE = 1e100
FIRST_STEPS = 4  # of the hyperparameters, at the end of the opening
ANALYSER_READINGS, ANALYSER_PATIENCE = 2, 50  # of each limited output, and results spent waiting
RECENT = 6  # readings, among which a jump is checked
UNDO_KEPT = 60  # results, within which further jumps may all stem from one fault of the sensor
AMID_SUCCESSES = 0.08  # lengths: a failure this close to a good reading may well be a fluke
FLUKES_COUNTED = 2  # either way, so that it can change its mind
FAILURES_IN_A_RUN = 3  # begin a recovery; two may be a failure and its repeat
PROVEN_BY, PROVEN_WITHIN = 10, 0.2  # readings, and lengths: such a setting is slow to be doubted
RELAPSE = 25  # readings after an outage, within which another is put down to the setting
COLLAPSE = 0.5  # scales: a jump so far down may have left the setting on a flat floor
FLAT, FLAT_NOISE = 0.02, 4.0  # readings on a floor differ by less than these scales and deviations
ESCAPE = 0.5  # the share of the collapse that a reading must regain to show an edge
CLIFF_ESCAPE = 4.0  # scales that show one, even if no other setting was flat


def opening_at(centre: Vector, context: PlantContext, options: PilotOptions) -> Opening:
    has_limits = np.isfinite(context.low).any() or np.isfinite(context.high).any()
    radius = RADIUS_WITH_LIMITS if has_limits else max(RADIUS, options.exploration)
    return Opening.around(centre, radius, context.rng)


class Intake:
    def __init__(self, state: State, context: PlantContext, options: PilotOptions) -> None:
        self.state, self.plant, self.context, self.options = state, state.plant, context, options

    @property
    def settling(self) -> float | None:
        """The stated settling time, in readings."""
        stated, clock = self.options.settling_time, self.plant.clock
        if stated is None or clock.stamp is None:
            return stated
        return min(stated / clock.interval, LARGEST_VALUE) if clock.intervals else None

    def take(self, job: Job | None, result: Measurement, may_jump: bool) -> bool:
        """Returns whether the result proves a jump."""
        s, plant, context = self.state, self.plant, self.context
        inputs = np.concatenate([settings(result.x, context), conditions_of(result.conditions)])
        outputs = np.minimum(np.maximum(result.outputs, -LARGEST_VALUE), LARGEST_VALUE)
        time, id = plant.clock.tick(result.time), NO_ID if result.id is None else result.id
        serial = plant.trail.add(inputs, plant.clock.now, id, outputs)
        sample = Sample(inputs, result.fitness, time, id, serial)
        for column, value in enumerate(outputs.tolist()):
            if plant.limits[column] is not None and not math.isnan(value):
                bounds = float(context.low[column]), float(context.high[column])
                plant.read_limit(column, sample.at(value), bounds, may_jump, self.settling)

        is_proof = False
        if s.opening is not None:
            self._open(s.opening, sample)
        elif s.recovery is None or self._recover(s.recovery, job, sample):
            is_proof = self._track(job, sample, may_jump)
        self.refresh()
        return is_proof

    def refresh(self) -> None:
        s = self.state
        self.plant.centre_on(s.best, conditions_of(self.context.conditions))
        if s.opening is None and not len(self.plant.objective.window):
            self.reopen(s.best)

    # Opening

    def _open(self, opening: Opening, sample: Sample) -> None:
        opening.add(sample)
        limits = [model for model in self.plant.limits if model is not None]
        is_unread = any(model.count < ANALYSER_READINGS for model in limits)
        if is_unread and self.plant.trail.count < ANALYSER_PATIENCE:
            return
        # A wider look for an objective that is flat would be blind to the limits.
        if found := opening.result(is_flat_enough=bool(limits)):
            self.begin(*found, FIRST_STEPS)
            if self.settling:
                for model in (self.plant.objective, *limits):
                    model.assume(settling_in(self.settling), self.plant.trail)

    def begin(self, good: list[Sample], bad: list[Sample], scale: float, steps: int) -> None:
        """Leave the opening with these readings, the best first, and these failures."""
        s, plant, model = self.state, self.plant, self.plant.objective
        s.opening, s.best = None, good[0].inputs[: self.context.dims].copy()
        s.recent, s.survey.record = [good[0].at(good[0].value)], good[0].value
        for sample in sorted(good, key=lambda sample: sample.time):
            model.add(sample, plant.trail)
        model.begin(max(scale, LEAST_SCALE), good[0].value)
        plant.centre_on(s.best, good[0].inputs[self.context.dims :])
        for _ in range(steps):
            model.step_hyperparameters(model.process)
        for sample in bad:
            plant.record_outcome(sample, failed=True)
        s.budget.refill(self.options.exploration)

    def reopen(self, centre: Vector) -> None:
        s, plant, old = self.state, self.plant, self.plant.objective
        plant.objective, plant.failures = Output.blank(Role.OBJECTIVE, old.frame), None
        plant.objective.lag = old.lag
        s.opening, s.best = opening_at(centre, self.context, self.options), centre.copy()
        s.recovery, s.errand, s.failure_run, s.last_good = None, None, [], None

    # Tracking

    def _track(self, job: Job | None, sample: Sample, may_jump: bool) -> bool:
        s, model = self.state, self.plant.objective
        s.survey.note(sample.value, model.level, was_far=job is Job.FAR)
        if sample.value == FAILED:
            self._fall(sample, job, may_repeat=True)
            return False
        if job is Job.REPEAT and self._is_fluke(sample):
            self.plant.excuse_failures(s.failure_run[-1].serial)
        is_anchor = job is Job.CHECK and self._was_read(sample)
        finding = sift(model, sample, self.plant.trail, may_jump, job is Job.CHECK)
        if finding.jumped:
            self._jump(finding)
            return is_anchor
        self._accept(finding, job)
        return False

    def _was_read(self, sample: Sample) -> bool:
        """A model can be wrong, so a jump is reported only for a setting that was read before."""
        if len(self.context.conditions) or self.plant.objective.lag:
            return True
        same = [old for old in self.state.recent if np.abs(old.inputs - sample.inputs).max() < 1e-9]
        return bool(same) and abs(same[-1].value - sample.value) > self.plant.objective.noise

    def _accept(self, finding: Finding, job: Job | None) -> None:
        s, plant = self.state, self.plant
        if finding.plain:
            plant.absorb(plant.objective, finding.plain, self.settling)
            for sample in finding.plain:
                plant.record_outcome(sample, failed=False)
            s.recent = [*s.recent, *finding.read][-RECENT:]
            s.last_good, s.failure_run = s.best.copy(), []
        for sample in finding.falls:
            self._fall(sample, job, may_repeat=sample.serial > s.last_repeat)

    def _is_fluke(self, sample: Sample) -> bool:
        s, model = self.state, self.plant.objective
        s.last_repeat = sample.serial
        if not s.failure_run:
            return False
        first = s.failure_run[-1].value
        is_fluke = first == FAILED or abs(sample.value - model.level) < abs(sample.value - first)
        s.flukes = min(max(s.flukes + (1 if is_fluke else -1), -FLUKES_COUNTED), FLUKES_COUNTED)
        return is_fluke

    def _fall(self, sample: Sample, job: Job | None, may_repeat: bool) -> None:
        """Take a failure, or a reading from beyond a cliff."""
        s, model, dims = self.state, self.plant.objective, self.context.dims
        self.plant.record_outcome(sample, failed=True)
        s.failure_run.append(sample)
        if job is Job.REPEAT:
            s.flukes = max(s.flukes - 1, -FLUKES_COUNTED)
        offsets = model.frame.offsets(sample.inputs) - model.frame.offsets(model.window.inputs)
        gap = math.sqrt(norms(offsets / model.lengths).min())
        s.errand = None
        if len(s.failure_run) >= FAILURES_IN_A_RUN:
            self._start_recovery(s.failure_run, FAILED, 0.0)
        # A second fall is dear, so it is risked only where a fluke is the likelier.
        is_doubtful = s.flukes > 0 or (s.flukes == 0 and gap < AMID_SUCCESSES)
        if is_doubtful and may_repeat and len(s.failure_run) == 1 and job is not Job.FAR:
            s.errand = Errand(Job.REPEAT, sample.inputs[:dims].copy(), 1)

    def _jump(self, finding: Finding) -> None:
        model = self.plant.objective
        tolerance = FLAT * model.scale + FLAT_NOISE * model.noise
        if finding.step < -COLLAPSE * model.scale - tolerance and not model.lag:
            self._start_recovery(finding.jumped, finding.jumped[-1].value, tolerance)
        else:
            self._follow_jump(finding.jumped, finding.step)

    def _follow_jump(self, samples: list[Sample], step: float) -> None:
        s, model = self.state, self.plant.objective
        if s.undo is None or samples[0].serial > s.undo.serial + UNDO_KEPT:
            s.undo = Undo(samples[0].id, samples[0].serial, model.copy(), s.best.copy())
        if abs(step) > OTHER_PLANT * model.scale:
            self.reopen(samples[-1].inputs[: self.context.dims])
            return
        if step > CLIFF * model.scale:  # whatever held the plant back may have lifted
            self.plant.failures = None
        self.begin_epoch(step)
        # The first surprise may have been a probe that met something else, such as a penalty.
        kept = [
            one for one in samples if abs(one.value - samples[-1].value) < OTHER_PLANT * model.scale
        ]
        self._accept(Finding(plain=kept, read=kept[-1:]), None)
        s.errand = None

    def begin_epoch(self, step: float = 0.0) -> None:
        s, plant = self.state, self.plant
        plant.objective.jump(step)
        if plant.failures is not None:
            plant.failures.jump()
        s.budget.refill(self.options.exploration)
        s.recent, s.near_gain = [], 1.0

    def take_hint(self) -> None:
        """The user says that the plant has changed."""
        s, plant = self.state, self.plant
        for model in plant.limits:
            if model is not None and model.is_ready:
                model.held = []
                model.jump()
        if s.opening is None:
            plant.objective.held = []
            self.begin_epoch()
            s.errand = Errand(Job.NEAR, np.zeros(self.context.dims), 1)

    # Recovering

    def _start_recovery(self, dead: list[Sample], floor: float, tolerance: float) -> None:
        s, plant, dims, first = self.state, self.plant, self.context.dims, dead[0].serial
        home = s.best if s.last_good is None or floor != FAILED else s.last_good
        if floor == FAILED:
            plant.excuse_failures(first)
        if plant.failures is not None:
            surface = plant.failures.surface(plant.clock.now, dead[-1].inputs[dims:])
            away = -Slope(surface, home).gradient
        else:
            away = plant.objective.frame.offsets(plant.objective.window.inputs[:, :dims]).mean(0)
        model = plant.objective
        gaps = (model.window.inputs[:, :dims] - home) / model.lengths[:dims]
        is_proven = (norms(gaps) < PROVEN_WITHIN**2).sum() >= PROVEN_BY
        s.recovery = Recovery(
            home.copy(),
            away / (math.sqrt(away @ away) + 1e-300),
            floor,
            tolerance,
            has_edge=plant.failures is not None or floor != FAILED or not is_proven,
            is_relapse=s.last_outage is not None and first - s.last_outage < RELAPSE,
            dead=list(dead),
        )
        s.best, s.failure_run, s.errand, plant.objective.held = home.copy(), [], None, []

    def _recover(self, recovery: Recovery, job: Job | None, sample: Sample) -> bool:
        """Returns whether the run is over, and this result is to be taken as usual."""
        s, model = self.state, self.plant.objective
        if recovery.is_dead(sample.value):
            recovery.add(sample)
            if recovery.refuge is not None and job in (Job.RETRY, Job.RESCUE):
                self._take_refuge(recovery, recovery.refuge)
            elif job is None and recovery.floor != FAILED and len(recovery.dead) >= KEPT:
                self._leave_floor(recovery, sample)  # it is being held there, and this is the level
            return False
        if recovery.floor != FAILED:
            regained, lost = sample.value - recovery.floor, model.level - recovery.floor
            is_flat = recovery.rescues > 1 or regained > CLIFF_ESCAPE * model.scale
            if regained < ESCAPE * lost or not (is_flat or job is Job.RETRY):
                self._leave_floor(recovery, sample)
                return False
        if job is Job.RESCUE:
            recovery.refuge = sample
            if recovery.is_relapse:
                self._take_refuge(recovery, sample)
            return False
        s.recovery = None
        if job is Job.RETRY:
            s.last_outage = sample.serial
        elif recovery.floor == FAILED and job is not None:  # probes in flight together had failed
            for failure in recovery.dead:
                self.plant.record_outcome(failure, failed=True)
        return True

    def _leave_floor(self, recovery: Recovery, sample: Sample) -> None:
        """It was no floor, but an ordinary jump."""
        self.state.recovery = None
        samples = [one for one in (*recovery.dead, sample) if one.value != FAILED]
        self._follow_jump(samples, recovery.floor - self.plant.objective.level)

    def _take_refuge(self, recovery: Recovery, refuge: Sample) -> None:
        """The old setting has stopped working. Carry on from one that works."""
        s, plant, model = self.state, self.plant, self.plant.objective
        s.recovery, s.best = None, refuge.inputs[: self.context.dims].copy()
        step = refuge.value - model.forecast(refuge, plant.trail).mean
        if plant.failures is not None:  # the edge has moved in, so old successes prove nothing
            plant.failures.window.keep(plant.failures.window.failed > 0)
            plant.failures.refit()
        self._follow_jump([refuge], step)
        s.last_outage = refuge.serial
        if s.opening is None:
            for failure in recovery.dead:
                plant.record_outcome(failure, failed=True)
