"""The optimizer as Python users see it."""

import os
import threading
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, Self, SupportsIndex, overload

from asktell._engine import snapshot
from asktell._engine.engine import Engine
from asktell._errors import AskTellWarning
from asktell._files import write_atomically
from asktell._problem.readings import OMITTED, read, read_count
from asktell._problem.spec import make_spec
from asktell._values import Batch, Point, Receipt, Setting, Status
from asktell.algorithms._registry import DEFAULT_ALGORITHM

Bounds = Mapping[str, Any] | Iterable[Any]
Points = Point | SupportsIndex | Iterable[Point | SupportsIndex] | None


class Optimizer:
    """Finds the best setting of an objective that moves, and keeps following it.

    It is safe to share between threads, and its memory does not grow with its history.

    Args:
        bounds: A list of `(low, high)`, or a dict of them by name. A third item is `"log"` or
            `"int"`; `low == high` fixes a parameter.
        goal: `"max"` or `"min"`.
        algorithm: The name of an algorithm or of a variant, in any letter case.
        options: The algorithm's options, by name.
        seed: The same seed and calls give the same points.
        start: The first point to ask, as a list or by name.
        max_step: The largest move from the last point issued or `x` applied, in the user's
            units: one number, a list, or a dict of the parameters to limit.
    """

    def __init__(
        self,
        bounds: Bounds,
        *,
        goal: str,
        algorithm: str = DEFAULT_ALGORITHM,
        options: Mapping[str, Any] | None = None,
        seed: int | None = None,
        start: Any = None,
        max_step: Any = None,
    ) -> None:
        spec = make_spec(
            bounds,
            goal=goal,
            algorithm=algorithm,
            options=options,
            seed=seed,
            start=start,
            max_step=max_step,
        )
        self._engine = Engine(spec)
        self._lock = threading.Lock()

    @overload
    def ask(self, n: None = None) -> Point: ...
    @overload
    def ask(self, n: int) -> Batch: ...
    def ask(self, n: int | None = None) -> Point | Batch:
        """One point to measure, or a batch of exactly `n`. It never blocks."""
        engine = self._engine
        with self._lock:
            return engine.ask_one() if n is None else engine.ask(read_count(engine.space, n))

    def tell(
        self,
        points: Points = None,
        fitness: Any = OMITTED,
        *,
        changed: Any = None,
        epoch: Any = None,
        x: Any = None,
        time: Any = None,
    ) -> Receipt:
        """Report results, in any order and grouping. All of a call is applied, or none.

        Args:
            points: A point, a batch, or ids. Leave it out for a measurement that was never
                asked for, or for a hint alone.
            fitness: One value for each point. NaN, an infinity or None is a failed evaluation.
            changed: True if the objective changed before the first of these results, False if
                it did not, None if that is unknown; or one such value for each point.
            epoch: The simulator's own count of changes, for when several workers report.
            x: The setting really applied, if it is not the one asked.
            time: When it was measured, in any unit.
        """
        engine = self._engine
        readings = read(engine.space, points, fitness, changed, epoch, x, time)
        with self._lock:
            receipt = engine.tell(readings)
        if engine.warnings:
            self._warn()
        return receipt

    @overload
    def step(
        self, points: Points = None, fitness: Any = OMITTED, *, n: None = None, **details: Any
    ) -> Point: ...
    @overload
    def step(
        self, points: Points = None, fitness: Any = OMITTED, *, n: int, **details: Any
    ) -> Batch: ...
    def step(  # type: ignore[misc]
        self,
        points: Points = None,
        fitness: Any = OMITTED,
        *,
        n: int | None = None,
        changed: Any = None,
        epoch: Any = None,
        x: Any = None,
        time: Any = None,
    ) -> Point | Batch:
        """`tell`, then `ask`. Called again with the same results, it returns the same points."""
        engine = self._engine
        count = 1 if n is None else read_count(engine.space, n)
        readings = read(engine.space, points, fitness, changed, epoch, x, time)
        with self._lock:
            _, batch = engine.step(readings, count)
        if engine.warnings:
            self._warn()
        return batch[0] if n is None else batch

    def _warn(self) -> None:
        with self._lock:
            messages, self._engine.warnings = self._engine.warnings, []
        for message in messages:
            warnings.warn(message, AskTellWarning, stacklevel=3)

    @property
    def best(self) -> Setting | None:
        """Where to operate now; None before the first result.

        After a change it keeps the last setting, with `fitness` None, until that setting or
        one near it has been measured again.
        """
        with self._lock:
            return self._engine.best()

    @property
    def optima(self) -> list[Setting]:
        """The peaks being tracked, best first."""
        with self._lock:
            return self._engine.optima()

    @property
    def status(self) -> Status:
        """Counts of points, results and changes, the epoch, and the algorithm's phase."""
        with self._lock:
            return self._engine.status()

    def snapshot(self) -> str:
        """The whole state as versioned JSON text."""
        with self._lock:
            return snapshot.dump(self._engine)

    @classmethod
    def restore(cls, text: str | bytes) -> Self:
        """An optimizer that goes on exactly as the one in the snapshot would have."""
        optimizer = cls.__new__(cls)
        optimizer.__setstate__(text)
        return optimizer

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a snapshot. Whatever happens meanwhile, the file is the old one or the new."""
        write_atomically(path, self.snapshot())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Restore the optimizer that `save` wrote."""
        return cls.restore(Path(path).read_bytes())

    def __getstate__(self) -> str:
        return self.snapshot()

    def __setstate__(self, text: str | bytes) -> None:
        self._engine = snapshot.load(text)
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        spec = self._engine.spec
        return f"<Optimizer {spec.algorithm}, goal={spec.goal!r}, seed={spec.seed}, {self.status}>"
