"""The state machine: what to measure next, and where each result goes."""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np
from pydantic import Field

from asktell.algorithms import FAILED, Algorithm, Options, Peak, Proposal, Tag, Vector
from asktell.algorithms._scout._changes import Changes
from asktell.algorithms._scout._climber import NOISE_DEPTH
from asktell.algorithms._scout._explorers import Explorers
from asktell.algorithms._scout._geometry import clipped, resolution
from asktell.algorithms._scout._jobs import Job, Jobs, Task
from asktell.algorithms._scout._probes import Probes
from asktell.algorithms._scout._race import Race, Record
from asktell.algorithms._scout._terrain import Terrain
from asktell.algorithms._scout._watch import Watch
from asktell.search._sentry import compare

# The price of an evaluation is what exploring would earn with it: a find is worth about one
# severity, and the odds of one never count as nil.
PRICE = 7.0
MIN_SUCCESS = 0.025
# Shares of the evaluations that the race leaves.
MIN_POLISH_SHARE = 0.1
MAX_POLISH_SHARE = 0.7
UPKEEP_SHARE = 0.35
CROSS_CHECK_EVERY = 4  # checks
MAX_COORDINATES = 10_000  # in the records' centres, which bounds memory in many dimensions


class ScoutOptions(Options):
    max_peaks: int = Field(
        200,
        ge=1,
        le=1000,
        description="The most peaks to keep track of; the lowest makes room for a new one.",
    )


class Phase(Enum):
    """Why the latest job was started. `Scout._plan` tries them in this order."""

    RACING = "racing"
    AUDITING = "auditing"
    POLISHING = "polishing"
    TENDING = "tending"
    EXPLORING = "exploring"


@dataclass(slots=True)
class Landscape:
    """What is known of the objective since it last changed."""

    expected: float = FAILED  # the best of the landscape before
    best: float = FAILED
    best_x: Vector | None = None
    followed: float = FAILED  # the best that an explorer was last sent after
    polishing: int = 0  # evaluations
    tending: int = 0
    exploring: int = 0


@dataclass(slots=True)
class State:
    changes: Changes
    phase: Phase = Phase.EXPLORING
    now: Landscape = field(default_factory=Landscape)
    terrain: Terrain = field(default_factory=Terrain)
    race: Race = field(default_factory=Race)
    probes: Probes = field(default_factory=Probes)
    explorers: Explorers = field(default_factory=Explorers)
    watch: Watch = field(default_factory=Watch)
    jobs: Jobs = field(default_factory=Jobs)


