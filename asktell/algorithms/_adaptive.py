"""The wider contract of our own two algorithms. It is not public.

Other algorithms see one number for each result, into which the engine has folded the limits, and
start again when the problem is edited. An `Adaptive` one also sees what was measured, and keeps
what it has learnt.
"""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from asktell.algorithms._arrays import Floats, Integers, Vector
from asktell.algorithms._contract import Algorithm, Context, OptionsT, Peak, StateT


def _none() -> Floats:
    return np.empty(0)


@dataclass(slots=True)
class Measurement:
    """All that was told of one result."""

    id: int | None  # None if it was never asked for
    x: Vector
    fitness: float  # higher is better, or FAILED; the limits are not folded in
    outputs: Floats  # in the user's units; NaN where one was not measured
    conditions: Floats
    time: float | None


@dataclass(slots=True)
class PlantContext(Context):
    """The user's `context` is called `conditions` here, since `Context` means something else."""

    periodic: NDArray[np.bool_] | None = None
    """The axes on which 1 is 0, if any. There a proposal and `reach` may leave the cube: the
    engine wraps the proposal, and results come with an `x` inside the cube."""
    low: Floats = field(default_factory=_none)
    high: Floats = field(default_factory=_none)
    """Each output's limits, infinite where there is none. An edit may move them, or add outputs."""
    conditions: Floats = field(default_factory=_none)
    """Those of the points being asked. The stated range is 0 to 1, and they may leave it."""
    result: Measurement | None = None
    """The result being delivered; None for a point that was lost or is not to be learnt from,
    which comes as `FAILED` and says nothing of its setting. Without outputs, conditions and
    `models_plant`, it is always None."""
    warnings: list[str] = field(default_factory=list)
    """Add a message for the user, and the engine passes it on."""


def wrap(points: Floats, periodic: NDArray[np.bool_] | None) -> Floats:
    """Brought round into the cube on the periodic axes."""
    return points if periodic is None else np.where(periodic, points % 1, points)


@dataclass(frozen=True, slots=True)
class Remap:
    """From the cube of the old bounds to that of the new ones."""

    source: Integers  # for each new axis, the old one; -1 where a fixed parameter was freed
    scale: Vector  # 0 for a freed parameter
    shift: Vector
    fixed: list[tuple[int, float]]  # old axes that are gone, and where on each the setting stays
    periodic: NDArray[np.bool_] | None = None  # the new axes that wrap round

    def __call__(self, points: Floats) -> Floats:
        """One point or rows of them. Those outside the new bounds come out outside the cube."""
        moved: Floats = points[..., self.source] * self.scale + self.shift
        return wrap(moved, self.periodic)


class Adaptive(Algorithm[OptionsT, StateT]):
    context: PlantContext

    models_plant: ClassVar[bool] = False
    """Whether it models outputs and conditions itself. Then `observe` and `notice` get the plain
    fitness, a move of the conditions or limits is no change, and `estimate` alone gives `best`."""
    fixed_options: ClassVar[frozenset[str]] = frozenset()
    """The options that an edit may not change."""

    @abstractmethod
    def carry_over(self, old: StateT, remap: Remap) -> StateT:
        """The state after an edit of the bounds or options, with no proposal in flight.

        It is called on a new instance, which has the new context and options; `old` may be used
        up. The engine then makes another instance from the state returned.
        """

    def upgrade(self, old: dict[str, Any], best: Peak | None, optima: list[Peak]) -> StateT:
        """The state for a snapshot of format 1, whose own was `old`, with no proposal in flight.

        It is called like `carry_over`, with `context.start` at `best`.
        """
        return self.state

    def recall(self, earlier: Sequence[Measurement]) -> None:
        """Take imported results, oldest first. With `models_plant` they do not go to `notice`.

        There may be 100,000, which must take seconds. They may be older than results already seen.
        """

    def forget(self, ids: Sequence[int]) -> None:
        """Drop these results from the model. Without `models_plant`, `change` is called instead."""

    def expected_outputs(self) -> Floats:
        """With `models_plant`: each output at `estimate`, NaN if unknown. It alters no state."""
        return np.full(len(self.context.low), np.nan)


def models_plant(kind: type[Algorithm[Any, Any]]) -> bool:
    return issubclass(kind, Adaptive) and kind.models_plant
