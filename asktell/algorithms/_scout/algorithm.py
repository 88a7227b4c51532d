"""scout: keep track of every peak, and spend each evaluation where it is worth most.

Explorers find peaks, starting from random probes that no known peak explains. Each peak keeps its
climber. After a change, the peaks race for evaluations by expected improvement, against a price
that is what exploring would earn with them. `Phase` lists the phases and `planner` chooses among
them. This module hands the points out, slips checks in between them, and routes the results.

Lengths are fractions of the cube's side. No constant has the units of fitness.
"""

import math
from typing import Any

import numpy as np
from pydantic import Field

from asktell.algorithms import FAILED, Options, Peak, Proposal, Tag, Vector
from asktell.algorithms._adaptive import Adaptive, Remap
from asktell.algorithms._parts.sentry import compare
from asktell.algorithms._scout.archive import Archive
from asktell.algorithms._scout.changes import Changes
from asktell.algorithms._scout.climbing.limits import unfold
from asktell.algorithms._scout.climbing.model import samples_needed
from asktell.algorithms._scout.cube import MAX_NUMBERS, Cube
from asktell.algorithms._scout.detector import ENOUGH_DIFFERENCES, NO_LUCK_SDS, Verdict
from asktell.algorithms._scout.explorers import Explorer, Explorers
from asktell.algorithms._scout.jobs import Job, Task
from asktell.algorithms._scout.peak import KnownPeak
from asktell.algorithms._scout.planner import next_job
from asktell.algorithms._scout.state import Landscape, Phase, State

CHECK = 0  # in a tag, in place of a job's serial; then comes a peak's key, or 0 for the best point
OTHER_PEAK_EVERY = 4  # checks; another peak may change while the best does not
FRUITLESS = 0.1  # with less success than this, exploring can spare evaluations for checks
MAX_AWAITING = 16  # points in flight that wait for a change; a larger batch has better uses

PLANT_NOISE = 1e-3  # of the spread of the fitness; less is a solver's tolerance
NOISE_WARNING = (
    "The same setting gives a different reading each time, as on a noisy or drifting plant. scout "
    "copes with that, but tries settings all over the bounds. If poor settings cost anything, use "
    "algorithm='pilot' with a start."
)


class ScoutOptions(Options):
    max_peaks: int = Field(
        default=200,
        ge=1,
        le=1000,
        description="The most peaks to keep track of, and never more than 10,000 over the "
        "number of dimensions. The lowest makes room for a new one.",
    )


