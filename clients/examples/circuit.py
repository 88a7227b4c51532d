"""Keep a matching network tuned to a drifting load, through `asktell run`.

    pip install ".[bench]"                    # and install ngspice
    python clients/examples/circuit.py        # writes circuit.png, .csv and .json

ngspice knows nothing of asktell: it is started once for each setting, and prints a reading.
"""

import shlex
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

HERE = Path(__file__).parent

Path("circuit.csv").unlink(missing_ok=True)
asktell = [sys.executable, "-m", "asktell_cli", "run", HERE / "circuit.toml", "--fresh"]
options = shlex.split("--evaluations 400 --marker RESULT --log circuit.csv --state circuit.json")
ngspice = shlex.split("ngspice -b -D shunt={shunt} -D series={series} -D step={id}")
subprocess.run([*asktell, *options, "--", *ngspice, HERE / "circuit.cir"], check=True)
log = np.genfromtxt("circuit.csv", delimiter=",", names=True)

# The textbook match of an L network, for the plot alone.
omega, warmth = 2 * np.pi * 13.56e6, 0.5 - 0.5 * np.cos(log["id"] / 70)
ohms, sheath = 8.5 + 12 * warmth, (800 - 400 * warmth) * 1e-12
quality = np.sqrt(50 / ohms - 1)
ideal = {
    "shunt": 1e12 * quality / (50 * omega),
    "series": 1e12 / (omega * (omega * 1.2e-6 - quality * ohms) - 1 / sheath),
    "fitness": 1 - 0.5 / ohms,
}
print(f"Delivered {log['fitness'].sum() / ideal['fitness'].sum():.1%} of the most possible")

figure, panels = plt.subplots(3, sharex=True, figsize=(8, 6), layout="constrained")
labels = ["shunt, pF", "series, pF", "share of the power"]
for axes, label, name in zip(panels, labels, ideal, strict=True):
    axes.plot(log["id"], ideal[name], color="black", linewidth=1, label="optimum")
    axes.plot(log["id"], log[name], ".", markersize=3, label="pilot")
    axes.set(ylabel=label)
panels[0].set(title="A matching network whose load drifts")
panels[-1].set(xlabel="readings")
panels[-1].legend()
figure.savefig("circuit.png")
