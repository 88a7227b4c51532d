"""The papers and their figures, read from `papers.toml` and `published.csv`."""

import csv
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from importlib import resources
from typing import Any

from pydantic import BaseModel, ConfigDict

from asktell._internal import invalid, show, suggest
from asktell_mpb._landscapes import arguments
from asktell_mpb._landscapes.scenario import Scenario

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
    """As printed, since its last digit says how it was rounded."""
    spread: str
    spread_kind: str
    runs: int | None

    @property
    def changes(self) -> dict[str, Any]:
        """Where its setting is not scenario 2."""
        usual = Scenario()
        return {key: value for key, value in self.setting.items() if value != getattr(usual, key)}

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


def figures(paper: Paper, role: str = "own") -> Iterator[Figure]:
    for row in csv.DictReader(_text("published.csv").splitlines()):
        if (row["paper"], row["role"]) == (paper.name, role):
            yield _figure(paper, row)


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
    )
