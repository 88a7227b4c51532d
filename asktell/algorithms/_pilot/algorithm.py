"""pilot: tracking on a live plant, where every evaluation is real, noisy and costly.

It minimises the mean regret: what is lost at the settings asked, not only at the best one. A small
Gaussian process over settings and time (`_model`) gives the best setting (`_belief`). Probes
beside it keep the slope known (`_near`) and others look for a higher peak (`_far`), paid from an
account that `exploration` fills (`_purse`). A surprise is read again before it is believed
(`_watch`). The unit of fitness is the span: what a poor setting loses, as far as has been seen.

    opening   -> tracking     the first design is read, and its readings differ
    tracking <-> scanning     `max_step` makes a far probe a trip of several steps
    tracking <-> checking     a surprise; it ends as a jump, a wall, a fluke or a plain reading
    tracking <-> recovering   several failures in a row
"""

import math
from dataclasses import dataclass, field
from enum import Enum, IntEnum

import numpy as np
from pydantic import Field

from asktell.algorithms import (
    FAILED,
    Algorithm,
    Context,
    Matrix,
    Options,
    Peak,
    Proposal,
    Tag,
    Vector,
)
from asktell.algorithms._pilot import opening
from asktell.algorithms._pilot.belief import Belief, Knowledge, Result
from asktell.algorithms._pilot.clock import Clock
from asktell.algorithms._pilot.far import Trip, far_probe
from asktell.algorithms._pilot.grain import snap
from asktell.algorithms._pilot.near import near_probe
from asktell.algorithms._pilot.outage import RESCUES, Outage
from asktell.algorithms._pilot.purse import USUAL_SHARE, Purse
from asktell.algorithms._pilot.watch import Watch

OPENING_RADIUS = 0.13
TICKS = 1000  # a tag holds integers, so a far probe's advance is in thousandths of a span


class PilotOptions(Options):
    exploration: float = Field(
        USUAL_SHARE,
        ge=0,
        le=1,
        description="The most that probing may cost in the long run, as a share of what a poor "
        "setting loses. 1 is for a simulator, where bad points do no harm.",
    )


class Phase(Enum):
    OPENING = "opening"
    TRACKING = "tracking"
    SCANNING = "scanning"
    CHECKING = "checking"
    RECOVERING = "recovering"


class Job(IntEnum):
    NEAR = 0
    FAR = 1
    CHECK = 2
    RETRY = 3  # the best setting, in an outage
    RESCUE = 4  # another setting, in an outage


@dataclass(slots=True)
class State:
    known: Knowledge
    design: Matrix
    purse: Purse = field(default_factory=Purse)
    trip: Trip = field(default_factory=Trip)
    clock: Clock = field(default_factory=Clock)
    watch: Watch = field(default_factory=Watch)
    outage: Outage = field(default_factory=Outage)
    opened: int = 0  # proposals made in the opening
    in_flight: int = 0
    unhinted: int = 0  # the context's count, as of the last result
    revisit: Vector | None = None  # a setting to read again before any probe
    doubted: bool = False  # the opening has already set a reading aside


