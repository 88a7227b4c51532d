"""ALSPT: adaptive local search with prioritized tracking.

A. D. Masegosa et al., "An Adaptive Local Search with Prioritized Tracking for Dynamic
Environments", International Journal of Computational Intelligence Systems, 2015.

One local search climbs from random starts and archives each optimum it reaches. After a change
it climbs again from the archived optima, the most promising first, and then goes back to random
starts. When tracking takes up most of a period, it settles for less precision.

    EXPLORING --change--> RANKING --all re-evaluated--> TRACKING --none left--> EXPLORING

A change in any phase leads to RANKING, or straight to TRACKING if the order needs no new fitness.
"""

import math
from dataclasses import dataclass, field
from enum import StrEnum
from typing import ClassVar

import numpy as np

from asktell.algorithms import FAILED, Algorithm, Context, Matrix, Peak, Proposal, Tag, Vector
from asktell.algorithms._alspt.options import AlsptOptions
from asktell.algorithms._parts.sentry import Sentry

CHECK, RANK, CLIMB = range(3)  # the first item of a tag
START = -1  # in place of a round, in the tag of a climb's first point
OFFSETS_DRAWN = 32  # at a time, which costs little more than drawing one
ROUNDING = 1e-9  # far more than that of any distance in the cube


class Phase(StrEnum):
    EXPLORING = "exploring"
    RANKING = "ranking"
    TRACKING = "tracking"


@dataclass(slots=True)
class Optimum:
    x: Vector
    former: float  # before the last change
    current: float = FAILED


@dataclass(slots=True)
class Climb:
    number: int
    origin: Vector  # x_init
    x: Vector
    fitness: float
    step: float  # delta
    needs_fitness: bool
    round: int = 0  # counts moves and halvings, so that a late failure is not held against them
    failures: int = 0


@dataclass(slots=True)
class State:
    climb: Climb
    found: Matrix  # A_c
    min_step: float  # delta_min
    offsets: Matrix
    offsets_left: int = 0
    found_fitness: list[float] = field(default_factory=list)
    to_track: list[Optimum] = field(default_factory=list)  # A_tr
    phase: Phase = Phase.EXPLORING
    ranks_offered: int = 0
    ranks_known: int = 0
    best: Optimum | None = None  # x_best
    sentry: Sentry = field(default_factory=Sentry)
    shift: float = 0.0  # s_hat
    shifts_seen: int = 0
    changed_at: int = 0
    tracking_time: int = 0  # e_tp
    explored: bool = False  # whether a neighbourhood has been finished since the last proposal


