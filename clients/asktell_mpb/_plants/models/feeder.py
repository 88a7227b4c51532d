"""Voltage control on two 10 kV feeders, by the load flow of Power Grid Model.

One feeder ends at a solar farm, whose voltage is limited from above, and the other at a village,
whose voltage is limited from below. The settings are the substation's voltage, the reactive power
at either end, and the share of the solar power that is let in. The load and the sun are measured,
and the substation's voltage drifts unseen. A lower voltage saves load, and adds to the losses.
"""

from functools import cache, partial
from typing import Any

import numpy as np
from power_grid_model import LoadGenType, PowerGridModel, initialize_array
from scipy.interpolate import RectBivariateSpline

from asktell_mpb._plants.models.tables import best_within
from asktell_mpb._plants.plant import Array, Course, Limit, Plant

# The substation in p.u., the farm and the village in Mvar, and the share let in:
_LOW, _SPAN = np.array([0.94, -1.2, 0.0, 0.9]), np.array([0.09, 1.6, 1.6, 0.1])
_START = np.array([0.6, 0.15, 0.75, 0.7])
_DRIFT = 0.004  # p.u.
_LINES = [(0, 1), (1, 2), (0, 3), (3, 4)]
_FARM, _VILLAGE = 2, 4
_OHMS = 1.5 + 1.1j  # of each line
_LOADS = np.array([0.4, 0.2, 0.9, 1.2])  # MW at the nodes 1 to 4, at the most
_LEAST_LOAD, _REACTIVE = 0.5, 0.4
_LEAST_SUN, _MOST_SUN = 1.0, 3.0  # MW
_RATED = 0.6
"""The output is 1 less the MW that are wasted, in this unit."""


def _array(dataset: str, component: str, ids: Any, **columns: Any) -> Any:
    array = initialize_array(dataset, component, np.shape(ids))
    for name, values in {"id": ids, **columns}.items():
        array[name] = values
    return array


@cache
def _network() -> Any:
    """The loads are 20 to 23, the farm is 24, the village's compensator 25, and the source 30."""
    given, (starts, ends) = partial(_array, "input"), zip(*_LINES, strict=True)
    closed = {"from_node": starts, "to_node": ends, "from_status": 1, "to_status": 1}
    kinds = [LoadGenType.const_current] * 4 + [LoadGenType.const_power] * 2
    nodes = [1, 2, 3, 4, _FARM, _VILLAGE]
    return PowerGridModel(
        {
            "node": given("node", range(5), u_rated=10e3),
            "line": given(
                "line", range(10, 14), **closed, r1=_OHMS.real, x1=_OHMS.imag, c1=0, tan1=0
            ),
            "sym_load": given("sym_load", range(20, 26), node=nodes, status=1, type=kinds),
            "source": given("source", [30], node=0, status=1, u_ref=1),
        }
    )


def steady_state(x: Array, load: float, sun: float, drift: float = 0.0) -> Array:
    """The output, and the voltages at the farm and the village in p.u."""
    substation, at_farm, at_village, share = np.atleast_2d(_LOW + _SPAN * x).T
    demand = _LOADS * (_LEAST_LOAD + (1 - _LEAST_LOAD) * load)
    solar = _LEAST_SUN + (_MOST_SUN - _LEAST_SUN) * sun
    drawn = np.empty((len(share), 6), complex)
    drawn[:, :4] = demand * (1 + 1j * _REACTIVE)
    drawn[:, 4], drawn[:, 5] = -share * solar - 1j * at_farm, -1j * at_village
    power = {"p_specified": 1e6 * drawn.real, "q_specified": 1e6 * drawn.imag}
    ids = np.tile([*range(20, 26), 30], (len(share), 1))
    flow = _network().calculate_power_flow(
        update_data={
            "sym_load": _array("update", "sym_load", ids[:, :6], **power),
            "source": _array("update", "source", ids[:, 6:], u_ref=substation[:, None] + drift),
        },
        output_component_types=["node", "source"],
    )
    wasted = flow["source"]["p"] / 1e6 - (demand.sum() - solar)
    outputs = np.hstack([1 - wasted / _RATED, flow["node"]["u_pu"][:, [_FARM, _VILLAGE]]])
    return outputs.reshape(*x.shape[:-1], 3)


@cache
def _best_outputs(limits: tuple[Limit, ...]) -> RectBivariateSpline:
    """The drift only moves the best setting of the substation."""
    grid = np.linspace(0, 1, 9)
    table = [
        [best_within(partial(steady_state, load=u, sun=v), limits, _START) for v in grid]
        for u in grid
    ]
    return RectBivariateSpline(grid, grid, table)


def feeder(plant: Plant, rng: np.random.Generator) -> Course:
    context = plant.draw_load(rng, 2, period=200)
    drift = _DRIFT * plant.wander(rng, 1, frozenset(), period=700)[:, 0]
    return Course(
        lambda x, step: steady_state(x, context[step, 0], context[step, 1], drift[step]),
        _best_outputs(plant.limits).ev(*context.T),
        start=_START,
        context=context,
    )
