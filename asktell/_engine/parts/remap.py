"""Where the points of one space lie in another, after an edit of the bounds."""

import numpy as np

from asktell._problem.space import Space
from asktell.algorithms._adaptive import Remap
from asktell.algorithms._arrays import Floats


def remap(old: Space, new: Space, best: Floats | None) -> Remap | None:
    """None if an axis is not merely stretched and shifted, as when it becomes logarithmic.

    Where new bounds span the seam of a periodic axis, the side with the old `best` is kept.
    """
    for i in old.free:
        if old.is_log[i] != new.is_log[i] or old.parameters[i].values != new.parameters[i].values:
            return None
    was_free = old.low < old.high
    # Two settings fix each axis's line: the new bounds, as shares of the old and the new range.
    turn = 0.0 if best is None else new.turned(best, old) - best
    ends = new.low - turn, new.high - turn
    old_low, old_high = (old.shares(np.where(was_free, x, old.low)) for x in ends)
    new_low, new_high = new.shares(new.low), new.shares(new.high)
    were_fixed_at = new.shares(np.where(was_free | (new.is_log & (old.low <= 0)), new.low, old.low))

    old_axes = {i: axis for axis, i in enumerate(old.free)}
    source, scale, shift = np.full(new.dims, -1), np.zeros(new.dims), np.full(new.dims, 0.5)
    for axis, i in enumerate(new.free):
        if i in old_axes:
            source[axis] = old_axes.pop(i)
            scale[axis] = (new_high[i] - new_low[i]) / (old_high[i] - old_low[i])
            shift[axis] = new_low[i] - scale[axis] * old_low[i]
        else:
            shift[axis] = were_fixed_at[i]
    fixed = [(axis, float(old_low[i])) for i, axis in old_axes.items()]
    return Remap(source, scale, shift, fixed, new.periodic)