class Scout(Algorithm[ScoutOptions, State]):
    """Tracks every peak it finds, and learns from the changes how to follow them."""

    name = "scout"
    options_type = ScoutOptions
    state_type = State

    def initial_state(self) -> State:
        state = State(Changes.unknown(self.context.dims))
        if self.context.start is not None:
            state.explorers.launch(self.context.start, resolution(self.context.dims))
        return state

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def propose(self) -> Proposal:
        state = self.state
        if state.watch.due(self.context, state.changes):
            job = self._check()
        else:
            job = state.jobs.unsent() or self._plan()
        return state.jobs.send(job)

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        job = self.state.jobs.receive(tag, x, fitness)
        if job and job.task in (Task.CHECK, Task.CROSS_CHECK):
            verdict = self._verdict(job, x, fitness)
            if not verdict:
                self.notice(x, fitness)
            return verdict
        self.notice(x, fitness)
        if job:
            self._finish(job)
        return None

    def notice(self, x: Vector, fitness: float) -> None:
        now, watch = self.state.now, self.state.watch
        self.state.changes.age += 1
        if fitness > now.best:
            now.best, now.best_x = fitness, x
        if watch.x is None and fitness != FAILED:
            watch.move(x, fitness)

    def change(self) -> None:
        state = self.state
        for job in state.jobs.open:
            # In many dimensions a sweep may outlast a landscape, so half of one must count.
            if job.task in (Task.CLIMB, Task.EXPLORE) and job.missing < len(job.values) / 2:
                self._finish(job)
        state.jobs.open.clear()
        state.race.change(state.changes, state.terrain.ruggedness == 1)
        state.explorers.change(state.changes.shift)
        state.probes.forget()
        state.watch.change(self.context)
        state.now = Landscape(
            max(state.now.best, FAILED) if state.now.best_x is not None else state.now.expected
        )

    def optima(self) -> list[Peak]:
        noisy = self.state.watch.noise > 0
        peaks: list[Peak] = []
        for climber in (record.climber for record in self.state.race.records):
            if climber.best == FAILED or climber.best_x is None:
                peaks.append((clipped(climber.centre), None))
            elif noisy and climber.level != FAILED:
                peaks.append((clipped(climber.centre), climber.level))
            else:
                peaks.append((climber.best_x, climber.best))
        return peaks

    def estimate(self) -> tuple[Vector, float] | None:
        if not self.state.watch.noise:
            return None
        climbers = [record.climber for record in self.state.race.records if record.seen]
        top = max(climbers, key=lambda climber: climber.level, default=None)
        if top is None or top.level < self._best() - NOISE_DEPTH * self.state.watch.noise:
            return None
        return (clipped(top.centre), top.level) if top.level != FAILED else None

    def _best(self) -> float:
        """The fitness to improve on, less what noise may have added to the best reading."""
        now = self.state.now
        if now.best == FAILED:
            return max(now.expected - 3 * self.state.changes.severity, -1e101)
        return now.best - NOISE_DEPTH * self.state.watch.noise

    def _plan(self) -> Job:
        """Start the most useful job. Every change of phase is here."""
        state, now, best = self.state, self.state.now, self._best()
        spare = now.polishing + now.tending + now.exploring
        if record := state.race.favourite(best, self._price()):
            state.phase, job = Phase.RACING, self._work(record)
        elif record := state.race.unproven():
            state.phase, job = Phase.AUDITING, self._work(record)
        elif now.polishing <= self._polish_share() * spare and (record := self._unfinished()):
            state.phase, job = Phase.POLISHING, self._work(record)
            now.polishing += len(job.values)
        elif (
            state.changes.period
            and now.tending < UPKEEP_SHARE * (now.tending + now.exploring)
            and (record := state.race.loosest(best, state.changes))
        ):
            state.phase, job = Phase.TENDING, self._work(record)
            now.tending += len(job.values)
        else:
            state.phase, job = Phase.EXPLORING, self._explore()
            now.exploring += len(job.values)
        return job

    def _price(self) -> float:
        changes, odds = self.state.changes, self.state.explorers.success + MIN_SUCCESS
        return PRICE * self.context.dims * changes.severity * odds / changes.time_left

    def _polish_share(self) -> float:
        """More as explorers stop finding, and less where there are peaks to come back to."""
        state = self.state
        share = MAX_POLISH_SHARE * (1 - state.explorers.success)
        if not state.changes.still:
            share /= max(len(state.race.records), 1)
        elif (leader := state.race.leader()) and leader.climber.model_failures < 4:
            share = MAX_POLISH_SHARE  # models are working, so the end is near
        return max(share, MIN_POLISH_SHARE)

    def _unfinished(self) -> Record | None:
        """The leader, unless it has been climbed to the end and a second climb added nothing."""
        record = self.state.race.leader()
        if record is None or record.busy:
            return None
        climber = record.climber
        if climber.done:
            if climber.best_x is None or not compare(
                climber.best_x, max(record.reopened_at, -1e101), climber.best_x, climber.best
            ):
                return None
            record.reopened_at, climber.centre = climber.best, climber.best_x
            climber.widen(self.state.changes.shift, self.state.terrain.ruggedness == 1)
        return record

    def _work(self, record: Record) -> Job:
        record.busy, climber = True, record.climber
        if record.seen:
            return self.state.jobs.start(Task.CLIMB, record.key, climber.points(self.context.rng))
        return self.state.jobs.start(Task.LOOK, record.key, clipped(climber.centre)[None])

    def _explore(self) -> Job:
        state, now, rng = self.state, self.state.now, self.context.rng
        if not state.explorers.idle():
            if now.best_x is not None and self._best_is_stray():
                now.followed = now.best
                state.explorers.launch(now.best_x, resolution(self.context.dims))
            elif state.probes.ready:
                top = max(now.best, now.expected) + state.changes.severity
                state.explorers.launch_from(state.probes, state.race, state.terrain, top, rng)
        if explorer := state.explorers.idle():
            explorer.busy = True
            return state.jobs.start(Task.EXPLORE, explorer.key, explorer.climber.points(rng))
        return state.jobs.start(Task.PROBE, 0, Probes.draw(rng, self.context.dims))

    def _best_is_stray(self) -> bool:
        """Whether the best result belongs to no peak: a lucky sample, or one never asked for."""
        state = self.state
        if state.explorers.active or not state.race.records or state.now.best <= state.now.followed:
            return False
        best = self._best() - NOISE_DEPTH * state.watch.noise
        return all(r.climber.height + r.climber.depth < best for r in state.race.records if r.seen)

    def _finish(self, job: Job) -> None:
        state = self.state
        if job.task is Task.PROBE:
            self._finish_probes(job)
        elif job.task is Task.EXPLORE:
            if explorer := state.explorers.find(job.owner):
                explorer.busy = False
                explorer.climber.learn(job.xs, job.values, state.terrain)
                capacity = min(self.options.max_peaks, MAX_COORDINATES // self.context.dims)
                state.explorers.review(explorer, state.race, self._best(), capacity)
        elif record := state.race.find(job.owner):
            record.busy = False
            if job.task is Task.LOOK:
                state.race.look(record, job.xs[0], job.values[0], state.changes.severity)
            else:
                record.climber.learn(job.xs, job.values, state.terrain)
                record.doubt = 0.0
                state.race.merge(record, state.changes.shift)

    def _finish_probes(self, job: Job) -> None:
        kept = [i for i, value in enumerate(job.values) if value not in (None, FAILED)]
        if not kept:
            return
        ys, changes = np.array([job.values[i] for i in kept]), self.state.changes
        self.state.terrain.learn_relief(ys)
        if len(changes.jumps) < 3:
            # Until a change has been measured: a modest part of the spread between places.
            changes.severity = 0.3 * self.state.terrain.relief / self.context.dims**0.5
        self.state.probes.learn(job.xs[kept], ys, self.state.race)

    def _check(self) -> Job:
        watch, records = self.state.watch, self.state.race.records
        assert watch.x is not None
        watch.waiting = True
        turn, rest = divmod(watch.checks, CROSS_CHECK_EVERY)
        if not rest and watch.steady and self.context.unhinted > watch.unhinted_at:
            known = [record for record in records if record.climber.best != FAILED]
            if (
                len(known) > 1
                and (x := (record := known[turn % len(known)]).climber.best_x) is not None
            ):
                return self.state.jobs.start(Task.CROSS_CHECK, record.key, x[None].copy())
        return self.state.jobs.start(Task.CHECK, 0, watch.x[None].copy())

    def _verdict(self, job: Job, x: Vector, fitness: float) -> bool | None:
        watch, now = self.state.watch, self.state.now
        if job.task is Task.CROSS_CHECK:
            watch.waiting, watch.checks = False, watch.checks + 1
            record = self.state.race.find(job.owner)
            if record is None or record.climber.best_x is None:
                return None
            return compare(record.climber.best_x, record.climber.best, x, fitness) or None
        verdict = watch.observe(self.context, x, fitness)
        self.state.terrain.noise = watch.noise
        if verdict is False and now.best_x is not None and self._best() > watch.mean + watch.noise:
            watch.move(now.best_x, now.best)
        return verdict
