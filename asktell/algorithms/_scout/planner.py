"""What to measure next: the known peaks race for evaluations, and exploring gets the rest."""

import numpy as np

from asktell.algorithms import FAILED
from asktell.algorithms._scout.explorers import MAX_EXPLORERS, Explorer
from asktell.algorithms._scout.jobs import Job, Task
from asktell.algorithms._scout.peak import KnownPeak
from asktell.algorithms._scout.state import Phase, State

# An evaluation in the race costs what exploring would have earned with it, which grows with the
# explorers' success and with what one change can do to a peak's height. It is per dimension
# to the power of 1.5: a climb takes more sweeps in more dimensions, and each is longer.
PRICE = 2.3
MIN_SUCCESS = 0.025  # a peak may always be hidden
# Drift is seen as noise and many tiny changes. Priced by those, the race would never let go.
MIN_NOISY_STAKE = 0.01  # of the spread of the fitness

# Shares of the evaluations that the race leaves.
MIN_POLISH_SHARE = 0.05  # so that the leader is finished in the end
MAX_POLISH_SHARE = 0.6
# While the objective stands still: precision is cheap on smooth ground, and it takes a climb to
# find out that the ground is smooth.
FIRST_CLIMB_SHARE = 0.4
MAX_RIVALS = 4  # known peaks, each of which lowers the share for polishing the leader
TENDING_SHARE = 0.35  # a peak lost for want of it costs a whole explorer to find again

MIN_UNASKED = 3  # results told unasked; fewer say nothing of the size of a peak


def next_job(state: State, rng: np.random.Generator, limited: bool) -> Job:
    """Start the most useful job. Every change of phase is here."""
    archive, changes, now = state.archive, state.changes, state.now
    odds = state.explorers.success + MIN_SUCCESS
    least_stake = MIN_NOISY_STAKE * state.terrain.spread if state.terrain.noise else 0.0
    stake = max(changes.severity, least_stake)
    price = PRICE * archive.cube.dims**1.5 * stake * odds / changes.time_left
    if peak := archive.most_promising(state.bar, price):
        state.phase, job = Phase.RACING, _work_on(peak, state, rng, limited)
    elif peak := archive.doubtful(changes.age):
        state.phase, job = Phase.AUDITING, _work_on(peak, state, rng, limited)
    elif peak := _to_polish(state):
        state.phase, job = Phase.POLISHING, _work_on(peak, state, rng, limited)
        now.polishing += len(job.values)
    elif peak := _to_tend(state):
        state.phase, job = Phase.TENDING, _work_on(peak, state, rng, limited)
        now.tending += len(job.values)
    else:
        state.phase, job = Phase.EXPLORING, _explore(state, rng, limited)
        now.exploring += len(job.values)
    return job


def _to_polish(state: State) -> KnownPeak | None:
    """The leader, within a share that grows as explorers stop finding."""
    now, rugged, measured = state.now, state.terrain.rugged, state.archive.measured()
    if not measured or (leader := measured[0]).busy:
        return None
    share = MAX_POLISH_SHARE * (1 - state.explorers.success) ** 2
    if not state.changes.still:
        share /= min(len(state.archive.peaks), MAX_RIVALS)
    elif leader.restarted_at == FAILED and (not rugged or leader.climber.ring.is_coarse):
        share = max(share, FIRST_CLIMB_SHARE)
    if now.polishing > max(share, MIN_POLISH_SHARE) * (now.polishing + now.tending + now.exploring):
        return None
    return leader if leader.resume(state.changes.shift, rugged) else None


def _to_tend(state: State) -> KnownPeak | None:
    now, rugged = state.now, state.terrain.rugged
    if now.tending >= TENDING_SHARE * (now.tending + now.exploring):
        return None
    if rugged and not state.changes.period:  # tending there only prepares for a change
        return None
    return state.archive.loosest(state.bar, state.changes.severity, rugged)


def _work_on(peak: KnownPeak, state: State, rng: np.random.Generator, limited: bool) -> Job:
    peak.busy = True
    if not peak.seen:
        return state.jobs.start(Task.REVISIT, peak.key, peak.climber.centre[None].copy())
    points = peak.climber.points(state.directions, rng, state.terrain.rugged, limited)
    return state.jobs.start(Task.CLIMB, peak.key, points)


def _explore(state: State, rng: np.random.Generator, limited: bool) -> Job:
    explorers, now, rugged = state.explorers, state.now, state.terrain.rugged
    unasked, now.unasked = sorted(now.unasked, key=lambda result: result[1]), []
    has_room = len(explorers.active) < MAX_EXPLORERS
    leading = len(unasked) >= MIN_UNASKED and unasked[-1][1] >= now.best
    if has_room and leading and _is_unclaimed(state, unasked[-1][1]):
        now.followed = unasked[-1][1]
        explorers.build_on(unasked, rugged)
    elif has_room and not _idle_explorer(state):
        alone = (explorers.launched or unasked) and not explorers.active
        if alone and now.best_x is not None and _is_unclaimed(state, now.best):
            now.followed = now.best
            explorers.follow(now.best_x, rugged)
        elif probe := state.probes.take():
            explorers.send(probe, state.archive, state.terrain, rng)
    if explorer := _idle_explorer(state):
        explorer.busy = True
        points = explorer.climber.points(state.directions, rng, rugged, limited)
        return state.jobs.start(Task.EXPLORE, explorer.key, points)
    points = state.probes.draw(rng, explorers.cube.dims, explorers.success)
    return state.jobs.start(Task.PROBE, 0, points)


def _idle_explorer(state: State) -> Explorer | None:
    return next((explorer for explorer in state.explorers.active if not explorer.busy), None)


def _is_unclaimed(state: State, fitness: float) -> bool:
    """Whether a result is above every known peak, and no explorer has been sent after it."""
    lowest = fitness - 2 * state.terrain.noise_band
    for peak in state.archive.peaks:
        if peak.seen and peak.climber.height + peak.climber.depth >= lowest:
            return False
    return fitness > state.now.followed