class Alspt(Algorithm[AlsptOptions, State]):
    """Adaptive local search with prioritized tracking (Masegosa et al., 2015)."""

    name = "alspt"
    options_type = AlsptOptions
    state_type = State
    former_options: ClassVar = {"check_timing": "any"}
    variants: ClassVar = {
        # Sec. 5.1 compares the orders at a fixed resolution, Sec. 5.2 the resolutions.
        "NPT": {"order": "npt", "resolution": "fine"},
        "PTC": {"order": "ptc", "resolution": "fine"},
        "PTF": {"order": "ptf", "resolution": "fine"},
        "PTC+F": {"order": "ptc+f", "resolution": "fine"},
        "FRlb": {"resolution": "fine"},
        "FRub": {"resolution": "coarse"},
        "AR": {"resolution": "adaptive"},
    }

    def __init__(self, context: Context, options: AlsptOptions, state: State | None = None) -> None:
        super().__init__(context, options, state)
        # Caches: the offsets times a step, and a ball in which no point is near a found optimum.
        self._moves, self._moves_step = self.state.offsets, math.nan
        self._clear_point, self._clearance = [0.0] * context.dims, 0.0

    def initial_state(self) -> State:
        fine, coarse = self._min_step_bounds()
        min_step = coarse if self.options.resolution == "coarse" else fine
        nothing = np.empty((0, self.context.dims))
        return State(self._random_climb(0), found=nothing, min_step=min_step, offsets=nothing)

    def _min_step_bounds(self) -> tuple[float, float]:
        # Above the tracking step, a tracking climb would end before it had tried anything.
        options, dims = self.options, self.context.dims
        coarse = min(options.coarse_step * dims, options.track_step)
        return min(options.fine_step * dims, coarse), coarse

    @property
    def phase(self) -> str:
        return self.state.phase.value

    def propose(self) -> Proposal | None:
        state, context = self.state, self.context
        if state.explored or self.options.check_timing == "any":  # Alg. 7, step 29
            state.explored = False
            if (x := state.sentry.offer(context, self.options.check_interval)) is not None:
                return (CHECK,), x
        if state.phase is Phase.RANKING:
            if state.ranks_offered == len(state.to_track):
                return None
            state.ranks_offered += 1
            return (RANK, state.ranks_offered - 1), state.to_track[state.ranks_offered - 1].x
        climb = state.climb
        if climb.needs_fitness:
            climb.needs_fitness = False
            return (CLIMB, climb.number, START), climb.x
        if not state.offsets_left:
            state.offsets = context.rng.uniform(-1, 1, (OFFSETS_DRAWN, context.dims))
            state.offsets_left, self._moves_step = OFFSETS_DRAWN, math.nan
        if climb.step != self._moves_step:
            self._moves, self._moves_step = climb.step * state.offsets, climb.step
        state.offsets_left -= 1
        return (CLIMB, climb.number, climb.round), climb.x + self._moves[
            state.offsets_left
        ]  # Alg. 1

    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        state = self.state
        if state.best is None or fitness > state.best.current:
            self.notice(x, fitness)
        if tag[0] == CHECK:
            return self._check(x, fitness)
        if tag[0] == RANK:
            state.to_track[tag[1]].current = fitness
            state.ranks_known += 1
            if state.ranks_known == len(state.to_track):
                self._start_tracking()
        elif tag[1] == state.climb.number:
            self._climb(tag[2], x, fitness)
        return None

    def notice(self, x: Vector, fitness: float) -> None:
        state = self.state
        if fitness > (FAILED if state.best is None else state.best.current):
            state.best = Optimum(x, fitness, fitness)
            if state.sentry.x is None:
                state.sentry.watch(x, fitness)

    def _climb(self, round: int, x: Vector, fitness: float) -> None:
        """Alg. 7, steps 6 to 19."""
        climb = self.state.climb
        if fitness > climb.fitness:
            climb.x, climb.fitness = x, fitness
            climb.round, climb.failures = climb.round + 1, 0
            self.state.explored |= round != START
            if self._is_known(x):
                self._relocate()
        elif round == climb.round:
            climb.failures += 1
            if climb.failures < self.options.neighbours:
                return
            climb.step /= 2
            climb.round, climb.failures = climb.round + 1, 0
            self.state.explored = True
            if climb.fitness == FAILED:
                self._relocate()
            elif climb.step < self.state.min_step:
                self._archive(climb)
                self._relocate()

    def _is_known(self, x: Vector) -> bool:
        point = x.tolist()
        if not self.state.found_fitness or math.dist(point, self._clear_point) < self._clearance:
            return False
        offsets, radius = self.state.found - x, self.options.exclusion_radius
        squared = np.einsum("ij,ij->i", offsets, offsets)
        nearest: float = squared.item(squared.argmin())
        self._clear_point, self._clearance = point, math.sqrt(nearest) - radius - ROUNDING
        return nearest < radius**2

    def _archive(self, climb: Climb) -> None:
        state = self.state
        if self._is_known(climb.x):
            return
        state.found, self._clearance = np.vstack([state.found, climb.x]), 0.0
        state.found_fitness.append(climb.fitness)
        if len(state.found) > self.options.archive_size:
            lowest = int(np.argmin(state.found_fitness))
            state.found = np.delete(state.found, lowest, axis=0)
            del state.found_fitness[lowest]
        if state.phase is Phase.TRACKING:  # Alg. 4
            state.shifts_seen += 1
            moved = float(np.linalg.norm(climb.x - climb.origin))
            state.shift += (moved - state.shift) / state.shifts_seen

    def _relocate(self) -> None:
        """Algs. 2 and 3."""
        state = self.state
        number = state.climb.number + 1
        if state.to_track:
            head = state.to_track.pop(0)
            step, unmeasured = self.options.track_step, head.current == FAILED
            state.climb = Climb(number, head.x, head.x, head.current, step, unmeasured)
            return
        if state.phase is Phase.TRACKING:
            state.phase, state.tracking_time = Phase.EXPLORING, self.context.told - state.changed_at
        state.climb = self._random_climb(number)

    def _random_climb(self, number: int) -> Climb:
        x = self.context.rng.random(self.context.dims)
        return Climb(number, x, x, FAILED, self.options.explore_step, needs_fitness=True)

    def _check(self, x: Vector, fitness: float) -> bool | None:
        """Alg. 7, steps 29 to 31. The next point to check is drawn now, while it is current."""
        state = self.state
        verdict = state.sentry.observe(self.context, x, fitness)
        if verdict is False or state.sentry.x is None:
            if state.found_fitness:
                member = int(self.context.rng.random() * len(state.found))
                state.sentry.watch(state.found[member], state.found_fitness[member])
            elif state.best is not None:
                state.sentry.watch(state.best.x, state.best.current)
        return verdict

    def change(self) -> None:
        """Alg. 7, steps 32 to 41."""
        state = self.state
        self._adapt_resolution()
        if state.found_fitness:
            state.to_track = list(map(Optimum, state.found, state.found_fitness))
        else:
            # The paper would forget everything when changes come faster than one climb ends.
            kept = [] if state.best is None else [Optimum(state.best.x, state.best.current)]
            kept += [Optimum(optimum.x, optimum.former) for optimum in state.to_track]
            state.to_track = kept[: self.options.archive_size]
        state.found, state.found_fitness, state.best = state.found[:0], [], None
        state.sentry, state.explored = Sentry(checked_at=self.context.unhinted), False
        state.changed_at, state.tracking_time = self.context.told, 0
        if state.to_track and self.options.order in ("ptc", "ptc+f"):
            state.phase, state.ranks_offered, state.ranks_known = Phase.RANKING, 0, 0
        else:
            self._start_tracking()

    def _adapt_resolution(self) -> None:
        """Alg. 6. Tracking that a change cuts short has taken the whole period."""
        state = self.state
        if self.options.resolution != "adaptive":
            return
        fine, coarse = self._min_step_bounds()
        allowed = self.options.tracking_share * (self.context.told - state.changed_at)
        if state.phase is not Phase.EXPLORING or state.tracking_time > allowed:
            state.min_step = min(2 * state.min_step, coarse)
        else:
            state.min_step = max(state.min_step / 2, fine)

    def _start_tracking(self) -> None:
        """Alg. 5."""
        state, order = self.state, self.options.order
        if order == "ptf":
            state.to_track.sort(key=lambda optimum: -optimum.former)
        elif order != "npt":
            alpha = min(self.options.memory_gain * state.shift, 1.0) if order == "ptc+f" else 0.0

            def promise(optimum: Optimum) -> float:  # Eqs. 1 and 2
                if optimum.current == FAILED:
                    return FAILED
                return alpha * optimum.former + (1 - alpha) * optimum.current

            state.to_track.sort(key=promise, reverse=True)
        state.phase = Phase.TRACKING
        self._relocate()

    def optima(self) -> list[Peak]:
        state = self.state
        peaks: list[Peak] = list(zip(state.found, state.found_fitness, strict=True))
        if state.phase is Phase.TRACKING:
            peaks.append((state.climb.x, state.climb.fitness))
        peaks += [(optimum.x, optimum.current) for optimum in state.to_track]
        return [(x, None if fitness == FAILED else fitness) for x, fitness in peaks]
