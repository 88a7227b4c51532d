"""A gest-api generator, for Xopt, libEnsemble, optimas and others that follow that standard."""

import copy
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby, islice, product
from numbers import Integral, Real
from typing import Any

import numpy as np

from asktell import Optimizer, Point, UnknownPoint
from asktell._errors import MissingExtra, invalid, show, suggest
from asktell._problem.numbers import as_finite, as_float, as_integer, unbox
from asktell._problem.signals import Values, read_values
from asktell._problem.sizes import MAX_BATCH, MAX_OUTPUTS, MAX_VALUES
from asktell.adapters._limits import finite, most_limits
from asktell.algorithms._registry import DEFAULT_ALGORITHM

try:
    from gest_api import vocs as fields
    from gest_api.generator import Generator
except ImportError as error:
    raise MissingExtra.named("gest") from error

__all__ = ["AskTellGenerator"]

Row = dict[str, Any]


class AskTellGenerator(Generator):  # type: ignore[misc]
    """Suggests points from an `Optimizer`, which is its attribute `optimizer`.

    The constraints become its limits, the contextual variables its context, and the observables
    that are numbers its recorded outputs. An observable called `changed` is the hint. `epoch` and
    `time` name the observables, if any, that hold those arguments of `Optimizer.tell`.
    """

    returns_id = True

    # A generator that was pickled by 0.1.0 lacks these.
    _outputs: Mapping[str, tuple[float | None, float | None]] = {}
    _ranges: Mapping[str, tuple[float, float]] = {}  # of the context
    _context: Mapping[str, float] = {}  # the latest
    _earlier_ids = 0  # that were issued by optimizers since replaced
    _last: Point | None = None  # that was suggested

    def __init__(
        self,
        vocs: fields.VOCS,
        algorithm: str = DEFAULT_ALGORITHM,
        options: Mapping[str, Any] | None = None,
        seed: int | None = None,
        *,
        epoch: str | None = None,
        time: str | None = None,
        start: Any = None,
        max_step: Any = None,
    ) -> None:
        super().__init__(vocs)
        keys = {"changed": "changed", "epoch": epoch, "time": time}
        self._details = {argument: key for argument, key in keys.items() if key is not None}
        for argument, key in self._details.items():
            if argument != "changed" and key not in vocs.observables:
                hint = suggest(key, vocs.observables)
                raise invalid(argument, f"no observable is called {show(key)}; {hint}")
        self.vocs = vocs
        # A set that is too long for a parameter's `values` is searched by position.
        self._levels = {
            name: sorted(variable.values)
            for name, variable in vocs.variables.items()
            if len(getattr(variable, "values", ())) > MAX_VALUES
        }
        self._ranges = {
            name: _first_range(*variable.domain)
            for name, variable in vocs.variables.items()
            if isinstance(variable, fields.ContextualVariable)
        }
        self._context = {name: (low + high) / 2 for name, (low, high) in self._ranges.items()}
        limited = list(vocs.constraints)[: most_limits(algorithm)]
        recorded = sorted(vocs.observables.keys() - {*vocs.constraints, *self._details.values()})
        self._outputs = {name: _ends(vocs.constraints[name]) for name in limited}
        self._outputs |= dict.fromkeys(recorded[: MAX_OUTPUTS - len(limited)], (None, None))
        ((self._objective, aim),) = vocs.objectives.items()
        self.optimizer = Optimizer(
            {name: self._bound(name) for name in vocs.variables if name not in self._ranges},
            goal="max" if isinstance(aim, fields.MaximizeObjective) else "min",
            algorithm=algorithm,
            options=options,
            seed=seed,
            start=start,
            max_step=max_step,
            constraints=self._outputs,
            context=self._ranges,
        )

    def _validate_vocs(self, vocs: fields.VOCS) -> None:
        aims = list(vocs.objectives.values())
        if len(aims) != 1 or isinstance(aims[0], fields.ExploreObjective):
            raise invalid("objectives", "expected exactly one, to MINIMIZE or to MAXIMIZE")
        for name, variable in vocs.variables.items():
            field = f"variables.{name}"
            if variable.dtype is not None and np.dtype(variable.dtype).shape:
                raise invalid(field, "array variables are not supported")
            for level in getattr(variable, "values", ()):
                as_finite(level, field)

    def _bound(self, name: str) -> Any:
        variable = self.vocs.variables[name]
        if name in self._levels:
            return 0, len(self._levels[name]) - 1, "int"
        if isinstance(variable, fields.DiscreteVariable):
            is_whole = all(isinstance(value, Integral) for value in variable.values)
            return {"values": list(variable.values), "scale": "int" if is_whole else "linear"}
        is_whole = variable.dtype is not None and np.issubdtype(variable.dtype, np.integer)
        return *variable.domain, "int" if is_whole else "linear"

    def suggest(
        self, num_points: int | None = None, *, context: Mapping[str, float] | None = None
    ) -> list[Row]:
        """Points for `context`, or else for the latest one. They leave contextual variables out."""
        if num_points == 0:
            return []
        latest = {**self._context, **_measured(read_values(context, "context"))}
        points = self.optimizer.ask(1 if num_points is None else num_points, context=latest or None)
        self._context, self._last = latest, points[-1]
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        suggestions = []
        for point in points:
            values = point.params
            values |= {name: levels[values[name]] for name, levels in self._levels.items()}
            suggestions.append({**values, **constants, "_id": point.id + self._earlier_ids})
        return suggestions

    def ingest(self, results: list[Row]) -> None:
        """Take results, in order. One without an `_id` was never suggested."""
        rows = [self._read(result) for result in results]
        with self._taking(rows):
            calls = list(_calls(rows, self._earlier_ids))
            # Several calls are tried on a copy first, so that a bad result changes nothing.
            rehearsal = [copy.deepcopy(self.optimizer)] if len(calls) > 1 else []
            try:
                for optimizer, call in product([*rehearsal, self.optimizer], calls):
                    optimizer.tell(**call)
            except UnknownPoint:  # the standard asks for a ValueError
                problem = "no point has this id; leave it out of results from another generator"
                raise invalid("_id", problem) from None

    def generate(self, n_candidates: int) -> list[Row]:
        """The name under which `AsynchronousXopt` calls `suggest`."""
        return self.suggest(n_candidates)

    def add_data(self, new_data: Any) -> None:
        """Import the data frame of `Xopt(data=...)`, whose ids are those of an earlier run."""
        results = [] if new_data is None else new_data.to_dict("records")
        if rows := [self._read(result) for result in results]:
            with self._taking(rows):
                table = [_as_history(row) for row in rows]
                self.optimizer.import_history(table, {key: key for key in self._details})

    @contextmanager
    def _taking(self, rows: list[Row]) -> Iterator[None]:
        """Follow the context of these results, unless they are refused."""
        before = dict(vars(self))
        try:
            for row in rows:
                self._context = {**self._context, **row["measured_context"]}
                if row["points"] is None:  # it has no ask to take the rest of its context from
                    row["measured_context"] = self._context
            if (ranges := self._widened(rows)) != self._ranges:
                self._ranges = ranges
                self._earlier_ids += self.optimizer.status.asked
                self.optimizer = _started_over(self.optimizer, ranges, self._last)
            yield
        except Exception:
            self.__dict__ = before
            raise

    def _read(self, result: Row) -> Row:
        """A result as the arguments of `tell`."""
        if _cell(result, "xopt_error"):  # the evaluation raised, and so returned nothing
            unmeasured = [self._objective, *self.vocs.constraints, *self._ranges]
            result = dict.fromkeys(unmeasured) | result
        for name in [*self.vocs.variables, self._objective, *self.vocs.constraints]:
            if name not in result:
                raise invalid(name, "is missing from a result")
        fitness, outputs = _cell(result, self._objective), {}
        for name, constraint in self.vocs.constraints.items():
            cell = _cell(result, name)
            value = math.nan if cell is None else as_float(cell, name)
            if name in self._outputs:
                outputs[name] = _off_the_limit(finite(value), constraint)
            elif not constraint.check(value):
                fitness = None
        for name in self._outputs.keys() - outputs.keys():
            cell = _cell(result, name)
            outputs[name] = float(cell) if isinstance(cell, Real) else math.nan
        context = read_values({name: _cell(result, name) for name in self._ranges}, "variables")
        return {
            "points": _cell(result, "_id"),
            "fitness": fitness,
            "x": self._setting(result),
            "outputs": outputs,
            "measured_context": _measured(context),
            **{argument: _cell(result, key) for argument, key in self._details.items()},
        }

    def _setting(self, result: Row) -> Row:
        setting = {name: result[name] for name in self.vocs.variables if name not in self._ranges}
        for name, levels in self._levels.items():
            if setting[name] not in levels:
                raise invalid(name, f"{show(setting[name])} is not one of {show(levels)}")
            setting[name] = levels.index(setting[name])
        return setting

    def _widened(self, rows: list[Row]) -> dict[str, tuple[float, float]]:
        """A range that was guessed grows to any value that is more than its width outside it."""
        ranges = dict(self._ranges)
        for row in rows:
            for name, value in row["measured_context"].items():
                low, high = ranges[name]
                is_guessed = any(map(math.isinf, self.vocs.variables[name].domain))
                if is_guessed and max(low - value, value - high) > high - low:
                    ranges[name] = min(low, value), max(high, value)
        return ranges


