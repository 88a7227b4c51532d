"""Which of a paper's experiments to run, and how often."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from asktell._internal import _registry, invalid, show
from asktell_mpb._landscapes import arguments
from asktell_mpb._landscapes.measures import MEASURES
from asktell_mpb._landscapes.scenario import Scenario
from asktell_mpb._papers.catalogue import Figure, Paper, Trial, figures
from asktell_mpb._runs.case import Case
from asktell_mpb._runs.entrant import Entrant, Service

MAIN_RUNS, OTHER_RUNS = 30, 5
QUICK_RUNS, QUICK_ENVIRONMENTS = 3, 25
PAPERS_ENVIRONMENTS = 100


@dataclass(frozen=True)
class Scope:
    extent: Literal["main", "usual", "full"] = "usual"
    """The main setting alone; or also one thing varied at a time, and each variant; or all."""
    tables: Sequence[str] = ()
    """If any are named, the whole of these tables and nothing else."""
    runs: int | None = None
    environments: int = PAPERS_ENVIRONMENTS
    service: Service | None = None

    @property
    def is_preview(self) -> bool:
        return self.environments != PAPERS_ENVIRONMENTS


@dataclass
class Experiment:
    """One algorithm on one setting, with all the figures that the paper gives for it."""

    algorithm: str
    changes: dict[str, Any]
    options: dict[str, Any]
    case: Case
    seeds: range
    figures: list[Figure] = field(default_factory=list)

    @property
    def varied(self) -> dict[str, Any]:
        return self.changes | self.options

    @property
    def setting(self) -> str:
        return arguments.join("", self.varied).lstrip(",").replace(",", ", ") or "scenario 2"


@dataclass(frozen=True)
class Plan:
    paper: Paper
    experiments: list[Experiment]
    pooled: list[Figure]
    """The averages and ranks over whole tables among those experiments."""
    trials: dict[str, Experiment] = field(default_factory=dict)
    """The main experiment again under other readings of the paper, by their labels."""

    @property
    def main(self) -> Experiment:
        return next(filter(self.is_main, self.experiments))

    @property
    def everything(self) -> list[Experiment]:
        return [*self.experiments, *self.trials.values()]

    def is_main(self, experiment: Experiment) -> bool:
        return experiment.algorithm == self.paper.main and not experiment.varied


def make_plan(paper: Paper, scope: Scope) -> Plan:
    published = figures(paper)
    tables = _whole_tables(paper, scope, published)
    experiments: dict[Case, Experiment] = {}
    for figure in published:
        if figure.pooled or figure.measure not in MEASURES:
            continue
        if figure.table in tables or (not scope.tables and _is_within(paper, figure, scope)):
            experiment = _experiment(paper, figure, scope)
            experiments.setdefault(experiment.case, experiment).figures.append(figure)
    pooled = [f for f in published if f.pooled and f.table in tables and f.table in paper.pooled]
    plan = Plan(paper, sorted(experiments.values(), key=lambda each: _place(paper, each)), pooled)
    if scope.extent == "main" or scope.tables:
        return plan
    seeds = range(1, (scope.runs or OTHER_RUNS) + 1)
    trials = {label: _trial(plan.main, trial, seeds) for label, trial in paper.trials.items()}
    return replace(plan, trials=trials)


def _trial(main: Experiment, trial: Trial, seeds: range) -> Experiment:
    entrant, scenario = main.case.entrant, main.case.scenario
    case = replace(
        main.case,
        entrant=replace(entrant, options={**entrant.options, **trial.options}),
        scenario=scenario.but(environments=trial.times_as_long * scenario.environments),
        hints=trial.hints,
        free_reevaluation=trial.free_reevaluation,
        landscape_seed=trial.landscape_seed,
    )
    return replace(main, case=case, seeds=seeds)


def _whole_tables(paper: Paper, scope: Scope, published: list[Figure]) -> set[str]:
    tables = {
        figure.table.removeprefix("Table "): figure.table
        for figure in published
        if figure.measure in MEASURES or figure.table in paper.pooled
    }
    if not scope.tables:
        return set(tables.values()) if scope.extent == "full" else set()
    chosen = set()
    for name in scope.tables:
        table = tables.get(name.upper().removeprefix("TABLE").strip())
        if table is None:
            raise invalid("table", f"{paper.name} has {', '.join(tables)}, and not {show(name)}")
        chosen |= {table, paper.pooled.get(table, table)}
    return chosen


def _is_within(paper: Paper, figure: Figure, scope: Scope) -> bool:
    if figure.options:
        return False
    algorithm = paper.run_as(figure)
    if scope.extent == "main":
        return algorithm == paper.main and not figure.changes
    return len(figure.changes) <= (1 if algorithm in (paper.main, *paper.also_varied) else 0)


def _experiment(paper: Paper, figure: Figure, scope: Scope) -> Experiment:
    algorithm = paper.run_as(figure)
    scenario = Scenario.parse(environments=scope.environments, **figure.changes)
    # Some papers tune their algorithm with facts about the benchmark, so it is told them too.
    facts = {"shift": scenario.shift / (scenario.high - scenario.low), "peaks": scenario.peaks}
    takes = _registry.find(algorithm).algorithm.options_type.model_fields
    options = {key: value for key, value in facts.items() if key in takes} | figure.options
    is_main = algorithm == paper.main and not (figure.changes or figure.options)
    runs = scope.runs or (MAIN_RUNS if is_main else OTHER_RUNS)
    case = Case(Entrant(algorithm, options), scenario, service=scope.service)
    return Experiment(algorithm, figure.changes, figure.options, case, range(1, runs + 1))


def _place(paper: Paper, experiment: Experiment) -> tuple[Any, ...]:
    """The main setting, its variants, each thing varied in rising order, then crossed settings."""
    varied, algorithm = experiment.varied, experiment.algorithm
    fields = list(Scenario.model_fields)
    keys = [fields.index(key) if key in fields else len(fields) for key in varied]
    return len(varied), algorithm != paper.main, algorithm, keys, list(varied.values())
