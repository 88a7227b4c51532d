"""HdPSO: history-driven particle swarm optimization.

B. Nasiri, M. R. Meybodi and M. M. Ebadzadeh, "History-Driven Particle Swarm Optimization in
dynamic and uncertain environments", Neurocomputing, 2016. This is a reconstruction from the
paper's prose; `docs/algorithms/hdpso.md` lists what had to be filled in.

A finder swarm looks for peaks and leaves a tracker swarm on each, and the best tracker is
fine-tuned. A tree of this environment's results vetoes points that promise nothing, and a memory
of past environments pulls the trackers towards the optima of one that comes back. A round is

    RECALLING --> FINDING --> TRACKING --> TUNING --> RECALLING

and a change leads to RANKING, which measures each tracker's best again, then to RECALLING.
A phase ends when it has nothing more to offer, so a swarm that is waiting holds up no other.
"""

from typing import ClassVar

import numpy as np

from asktell.algorithms import FAILED, Algorithm, Context, Peak, Proposal, Tag, Vector
from asktell.algorithms._hdpso.options import HdpsoOptions
from asktell.algorithms._hdpso.state import NEXT, Phase, State, height
from asktell.algorithms._hdpso.swarms import Finder, Tracker
from asktell.algorithms._parts.exclusion import exclusion_radius, squared_distances, within
from asktell.algorithms._parts.sentry import Sentry
from asktell.algorithms._parts.swarm import Motion, Swarm, Sweep

CHECK, FIND, TRACK, TUNE, PULL = range(5)  # the first item of a tag
ACCELERATION = 2.05  # c1 and c2
# The tree may veto every candidate. After this many, the next is measured whatever it says.
MAX_MOVE_VETOES = 10
MAX_TUNING_VETOES = 3