def _first_range(low: float, high: float) -> tuple[float, float]:
    """A contextual variable's domain, with an end that is unbounded put 1 from the other."""
    if math.isinf(low):
        low = 0.0 if math.isinf(high) else high - 1
    return low, low + 1 if math.isinf(high) else high


def _started_over(old: Optimizer, ranges: Mapping[str, Any], last: Point | None) -> Optimizer:
    """A context's range cannot be edited. A plant under `max_step` starts from where it is."""
    spec, best = old.spec, old.best
    if last is not None and spec["max_step"] is not None:
        spec["start"] = last.params
    elif best is not None:
        spec["start"] = best.params
    return Optimizer(**{**spec, "context": ranges})


def _ends(constraint: fields.BaseConstraint) -> tuple[float | None, float | None]:
    if isinstance(constraint, fields.BoundsConstraint):
        return constraint.range[0], constraint.range[1]
    is_upper = isinstance(constraint, fields.LessThanConstraint)
    return (None, constraint.value) if is_upper else (constraint.value, None)


def _off_the_limit(value: float, constraint: fields.BaseConstraint) -> float:
    """To gest, a value that equals a one-sided limit breaks it, as a flag of 0 or 1 may."""
    if value != getattr(constraint, "value", None):
        return value
    is_upper = isinstance(constraint, fields.LessThanConstraint)
    return math.nextafter(value, math.inf if is_upper else -math.inf)


