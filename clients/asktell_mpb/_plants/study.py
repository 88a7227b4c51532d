"""The two studies, as rows of figures and as tables: against the peers, and noise and drift."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import geometric_mean

import numpy as np

from asktell._internal import MissingExtra
from asktell_mpb._plants.catalogue import HELD_BACK, PLANTS
from asktell_mpb._plants.loop import peer_regret, run_ours
from asktell_mpb._plants.peers import PEERS
from asktell_mpb._plants.plant import Plant
from asktell_mpb._plants.tuning import tuned_settings
from asktell_mpb._reports.tables import Table
from asktell_mpb._runs.entrant import Entrant
from asktell_mpb._runs.pool import Pool


@dataclass(frozen=True)
class Figures:
    """One controller on one plant. A peer has no `best` and reports no changes."""

    regrets: list[float]
    regret_of_best: float | None = None
    changes: float | None = None

    @property
    def regret(self) -> float:
        return float(np.mean(self.regrets))


Results = dict[str, dict[str, Figures]]
"""By plant, then by controller."""


def _measure(plant: Plant, controller: Entrant | str, seeds: range) -> Figures:
    if isinstance(controller, Entrant):
        outcomes = np.array([run_ours(plant, seed, controller) for seed in seeds])
        return Figures(outcomes[:, 0].tolist(), *outcomes[:, 1:].mean(0).tolist())
    settings = tuned_settings()[plant.name][controller]
    try:
        return Figures([peer_regret(plant, seed, controller, settings) for seed in seeds])
    except ImportError:
        raise MissingExtra.named("plants") from None


def study(
    plants: Sequence[Plant],
    controllers: Sequence[Entrant | str],
    seeds: range,
    pool: Pool,
    advance: Callable[[], object],
) -> Results:
    """Run our algorithms, and the peers given by name, on each plant."""
    calls = list(itertools.product(plants, controllers, [seeds]))
    done = {}
    for index, figures in pool.each(_measure, calls):
        done[index] = figures
        advance()
    results: Results = {plant.name: {} for plant in plants}
    for index, (plant, controller, _) in enumerate(calls):
        label = controller if isinstance(controller, str) else controller.label
        results[plant.name][label] = done[index]
    return results


def _percent(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.2f}"


def _describe(plant: Plant) -> list[str]:
    extras = ["hinted"] * plant.hinted + ["faulty sensor"] * bool(plant.faults)
    name = plant.name + (" (held back)" if plant.name == HELD_BACK else "")
    return [name, str(plant.dims), ", ".join([plant.motion, *extras]), f"{100 * plant.noise:g}"]


def against_peers(results: Results, ours: Sequence[str]) -> Table:
    rows, ratios = [], []
    for name, figures in results.items():
        to_beat = min(figures[peer].regret for peer in PEERS)
        ratios.append([figures[label].regret / to_beat for label in ours])
        regrets = [_percent(figures[label].regret) for label in [*PEERS, *ours]]
        rows.append([*_describe(PLANTS[name]), *regrets, *(f"{r:.2f}" for r in ratios[-1])])
    heads = ["Plant", "Parameters", "Motion", "Noise, %", *PEERS, *ours]
    means = [f"{geometric_mean(column):.2f}" for column in zip(*ratios, strict=True)]
    return Table(
        "Mean regret, in % of the rated output",
        [*heads, *(f"{label} / best peer" for label in ours)],
        [*rows, ["Geometric mean", *[""] * (len(heads) - 1), *means]],
        "Each peer is tuned for each plant.",
    )


def under_conditions(results: Results, ours: Sequence[str]) -> Table:
    def cell(figures: Figures) -> str:
        regrets = _percent(figures.regret), _percent(figures.regret_of_best)
        return " / ".join([*regrets, f"{figures.changes:.0f}"])

    return Table(
        "What noise and drift do, on a hill of two parameters",
        ["Algorithm", *results],
        [[label, *(cell(figures[label]) for figures in results.values())] for label in ours],
        "Mean regret in % / the same at `best` / changes reported, where nothing jumps.",
    )
