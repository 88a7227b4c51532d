"""pilot: tracking on a live plant, where every evaluation is real, noisy and costly.

It minimises the mean regret: what is lost at the settings asked, not only at the best one.

`model` holds a Gaussian process for the objective, for each limited output, and for where the
plant fails, each over the setting, the context and time, and each behind a lag of its own.
`moves` finds the best setting that keeps its distance from the limits by the models' doubt,
probes beside it to keep the slope known, and now and then looks for a higher peak. `intake` takes
each result to the models, and `edits` carries them through an operator's changes.

    opening   -> tracking     the first design is read, and its readings differ
    tracking <-> scanning     `max_step` or lag makes a far probe a trip of several steps
    tracking <-> checking     a surprise; it ends as a jump, a fall or a plain reading
    tracking <-> recovering   several failures in a row, or a collapse onto a flat floor
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from asktell.algorithms import Floats, Matrix, Peak, Proposal, Tag, Vector
from asktell.algorithms._adaptive import Adaptive, Measurement, Remap
from asktell.algorithms._pilot import edits
from asktell.algorithms._pilot.intake import Intake, opening_at
from asktell.algorithms._pilot.model.numerics import one_thread
from asktell.algorithms._pilot.model.plant import Plant
from asktell.algorithms._pilot.model.process import Frame
from asktell.algorithms._pilot.model.window import norms
from asktell.algorithms._pilot.moves.budget import boldness
from asktell.algorithms._pilot.moves.far import far_probe
from asktell.algorithms._pilot.moves.near import near_probe
from asktell.algorithms._pilot.moves.opening import RADIUS_AT_THE_TOP, Opening
from asktell.algorithms._pilot.moves.outlook import Outlook, conditions_of, out_of_reach, settings
from asktell.algorithms._pilot.moves.steer import Plan
from asktell.algorithms._pilot.state import Errand, Flight, Job, PilotOptions, State

FLIGHTS_KEPT = 64
CANCELLED_FOR = 32  # proposals, after which a cancelled one is taken to be lost
DEAD_BAND_KEPT, WIDEST_DEAD_BAND = 0.99, 0.1  # from one result to the next; of the range
DWELL = 1.0  # time constants for which a probe is held
FAR_EVERY = 3  # proposals between looks for a far probe, which saves time
SETTLED = 0.06  # while near probes promise more scales than this, they go first
NEAR_TURN = (
    0.6  # the share of that which a far probe adds to their promise, so that they get a turn
)
SAME_POINT = 1e-14  # a squared distance


class Pilot(Adaptive[PilotOptions, State]):
    """For a live plant: few evaluations, each of them applied, with noise, drift and jumps."""

    name = "pilot"
    options_type = PilotOptions
    state_type = State
    max_dims = 40
    plans_within_reach = True
    models_plant = True
    settling = 8

    _planned: tuple[bytes, Plan] | None = None

    def initial_state(self) -> State:
        context = self.context
        centre = np.full(context.dims, 0.5) if context.start is None else context.start.copy()
        origin = np.concatenate([centre, np.zeros(len(context.conditions))])
        frame = Frame(context.dims, origin, edits.periods(context), np.ones(len(origin)))
        opening = opening_at(centre, context, self.options)
        return State(Plant.blank(frame), centre, opening, np.zeros(context.dims))

    @contextmanager
    def _intake(self) -> Iterator[Intake]:
        """For any change of the models. The plan that was in force becomes part of the state."""
        s = self.state
        with one_thread():
            if s.opening is None:
                plan = self._plan()
                s.plant.limits = plan.outlook.plant.limits
                if s.recovery is None:
                    s.best, s.plant.objective.level = plan.best, plan.fitness
            else:
                s.plant.limits = self._plant().limits
            self._planned = None
            yield Intake(s, self.context, self.options)

    @property
    def phase(self) -> str:
        s = self.state
        if s.opening is not None:
            return "opening"
        if s.recovery is not None:
            return "recovering"
        if s.plant.objective.held or (s.errand and s.errand.job is Job.REPEAT):
            return "checking"
        return "scanning" if s.errand and s.errand.job is Job.FAR else "tracking"

    # Proposing

    def propose(self) -> Proposal:
        s = self.state
        s.proposed += 1
        s.flights = [f for f in s.flights if f.number > 0 or s.proposed + f.number < CANCELLED_FOR]
        with one_thread():
            job, x = self._choose(np.array([f.x for f in s.flights]).reshape(-1, len(s.best)))
        s.flights = [*s.flights[1 - FLIGHTS_KEPT :], Flight(s.proposed, x.copy())]
        return (int(job), s.proposed), x

    def _choose(self, taken: Matrix) -> tuple[Job, Vector]:
        s, context = self.state, self.context

        def is_free(x: Vector) -> bool:
            return not (len(taken) and norms(taken - x).min() < SAME_POINT)

        if s.opening is not None:
            return Job.NEAR, s.opening.propose(context.rng)
        plan = self._plan()
        outlook = plan.outlook
        if s.recovery is not None:
            is_home, x = s.recovery.propose(outlook, may_retry=is_free(s.recovery.home))
            return Job.RETRY if is_home else Job.RESCUE, x
        if s.plant.objective.held and is_free(anchor := self._anchor(plan)):
            s.errand = None
            return Job.NEAR if out_of_reach(anchor, context).any() else Job.CHECK, anchor
        errand, s.errand = s.errand, None
        if errand is not None and errand.steps > 1:
            s.errand = replace(errand, steps=errand.steps - 1)
        if errand is None or errand.job is Job.NEAR or not is_free(errand.x):
            again = errand.x if errand and errand.job is Job.NEAR and not len(taken) else None
            return (again is None and self._far(plan)) or self._near(plan, taken, again)
        return Job.NEAR if errand.steps > 1 else errand.job, errand.x.copy()

    def _anchor(self, plan: Plan) -> Vector:
        """Where a jump shows most plainly: the best of the settings read lately, if it is safe."""
        s, outlook = self.state, plan.outlook
        if not s.recent or len(outlook.conditions):
            return plan.best.copy()
        points = np.array([sample.inputs for sample in s.recent])
        means = outlook.objective.means(points)
        anchor: Vector = points[(means - outlook.costs(points, means)).argmax()]
        return plan.best.copy() if np.any(outlook.breach_costs(anchor[None])) else anchor

    @property
    def _dwell(self) -> int:
        return round(DWELL * self.state.plant.objective.lag.time_constant)

    def _far(self, plan: Plan) -> tuple[Job, Vector] | None:
        s, share = self.state, self.options.exploration
        s.survey.idle += 1
        settled = SETTLED * boldness(share) ** 2
        is_due = s.survey.idle % FAR_EVERY == 1 and s.near_gain < settled
        if not (is_due and share and s.budget.allows_far):
            return None
        found = far_probe(plan.outlook, plan.best, s.survey, share, self._dwell)
        if found is None:
            return None
        x, cost, steps = found
        s.budget.charge(cost, share)
        s.survey.steps = 2 * steps - 1
        s.survey.idle, s.near_gain = 0, s.near_gain + NEAR_TURN * settled
        s.errand = Errand(Job.FAR, x.copy(), steps - 1) if steps > 1 else None
        return Job.NEAR if steps > 1 else Job.FAR, x

    def _near(self, plan: Plan, taken: Matrix, again: Vector | None) -> tuple[Job, Vector]:
        s, share = self.state, self.options.exploration
        daring = boldness(share) * s.budget.allows_near
        x, loss, gain = near_probe(plan, daring, s.dead_band, taken, again)
        s.budget.charge(loss, share)
        if again is None:
            s.near_gain = (s.near_gain + gain) / 2
            if self._dwell > 1:
                offset = x - plan.best
                s.errand = Errand(
                    Job.NEAR, offset - plan.outlook.periods * np.rint(offset), self._dwell - 1
                )
        return Job.NEAR, x

    # Results

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        s = self.state
        for flight in s.flights:
            if flight.number == tag[1] and self.context.result and len(s.plant.trail.inputs):
                is_stuck = x == s.plant.trail.inputs[-1, : len(x)]
                ignored = np.abs(flight.x - x) * is_stuck
                s.dead_band = np.maximum(
                    DEAD_BAND_KEPT * s.dead_band, ignored * (ignored < WIDEST_DEAD_BAND)
                )
        s.flights = [flight for flight in s.flights if flight.number != tag[1]]
        s.reporting = self._take(Job(tag[0]))
        return s.reporting or None

    def notice(self, x: Vector, fitness: float) -> None:
        s = self.state
        s.flights = [f for f in s.flights if f.number > 0 or (f.x - x) @ (f.x - x) > SAME_POINT]
        self._take(None)

    def _take(self, job: Job | None) -> bool:
        s, context = self.state, self.context
        # One result may answer several proposals, and comes again if it proves a jump.
        if context.result is None or context.told == s.told:
            return False
        may_jump, s.told, s.unhinted = context.unhinted > s.unhinted, context.told, context.unhinted
        with self._intake() as intake:
            return intake.take(job, context.result, may_jump)

    def change(self) -> None:
        s = self.state
        s.flights = [Flight(-abs(flight.number), flight.x) for flight in s.flights]
        if not s.reporting:
            with self._intake() as intake:
                intake.take_hint()
        s.reporting = False

    # An operator's calls

    def carry_over(self, old: State, remap: Remap) -> State:
        with one_thread():
            return edits.carry_over(Intake(old, self.context, self.options), remap)

    def upgrade(self, old: dict[str, Any], best: Peak | None, optima: list[Peak]) -> State:
        """A new opening around `best`, which stands meanwhile."""
        if best is not None:
            self.state.inherited = best[1]
            self.state.opening = Opening.around(
                self.state.best, RADIUS_AT_THE_TOP, self.context.rng
            )
        return self.state

    def recall(self, earlier: Sequence[Measurement]) -> None:
        with self._intake() as intake:
            edits.recall(intake, earlier)

    def forget(self, ids: Sequence[int]) -> None:
        with self._intake() as intake:
            edits.forget(intake, list(ids))

    # Looking

    def _plan(self) -> Plan:
        """For the latest context and limits. It follows from the state, and leaves no trace."""
        s, context = self.state, self.context
        key = b"".join(part.tobytes() for part in (context.conditions, context.low, context.high))
        if self._planned is None or self._planned[0] != key:
            with one_thread():
                self._planned = key, Plan(Outlook(self._plant(), context, s.best), s.best)
        return self._planned[1]

    def _plant(self) -> Plant:
        """With a model for any limit that an edit has added."""
        plant = self.state.plant
        return replace(plant, limits=plant.limits_for(self.context.low, self.context.high))

    def _present(self) -> tuple[Plant, Vector, float] | None:
        """The models, the best setting and its fitness."""
        s, context = self.state, self.context
        if s.opening is None:
            plan = self._plan()
            return plan.outlook.plant, plan.best, plan.fitness
        good, _ = s.opening.split()
        with one_thread():
            plant = self._plant()
        if not good:
            return None if s.inherited is None else (plant, s.best, s.inherited)
        top = min(good, key=lambda sample: plant.violation(sample, context.low, context.high))
        return plant, top.inputs[: context.dims], top.value

    def estimate(self) -> tuple[Vector, float] | None:
        present = self._present()
        return present and (settings(present[1], self.context), present[2])

    def expected_outputs(self) -> Floats:
        present = self._present()
        if present is None:
            return super().expected_outputs()
        with one_thread():
            return present[0].expected(present[1], conditions_of(self.context.conditions))

    def optima(self) -> list[Peak]:
        estimate, model = self.estimate(), self.state.plant.objective
        is_read = model.since_jump or self.state.opening is not None
        return [] if estimate is None else [(estimate[0], estimate[1] if is_read else None)]
