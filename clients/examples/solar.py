"""Track the maximum power point of a solar string under moving shade, in process.

    pip install ".[plants]"
    python clients/examples/solar.py        # writes solar.png

The physics is pvlib's. Bypass diodes give a shaded string several peaks, which take turns.
"""

import matplotlib.pyplot as plt
import numpy as np
from pvlib import pvsystem

from asktell import Optimizer

MODULE = pvsystem.retrieve_sam("CECMod")["Canadian_Solar_Inc__CS5P_220M"]
DIODE = MODULE[["alpha_sc", "a_ref", "I_L_ref", "I_o_ref", "R_sh_ref", "R_s", "Adjust"]]
AMPS = np.linspace(5.2, 0, 261)
SECONDS = 600


def power_curve(second):
    """The volts and watts of four modules in series, as a shadow crosses them."""
    sun = 900 + 80 * np.sin(second / 45)
    shadow = -3 + 9 * second / SECONDS
    light = sun * (1 - 0.75 * np.exp(-(((np.arange(4) - shadow) / 1.2) ** 2)))
    diode = pvsystem.calcparams_cec(light[:, None], 25, *DIODE)
    volts = np.maximum(pvsystem.v_from_i(AMPS, *diode), -0.5).sum(axis=0)
    return volts, volts * AMPS


optimizer = Optimizer({"volts": (0, 240)}, goal="max", algorithm="pilot", start=[170], seed=1)
meter = np.random.default_rng(1)
log = []
for second in range(SECONDS):
    volts, watts = power_curve(second)
    point = optimizer.ask()
    made = np.interp(point.params["volts"], volts, watts)
    optimizer.tell(point, made + meter.normal(0, 4), time=second)
    log.append([volts[watts.argmax()], point.params["volts"], watts.max(), made])

ideal, applied, available, made = np.transpose(log)
print(f"Harvested {made.sum() / available.sum():.1%} of the available energy")

figure, (top, bottom) = plt.subplots(2, sharex=True, figsize=(8, 5), layout="constrained")
for axes, optimum, ours in (top, ideal, applied), (bottom, available, made):
    axes.plot(optimum, color="black", linewidth=1, label="optimum")
    axes.plot(ours, ".", markersize=3, label="pilot")
top.set(title="A solar string under moving shade", ylabel="volts")
bottom.set(xlabel="seconds", ylabel="watts")
top.legend()
figure.savefig("solar.png")
