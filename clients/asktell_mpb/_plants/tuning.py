"""Tune each peer for each plant. `python -m asktell_mpb._plants._tuning` fills the gaps in
`peers.json`; delete an entry to have it tuned again.
"""

import itertools
import json
import math
from collections.abc import Iterator
from functools import cache, reduce
from pathlib import Path
from statistics import fmean
from typing import Any

from asktell_mpb._plants.catalogue import PLANTS
from asktell_mpb._plants.loop import peer_regret
from asktell_mpb._plants.peers import PEERS
from asktell_mpb._plants.plant import Plant

Settings = dict[str, Any]

_FILE = Path(__file__).with_name("peers.json")
_SEEDS = range(1000, 1008)


def tuned_settings() -> dict[str, dict[str, Settings]]:
    """By plant, then by peer."""
    settings: dict[str, dict[str, Settings]] = json.loads(_FILE.read_text())
    return settings


def _neighbours(settings: Settings, choices: dict[str, list[Any]]) -> Iterator[Settings]:
    for name, values in choices.items():
        at = values.index(settings[name])
        for value in values[max(at - 1, 0) : at + 2]:
            yield settings | {name: value}


def tune(plant: Plant, name: str, others: dict[str, Settings] | None = None) -> Settings:
    """The best settings found, given those of the `others` on this plant."""
    peer, seeds = PEERS[name], _SEEDS
    starts, hopeless = peer.starts, math.inf
    if name == "nevergrad" and others:
        # Its steps take a hundred times as long as the others'. It also starts from the restart
        # rule of CMA-ES, and no walk begins where it has three times the best peer's regret.
        seeds = _SEEDS[:2]
        starts = [
            *(starts or []),
            *(others["cma-es"] | {"method": m} for m in peer.choices["method"]),
        ]
        regrets = (fmean(peer_regret(plant, s, *other) for s in seeds) for other in others.items())
        hopeless = 3 * min(regrets)

    @cache
    def regret(seed: int, *values: Any) -> float:
        return peer_regret(plant, seed, name, dict(zip(peer.choices, values, strict=True)))

    def better(leader: Settings, rival: Settings) -> Settings:
        """Race two settings seed by seed, and give up on a rival that is well behind."""
        ours = theirs = 0.0
        for count, seed in enumerate(seeds, 1):
            ours += regret(seed, *map(leader.get, peer.choices))
            theirs += regret(seed, *map(rival.get, peer.choices))
            if theirs > ours * (1 + 0.8 * (1 / math.sqrt(count) - 1 / math.sqrt(len(seeds)))):
                return leader
        return rival if theirs < ours else leader

    def descend(settings: Settings) -> Settings:
        if fmean(regret(seed, *map(settings.get, peer.choices)) for seed in seeds) > hopeless:
            return settings
        leader = reduce(better, _neighbours(settings, peer.choices), settings)
        return leader if leader == settings else descend(leader)

    if starts:
        return (
            descend(reduce(better, starts))
            if name == "nevergrad"
            else reduce(better, map(descend, starts))
        )
    grid = itertools.product(*peer.choices.values())
    return descend(reduce(better, (dict(zip(peer.choices, row, strict=True)) for row in grid)))


if __name__ == "__main__":
    found = tuned_settings()
    for name, plant in itertools.product(PEERS, PLANTS.values()):
        tuned = found.setdefault(plant.name, {})
        if name not in tuned:
            tuned[name] = tune(plant, name, tuned)
            _FILE.write_text(json.dumps(found, indent=1) + "\n")
