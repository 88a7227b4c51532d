"""What an algorithm must do, and what it may count on.

An algorithm maximises on the unit cube. It proposes points, observes their results and reacts
to changes. The optimizer around it deals with units, ids, hints, repeats and lost points, and
guarantees the following.

- Each proposal is observed exactly once, with its tag, in any order, unless `change` comes
  first: a change cancels every proposal in flight. A lost point is observed as `FAILED`.
- Proposals are clipped to the cube, and users may apply another setting than the one asked.
  The `x` that comes with a result is where it was really measured: use that one. It may be
  kept, but not changed in place.
- A fitness is a Python float within +-1e100, or `FAILED`.
- Every result that answers no proposal goes to `notice`: spare points, measurements never
  asked for, and the results of cancelled proposals.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import BaseModel, ConfigDict

from asktell.algorithms._arrays import Vector

FAILED = -math.inf
"""The fitness of a failed evaluation. It loses every comparison; keep it out of arithmetic."""

Tag = tuple[int, ...]
"""An algorithm's note of what a proposal was for, such as (job, swarm, particle)."""

Proposal = tuple[Tag, Vector]
Peak = tuple[Vector, float | None]
"""A point and its fitness, which is None if it has not been measured since the last change."""


class Options(BaseModel):
    """The base of an algorithm's options. Give each a default, a description and limits."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


@dataclass(slots=True)
class Context:
    """All that an algorithm may know besides its results. The optimizer keeps it up to date."""

    dims: int
    rng: np.random.Generator
    grain: Vector | None = None
    """The width of each integer axis's cells, and 0 for the other axes; None if there is none."""
    start: Vector | None = None
    """The user's first point. The first proposal is measured there, whatever it was."""
    told: int = 0
    """Results so far, the one being delivered included."""
    unhinted: int = 0
    """How many of them came without a hint. While this stands still, no check is needed."""
    time: float | None = None
    """The `time` told with the result being delivered, if any."""
    reach: tuple[Vector, Vector] | None = None
    """Under `max_step`, the corners of the box that the next proposal will be clipped to."""


OptionsT = TypeVar("OptionsT", bound=Options)
StateT = TypeVar("StateT")


class Algorithm(ABC, Generic[OptionsT, StateT]):
    """A resumable search. Whatever changes between calls lives in `self.state`.

    The state is a tree of dataclasses whose fields are Python numbers, bools, None, enums,
    lists, tuples and the array types `Vector`, `Matrix`, `Floats` and `Integers`. A snapshot
    copies it field by field, so nothing mutable may be reachable by two paths; and it has no
    dicts, whose order JavaScript does not keep. Attributes set in `__init__` may only be
    derived from the options and the dimension, or be caches that leave no trace in the points.
    """

    name: ClassVar[str]
    options_type: ClassVar[type[Options]]
    state_type: ClassVar[type]

    variants: ClassVar[Mapping[str, Mapping[str, Any]]] = {}
    """Other names for this algorithm, each with the options it stands for."""
    max_dims: ClassVar[int] = 1000
    plans_within_reach: ClassVar[bool] = False
    """Whether it heeds `Context.reach`. Otherwise a spec with `max_step` is refused."""
    settling: ClassVar[int] = 50
    """Results it needs between two hinted changes. A hint that comes sooner is passed on late,
    so that `changed=True` on every result does not hold the search at its first step."""

    def __init__(self, context: Context, options: OptionsT, state: StateT | None = None) -> None:
        self.context = context
        self.options = options
        self.state = self.initial_state() if state is None else state

    @abstractmethod
    def initial_state(self) -> StateT:
        """The state before the first proposal."""

    @abstractmethod
    def propose(self) -> Proposal | None:
        """The next point to measure, or None while every searcher waits for a result.

        With no proposal in flight there must be a point.
        """

    @abstractmethod
    def observe(self, tag: Tag, x: Vector, fitness: float) -> bool | None:
        """Take the result of a proposal, and say what it shows about change.

        True: the objective has changed. The optimizer then calls `change`, and passes this
        same result to `notice` as the first of the new landscape. False: this was a check,
        and found no change. None: it shows nothing either way.
        """

    @abstractmethod
    def change(self) -> None:
        """React to a change, hinted or detected. No proposal is in flight any more."""

    def notice(self, x: Vector, fitness: float) -> None:
        """Take a result that answers no proposal. It may be `FAILED`."""

    @property
    @abstractmethod
    def phase(self) -> str:
        """What the search is doing now, in a lower-case word."""

    def optima(self) -> list[Peak]:
        """The peaks being tracked, in any order. Reading them must not alter the state."""
        return []

    def estimate(self) -> tuple[Vector, float] | None:
        """Where to operate and the fitness expected there, from an algorithm that models noise.

        None leaves it to the best reading. It is read often and must not alter the state.
        """
        return None
