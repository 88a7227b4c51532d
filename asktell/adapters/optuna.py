"""An Optuna sampler, so that an existing study can follow an objective that moves."""

import math
import threading
from collections.abc import Mapping, Sequence
from typing import Any

from asktell import Optimizer, Point, Setting
from asktell._errors import MissingExtra
from asktell._problem.spec import make_spec
from asktell.algorithms._registry import DEFAULT_ALGORITHM

try:
    from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution
    from optuna.samplers import BaseSampler, RandomSampler
    from optuna.study import Study, StudyDirection
    from optuna.trial import FrozenTrial, TrialState
except ImportError as error:
    raise MissingExtra.named("optuna") from error

__all__ = ["AskTellSampler"]

Numeric = FloatDistribution | IntDistribution


class AskTellSampler(BaseSampler):
    """Samples the numeric parameters that all trials share from an `Optimizer`.

    Give the hint with `trial.set_user_attr("changed", True)`. `epoch` and `time` name the
    trial attributes, if any, that hold those arguments of `Optimizer.tell`.

    A failed or pruned trial is a failed evaluation. Categorical and conditional parameters
    are left to `independent_sampler`, by default a random one.
    """

    def __init__(
        self,
        algorithm: str = DEFAULT_ALGORITHM,
        *,
        options: Mapping[str, Any] | None = None,
        seed: int | None = None,
        epoch: str | None = None,
        time: str | None = None,
        independent_sampler: BaseSampler | None = None,
    ) -> None:
        keys = {"changed": "changed", "epoch": epoch, "time": time}
        self._details = {argument: key for argument, key in keys.items() if key is not None}
        self._method: dict[str, Any] = {"algorithm": algorithm, "options": options, "seed": seed}
        make_spec([(0, 1)], goal="max", **self._method)  # a mistake shows now, not in a trial
        self._independent = independent_sampler or RandomSampler(seed and seed % 2**32)
        self._study: str | None = None
        self._latest: FrozenTrial | None = None  # the last complete one
        self._shared: dict[str, Numeric] = {}  # by the complete trials seen
        self._space: dict[str, Numeric] = {}  # of the optimizer
        self._optimizer: Optimizer | None = None
        self._asked: dict[int, Point] = {}  # by trial number
        self._lock = threading.RLock()

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _lock=threading.RLock())

    @property
    def best_params(self) -> dict[str, Any] | None:
        """Where to operate now. `study.best_params` is the best ever, which may be long gone."""
        with self._lock:
            best = None if self._optimizer is None else self._optimizer.best
            return None if best is None else self._params(best)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        self._raise_error_if_multi_objective(study)
        with self._lock:
            self._join(study)
            return dict(self._shared)

    def _join(self, study: Study) -> None:
        """Read a study's past once: its last complete trial gives the space and the start."""
        if self._study != study.study_name:
            self._study, self._latest, self._shared = study.study_name, None, {}
            self._optimizer, self._space, self._asked = None, {}, {}
        if self._latest is None:
            complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
            if complete:
                self._complete(complete[-1])

    def _complete(self, trial: FrozenTrial) -> None:
        numeric = _numeric(trial.distributions)
        # A parameter that is missing from some trial is conditional. A new range stands.
        shared = {name: numeric[name] for name in numeric if name in self._shared}
        self._shared, self._latest = shared or numeric, trial

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        space = _numeric(search_space)
        if not space:
            return {}
        with self._lock:
            if self._optimizer is None or space != self._space:
                self._optimizer = self._start_over(study, space)
            point = self._asked[trial.number] = self._optimizer.ask()
            return self._params(point)

    def _start_over(self, study: Study, space: dict[str, Numeric]) -> Optimizer:
        known = self.best_params or (self._latest.params if self._latest else {})
        self._space, self._asked = space, {}
        return Optimizer(
            {name: _bound(distribution) for name, distribution in space.items()},
            goal="max" if study.direction is StudyDirection.MAXIMIZE else "min",
            start=self._setting(known),
            **self._method,
        )

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        self._raise_error_if_multi_objective(study)
        return self._independent.sample_independent(study, trial, param_name, param_distribution)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        self._independent.before_trial(study, trial)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        self._independent.after_trial(study, trial, state, values)
        fitness = values[0] if values and state is TrialState.COMPLETE else None
        details = {argument: trial.user_attrs.get(key) for argument, key in self._details.items()}
        with self._lock:
            self._join(study)
            if state is TrialState.COMPLETE:
                self._complete(trial)
            if self._optimizer is None:
                return
            point, x = self._asked.pop(trial.number, None), self._setting(trial.params)
            if point is not None and self._params(point).items() <= trial.params.items():
                self._optimizer.tell(point, fitness, **details)
            elif x is not None:  # enqueued, or partly fixed
                self._optimizer.tell(point, fitness, x=x, **details)
            elif point is not None:
                self._optimizer.tell(point, None, **details)
            else:
                self._optimizer.tell(**details)

    def reseed_rng(self) -> None:
        self._independent.reseed_rng()

    def _params(self, values: Point | Setting) -> dict[str, Any]:
        return {name: _to_param(self._space[name], x) for name, x in values.params.items()}

    def _setting(self, params: Mapping[str, Any]) -> dict[str, float] | None:
        """The optimizer's values for a trial's parameters, if they are all in its space."""
        setting = {}
        for name, distribution in self._space.items():
            value = params.get(name, math.nan)
            if not (
                isinstance(value, int | float) and distribution.low <= value <= distribution.high
            ):
                return None
            step = _step(distribution)
            setting[name] = value if step is None else round((value - distribution.low) / step)
        return setting


def _numeric(space: Mapping[str, BaseDistribution]) -> dict[str, Numeric]:
    return {name: d for name, d in space.items() if isinstance(d, Numeric) and not d.single()}


def _step(distribution: Numeric) -> float | None:
    """The spacing of a parameter that is searched as a count of steps."""
    return None if distribution.log else distribution.step


def _bound(distribution: Numeric) -> tuple[float, float, str]:
    low, high, step = distribution.low, distribution.high, _step(distribution)
    if step is None:
        return low, high, "log" if distribution.log else "linear"
    return 0, round((high - low) / step), "int"


def _to_param(distribution: Numeric, x: float) -> float:
    step = _step(distribution)
    value = x if step is None else min(distribution.low + x * step, distribution.high)
    return round(value) if isinstance(distribution, IntDistribution) else float(value)