def _cell(result: Row, name: str) -> Any:
    """None for a gap, which a data frame fills with NaN, NaT or NA."""
    value = unbox(result.get(name))
    is_gap = isinstance(value, float) and math.isnan(value)
    return None if is_gap or type(value).__name__ in ("NaTType", "NAType") else value


def _measured(values: Values | None) -> Values:
    return {name: value for name, value in (values or {}).items() if not math.isnan(value)}


def _as_history(row: Row) -> Row:
    columns = {key: row[key] for key in row if key in ("fitness", "changed", "epoch", "time")}
    for prefix, key in (("x", "x"), ("out", "outputs"), ("context", "measured_context")):
        columns |= {f"{prefix}.{name}": value for name, value in row[key].items()}
    return columns


def _calls(rows: list[Row], earlier_ids: int) -> Iterator[Row]:
    """The arguments of each `tell`, whose results must all have ids or all lack them.

    Xopt makes a row of each sample that an evaluation returns, and only the first keeps its id.
    """
    seen = set()
    for row in rows:
        if (id := row["points"]) is not None:
            id = as_integer(id, "_id")
            row["points"] = None if id in seen or 0 < id <= earlier_ids else id - earlier_ids
            seen.add(id)
    for is_unasked, group in groupby(rows, lambda row: row["points"] is None):
        while batch := list(islice(group, MAX_BATCH)):
            columns = {argument: [row[argument] for row in batch] for argument in batch[0]}
            yield columns | {"points": None} if is_unasked else columns
