"""Run our algorithms and the peers on plants, and gather the figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from asktell._internal import MissingExtra
from asktell_mpb._plants.loop import run_ours
from asktell_mpb._plants.peers import industrial, plain
from asktell_mpb._plants.peers.tuning import tuned_settings
from asktell_mpb._plants.plant import Plant
from asktell_mpb._plants.run import Score
from asktell_mpb._runs.entrant import Entrant
from asktell_mpb._runs.pool import Pool


@dataclass(frozen=True)
class Figures:
    """One controller on one plant. A peer has no `best` and reports no changes."""

    regrets: list[float]
    regret_of_best: float | None = None
    changes: float | None = None
    breaches: float | None = None
    worst_breach: float | None = None
    """The worst of all runs. The other figures are means over the runs."""
    recovery: float | None = None

    @property
    def regret(self) -> float:
        return float(np.mean(self.regrets))


Results = dict[str, dict[str, Figures]]
"""By plant, then by controller."""


def _figures(plant: Plant, scores: Sequence[Score], **more: float) -> Figures:
    regrets, breaches, worst, _, recovery = np.array(scores).T
    if plant.limits:
        more["breaches"] = float(breaches.mean())
    if plant.told_limits:
        more["worst_breach"] = float(worst.max())
    if plant.motion in ("jumps", "both"):
        more["recovery"] = float(recovery.mean())
    return Figures(regrets.tolist(), **more)


def measure(plant: Plant, controller: Entrant | str, seeds: range) -> Figures:
    """Run one of our algorithms, or a peer given by name."""
    if isinstance(controller, Entrant):
        outcomes = [run_ours(plant, seed, controller) for seed in seeds]
        return _figures(
            plant,
            [outcome.score for outcome in outcomes],
            regret_of_best=float(np.mean([outcome.score_of_best.regret for outcome in outcomes])),
            changes=float(np.mean([outcome.changes for outcome in outcomes])),
        )
    settings = tuned_settings()[plant.name][controller]
    if controller in industrial.PEERS:
        return _figures(plant, [industrial.score(plant, s, controller, settings) for s in seeds])
    try:
        return Figures([plain.regret(plant, seed, controller, settings) for seed in seeds])
    except ImportError:
        raise MissingExtra.named("plants") from None


def entries(plants: Sequence[Plant], ours: Sequence[Entrant]) -> list[tuple[Plant, Entrant | str]]:
    """Each plant with each of ours, and with each peer that has been tuned for it."""
    tuned = tuned_settings()
    entered: list[tuple[Plant, Entrant | str]] = []
    for plant in plants:
        entered += [(plant, entrant) for entrant in ours]
        entered += [(plant, peer) for peer in tuned.get(plant.name, {})]
    return entered


def study(
    entered: Sequence[tuple[Plant, Entrant | str]],
    seeds: range,
    pool: Pool,
    advance: Callable[[], object],
) -> Results:
    done = {}
    for index, figures in pool.each(measure, [(*entry, seeds) for entry in entered]):
        done[index] = figures
        advance()
    results: Results = {}
    for index, (plant, controller) in enumerate(entered):
        label = controller if isinstance(controller, str) else controller.label
        results.setdefault(plant.name, {})[label] = done[index]
    return results