class Scout(Adaptive[ScoutOptions, State]):
    """Tracks every peak it finds, and learns from the changes how to follow them."""

    name = "scout"
    options_type = ScoutOptions
    state_type = State

    def initial_state(self) -> State:
        state = self._blank_state()
        if self.context.start is not None:
            state.explorers.follow(self.context.start, rugged=False)
        return state

    def carry_over(self, old: State, remap: Remap) -> State:
        state = self._blank_state()
        state.carry_over(old, remap)
        return state

    def upgrade(self, old: dict[str, Any], best: Peak | None, optima: list[Peak]) -> State:
        self.state.upgrade(old, optima)
        return self.state

    def _blank_state(self) -> State:
        dims, periodic = self.context.dims, self.context.periodic
        cube = Cube(dims, () if periodic is None else tuple(np.flatnonzero(periodic).tolist()))
        archive = Archive(cube, min(self.options.max_peaks, MAX_NUMBERS // dims))
        return State(Changes.unknown(dims), archive, Explorers(cube))

    @property
    def _limited(self) -> bool:
        low, high = self.context.low, self.context.high
        return len(low) > 0 and bool(np.isfinite((low, high)).any())

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def optima(self) -> list[Peak]:
        peaks: list[Peak] = []
        for climber in (peak.climber for peak in self.state.archive.peaks):
            if climber.best == FAILED or climber.best_x is None:
                peaks.append((climber.ring.cube.confine(climber.centre), None))
            elif self.state.terrain.noise and climber.level != FAILED and not self._limited:
                peaks.append((climber.ring.cube.confine(climber.centre), climber.level))
            else:
                peaks.append((climber.best_x, climber.best))
        return peaks

    def estimate(self) -> tuple[Vector, float] | None:
        state, noise = self.state, self.state.terrain.noise
        if not noise or not state.archive.peaks:
            return None
        top = max((peak.climber for peak in state.archive.peaks), key=lambda one: one.level)
        outdone = top.best < state.now.best and top.level < state.bar - NO_LUCK_SDS * noise
        if top.level == FAILED or outdone:
            return None
        return state.archive.cube.confine(top.centre), top.level

    # Points going out

    def propose(self) -> Proposal:
        state, context = self.state, self.context
        detector, changes, jobs = state.detector, state.changes, state.jobs.open
        flying, unchecked = state.flying, context.unhinted - detector.unhinted_at
        state.flying += 1
        due = not detector.waiting and (
            unchecked >= detector.interval or (not unchecked and context.told >= detector.repeat_at)
        )
        # While a punctual change is awaited nothing else is measured, so that the first results
        # after it are good ones, and serve as revisits of the leading peaks.
        if changes.due[0] - flying <= changes.age <= changes.due[1]:
            due = due or (flying < MAX_AWAITING and not detector.noise)
        if due and (check := self._check(flying)):
            return check
        if not jobs or (job := jobs[-1]).sent == len(job.values):
            job = next_job(state, context.rng, self._limited)
        index = job.sent
        job.sent += 1
        return (job.serial, index), job.xs[index].copy()

    def _check(self, flying: int) -> Proposal | None:
        """The best point, or now and then that of another peak."""
        state, detector = self.state, self.state.detector
        if detector.x is None:
            return None
        state.checks += not detector.waiting
        turn, rest = divmod(state.checks, OTHER_PEAK_EVERY)
        unhinted = self.context.unhinted > detector.unhinted_at
        if detector.waiting or (not rest and unhinted and detector.steady):
            peaks = state.archive.measured()
            if len(peaks) > 1:
                peak = peaks[(flying if detector.waiting else turn) % len(peaks)]
                if peak.climber.best_x is not None:
                    return (CHECK, peak.key), peak.climber.best_x
        if detector.waiting:
            return None
        detector.waiting = True
        return (CHECK, 0), detector.x

    # Results coming in

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        state = self.state
        state.flying -= 1
        value, outputs, reading = fitness, math.nan, None
        if self.context.result is not None and fitness != FAILED:
            value, fitness, outputs, reading = unfold(self.context.result, self.context)
        if tag[0] == CHECK:
            if not (changed := self._judge(tag[1], x, fitness, outputs)):
                self._count(x, value, fitness, outputs)
            return changed
        self._count(x, value, fitness, outputs)
        if job := state.jobs.receive(tag, x, value, reading):
            self._finish(job)
        return None

    def notice(self, x: Vector, fitness: float) -> None:
        value, outputs, unasked = fitness, math.nan, self.state.now.unasked
        if self.context.result is not None and fitness != FAILED:
            value, fitness, outputs, _ = unfold(self.context.result, self.context)
        self._count(x, value, fitness, outputs)
        if value != FAILED:
            unasked.append((x, value))
        if len(unasked) > 2 * (kept := samples_needed(len(x))):
            unasked[:] = sorted(unasked, key=lambda result: result[1])[-kept:]

    def change(self) -> None:
        state, rugged = self.state, self.state.terrain.rugged
        cancelled, state.jobs.open, state.flying = state.jobs.open, [], 0
        for job in cancelled:
            # In many dimensions a sweep may outlast a landscape, so most of one must count.
            if job.task in (Task.CLIMB, Task.EXPLORE) and job.missing < len(job.values) / 2:
                self._finish(job)
        state.detector.change(self.context)
        state.archive.change(state.changes, rugged, state.detector.hinted)
        state.explorers.change(state.changes.shift, rugged)
        state.probes.rounds, state.probes.candidate = 0, None
        state.now = Landscape(state.now.expected if state.now.best == FAILED else state.now.best)

    def _count(self, x: Vector, value: float, fitness: float, outputs: float) -> None:
        """What every result does, whatever it was for."""
        state, context = self.state, self.context
        now, detector, changes = state.now, state.detector, state.changes
        changes.age += 1
        if changes.age <= MAX_AWAITING and changes.period and value != FAILED:
            state.archive.recognise(x, value)
        if value > now.best:
            now.best, now.best_x, now.best_outputs = value, x, outputs
        if detector.x is None:
            if fitness != FAILED:
                detector.watch(context.told, x, value, fitness, outputs)
        elif now.best > detector.chosen_for and now.best_x is not None:
            detector.consider(context, now.best_x, now.best, now.best_outputs)

    def _judge(self, key: int, x: Vector, fitness: float, outputs: float) -> bool | None:
        """Whether a check shows a change."""
        state, detector, changes = self.state, self.state.detector, self.state.changes
        if key:
            peak = state.archive.find(key)
            if peak is None or peak.climber.best_x is None or detector.hinted:
                return None
            return compare(peak.climber.best_x, peak.climber.best, x, fitness) or None
        expected = changes.due[0] - state.flying <= changes.age <= changes.due[1]
        verdict = detector.observe(self.context, x, fitness, outputs, expected)
        state.terrain.noise = detector.noise
        if verdict is Verdict.MISREAD:
            self._retract(x, fitness)
        idle = state.explorers.success < FRUITLESS and state.phase is Phase.EXPLORING
        detector.schedule(changes, idle)
        known = len(detector.differences) >= ENOUGH_DIFFERENCES
        if known and not state.warned and detector.noise > PLANT_NOISE * state.terrain.spread > 0:
            state.warned = True
            self.context.warnings.append(NOISE_WARNING)
        return None if verdict is Verdict.OPEN else verdict is Verdict.CHANGED

    def _retract(self, x: Vector, fitness: float) -> None:
        """Unlearn the best reading, which was false. `fitness` is the true one."""
        state, now = self.state, self.state.now
        now.best, now.followed, now.best_outputs, now.unasked = FAILED, FAILED, math.nan, []
        state.detector.drop()
        owners: list[KnownPeak | Explorer] = [*state.archive.peaks, *state.explorers.active]
        for owner in owners:
            climber = owner.climber
            if climber.best_x is not None and (climber.best_x == x).all():
                climber.best, climber.height, climber.level = FAILED, fitness, fitness
                if not owner.busy:
                    climber.restart(state.changes.shift, state.terrain.rugged)
            elif climber.best > now.best:
                now.best, now.best_x = climber.best, climber.best_x

    def _finish(self, job: Job) -> None:
        state, archive = self.state, self.state.archive
        if job.task is Task.PROBE:
            state.terrain.learn_spread([y for y in job.values if y is not None and y != FAILED])
            state.changes.guess_severity(state.terrain.spread)
            state.probes.learn(job, archive)
        elif job.task is Task.EXPLORE:
            explorer = next(one for one in state.explorers.active if one.key == job.owner)
            explorer.busy = False
            explorer.climber.learn(job, state.terrain)
            state.explorers.review(explorer, archive, state.bar)
        elif peak := archive.find(job.owner):
            peak.busy = False
            if job.task is Task.REVISIT:
                value = FAILED if job.values[0] is None else job.values[0]
                fitness = value if job.readings is None else job.readings.item(0)
                archive.revisit(peak, job.xs[0], fitness, feasible=value != FAILED)
                return
            peak.climber.learn(job, state.terrain)
            peak.height_sd = 0.0
            if peak.climber.stuck and set(job.values) == {FAILED}:
                peak.retry_at = 2 * state.changes.age  # an outage, or out of reach for good
            archive.merge(peak, state.changes.shift)
