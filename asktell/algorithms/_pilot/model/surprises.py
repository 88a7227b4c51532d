"""What a reading far from its forecast means: a jump, a fall off a cliff, or a fluke.

It is held back from the model until the next readings, which are made at a setting well known.
If those are off too, the plant has jumped. If not, the surprise belongs to its own setting.
"""

from dataclasses import dataclass, field

import numpy as np

from asktell.algorithms._pilot.model.lag import Trail
from asktell.algorithms._pilot.model.output import Output, Surprise
from asktell.algorithms._pilot.model.prior import Role
from asktell.algorithms._pilot.model.window import Sample

NORMAL, SURPRISING, GLARING = 2.0, 3.0, 5.0  # in deviations of the forecast
PROOF = 18.0  # of `_evidence`: two glaring readings, or several milder ones
PATIENCE = 4  # surprises in a row that settle the matter, though none was at the setting asked for
FAR = 0.5  # lengths
CLIFF = 0.25  # scales below the forecast
NEW_MODEL = 20  # readings, before which a surprise shows only that the model has much to learn
SHEER = 20.0  # deviations: a fall by so many is a cliff even then
NEW_EPOCH = 10  # readings after a jump, within which another shows a level that swings
ORDINARY = 3.0  # times the spread of all readings: a larger miss is not excused in either way


@dataclass(slots=True)
class Finding:
    plain: list[Sample] = field(default_factory=list)
    read: list[Sample] = field(default_factory=list)  # those of them that were not clipped
    falls: list[Sample] = field(default_factory=list)
    jumped: list[Sample] = field(default_factory=list)  # the first readings after a jump
    step: float = 0.0  # by how much it moved the last of them


def sift(output: Output, sample: Sample, trail: Trail, may_jump: bool, is_check: bool) -> Finding:
    """Hold a reading back, or release it with any that were held before it."""
    new = Surprise(sample, output.forecast(sample, trail))
    if not output.since_jump:  # a hint has said that it jumped
        return Finding(jumped=[sample], step=new.miss)
    if not (output.held or _is_fall(new, output)):
        output.calibrate(new.error)
    ordinary = ORDINARY * max(output.scale, float(np.ptp(output.window.values)))
    is_excused = abs(new.miss) < ordinary and not (_is_fall(new, output) and new.error < -SHEER)
    if output.count < NEW_MODEL and not output.held and is_excused:
        return Finding(plain=[sample], read=[sample])
    is_off = abs(new.error) > (NORMAL if output.held else SURPRISING)
    output.held.append(new)
    if not (is_off and may_jump):
        return _release(output)
    if sum(map(_evidence, output.held)) < PROOF:
        return _release(output) if len(output.held) >= 2 * PATIENCE else Finding()
    if not is_check and len(output.held) < PATIENCE:
        return Finding()
    samples, output.held = [surprise.sample for surprise in output.held], []
    is_young = output.count < NEW_MODEL and abs(new.miss) < ORDINARY * ordinary
    if is_young or (not is_check and _is_news(new, output)):
        return Finding(plain=samples, read=samples)
    if output.since_jump < NEW_EPOCH and abs(new.miss) < ordinary:
        output.loosen_level(abs(new.miss))
        return Finding(plain=samples, read=samples)
    return Finding(jumped=samples, step=new.miss)


def _evidence(surprise: Surprise) -> float:
    """Roughly the log likelihood ratio for a jump, capped so that no one reading decides."""
    return (min(abs(surprise.error), GLARING) ** 2 - NORMAL**2) / 2


def _is_fall(surprise: Surprise, output: Output) -> bool:
    is_deep = surprise.error < -GLARING and surprise.miss < -CLIFF * output.scale
    return is_deep and output.role is Role.OBJECTIVE


def _is_news(surprise: Surprise, output: Output) -> bool:
    """Far from the best setting, the model is likelier to be wrong than the sensor."""
    offsets = output.frame.offsets(surprise.sample.inputs) / output.lengths
    return bool(offsets @ offsets > FAR**2) and abs(surprise.miss) < ORDINARY * output.scale


def _release(output: Output) -> Finding:
    """There was no jump. What glares is clipped: a fluke does little harm, and a fact recurs."""
    finding, held, output.held = Finding(), output.held, []
    for surprise in held:
        if _is_fall(surprise, output):
            finding.falls.append(surprise.sample)
        elif abs(surprise.error) > GLARING and not _is_news(surprise, output):
            forecast, side = surprise.forecast, 1 if surprise.error > 0 else -1
            clipped = forecast.mean + side * SURPRISING * forecast.deviation
            finding.plain.append(surprise.sample.at(clipped))
        else:
            finding.plain.append(surprise.sample)
            finding.read.append(surprise.sample)
    return finding
