"""An Optuna sampler, so that an existing study can follow an objective that moves."""

import math
import threading
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from asktell import AskTellWarning, Optimizer, Point, Setting
from asktell._errors import MissingExtra, invalid
from asktell._problem.spec import make_spec
from asktell.adapters._limits import finite, most_limits
from asktell.adapters._steady import SteadySpace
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

# System attributes of a trial. Optuna's own samplers keep what `constraints_func` returns under
# the first, where `study.best_trial` looks for it.
CONSTRAINTS = "constraints"
WENT_ON = "asktell:went_on"  # a sampler that joined the study began its search with this trial


class AskTellSampler(BaseSampler):
    """Samples the numeric parameters that all trials share from an `Optimizer`.

    Give the hint with `trial.set_user_attr("changed", True)`. `epoch` and `time` name the
    trial attributes, if any, that hold those arguments of `Optimizer.tell`.

    A failed or pruned trial is a failed evaluation. Constraints come from `trial.set_constraint`
    or from `constraints_func`, and are met at 0 or less. Categorical and conditional parameters,
    and those whose range keeps changing, are left to `independent_sampler`, by default a random
    one.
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
        constraints_func: Callable[[FrozenTrial], Sequence[float]] | None = None,
    ) -> None:
        keys = {"changed": "changed", "epoch": epoch, "time": time}
        self._details = {argument: key for argument, key in keys.items() if key is not None}
        spec = make_spec([(0, 1)], goal="max", algorithm=algorithm, options=options, seed=seed)
        self._method: dict[str, Any] = {"algorithm": spec.algorithm, "options": options}
        self._seed = spec.seed
        self._independent = independent_sampler
        self._constraints_func = constraints_func
        self._lock = threading.RLock()
        self._leave()

    def _leave(self) -> None:
        """Forget the study."""
        self._study: str | None = None
        self._latest: FrozenTrial | None = None  # the last complete one
        self._is_latest_feasible = True
        self._steady: SteadySpace[Numeric] = SteadySpace()
        self._limits: list[str] = []  # the constraints that the optimizer is told
        self._space: dict[str, Numeric] = {}  # of the optimizer
        self._optimizer: Optimizer | None = None
        self._asked: dict[int, Point] = {}  # by trial number
        self._next_number: int | None = None  # of a trial, if no other sampler takes one
        self._is_copy = self._is_outrun = False

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._leave()
        if "_shared" in state:  # pickled by 0.1.0
            self._steady.note(state.pop("_shared"))
            self._seed, self._constraints_func = state["_method"].pop("seed") or 0, None
        vars(self).update(state, _lock=threading.RLock(), _is_copy=True)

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
            return dict(self._steady.ranges)

    def _join(self, study: Study) -> None:
        """Read a study's past once: its last complete trial gives the space and the start."""
        if self._study != study.study_name:
            self._leave()
            self._study = study.study_name
        if self._latest is None:
            complete = study.get_trials(deepcopy=False, states=[TrialState.COMPLETE])
            if complete:
                self._complete(complete[-1], _constraints(complete[-1].system_attrs))

    def _complete(self, trial: FrozenTrial, constraints: dict[str, float]) -> list[str]:
        """Learn the problem from a trial. Returns the parameters whose ranges keep changing."""
        self._latest = trial
        self._is_latest_feasible = all(value <= 0 for value in constraints.values())
        if new := [name for name in constraints if name not in self._limits]:
            new = new[: most_limits(self._method["algorithm"]) - len(self._limits)]
            self._limits += new
            if new and self._optimizer is not None:
                self._optimizer.update(constraints=dict.fromkeys(new, (None, 0)))
        return self._steady.note(_numeric(trial.distributions))

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        space = _numeric(search_space)
        if not space:
            return {}
        with self._lock:
            if self._optimizer is None or space != self._space or self._is_outrun:
                self._optimizer = self._start_over(study, trial, space)
            point = self._asked[trial.number] = self._optimizer.ask()
            return self._params(point)

    def _start_over(self, study: Study, trial: FrozenTrial, space: dict[str, Numeric]) -> Optimizer:
        latest = self._latest.params if self._latest and self._is_latest_feasible else {}
        known = latest | (self.best_params or {})
        if (self._optimizer is None or self._is_outrun) and not self._claim_start(study, trial):
            known = {}
        self._space, self._asked, self._is_outrun = space, {}, False
        clipped = {
            name: min(max(known[name], distribution.low), distribution.high)
            for name, distribution in space.items()
            if isinstance(known.get(name), int | float)
        }
        return Optimizer(
            {name: _bound(distribution) for name, distribution in space.items()},
            goal="max" if study.direction is StudyDirection.MAXIMIZE else "min",
            start=self._setting(clipped),
            seed=self._seed_for(trial),
            constraints=dict.fromkeys(self._limits, (None, 0)),
            **self._method,
        )

    def _claim_start(self, study: Study, trial: FrozenTrial) -> bool:
        """Only one sampler goes on from the last trial, or all would take the same first steps."""
        first = self._latest.number if self._latest else 0
        trials = study.get_trials(deepcopy=False)
        if any(other.number >= first and WENT_ON in other.system_attrs for other in trials):
            return False
        study._storage.set_trial_system_attr(trial._trial_id, WENT_ON, True)
        return True

    def _seed_for(self, trial: FrozenTrial, name: str = "") -> int:
        """Samplers that share a study and a seed never share a trial."""
        seeds = np.random.SeedSequence(self._seed, spawn_key=(trial.number, *map(ord, name)))
        return int(seeds.generate_state(1)[0])

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        self._raise_error_if_multi_objective(study)
        sampler = self._independent or RandomSampler(self._seed_for(trial, param_name))
        return sampler.sample_independent(study, trial, param_name, param_distribution)

    def before_trial(self, study: Study, trial: FrozenTrial) -> None:
        if self._independent is not None:
            self._independent.before_trial(study, trial)
        with self._lock:
            # If the study went on since this sampler was pickled, its next points have been tried.
            if self._is_copy and self._next_number is not None:
                self._is_outrun |= trial.number > self._next_number
            self._is_copy, self._next_number = False, max(self._next_number or 0, trial.number + 1)

    def after_trial(
        self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None
    ) -> None:
        if self._independent is not None:
            self._independent.after_trial(study, trial, state, values)
        fitness = values[0] if values and state is TrialState.COMPLETE else None
        constraints = {} if fitness is None else self._measure_constraints(study, trial)
        with self._lock:
            self._join(study)
            changing = [] if fitness is None else self._complete(trial, constraints)
            if self._optimizer is not None:
                self._tell(self._optimizer, trial, fitness, constraints)
        for name in changing:
            message = (
                f"the range of {name!r} keeps changing, so the independent sampler chooses it;"
                " to have it searched, suggest a share from 0 to 1 and scale that"
            )
            warnings.warn(message, AskTellWarning, stacklevel=2)

    def _measure_constraints(self, study: Study, trial: FrozenTrial) -> dict[str, float]:
        if self._constraints_func is None:
            return _constraints(trial.system_attrs)
        values = [float(value) for value in self._constraints_func(trial)]
        if any(map(math.isnan, values)):
            raise invalid("constraints_func", f"Optuna allows no NaN, got {values}")
        study._storage.set_trial_system_attr(trial._trial_id, CONSTRAINTS, values)
        return _constraints({**trial.system_attrs, CONSTRAINTS: values})

    def _tell(
        self,
        optimizer: Optimizer,
        trial: FrozenTrial,
        fitness: float | None,
        constraints: dict[str, float],
    ) -> None:
        hints = {argument: trial.user_attrs.get(key) for argument, key in self._details.items()}
        outputs = None
        if any(value > 0 for name, value in constraints.items() if name not in self._limits):
            fitness = None
        elif fitness is not None:  # to Optuna, a constraint that a trial does not set is met
            outputs = {name: finite(constraints.get(name, 0.0)) for name in self._limits}
        point, x = self._asked.pop(trial.number, None), self._setting(trial.params)
        if point is not None and self._params(point).items() <= trial.params.items():
            optimizer.tell(point, fitness, outputs=outputs, **hints)
        elif x is not None:  # enqueued, or partly fixed
            optimizer.tell(point, fitness, x=x, outputs=outputs, **hints)
        elif point is not None:
            optimizer.tell(point, None, **hints)
        else:
            optimizer.tell(**hints)

    def reseed_rng(self) -> None:
        if self._independent is not None:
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


def _constraints(attributes: Mapping[str, Any]) -> dict[str, float]:
    """What `FrozenTrial.constraints` gives from Optuna 5 on, under names fit for outputs."""
    named = {key: value for key, value in attributes.items() if key.startswith(f"{CONSTRAINTS}:")}
    listed = enumerate(attributes.get(CONSTRAINTS) or ())
    return {f"{CONSTRAINTS}:{i}": value for i, value in listed} | named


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
