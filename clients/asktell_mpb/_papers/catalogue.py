"""The papers and their figures, read from `papers.toml` and `published.csv`."""

import csv
import math
import tomllib
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from importlib import resources
from typing import Any

from pydantic import BaseModel, ConfigDict

from asktell._internal import invalid, show, suggest
from asktell_mpb._landscapes import arguments
from asktell_mpb._landscapes.measures import MEASURES
from asktell_mpb._landscapes.scenario import Scenario

_USUAL = Scenario().model_dump()
_COLUMNS = ("peaks", "dims", "shift", "period")
_EXTENSIONS = {
    "changing_peaks": "changing_peaks",
    "peak_count_change": "peak_count",
    "pendulum_length": "pendulum",
}
"""Keys of the `extra` column that change the landscape, with our names for them."""


class Study(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    option: str
    over: int = 1


class Trial(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    options: dict[str, Any] = {}
    hints: bool = False
    free_reevaluation: bool = False
    landscape_seed: int | None = None
    times_as_long: int = 1


class Paper(BaseModel):
    """An entry of `papers.toml`, which describes the fields."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    name: str
    main: str
    citation: str
    aliases: dict[str, str] = {}
    studies: dict[str, Study] = {}
    pooled: dict[str, str] = {}
    one_landscape: bool = False
    left_out: str = ""
    reconstructed: list[str] = []
    also_varied: list[str] = []
    digits: int = 0
    rounded_to: dict[str, dict[str, float]] = {}
    trials: dict[str, Trial] = {}
    about_trials: str = ""

    def run_as(self, figure: "Figure") -> str:
        return self.aliases.get(figure.algorithm, figure.algorithm)

    def marked(self, algorithm: str) -> str:
        return algorithm + " (reconstruction)" * (algorithm in self.reconstructed)

    @property
    def measures(self) -> list[str]:
        """Those worth keeping of a run: both errors, and any other that it prints."""
        printed = {"offline_error", "best_before_change", *(f.measure for f in figures(self))}
        return [measure for measure in MEASURES if measure in printed]


@dataclass(frozen=True)
class Figure:
    """One number in a paper's table."""

    table: str
    algorithm: str
    """As the table names it."""
    setting: dict[str, Any]
    """The fields of `Scenario` that it states."""
    options: dict[str, Any]
    pooled: str
    """What it is an average or a rank over, if anything."""
    measure: str
    mean: str
    """As printed."""
    spread: str
    spread_kind: str
    runs: int | None
    rounding: float
    """The most by which the printed mean may differ from the true one."""

    @property
    def standard_error(self) -> float:
        """0 where no spread is given."""
        runs = self.runs if self.runs and self.spread_kind == "sd" else 1
        return float(self.spread or 0) / math.sqrt(runs)

    @property
    def changes(self) -> dict[str, Any]:
        """Where its setting is not scenario 2."""
        return {key: value for key, value in self.setting.items() if value != _USUAL[key]}

    def __str__(self) -> str:
        return f"{self.mean} ± {self.spread} ({self.spread_kind})" if self.spread else self.mean


def _text(name: str) -> str:
    return resources.files("asktell_mpb._papers").joinpath(name).read_text(encoding="utf-8")


@cache
def papers() -> dict[str, Paper]:
    entries = tomllib.loads(_text("papers.toml"))
    return {name: Paper(name=name, **entry) for name, entry in entries.items()}


def find(name: str) -> Paper:
    if paper := papers().get(name.casefold()):
        return paper
    raise invalid("paper", f"{show(name)} is unknown; {suggest(name, papers())}")


def reconstructed() -> set[str]:
    return {name.casefold() for paper in papers().values() for name in paper.reconstructed}


def figures(paper: Paper, role: str = "own") -> list[Figure]:
    return _figures()[paper.name, role]


@cache
def _figures() -> dict[tuple[str, str], list[Figure]]:
    found: dict[tuple[str, str], list[Figure]] = {}
    for row in csv.DictReader(_text("published.csv").splitlines()):
        figure = _figure(papers()[row["paper"]], row)
        found.setdefault((row["paper"], row["role"]), []).append(figure)
    return found


def _figure(paper: Paper, row: dict[str, str]) -> Figure:
    extra = dict(pair.split("=") for pair in row["extra"].split(";") if pair)
    setting = {key: int(row[key]) for key in _COLUMNS if row[key]}
    for key in extra.keys() & _EXTENSIONS:
        setting[_EXTENSIONS[key]] = arguments.read_value(extra[key].lower())
    options = {}
    for key in extra.keys() & paper.studies:
        study, value = paper.studies[key], arguments.read_value(extra[key])
        options[study.option] = value if study.over == 1 else value / study.over
    return Figure(
        table=row["table"],
        algorithm=row["algorithm"],
        setting=setting,
        options=options,
        pooled=extra.get("pooled", ""),
        measure=row["measure"],
        mean=row["mean"],
        spread=row["spread"],
        spread_kind=row["spread_kind"],
        runs=int(row["runs"]) if row["runs"] else None,
        rounding=_last_place(paper, row) / 2,
    )


def _last_place(paper: Paper, row: dict[str, str]) -> float:
    if place := paper.rounded_to.get(row["table"], {}).get(row["measure"]):
        return place
    mean = Decimal(row["mean"] or 0)
    exponent = int(mean.as_tuple().exponent)
    return 10.0 ** (min(exponent, mean.adjusted() + 1 - paper.digits) if paper.digits else exponent)
