"""scout: keep a record of every peak, and spend each evaluation where it is worth most.

`docs/algorithms/scout.md` explains the method. Its parts, from the bottom up:

    geometry    the cube's natural lengths, and random directions
    terrain     learns how noisy, rugged and steep the objective is
    changes     learns how often, how far and how much it changes
    sweep       sums up a centre and the mirrored pairs of points around it
    ring        the size and shape of a sweep
    pace        how far to step after a sweep, and how fast to narrow the ring
    summit      solves for the summit of a clean peak
    model       keeps the samples for that, and decides when to try
    climber     climbs one peak with all of these
    record      a known peak, and what a change does to it
    race        chooses among the records
    probes      random points, and which of them no known peak explains
    explorers   climbers sent out to find new peaks
    watch       detects changes and measures noise
    jobs        groups of points in flight
    algorithm   the state machine that joins them

Lengths are fractions of the cube's side. No constant has the units of fitness.
"""

from dataclasses import dataclass, field
from enum import Enum

import numpy as np
from pydantic import Field

from asktell.algorithms import FAILED, Algorithm, Options, Peak, Proposal, Tag, Vector
from asktell.algorithms._parts.sentry import compare
from asktell.algorithms._scout.changes import Changes
from asktell.algorithms._scout.explorers import Explorer, Explorers
from asktell.algorithms._scout.geometry import MAX_NUMBERS, Compass, clipped
from asktell.algorithms._scout.jobs import Job, Jobs, Task
from asktell.algorithms._scout.probes import Probes
from asktell.algorithms._scout.race import Race
from asktell.algorithms._scout.record import Record
from asktell.algorithms._scout.terrain import Terrain
from asktell.algorithms._scout.watch import Watch

# An evaluation in the race costs what exploring would have earned with it, which grows with the
# explorers' success and with what one change can do to a peak's height. It is per dimension
# to the power of 1.5: a climb takes more sweeps in more dimensions, and each is longer.
PRICE = 2.3
MIN_SUCCESS = 0.025  # a peak may always be hidden
FIRST_BAR = 3.0  # severities below the last landscape's best, until this one has a result
FAR_BETTER = 3.0  # times the usual reach of noise: no luck, even with heavy tails
FRUITLESS = 0.1  # with less success than this, exploring can spare evaluations for checks
MAX_AWAITING = 16  # points in flight that wait for a change; a larger batch has better uses

# Shares of the evaluations that the race leaves.
MIN_POLISH_SHARE = 0.05  # so that the leader is finished in the end
MAX_POLISH_SHARE = 0.6
# While the objective stands still: precision is cheap on clean ground, and it takes a climb to
# find out that the ground is clean.
FIRST_CLIMB_SHARE = 0.4
MAX_RIVALS = 4  # known peaks, each of which lowers the share for polishing the leader
UPKEEP_SHARE = 0.35  # a peak lost for want of upkeep costs a whole explorer to find again


