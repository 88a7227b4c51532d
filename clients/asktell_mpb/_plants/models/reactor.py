"""An autothermal reformer at equilibrium, by Cantera, fed with biogas whose methane jumps.

The settings are the air, the steam and the preheat. The output is the hydrogen made, less the
cost of steam and heat and a penalty for an outlet hot enough to age the catalyst.
"""

from functools import cache
from typing import Any

import cantera
import numpy as np
from scipy.optimize import minimize

from asktell_mpb._plants.plant import Array, Course, Plant

_LOW = np.array([0.1, 0.2, 400.0])  # oxygen and steam in mol/s; the inlet in K
_HIGH = np.array([0.8, 3.0, 1000.0])
_RATED = 1.5


@cache
def _gas() -> Any:
    names = {"CH4", "H2O", "CO", "CO2", "H2", "O2", "N2"}
    species = [s for s in cantera.Species.list_from_file("gri30.yaml") if s.name in names]
    return cantera.Solution(thermo="ideal-gas", species=species)


def _profit(x: Array, methane: float) -> float:
    oxygen, steam, inlet = (_LOW + x * (_HIGH - _LOW)).tolist()
    feed = {"CH4": methane, "CO2": 0.3, "O2": oxygen, "N2": 3.76 * oxygen, "H2O": steam}
    gas, moles = _gas(), sum(feed.values())
    gas.TPX = inlet, 5e5, feed
    mass = moles * gas.mean_molecular_weight
    gas.equilibrate("HP")
    hydrogen = mass / gas.mean_molecular_weight * gas.X[gas.species_index("H2")]
    heating = 0.12 * moles * ((inlet - 400) / 600) ** 2
    ageing = (max(gas.T - 1100, 0) / 500) ** 2
    return float(hydrogen - 0.1 * steam - heating - ageing) / _RATED


def reactor(plant: Plant, rng: np.random.Generator) -> Course:
    jumps = plant.draw_jumps(rng)
    methane = (0.7 + 0.4 * plant.wander(rng, 1, jumps)[:, 0]).tolist()
    best = {
        share: -minimize(lambda x, m: -_profit(x, m), [0.5] * 3, (share,), bounds=[(0, 1)] * 3).fun
        for share in set(methane)
    }
    optimum = np.array([best[share] for share in methane])
    return Course(lambda x, step: _profit(x, methane[step]), optimum, jumps)
