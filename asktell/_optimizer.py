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
from asktell._problem.edits import edited
from asktell._problem.readings import OMITTED, read, read_count, read_flag, read_ids
from asktell._problem.signals import read_values
from asktell._problem.spec import make_spec
from asktell._tables import read_table
from asktell._values import Batch, Point, Receipt, Setting, Status

Bounds = Mapping[str, Any] | Iterable[Any]
Points = Point | SupportsIndex | Iterable[Point | SupportsIndex] | None


class Optimizer:
    """Finds the best setting of an objective that moves, and keeps following it.

    It is safe to share between threads, and its memory does not grow with its history.

    Args:
        bounds: A list of `(low, high)`, or a dict of them by name. A third item is `"log"`,
            `"int"` or `"periodic"`; `low == high` fixes a parameter. In place of the tuple, a
            dict may give `low`, `high`, `scale`, `step`, `values` and `unit`.
        goal: `"max"` or `"min"`.
        algorithm: The name of an algorithm or of a variant, in any letter case. Left out, it is
            `pilot` if there is a `max_step` or a `context`, and otherwise `scout`.
        options: The algorithm's options, by name.
        seed: The same seed and calls give the same points.
        start: The first point to ask, as a list or by name.
        max_step: The largest move from the last point issued or `x` applied, in the user's
            units: one number, a list, or a dict of the parameters to limit.
        constraints: The other outputs that will be told, by name, each with its limits as
            `(low, high)`. Either may be None; with neither, the output is only recorded.
        context: What is measured but not chosen, such as a load, by name, each with its usual
            range as `(low, high)`.
    """

    def __init__(
        self,
        bounds: Bounds,
        *,
        goal: str,
        algorithm: str | None = None,
        options: Mapping[str, Any] | None = None,
        seed: int | None = None,
        start: Any = None,
        max_step: Any = None,
        constraints: Any = None,
        context: Any = None,
    ) -> None:
        spec = make_spec(
            bounds,
            goal=goal,
            algorithm=algorithm,
            options=options,
            seed=seed,
            start=start,
            max_step=max_step,
            constraints=constraints,
            context=context,
        )
        self._engine = Engine(spec)
        self._lock = threading.Lock()

    @overload
    def ask(self, n: None = None, *, context: Any = None) -> Point: ...
    @overload
    def ask(self, n: int, *, context: Any = None) -> Batch: ...
    def ask(self, n: int | None = None, *, context: Any = None) -> Point | Batch:
        """One point to measure, or a batch of exactly `n`. It never blocks.

        Args:
            n: The size of the batch.
            context: The context that these points will be measured in, by name. The first ask
                needs all of it; after that, what is left out stands as it was.
        """
        engine = self._engine
        if context is not None:
            context = read_values(context, "context")
        with self._lock:
            if n is None:
                return engine.ask_one(context)
            return engine.ask(read_count(engine.space, n), context)

    def tell(
        self,
        points: Points = None,
        fitness: Any = OMITTED,
        *,
        changed: Any = None,
        epoch: Any = None,
        x: Any = None,
        time: Any = None,
        outputs: Any = None,
        measured_context: Any = None,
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
            time: When it was measured: a number in any unit, a `datetime`, or ISO 8601 text.
            outputs: The outputs named in `constraints`. None or NaN: not measured this time.
            measured_context: The context as it really was, if not the one given with the ask.
        """
        engine = self._engine
        is_bare = epoch is x is time is outputs is measured_context is None
        is_one = is_bare and type(points) is Point and isinstance(fitness, float)
        with self._lock:
            if is_one and (changed is None or changed is False or changed is True):
                receipt = engine.tell_one(points.id, float(fitness), changed)  # type: ignore[union-attr]
            else:
                details = changed, epoch, x, time, outputs, measured_context
                receipt = engine.tell(read(engine.space, points, fitness, *details))
        if engine.context.warnings:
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
        outputs: Any = None,
        measured_context: Any = None,
        context: Any = None,
    ) -> Point | Batch:
        """`tell`, then `ask`. Called again with the same results, it returns the same points.

        `context` is that of the new points; the other arguments are those of `tell`.
        """
        engine = self._engine
        count = 1 if n is None else read_count(engine.space, n)
        details = changed, epoch, x, time, outputs, measured_context
        readings = read(engine.space, points, fitness, *details)
        values = read_values(context, "context")
        with self._lock:
            _, batch = engine.step(readings, count, context=values)
        if engine.warnings:
            self._warn()
        return batch[0] if n is None else batch

    def hold(self, at: Any = None, learn: bool = True) -> None:
        """Ask one setting until `resume`, reached within `max_step`. The loop keeps running.

        Args:
            at: The setting. Left out, it is `best` as it is now; before any result, the last
                point or the start.
            learn: False for a shutdown: results are then counted, and teach nothing.
        """
        engine = self._engine
        with self._lock:
            setting = None if at is None else engine.space.check(at, "at")
            engine.hold(setting, read_flag(learn, "learn"))

    def resume(self) -> None:
        """End a hold, and go on from where the plant is."""
        with self._lock:
            self._engine.resume()

    def update(
        self,
        bounds: Bounds | None = None,
        constraints: Any = OMITTED,
        max_step: Any = OMITTED,
        options: Mapping[str, Any] | None = None,
    ) -> None:
        """Change the problem in place. A dict changes only the entries that it names.

        `pilot` and `scout` keep what they have learnt; the others start again from `best`.

        Args:
            bounds: New bounds. Equal ones fix a parameter; none can be added.
            constraints: New limits. None removes an output's limits, and it is still recorded.
            max_step: A new step limit. None removes it.
            options: New values of options. One that cannot change in place is refused.
        """
        engine = self._engine
        with self._lock:
            changes = bounds, constraints, max_step, options
            engine.update(edited(engine.spec, *changes, engine.original))

    def forget(self, ids: Points) -> None:
        """Withdraw the results of these points, or ids, because they were wrong."""
        with self._lock:
            self._engine.forget(read_ids(ids))

    def import_history(self, table: Any, columns: Mapping[str, str] | None = None) -> Receipt:
        """Learn from earlier measurements. Rows that were imported before count as repeated.

        Args:
            table: A CSV file, as a path, bytes or an open file; or a data frame.
            columns: Our name for each of the table's columns that has another, as in
                `{"FIC101.SP": "flow", "AI102.PV": "fitness"}`.
        """
        engine = self._engine
        with self._lock:
            found = read_table(engine.spec, table, columns)
            receipt = engine.import_history(found.readings)
            engine.warnings += found.warnings
        self._warn()
        return receipt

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
        """Counts of points, results and changes, the phase, and what needs attention."""
        with self._lock:
            return self._engine.status()

    @property
    def spec(self) -> dict[str, Any]:
        """The problem as it stands, spelt out as plain data. `Optimizer(**spec)` takes it."""
        with self._lock:
            return {**self._engine.spec.model_dump(mode="json"), "seed": self._engine.spec.seed}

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