class Pilot(Algorithm[PilotOptions, State]):
    """For a live plant: few evaluations, each of them applied, with noise, drift and jumps."""

    name = "pilot"
    options_type = PilotOptions
    state_type = State
    max_dims = 40
    plans_within_reach = True
    settling = 8

    def __init__(self, context: Context, options: PilotOptions, state: State | None = None) -> None:
        super().__init__(context, options, state)
        self._belief = Belief(self.state.known, context.grain)

    @property
    def _radius(self) -> float:
        return max(OPENING_RADIUS, self.options.exploration)

    def initial_state(self) -> State:
        start = self.context.start
        centre = np.full(self.context.dims, 0.5) if start is None else start.copy()
        design = opening.design(centre, self._radius, self.context.rng)
        return State(Knowledge.blank(centre), design)

    def _phase(self) -> Phase:
        s = self.state
        if not s.known.span:
            return Phase.OPENING
        if s.outage.is_on:
            return Phase.RECOVERING
        if s.watch.place is not None:
            return Phase.CHECKING
        return Phase.TRACKING if s.trip.goal is None else Phase.SCANNING

    @property
    def phase(self) -> str:
        return self._phase().value

    def propose(self) -> Proposal:
        self.state.in_flight += 1
        job, x, advance = self._choose()
        ticks = math.ceil(TICKS * advance)
        self.state.purse.credit -= ticks / TICKS
        return (int(job), ticks), x

    def _choose(self) -> tuple[Job, Vector, float]:
        s, phase, context = self.state, self._phase(), self.context
        alone, now, share = s.in_flight == 1, s.clock.now + 1, self.options.exploration
        if s.revisit is not None:
            x, s.revisit = s.revisit, None
            return Job.NEAR, x, 0
        if phase is Phase.OPENING:
            return Job.NEAR, self._opening_point(), 0
        if phase is Phase.RECOVERING:
            is_best, x = s.outage.propose(self._belief.anchor(now)[0], context.rng)
            return Job.RETRY if is_best else Job.RESCUE, x, 0
        if s.watch.place is not None and (alone or not s.watch.asked):
            s.watch.asked = True
            return Job.CHECK, s.watch.place, 0
        if (goal := s.trip.next_leg()) is not None:
            return Job.FAR, goal, 0
        if far := far_probe(self._belief, s.purse, s.trip, context, share, now):
            return Job.FAR, *far
        return Job.NEAR, near_probe(self._belief, s.purse, context, share, now, alone), 0

    def _opening_point(self) -> Vector:
        s = self.state
        s.opened += 1
        if s.opened <= len(s.design):
            return np.array(s.design[s.opened - 1])
        # Results that come and show nothing, being all alike or failed, call for a wider look.
        in_vain = max(self.context.told / len(s.design), 1)
        return opening.around(s.design[0], self._radius * in_vain, self.context.rng)

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        self.state.in_flight -= 1
        return self._take(Job(tag[0]), x, fitness, advance=tag[1] / TICKS)

    def notice(self, x: Vector, fitness: float) -> None:
        s = self.state
        if s.watch.jumped:  # this result proved the jump, and is already counted
            s.watch.jumped = False
        else:
            self._take(None, x, fitness, advance=0)

    def _take(self, job: Job | None, x: Vector, fitness: float, advance: float) -> bool:
        """Returns whether the result proves a jump."""
        s, context = self.state, self.context
        unhinted, s.unhinted = context.unhinted > s.unhinted, context.unhinted
        x = snap(x, context.grain)
        result = Result(x, fitness, s.clock.tick(context.time))
        if not s.known.span:
            self._open_with(result)
            return False
        if job is not None:
            s.purse.settle(s.known, fitness, advance, self.options.exploration)
        if not self._is_readable(job, result):
            return False
        if fitness == FAILED and job is Job.FAR:
            self._belief.avoid(x, s.clock.now)
            s.trip.goal = None
            return False
        s.watch.take(self._belief, result, s.clock.now, unhinted, job is Job.CHECK)
        if s.watch.jumped and (job is None or not s.watch.certain):  # `notice` cannot report
            self._turn_page()
            s.watch.jumped = False
        return s.watch.jumped

    def _open_with(self, result: Result) -> None:
        s, known, window = self.state, self.state.known, self.state.known.window
        if result.fitness == FAILED:
            return
        window.add(result.x, result.fitness, 0, result.time, 0)
        if len(window) > 3 * len(s.design):
            window.keep(np.arange(len(window)) > 0)
        if len(window) >= len(s.design) and not s.doubted and opening.stands_out(window.values):
            s.doubted, s.revisit = True, window.points[window.values.argmax()].copy()
            window.keep(window.values < window.values.max())
        top = window.values.argmax()
        known.best, known.level = window.points[top].copy(), float(window.values[top])
        if s.revisit is None and (span := opening.span(window.values, len(s.design))):
            self._belief.begin(span, s.clock.now)
            s.purse.record = known.level
            s.purse.refill(self.options.exploration)

    def _is_readable(self, job: Job | None, result: Result) -> bool:
        """Keep track of outages. Returns whether the result is to be taken as usual."""
        s, outage = self.state, self.state.outage
        if result.fitness == FAILED:
            outage.failures += 1
            outage.retries += job is Job.RETRY
            return not outage.is_on
        if outage.is_on and outage.retries:
            if job is Job.RESCUE:
                outage.rescues += 1
                if outage.rescues < RESCUES:
                    return False
                s.watch.clear()
                self._belief.abandon(result.x)
            else:  # it was the sensor, so the failures said nothing of their settings
                s.watch.clear()
                s.known.walls.weaken(0)
        s.outage = Outage() if outage.failures else outage
        return True

    def change(self) -> None:
        s = self.state
        s.in_flight = 0
        if s.known.span:
            self._turn_page()

    def _turn_page(self) -> None:
        """Begin a new epoch, with the readings that showed the jump if it was not hinted."""
        s = self.state
        held = s.watch.clear()
        self._belief.start_epoch()
        if s.watch.jumped:
            self._belief.absorb(held, s.clock.now)
            s.known.recent = held[1:][-6:]  # the first surprise may predate the jump
        else:
            s.revisit = s.known.best.copy()
        s.purse.refill(self.options.exploration)
        s.trip = Trip()

    def optima(self) -> list[Peak]:
        known = self.state.known
        if not len(known.window):
            return []
        return [(known.best, known.level if known.absorbed or not known.span else None)]

    def estimate(self) -> tuple[Vector, float] | None:
        known = self.state.known
        return (known.best, known.level) if len(known.window) else None
