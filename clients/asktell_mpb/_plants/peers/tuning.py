"""Tune each peer for each plant, on seeds from 1000 up.

`python -m asktell_mpb._plants.peers.tuning` fills the gaps in `settings.json`. Delete an entry to
have it tuned again.
"""

import itertools
import json
import math
from collections.abc import Iterator
from functools import cache, reduce
from pathlib import Path
from statistics import fmean
from typing import Any

import numpy as np

from asktell_mpb._plants.catalogue import GROUPS
from asktell_mpb._plants.peers import industrial, plain
from asktell_mpb._plants.plant import Array, Plant

Settings = dict[str, Any]

_FILE = Path(__file__).with_name("settings.json")
_SEEDS = range(1000, 1008)
_FIRST_SAMPLE, _POPULATION = 1000, 120
_GENERATIONS, _MORE_GENERATIONS = 24, 72
"""The second is for projected-gradient under limits, where it leads and has the most knobs."""
_FINALISTS = 4
"""How many of each generation's best go on to the final, beside its mean."""


def tuned_settings() -> dict[str, dict[str, Settings]]:
    """By plant, then by peer."""
    settings: dict[str, dict[str, Settings]] = json.loads(_FILE.read_text())
    return settings


def _neighbours(settings: Settings, choices: dict[str, list[Any]]) -> Iterator[Settings]:
    for name, values in choices.items():
        at = values.index(settings[name])
        for value in values[max(at - 1, 0) : at + 2]:
            yield settings | {name: value}


def tune_plain(plant: Plant, name: str, others: dict[str, Settings] | None = None) -> Settings:
    """The best settings found, given those of the `others` on this plant."""
    peer, seeds = plain.PEERS[name], _SEEDS
    starts, hopeless = peer.starts, math.inf
    if name == "nevergrad" and others:
        # Its steps take a hundred times as long as the others'. It also starts from the restart
        # rule of CMA-ES, and no walk begins where it has three times the best peer's regret.
        seeds = _SEEDS[:2]
        starts = [
            *(starts or []),
            *(others["cma-es"] | {"method": m} for m in peer.choices["method"]),
        ]
        regrets = (fmean(plain.regret(plant, s, *other) for s in seeds) for other in others.items())
        hopeless = 3 * min(regrets)

    @cache
    def regret(seed: int, *values: Any) -> float:
        return plain.regret(plant, seed, name, dict(zip(peer.choices, values, strict=True)))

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


def tune_industrial(plant: Plant, name: str, generations: int) -> Settings:
    """A random sample, CMA-ES from its best with a new seed for each generation, and a final."""
    from cmaes import CMA

    ranges = industrial.PEERS[name].tunable(plant)
    if not ranges:
        return {}

    def settings(shares: Array) -> Array:
        columns = zip(ranges.values(), shares.clip(0, 1).T, strict=True)
        return np.column_stack([each.at(column) for each, column in columns])

    def regrets(shares: Array, *seeds: int) -> Array:
        runs = (industrial.race(plant, seed, name, settings(shares)) for seed in seeds)
        return np.asarray(np.mean([run.regrets() for run in runs], 0))

    sample = np.random.default_rng(0).random((_FIRST_SAMPLE, len(ranges)))
    finalists = [*sample[regrets(sample, _SEEDS[0]).argsort()[: 5 * _FINALISTS]]]
    search = CMA(np.mean(finalists[:_FINALISTS], 0), 0.2, seed=0, population_size=_POPULATION)
    for seed in range(_SEEDS.stop, _SEEDS.stop + generations):
        shares = np.array([search.ask() for _ in range(_POPULATION)])
        outside = ((shares - shares.clip(0, 1)) ** 2).sum(1)
        losses = regrets(shares, seed) * (1 + outside)
        search.tell(list(zip(shares, losses, strict=True)))
        finalists += [*shares[losses.argsort()[:_FINALISTS]], search.mean.copy()]
    winner = settings(np.array(finalists))[regrets(np.array(finalists), *_SEEDS).argmin()]
    return {knob: float(f"{value:.4g}") for knob, value in zip(ranges, winner, strict=True)}


def _tune(plant: Plant, name: str, others: dict[str, Settings]) -> Settings:
    if name in plain.PEERS:
        return tune_plain(plant, name, others)
    longer = name == "projected-gradient" and plant.told_limits
    return tune_industrial(plant, name, _MORE_GENERATIONS if longer else _GENERATIONS)


if __name__ == "__main__":
    found = tuned_settings()
    for group, plants in GROUPS.items():
        peers = plain.PEERS if group == "plain" else industrial.PEERS
        for plant, name in itertools.product(plants, peers):
            tuned = found.setdefault(plant.name, {})
            if name not in tuned:
                tuned[name] = _tune(plant, name, tuned)
                _FILE.write_text(json.dumps(found, indent=1) + "\n")