class Hdpso(Algorithm[HdpsoOptions, State]):
    """History-driven particle swarm optimization (Nasiri et al., 2016)."""

    name = "hdpso"
    options_type = HdpsoOptions
    state_type = State
    former_options: ClassVar = {"check_timing": "any"}

    def __init__(self, context: Context, options: HdpsoOptions, state: State | None = None) -> None:
        self._radius = exclusion_radius(options.peaks, context.dims)  # r_excl and r_conv
        self._finder_motion, self._tracker_motion = (
            Motion.constricted(chi, ACCELERATION, ACCELERATION)
            for chi in (options.finder_constriction, options.tracker_constriction)
        )
        super().__init__(context, options, state)

    def initial_state(self) -> State:
        return State(self._new_finder([]))

    def _new_finder(self, trackers: list[Tracker]) -> Finder:
        taken = [tracker.swarm.best for tracker in trackers]
        return Finder.start(self.context, self.options, taken, self._radius)

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def propose(self) -> Proposal | None:
        state, any_time = self.state, self.options.check_timing == "any"
        if any_time and (check := self._offer_check()):
            return check
        # A veto may end a sweep, and an opening round has no sweeps: after either, go on looking.
        state.vetoes = empty_phases = 0
        while empty_phases <= len(NEXT):
            vetoes = state.vetoes
            if proposal := self._offer():
                return proposal
            empty_phases = 0 if state.vetoes > vetoes or state.opening_rounds else empty_phases + 1
            self._enter(NEXT[state.phase])
            if not any_time and state.phase is Phase.FINDING and (check := self._offer_check()):
                return check
        return None

    def _offer_check(self) -> Proposal | None:
        """Alg. 5."""
        state, options = self.state, self.options
        interval = options.check_interval
        if state.trend.falling and options.trend_length < interval:
            interval = options.trend_length
        x = state.sentry.offer(self.context, interval)
        return None if x is None else ((CHECK,), x)

    def _enter(self, phase: Phase) -> None:
        state = self.state
        state.phase = phase
        if phase is Phase.RECALLING:
            self._recall()
        elif phase is Phase.TUNING:
            state.opening_rounds = max(state.opening_rounds - 1, 0)
            if state.trackers and (leader := state.leader()).cloud >= self.options.min_cloud:
                state.turns = [leader.number] * self.options.tuning_tries
        elif phase is Phase.FINDING:
            state.finder.active = not self._finder_rests()
            if state.finder.active and state.finder.swarm.idle:
                state.finder.swarm.fly(self._finder_motion, self.context.rng)
        elif not state.opening_rounds:
            awake = sorted((t for t in state.trackers if not t.frozen), key=height)
            state.turns = [tracker.number for tracker in awake]
            for tracker in awake:
                if tracker.swarm.idle:
                    tracker.swarm.fly(self._tracker_motion, self.context.rng)

    def _finder_rests(self) -> bool:
        state = self.state
        return state.opening_rounds > 0 or (
            self.context.told < state.rest_until and not all(t.frozen for t in state.trackers)
        )

    def _offer(self) -> Proposal | None:
        state = self.state
        if state.phase is Phase.FINDING:
            move = self._next_move(state.finder.swarm, None) if state.finder.active else None
            return move and ((FIND, move[0]), move[1])
        if state.pulls:
            number, x = state.pulls.pop()
            return (PULL, number), x
        while state.turns:
            tracker = state.tracker(state.turns.pop())
            if tracker and (proposal := self._take_turn(tracker)):
                return proposal
        return None

    def _take_turn(self, tracker: Tracker) -> Proposal | None:
        if self.state.phase is Phase.TUNING:
            measured = height(tracker) != FAILED
            return ((TUNE, tracker.number), self._tuning_point(tracker)) if measured else None
        move = self._next_move(tracker.swarm, tracker)
        if move and self.state.phase is Phase.TRACKING:
            self.state.turns.append(tracker.number)  # for the rest of its sweep
        return move and ((TRACK, move[0], tracker.number), move[1])

    def _is_strict(self, swarm: Swarm, tracker: Tracker | None) -> bool:
        return swarm.sweep is Sweep.FLY and (tracker is None or self.options.strict_trackers)

    def _next_move(self, swarm: Swarm, tracker: Tracker | None) -> tuple[int, Vector] | None:
        """Alg. 6, rule 1: skip the moves that are predicted to be worse than a personal best."""
        strict = self._is_strict(swarm, tracker)
        while move := swarm.offer():
            if not (strict and self._veto(move[1], swarm.memory_fitness[move[0]], MAX_MOVE_VETOES)):
                return move
            swarm.decline()
            self._end_move(swarm, tracker)
        return None

    def _tuning_point(self, tracker: Tracker) -> Vector:
        """Alg. 10 and Eq. 5."""
        corner, side = tracker.swarm.best - tracker.cloud, 2 * tracker.cloud
        while True:
            x = corner + side * self.context.rng.random(self.context.dims)
            if not self._veto(x, height(tracker), MAX_TUNING_VETOES):
                return x

    def _veto(self, x: Vector, to_beat: float, most: int) -> bool:
        state, threshold = self.state, self.options.maturity_threshold
        vetoed = state.vetoes < most and state.short_term.vetoes(x, to_beat, threshold)
        state.vetoes += vetoed
        return vetoed

    def _recall(self) -> None:
        """Eq. 4. A pulled best is measured, and kept only if it is fitter."""
        state, options = self.state, self.options
        if not (state.compare_due and state.long_term.environments):
            return
        state.compare_due = False
        trackers = sorted((t for t in state.trackers if height(t) != FAILED), key=height)
        if all(tracker.frozen for tracker in trackers):
            return
        bests = np.array([tracker.swarm.best for tracker in trackers])
        fitness = np.array([height(tracker) for tracker in trackers])
        optima = state.long_term.recognise(bests, fitness, options.recognition_rounds)
        if optima is None:
            return
        # A remembered optimum that is farther away is another peak, and would lure the tracker off.
        reach = options.tracker_exclusion * self._radius
        squares = squared_distances(bests, optima)
        for tracker, best, row in zip(trackers, bests, squares, strict=True):
            if 0 < row.min() < reach**2:
                pulled = best + options.recall_rate * (optima[row.argmin()] - best)
                state.pulls.append((tracker.number, pulled))

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        state, job = self.state, tag[0]
        if job == CHECK:
            verdict = state.sentry.observe(self.context, x, fitness)
            if verdict is False and state.trackers:
                best = state.leader().swarm
                state.sentry.watch(best.best, best.best_fitness)
            return verdict
        if job == FIND:
            self._move(state.finder.swarm, None, tag[1], x, fitness)
        elif (tracker := state.tracker(tag[-1])) is None:
            self._record(x, fitness, FAILED)
        elif job == TRACK:
            state.compare_due |= fitness > height(tracker)
            self._move(tracker.swarm, tracker, tag[1], x, fitness)
        else:
            self._record(x, fitness, height(tracker) if job == TUNE else FAILED)
            state.compare_due |= tracker.swarm.consider(x, fitness)
            if job == TUNE:
                tracker.count_tuning(self.context.rng, self.options)
        return None

    def _record(self, x: Vector, fitness: float, to_beat: float) -> None:
        state = self.state
        state.short_term.record(x, fitness, to_beat, self.options.tree_size)
        state.trend.record(fitness, self.options.trend_length)
        if state.sentry.x is None:
            state.sentry.watch(x, fitness)

    def _move(
        self, swarm: Swarm, tracker: Tracker | None, particle: int, x: Vector, fitness: float
    ) -> None:
        """Alg. 6, rule 2: a particle takes a move only if it improves."""
        to_beat = swarm.memory_fitness[particle]
        self._record(x, fitness, to_beat)
        if fitness <= to_beat and self._is_strict(swarm, tracker):
            swarm.decline()
        else:
            swarm.observe(particle, x, fitness)
        self._end_move(swarm, tracker)

    def _end_move(self, swarm: Swarm, tracker: Tracker | None) -> None:
        if not swarm.idle:
            return
        if tracker is None:
            self._end_finder_sweep()
            return
        tracker.end_sweep(height(self.state.leader()), self.options)
        crowd = self._trackers_near(swarm.best, self.options.tracker_exclusion * self._radius)
        for loser in sorted(crowd, key=height, reverse=True)[1:]:  # Alg. 7
            self._drop(loser)

    def _end_finder_sweep(self) -> None:
        """Algs. 7 and 8. A tracker that the finder has overtaken does not exclude it."""
        state, swarm = self.state, self.state.finder.swarm
        near = self._trackers_near(swarm.best, self._radius)
        if swarm.best_fitness > max(map(height, near), default=FAILED):
            if not state.finder.end_sweep(self._radius / 5):
                return
            self._leave_tracker()
        state.finder = self._new_finder(state.trackers)

    def _leave_tracker(self) -> None:
        state, options = self.state, self.options
        state.trackers_made += 1
        swarm = state.finder.best_particles(options.tracker_size)
        state.trackers.append(Tracker(state.trackers_made, swarm, options.cloud * options.shift))
        if len(state.trackers) > options.max_trackers:
            self._drop(min(reversed(state.trackers), key=height))

    def _trackers_near(self, x: Vector, radius: float) -> list[Tracker]:
        trackers = self.state.trackers
        return [trackers[i] for i in within([t.swarm.best for t in trackers], x, radius)]

    def _drop(self, tracker: Tracker) -> None:
        self.state.trackers = [other for other in self.state.trackers if other is not tracker]

    def change(self) -> None:
        """Sec. 2.2: store the optima and scatter the trackers."""
        old, context, options = self.state, self.context, self.options
        if not old.trackers and old.finder.swarm.best_fitness != FAILED:
            # The paper would keep nothing while changes come faster than the finder converges.
            self._leave_tracker()
        if known := [t for t in old.trackers if height(t) != FAILED]:
            optima, fitness = [t.swarm.best for t in known], [height(t) for t in known]
            old.long_term.store(np.array(optima), np.array(fitness), options.environments)
        best_first = sorted(old.trackers, key=height, reverse=True)
        trackers = [tracker.scattered(context, options) for tracker in best_first]
        self.state = State(
            self._new_finder(trackers),
            trackers,
            old.trackers_made,
            old.long_term,
            sentry=Sentry(checked_at=context.unhinted),
            phase=Phase.RANKING,
            turns=[tracker.number for tracker in reversed(trackers)],
            opening_rounds=options.opening_rounds,
            changed_at=context.told,
            rest_until=context.told + int(options.finder_rest * (context.told - old.changed_at)),
        )

    def optima(self) -> list[Peak]:
        trackers = self.state.trackers
        return [(t.swarm.best, None if height(t) == FAILED else height(t)) for t in trackers]
