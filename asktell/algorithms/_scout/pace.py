"""How far to step after a sweep, and how fast to narrow the ring."""

import math

from asktell.algorithms._scout.sweep import Sweep

# Steps, in radii. Near the top, contrast over sag is between one (cone) and two (paraboloid)
# times the distance left.
STEP_PER_CONTRAST = 0.6
MAX_STEP = 0.5  # successive rings overlap, so ripples are averaged over several
WIDE_MAX_STEP = 0.6  # it has further to go before its ring closes

# Changes of the radius's logarithm in one sweep.
PATH_GAIN = 0.3  # steps that agree widen the ring, steps that cancel narrow it
SHRINK = 0.17  # slow enough for ripples to average out
USUAL_CONTRAST = 0.6  # over depth; less means well centred, and the ring narrows faster
CENTRED_POWER = 1.3
MAX_SHRINK = 1.2  # to under a third, which a step on a clean peak keeps up with
WIDE_PATH_GAIN = 0.16  # a wide climber narrows steadily, whatever it meets
WIDE_SHRINK = 0.11


def step(sweep: Sweep, wide: bool) -> float:
    if sweep.on_plane:
        return 1.0
    longest = WIDE_MAX_STEP if wide else MAX_STEP
    return min(longest, STEP_PER_CONTRAST * sweep.contrast / max(sweep.sag, 1e-9))


def growth(sweep: Sweep, travel: float, wide: bool) -> float:
    """`travel` is the squared length of the path, which is 1 for steps at random."""
    if wide:
        return WIDE_PATH_GAIN * (travel - 1) - WIDE_SHRINK
    if sweep.on_plane:
        return math.log(2)
    centred = USUAL_CONTRAST * sweep.depth / max(sweep.contrast, 1e-9)
    # Uneven sags mean a wrong shape: a ring that narrowed fast would close on a ridge.
    evenness = max(1 - 2 * sweep.scatter / sweep.sag, 0.0) if sweep.sag > 0 else 0.0
    most = SHRINK + (MAX_SHRINK - SHRINK) * evenness
    return PATH_GAIN * (travel - 1) - min(SHRINK * math.pow(centred, CENTRED_POWER), most)