class ScoutOptions(Options):
    max_peaks: int = Field(
        default=200,
        ge=1,
        le=1000,
        description="The most peaks to keep track of, and never more than 10,000 over the "
        "number of dimensions. The lowest makes room for a new one.",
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
    compass: Compass = field(default_factory=Compass)
    jobs: Jobs = field(default_factory=Jobs)


class Scout(Algorithm[ScoutOptions, State]):
    """Tracks every peak it finds, and learns from the changes how to follow them."""

    name = "scout"
    options_type = ScoutOptions
    state_type = State

    def initial_state(self) -> State:
        state = State(Changes.unknown(self.context.dims))
        if self.context.start is not None:
            state.explorers.follow(self.context.start, rugged=False)
        return state

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def propose(self) -> Proposal:
        jobs = self.state.jobs
        return jobs.send(self._check() or jobs.unsent() or self._plan())

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        job = self.state.jobs.receive(tag, x, fitness)
        verdict = self._verdict(job, x, fitness) if job and job.is_check else None
        if not verdict:
            self.notice(x, fitness)
        if job and not job.is_check:
            self._finish(job)
        return verdict

    def notice(self, x: Vector, fitness: float) -> None:
        now, watch, changes = self.state.now, self.state.watch, self.state.changes
        changes.age += 1
        if changes.age <= MAX_AWAITING and changes.period:
            self.state.race.recognise(x, fitness, changes.severity)
        if fitness > now.best:
            now.best, now.best_x = fitness, x
        if watch.x is None:
            watch.consider(self.context, x, fitness)
        elif now.best > watch.chosen_for and now.best_x is not None:
            watch.consider(self.context, now.best_x, now.best)

    def change(self) -> None:
        state = self.state
        for job in state.jobs.cancel():
            # In many dimensions a sweep may outlast a landscape, so most of one must count.
            if job.task in (Task.CLIMB, Task.EXPLORE) and job.missing < len(job.values) / 2:
                self._finish(job)
        state.race.change(state.changes, state.terrain.rugged)
        state.explorers.change(state.changes.shift, state.terrain.rugged)
        state.probes.forget()
        state.watch.change(self.context)
        state.now = Landscape(state.now.expected if state.now.best == FAILED else state.now.best)

    def optima(self) -> list[Peak]:
        peaks: list[Peak] = []
        for climber in (record.climber for record in self.state.race.records):
            if climber.best == FAILED or climber.best_x is None:
                peaks.append((clipped(climber.centre), None))
            elif self.state.terrain.noise and climber.level != FAILED:
                peaks.append((clipped(climber.centre), climber.level))
            else:
                peaks.append((climber.best_x, climber.best))
        return peaks

    def estimate(self) -> tuple[Vector, float] | None:
        terrain = self.state.terrain
        if not terrain.noise:
            return None
        climbers = (record.climber for record in self.state.race.records)
        top = max(climbers, key=lambda climber: climber.level, default=None)
        if top is None or top.level == FAILED:
            return None
        if top.best < self.state.now.best and top.level < self._bar() - FAR_BETTER * terrain.blur:
            return None
        return clipped(top.centre), top.level

    # What to measure next

    def _plan(self) -> Job:
        """Start the most useful job. Every change of phase is here."""
        state, now = self.state, self.state.now
        if record := state.race.favourite(self._bar(), self._price()):
            state.phase, job = Phase.RACING, self._work(record)
        elif record := state.race.unproven(state.changes.age):
            state.phase, job = Phase.AUDITING, self._work(record)
        elif record := self._to_polish():
            state.phase, job = Phase.POLISHING, self._work(record)
            now.polishing += len(job.values)
        elif record := self._to_tend():
            state.phase, job = Phase.TENDING, self._work(record)
            now.tending += len(job.values)
        else:
            state.phase, job = Phase.EXPLORING, self._explore()
            now.exploring += len(job.values)
        return job

    def _bar(self) -> float:
        """The fitness to improve on, less what noise may have added to the best reading."""
        now = self.state.now
        if now.best == FAILED:
            return now.expected - FIRST_BAR * self.state.changes.severity
        return now.best - self.state.terrain.blur

    def _price(self) -> float:
        changes, odds = self.state.changes, self.state.explorers.success + MIN_SUCCESS
        price: float = PRICE * self.context.dims**1.5
        return price * changes.severity * odds / changes.time_left

    def _to_polish(self) -> Record | None:
        """The leader, within a share that grows as explorers stop finding."""
        state, now = self.state, self.state.now
        leader, rugged = state.race.leader(), state.terrain.rugged
        if leader is None or leader.busy:
            return None
        share = MAX_POLISH_SHARE * (1 - state.explorers.success) ** 2
        if not state.changes.still:
            share /= min(len(state.race.records), MAX_RIVALS)
        elif leader.reopened_at == FAILED and (not rugged or leader.climber.ring.coarse):
            share = max(share, FIRST_CLIMB_SHARE)
        spent = now.polishing + now.tending + now.exploring
        if now.polishing > max(share, MIN_POLISH_SHARE) * spent:
            return None
        return leader if leader.resume(state.changes, rugged) else None

    def _to_tend(self) -> Record | None:
        state, now, rugged = self.state, self.state.now, self.state.terrain.rugged
        if now.tending >= UPKEEP_SHARE * (now.tending + now.exploring):
            return None
        if rugged and not state.changes.period:  # upkeep there only prepares for a change
            return None
        return state.race.loosest(self._bar(), state.changes.severity, rugged)

    def _work(self, record: Record) -> Job:
        state, climber, record.busy = self.state, record.climber, True
        if not record.seen:
            return state.jobs.start(Task.LOOK, record.key, clipped(climber.centre)[None])
        points = climber.points(state.compass, self.context.rng)
        return state.jobs.start(Task.CLIMB, record.key, points)

    def _explore(self) -> Job:
        state, rng = self.state, self.context.rng
        if explorer := state.explorers.idle() or self._launch():
            explorer.busy = True
            points = explorer.climber.points(state.compass, rng)
            return state.jobs.start(Task.EXPLORE, explorer.key, points)
        points = state.probes.draw(rng, self.context.dims, state.explorers.success)
        return state.jobs.start(Task.PROBE, 0, points)

    def _launch(self) -> Explorer | None:
        state, now, explorers = self.state, self.state.now, self.state.explorers
        if now.best_x is not None and self._best_is_stray():
            now.followed = now.best
            explorers.follow(now.best_x, state.terrain.rugged)
        elif state.probes.ready:
            explorers.send(state.probes, state.race, state.terrain, self.context.rng)
        return explorers.idle()

    def _best_is_stray(self) -> bool:
        """Whether the best result belongs to no peak: a lucky sample, or one never asked for."""
        state, explorers = self.state, self.state.explorers
        if explorers.active or not explorers.launched or state.now.best <= state.now.followed:
            return False
        leader = state.race.leader()
        reached = leader.climber.height + leader.climber.depth if leader else FAILED
        return reached < self._bar() - state.terrain.blur

    def _check(self) -> Job | None:
        """Measure a known point again, if it is time to.

        While a punctual change is awaited nothing else is measured, so that the first results
        after it are good ones, and serve as the first looks at the leading peaks.
        """
        state, watch, jobs = self.state, self.state.watch, self.state.jobs
        awaited = state.changes.imminent(jobs.flying, watch.hinted) and jobs.flying < MAX_AWAITING
        idle = state.explorers.success < FRUITLESS and state.phase is Phase.EXPLORING
        if watch.x is None or not (
            (awaited and not watch.noise) or watch.due(self.context, state.changes, idle)
        ):
            return None
        turn = jobs.flying if watch.waiting else watch.other_turn(self.context)
        if turn is not None and (other := state.race.witness(turn)):
            return jobs.start(Task.CROSS_CHECK, other[0], other[1][None].copy())
        if watch.waiting:
            return None
        watch.waiting = True
        return jobs.start(Task.CHECK, 0, watch.x[None].copy())

    # Where results go

    def _verdict(self, job: Job, x: Vector, fitness: float) -> bool | None:
        state = self.state
        if job.task is Task.CHECK:
            expected = state.changes.imminent(state.jobs.flying, hinted=False)
            verdict = state.watch.observe(self.context, x, fitness, expected)
            state.terrain.noise = state.watch.noise
            return verdict
        record = state.race.find(job.owner)
        if record is None or record.climber.best_x is None or state.watch.hinted:
            return None
        return compare(record.climber.best_x, record.climber.best, x, fitness) or None

    def _finish(self, job: Job) -> None:
        state = self.state
        if job.task is Task.PROBE:
            if kept := [i for i, value in enumerate(job.values) if value != FAILED]:
                ys = np.array([job.values[i] for i in kept])
                state.terrain.learn_relief(ys)
                state.changes.guess_severity(state.terrain.relief)
                state.probes.learn(job.xs[kept], ys, state.race)
        elif job.task is Task.EXPLORE:
            if explorer := state.explorers.find(job.owner):
                explorer.busy = False
                explorer.climber.learn(job.xs, job.values, state.terrain)
                capacity = min(self.options.max_peaks, MAX_NUMBERS // self.context.dims)
                state.explorers.review(explorer, state.race, self._bar(), capacity)
        elif record := state.race.find(job.owner):
            record.busy = False
            if job.task is Task.LOOK:
                state.race.look(record, job.xs[0], job.values[0], state.changes.severity)
            else:
                record.learn(job.xs, job.values, state.terrain, state.changes.age)
                state.race.merge(record, state.changes.shift)
