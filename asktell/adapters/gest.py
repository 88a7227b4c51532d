"""A gest-api generator, for Xopt, libEnsemble, optimas and others that follow that standard."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from asktell import Optimizer, UnknownPoint
from asktell._errors import MissingExtra, invalid, show, suggest
from asktell._problem.numbers import as_finite, as_float
from asktell.algorithms._registry import DEFAULT_ALGORITHM

try:
    from gest_api import vocs as fields
    from gest_api.generator import Generator
except ImportError as error:
    raise MissingExtra.named("gest") from error

__all__ = ["AskTellGenerator"]


class AskTellGenerator(Generator):  # type: ignore[misc]
    """Suggests points from an `Optimizer`, which is its attribute `optimizer`.

    An observable called `changed` is the hint. `epoch` and `time` name the observables, if
    any, that hold those arguments of `Optimizer.tell`. A result that breaks a constraint counts
    as a failed evaluation.
    """

    returns_id = True

    def __init__(
        self,
        vocs: fields.VOCS,
        algorithm: str = DEFAULT_ALGORITHM,
        options: Mapping[str, Any] | None = None,
        seed: int | None = None,
        *,
        epoch: str | None = None,
        time: str | None = None,
    ) -> None:
        super().__init__(vocs)
        keys = {"changed": "changed", "epoch": epoch, "time": time}
        self._details = {argument: key for argument, key in keys.items() if key is not None}
        for argument, key in self._details.items():
            if argument != "changed" and key not in vocs.observables:
                hint = suggest(key, vocs.observables)
                raise invalid(argument, f"no observable is called {show(key)}; {hint}")
        self.vocs = vocs
        self._levels = {
            name: sorted(variable.values)
            for name, variable in vocs.variables.items()
            if isinstance(variable, fields.DiscreteVariable)
        }
        bounds = {
            name: (0, len(self._levels[name]) - 1, "int")
            if name in self._levels
            else (*variable.domain, "int" if _is_integer(variable.dtype) else "linear")
            for name, variable in vocs.variables.items()
        }
        ((self._objective, aim),) = vocs.objectives.items()
        goal = "max" if isinstance(aim, fields.MaximizeObjective) else "min"
        self.optimizer = Optimizer(
            bounds, goal=goal, algorithm=algorithm, options=options, seed=seed
        )

    def _validate_vocs(self, vocs: fields.VOCS) -> None:
        aims = list(vocs.objectives.values())
        if len(aims) != 1 or isinstance(aims[0], fields.ExploreObjective):
            raise invalid("objectives", "expected exactly one, to MINIMIZE or to MAXIMIZE")
        for name, variable in vocs.variables.items():
            field = f"variables.{name}"
            if isinstance(variable, fields.ContextualVariable):
                raise invalid(field, "contextual variables are not supported")
            if variable.dtype is not None and np.dtype(variable.dtype).shape:
                raise invalid(field, "array variables are not supported")
            for level in getattr(variable, "values", ()):
                as_finite(level, field)

    def suggest(self, num_points: int | None = None) -> list[dict[str, Any]]:
        if num_points == 0:
            return []
        constants = {name: constant.value for name, constant in self.vocs.constants.items()}
        suggestions = []
        for point in self.optimizer.ask(1 if num_points is None else num_points):
            values = point.params
            values |= {name: levels[values[name]] for name, levels in self._levels.items()}
            suggestions.append({**values, **constants, "_id": point.id})
        return suggestions

    def ingest(self, results: list[dict[str, Any]]) -> None:
        """Take results. Those without `_id` were never suggested, and are told afterwards."""
        told = [(self._fitness(result), self._setting(result), result) for result in results]
        for suggested in (True, False):
            rows = [row for row in told if ("_id" in row[2]) == suggested]
            if not rows:
                continue
            fitness, x, sources = zip(*rows, strict=True)
            details = {
                argument: [result.get(key) for result in sources]
                for argument, key in self._details.items()
            }
            ids = [result["_id"] for result in sources] if suggested else None
            try:
                self.optimizer.tell(ids, fitness, x=x, **details)
            except UnknownPoint as error:  # the standard asks for a ValueError
                raise invalid("_id", str(error).removeprefix("id: ")) from None

    def _fitness(self, result: dict[str, Any]) -> Any:
        for name, constraint in self.vocs.constraints.items():
            value = _required(result, name)
            if value is None or not constraint.check(as_float(value, name)):
                return None
        return _required(result, self._objective)

    def _setting(self, result: dict[str, Any]) -> dict[str, Any]:
        setting = {name: _required(result, name) for name in self.vocs.variables}
        for name, levels in self._levels.items():
            if setting[name] not in levels:
                raise invalid(name, f"{show(setting[name])} is not one of {show(levels)}")
            setting[name] = levels.index(setting[name])
        return setting


def _is_integer(dtype: Any) -> bool:
    return dtype is not None and np.issubdtype(dtype, np.integer)


def _required(result: dict[str, Any], name: str) -> Any:
    if name not in result:
        raise invalid(name, "is missing from a result")
    return result[name]
