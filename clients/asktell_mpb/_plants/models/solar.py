"""A string of four solar modules with bypass diodes under moving shade, by pvlib.

The setting is the string's voltage. Uneven light gives the power curve up to four peaks.
"""

from functools import cache

import numpy as np
from pvlib import pvsystem

from asktell_mpb._plants.plant import Array, Course, Plant

_MODULES = 4
_MAX_VOLTS, _RATED_WATTS, _BYPASS_VOLTS = 240.0, 880.0, -0.5
_CURRENTS = np.linspace(5.2, 0, 521)


@cache
def _module_volts() -> Array:
    """A module's voltage at each current, with a row for each W/m2 of light from 1 to 1,000."""
    module = pvsystem.retrieve_sam("CECMod")["Canadian_Solar_Inc__CS5P_220M"]
    names = ["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]
    diode = pvsystem.calcparams_cec(np.arange(1.0, 1001)[:, None], 25, *module[names])
    return np.asarray(np.maximum(pvsystem.v_from_i(_CURRENTS, *diode), _BYPASS_VOLTS))


def solar(plant: Plant, rng: np.random.Generator) -> Course:
    sun = 850 + 150 * plant.wander(rng, 1, frozenset(), period=250)
    shadow = 1.5 + 4 * plant.wander(rng, 1, frozenset(), period=700)
    light = sun * (1 - 0.75 * np.exp(-(((np.arange(_MODULES) - shadow) / 1.2) ** 2)))
    volts = _module_volts()[light.round().astype(int) - 1].sum(1)
    power = volts * _CURRENTS / _RATED_WATTS

    def output(x: Array, step: int) -> float:
        return float(np.interp(x[0] * _MAX_VOLTS, volts[step], power[step]))

    return Course(output, power.max(1))
