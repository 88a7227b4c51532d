"""An operator's changes: new bounds, readings withdrawn, and earlier measurements."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from asktell.algorithms import Floats
from asktell.algorithms._adaptive import Measurement, PlantContext, Remap
from asktell.algorithms._pilot.intake import LARGEST_VALUE, Intake
from asktell.algorithms._pilot.model.output import Output
from asktell.algorithms._pilot.model.plant import SEEDED_STEPS
from asktell.algorithms._pilot.model.prior import PARTS
from asktell.algorithms._pilot.model.process import Frame
from asktell.algorithms._pilot.model.window import NO_ID, Sample, capacity, norms
from asktell.algorithms._pilot.moves.opening import split
from asktell.algorithms._pilot.moves.outlook import Outlook, conditions_of, settings
from asktell.algorithms._pilot.moves.steer import Plan
from asktell.algorithms._pilot.state import State

SAME_SLICE = 0.15  # lengths along a parameter that is now fixed, within which a reading is kept
LARGEST_STRETCH = 1e6
IMPORTED_SHARE = 0.8  # of a window
IMPORT_POOL = 4000  # rows, evenly spaced, among which the most diverse are chosen
IMPORT_AGES = 30.0, 90.0  # the readings by which the newest and the oldest row precede live ones
IMPORT_OUTLIER, IMPORT_ROUNDS = 3.5, 3  # deviations from what the other rows predict
STEPS_TO_THE_TOP = 10


def periods(context: PlantContext) -> Floats:
    wraps = np.zeros(context.dims) if context.periodic is None else context.periodic
    return np.concatenate([wraps, np.zeros(len(context.conditions))])


def carry_over(intake: Intake, remap: Remap) -> State:
    """Readings outside the new bounds stay in the models: they still show the shape."""
    s, plant, context = intake.state, intake.plant, intake.context
    dims = plant.objective.frame.dims

    def moved(inputs: Floats) -> Floats:
        parts = [remap(inputs[..., :dims]), inputs[..., dims:]]
        return np.ascontiguousarray(np.concatenate(parts, axis=-1))  # as a snapshot would load it

    for model in plant.outputs:
        for axis, _ in remap.fixed:
            offsets = model.frame.offsets(model.window.inputs)[:, axis]
            model.window.keep(np.abs(offsets) < SAME_SLICE * model.lengths[axis])
        is_freed, lengths = remap.source < 0, model.logs[PARTS:]
        stretch = np.where(is_freed, 1, model.frame.stretch[remap.source] * np.abs(remap.scale))
        stretch = np.append(stretch, model.frame.stretch[dims:])
        stretch = np.clip(stretch, 1 / LARGEST_STRETCH, LARGEST_STRETCH)
        model.frame = Frame(context.dims, moved(model.frame.origin), periods(context), stretch)
        usual = model.prior.centre[PARTS]
        kept = np.where(is_freed, usual, lengths[remap.source])
        model.logs = np.concatenate([model.logs[:PARTS], kept, lengths[dims:]])
        model.window.inputs, model.held = moved(model.window.inputs), []
        model.refit()
    plant.trail.inputs = moved(plant.trail.inputs)
    plant.drop_idle_classifier()
    is_resliced = any(abs(s.best[axis] - at) > SAME_SLICE / 10 for axis, at in remap.fixed)
    s.best = settings(remap(s.best), context)
    s.dead_band = np.zeros(context.dims)
    s.flights, s.recent, s.failure_run = [], [], []
    s.recovery = s.errand = s.last_good = s.undo = None
    if s.opening is not None:
        samples = [replace(sample, inputs=moved(sample.inputs)) for sample in s.opening.samples]
        intake.reopen(s.best if context.start is None else context.start)
        for sample in samples:
            x = sample.inputs[: context.dims]
            if not remap.fixed and np.allclose(x, settings(x, context)):
                s.opening.samples.append(sample)
    elif is_resliced:
        intake.take_hint()
    intake.refresh()
    return s


def forget(intake: Intake, ids: list[int]) -> None:
    s = intake.state

    def others(samples: list[Sample]) -> list[Sample]:
        return [sample for sample in samples if sample.id not in ids]

    if s.undo is not None and s.undo.id in ids:
        intake.plant.objective, s.best = s.undo.objective, s.undo.best
        intake.plant.excuse_failures(s.undo.serial)
        s.undo = s.opening = s.recovery = s.errand = None
    if s.undo is not None:
        s.undo.objective.window.keep(~np.isin(s.undo.objective.window.ids, ids))
    intake.plant.forget(ids)
    s.recent, s.failure_run = others(s.recent), others(s.failure_run)
    if s.opening is not None:
        s.opening.samples = others(s.opening.samples)
    if s.recovery is not None:
        s.recovery.dead = others(s.recovery.dead)
        if not s.recovery.dead or (s.recovery.refuge and s.recovery.refuge.id in ids):
            s.recovery = None
    intake.refresh()


def recall(intake: Intake, earlier: Sequence[Measurement]) -> None:
    """Take a diverse sample, as steady readings made a while before the live ones.

    Their own times are not used: a historian's pace is not the loop's, and nothing says how the
    plant has drifted since. The first live readings show that, as a jump if it is large.
    """
    s, plant, context = intake.state, intake.plant, intake.context
    pool = earlier[::-1][:: 1 + len(earlier) // IMPORT_POOL][::-1]
    inputs = np.array([[*settings(one.x, context), *conditions_of(one.conditions)] for one in pool])
    values = np.array([[one.fitness, *one.outputs] for one in pool])
    values = np.clip(values, -LARGEST_VALUE, LARGEST_VALUE)
    times = plant.clock.now - np.linspace(*IMPORT_AGES[::-1], len(pool))
    size = int(IMPORTED_SHARE * capacity(context.dims, len(context.conditions)))

    def samples(column: int) -> list[Sample]:
        measured = np.flatnonzero(~np.isnan(values[:, column]))
        rows = measured[_diverse(inputs[measured], size)] if len(measured) else measured
        return [
            Sample(inputs[i].copy(), float(values[i, column]), float(times[i]), NO_ID, -1)
            for i in rows
        ]

    for column, model in enumerate(plant.limits):
        if model is not None and (found := samples(1 + column)):
            bounds = float(context.low[column]), float(context.high[column])
            if model.is_ready and model.count >= size // 2:
                _insert(model, found, intake)
            else:
                model = plant.limit_from(found + plant.trail.samples(column), bounds)
                plant.limits[column] = model
            _drop_outliers(model)
    found = samples(0)
    if s.opening is None:
        _insert(plant.objective, split(found, size // 2)[0], intake)
    else:
        s.opening.samples[:0] = found
        if not (result := s.opening.result(is_flat_enough=False, is_design=False)):
            return
        intake.begin(result[0], [], result[2], SEEDED_STEPS)
    _drop_outliers(plant.objective)
    for _ in range(STEPS_TO_THE_TOP):
        plan = Plan(Outlook(plant, context, s.best), s.best, rows=size)
        s.best, plant.objective.level = plan.best, plan.fitness
    intake.refresh()


def _diverse(inputs: Floats, size: int) -> NDArray[np.intp]:
    """The newest row, then in turn the furthest from all those chosen; of equals, the newest."""
    newest_first, chosen = inputs[::-1], [0]
    gaps = np.full(len(inputs), np.inf)
    while len(chosen) < min(size, len(inputs)):
        gaps = np.minimum(gaps, norms(newest_first - newest_first[chosen[-1]]))
        gaps[chosen[-1]] = -1
        chosen.append(int(gaps.argmax()))
    return np.sort(len(inputs) - 1 - np.array(chosen))


def _insert(model: Output, samples: list[Sample], intake: Intake) -> None:
    """Put them before the rows of a model that is running, and a jump apart from those."""
    reach = LARGEST_STRETCH * model.scale
    epoch, live = int(model.window.epochs.min()) - 1, len(model.window)
    for sample in samples:
        if abs(sample.value - model.level) < reach:
            model.window.add(sample, epoch)
    model.window.keep(np.roll(np.arange(len(model.window)), -live))
    model.thin(intake.plant.clock.now)


def _drop_outliers(model: Output) -> None:
    for _ in range(IMPORT_ROUNDS):
        means, variances = model.process.left_out()
        errors = np.abs(model.process.z - means) / np.sqrt(variances)
        is_wild = (errors > max(IMPORT_OUTLIER, errors.max() / 2)) & (model.window.serials < 0)
        if is_wild.all() or not is_wild.any():
            return
        model.window.keep(~is_wild)
        model.refit()
        for _ in range(SEEDED_STEPS // IMPORT_ROUNDS):
            model.step_hyperparameters(model.process)
