"""The figures as tables: one for each group of plants, and one on noise and drift.

`python -m asktell_mpb._plants.report RESULTS.json PAGE.md` puts what `asktell bench plants --json`
printed into the page, between the marks `<!-- table: NAME -->` and `<!-- /table -->`.
"""

import json
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

from asktell_mpb._plants.catalogue import CONDITIONS, GROUPS, HELD_BACK, PLANTS
from asktell_mpb._plants.plant import Plant
from asktell_mpb._plants.study import Figures, Results
from asktell_mpb._reports.tables import Table

_TITLES = {
    "plain": "Mean regret, in % of the rated output",
    "limits": "With limits, context or lag: mean regret, in % of the rated output",
    "upsets": "In upsets: mean regret, in % of the rated output",
}
_NOTES = {
    "plain": "",
    "limits": " Then the % of readings in breach / the worst, in deviations of noise.",
    "upsets": " Then the % of readings at which the plant had tripped.",
}


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.2f}"


def _describe(plant: Plant) -> list[str]:
    extras = {
        "hinted": plant.hinted,
        "faulty sensor": plant.faults,
        "limits": plant.told_limits,
        "context": plant.contexts,
        "lag": plant.lags,
    }
    traits = ", ".join([plant.motion, *(name for name, has in extras.items() if has)])
    name = plant.name + (" (held back)" if plant.name in HELD_BACK else "")
    return [name, str(plant.dims), traits, f"{100 * plant.noise:g}"]


def _cell(figures: Figures) -> str:
    parts = [_percent(figures.regret)]
    if figures.breaches is not None:
        parts.append(f"{100 * figures.breaches:.1f}")
    if figures.worst_breach is not None:
        parts.append(f"{figures.worst_breach:.0f}")
    return " / ".join(parts)


def _against_peers(group: str, results: Results, ours: Sequence[str]) -> Table:
    rows, ratios = [], []
    peers = [label for label in next(iter(results.values())) if label not in ours]
    for name, figures in results.items():
        to_beat = min(figures[peer].regret for peer in peers)
        ratios.append([figures[label].regret / to_beat for label in ours])
        cells = [_cell(figures[label]) for label in [*peers, *ours]]
        rows.append([*_describe(PLANTS[name]), *cells, *(f"{r:.2f}" for r in ratios[-1])])
    heads = ["Plant", "Parameters", "Motion", "Noise, %", *peers, *ours]
    means = [f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True)]
    return Table(
        _TITLES[group],
        [*heads, *(f"{label} / best peer" for label in ours)],
        [*rows, ["Geometric mean", *[""] * (len(heads) - 1), *means]],
        "Each peer is tuned for each plant." + _NOTES[group],
    )


def _under_conditions(results: Results, ours: Sequence[str]) -> Table:
    def cell(figures: Figures) -> str:
        regrets = _percent(figures.regret), _percent(figures.regret_of_best)
        return " / ".join([*regrets, f"{figures.changes:.0f}"])

    return Table(
        "What noise and drift do, on a hill of two parameters",
        ["Algorithm", *results],
        [[label, *(cell(figures[label]) for figures in results.values())] for label in ours],
        "Mean regret in % / the same at `best` / changes reported, where nothing jumps.",
    )


def tabulate(results: Results) -> dict[str, Table]:
    """A table for each group that has results."""
    first = next(iter(results.values()))
    ours = [label for label, figures in first.items() if figures.changes is not None]
    if CONDITIONS[0].name in results:
        return {"conditions": _under_conditions(results, ours)}
    tables = {}
    for group, plants in GROUPS.items():
        if own := {name: each for name, each in results.items() if PLANTS[name] in plants}:
            tables[group] = _against_peers(group, own, ours)
    return tables


def _rewrite(page: Path, printed: Path) -> None:
    results = {
        plant: {label: Figures(**figures) for label, figures in row.items()}
        for plant, row in json.loads(printed.read_text()).items()
    }
    text = page.read_text(encoding="utf-8")
    for name, table in tabulate(results).items():
        old = re.search(f"<!-- table: {name} -->(.*?)<!-- /table -->", text, re.DOTALL)
        if old is None:
            sys.exit(f"{page} has no marks for the table {name}")
        text = f"{text[: old.start(1)]}\n\n{table.markdown()}\n\n{text[old.end(1) :]}"
    page.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    _rewrite(Path(sys.argv[2]), Path(sys.argv[1]))
