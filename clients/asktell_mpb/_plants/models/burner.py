"""A gas-fired boiler under a changing load: a well-stirred furnace with GRI-Mech 3.0, by Cantera.

The settings are the air and the share of the flue gas that is fed back. Less of either is more
efficient, but makes more NO and CO, which are limited. Air leaks in unseen.
"""

import itertools
from functools import cache, partial
from typing import Any

import cantera
import numpy as np
from scipy.interpolate import NdBSpline

from asktell_mpb._plants.models.tables import best_within, spline_through
from asktell_mpb._plants.plant import Array, Course, Limit, Plant

_LOW, _SPAN = np.array([0.05, 0.0]), np.array([0.35, 0.3])  # the excess air, the share fed back
_START = np.array([0.75, 0.6])
_LEAK = 0.025
_LEAST_FUEL = 0.6  # mol/s, where the most is 1
_WALL = 90.0  # W/K, for a furnace of 1 m3
_BREAK_EVEN, _RATED = 0.8, 0.1
"""The output is the efficiency above the first, in units of the second."""


def emissions(gas: Any, excess: float, fed_back: float, fuel: float) -> Array:
    """NO and CO in ppm, once the furnace has settled."""
    air = 1 + excess
    flue = np.array([0, 2 * excess, 7.52 * air, 1, 2])
    moles = np.array([1, 2 * air, 7.52 * air, 0, 0]) + fed_back * flue
    gas.TPX = 400, cantera.one_atm, dict(zip(["CH4", "O2", "N2", "CO2", "H2O"], moles, strict=True))
    flow = 1e-3 * fuel * moles.sum() * gas.mean_molecular_weight
    outside = cantera.Reservoir(gas, clone=False)
    gas.TP = 1700, None  # lit
    gas.equilibrate("TP")
    furnace = cantera.IdealGasReactor(gas, volume=1, clone=False)
    inlet = cantera.MassFlowController(outside, furnace, mdot=flow)
    cantera.PressureController(furnace, outside, primary=inlet, K=1e-3)
    cantera.Wall(furnace, outside, A=1, U=_WALL)
    network = cantera.ReactorNet([furnace])
    network.rtol, network.atol = 1e-5, 1e-11
    network.advance(15 * furnace.mass / flow)
    return np.asarray(1e6 * furnace.phase["NO", "CO"].X)


@cache
def _log_emissions() -> NdBSpline:
    """Over the square root of the excess air, in which they are smooth, the share and the fuel."""
    gas = cantera.Solution("gri30.yaml", transport_model=None)
    grids = [np.linspace(0.15, 0.66, 6), np.linspace(0, 0.3, 4), np.linspace(_LEAST_FUEL, 1, 4)]
    table = [emissions(gas, root**2, *rest) for root, *rest in itertools.product(*grids)]
    return spline_through(grids, np.log(table).reshape(*map(len, grids), 2), degree=3)


def steady_state(x: Array, load: float, leak: float = 0.0) -> Array:
    """The output, NO and CO."""
    excess, fed_back = (_LOW + _SPAN * x).T
    excess, fuel = excess + leak, _LEAST_FUEL + (1 - _LEAST_FUEL) * load
    at = np.array([np.sqrt(excess), fed_back, np.full_like(excess, fuel)]).T
    no, co = np.exp(_log_emissions()(at)).T
    # The stack is the hotter, the more gas passes through the boiler.
    stack = 100 + 100 * fuel * (1 + excess) * (1 + fed_back)  # K above the air
    stack_loss = 4e-4 * (1 + 0.95 * excess) * stack
    fan, unburnt = 0.4 * (fuel * fed_back) ** 2, 4e-6 * co
    return np.array([(1 - stack_loss - fan - unburnt - _BREAK_EVEN) / _RATED, no, co]).T


_LOADS = np.linspace(0, 1, 41)


@cache
def _best_outputs(limits: tuple[Limit, ...]) -> list[float]:
    """The leak only moves the best setting of the air."""
    return [best_within(partial(steady_state, load=load), limits, _START) for load in _LOADS]


def burner(plant: Plant, rng: np.random.Generator) -> Course:
    load = plant.draw_load(rng, 1)
    leak = _LEAK * plant.wander(rng, 1, frozenset(), period=700)[:, 0]
    return Course(
        lambda x, step: steady_state(x, load[step, 0], leak[step]),
        np.interp(load[:, 0], _LOADS, _best_outputs(plant.limits)),
        start=_START,
        context=load,
    )
