"""A 13.56 MHz matching network whose load drifts as it warms, by ngspice.

The settings are the shunt and the series capacitor; the output is the share of the available
power that reaches the load. ngspice fills a table once, and a spline reads it: the reciprocal
of the power is nearly a polynomial, so a coarse table is enough.
"""

import itertools
import re
import shutil
import subprocess
from functools import cache

import numpy as np
from scipy.interpolate import NdBSpline, make_interp_spline
from scipy.optimize import minimize

from asktell import AskTellError
from asktell_mpb._plants.models.tables import spline_through
from asktell_mpb._plants.plant import Array, Course, Plant

_GRID = np.linspace(0, 1, 9)
_NETLIST = """matching network
V1 source 0 dc 0 ac 1
R1 source in 50
C1 in 0 400p
C2 in coil 150p
L1 coil wire 1.2u
R2 wire out 0.5
C3 out load 600p
R3 load 0 10
.options noopac
.control
set numdgt=12
{analyses}
quit
.endc
.end
"""
_ANALYSIS = """alter C1 {shunt}p
alter C2 {series}p
alter C3 {sheath}p
alter R3 {ohms}
ac lin 1 13.56meg 13.56meg
let share = 200 * mag(v(load))^2 / {ohms}
print share
destroy all"""


def _analysis(shunt: float, series: float, warmth: float) -> str:
    return _ANALYSIS.format(
        shunt=100 + 700 * shunt,
        series=130 + 130 * series,
        sheath=800 - 400 * warmth,
        ohms=8 + 12 * warmth,
    )


@cache
def _losses() -> NdBSpline:
    """The reciprocal of the output, over both settings and the load's warmth."""
    if shutil.which("ngspice") is None:
        raise AskTellError("the circuit plant needs the program ngspice, which is not on the PATH")
    analyses = "\n".join(_analysis(*node) for node in itertools.product(_GRID, repeat=3))
    netlist = _NETLIST.format(analyses=analyses)
    done = subprocess.run(
        ["ngspice", "-b"], input=netlist, capture_output=True, text=True, check=True
    )
    shares = np.array(re.findall(r"^share = (\S+)", done.stdout, re.MULTILINE), float)
    return spline_through([_GRID] * 3, 1 / shares.reshape([len(_GRID)] * 3), degree=5)


@cache
def _best_outputs() -> list[float]:
    def least_loss(warmth: float) -> float:
        found = minimize(lambda x: _losses()([*x, warmth]), [0.5, 0.5], bounds=[(0, 1)] * 2)
        return float(found.fun)

    return [1 / least_loss(warmth) for warmth in _GRID]


def circuit(plant: Plant, rng: np.random.Generator) -> Course:
    warmth = 0.5 + 0.5 * plant.wander(rng, 1, frozenset())[:, 0]
    losses = _losses()

    def output(x: Array, step: int) -> float:
        return 1 / float(losses([*x, warmth[step]]))

    return Course(output, make_interp_spline(_GRID, _best_outputs(), k=5)(warmth))
