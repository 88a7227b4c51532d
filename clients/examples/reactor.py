"""Run a hydrogen reformer whose feed changes, with the optimizer behind HTTP.

    pip install ".[plants]"
    asktell serve &
    python clients/examples/reactor.py [URL]        # writes reactor.png

The chemistry is Cantera's. Nobody tells the optimizer when the feed changes.
"""

import sys
import uuid

import cantera
import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import minimize

from asktell_client import RemoteOptimizer

NAMES = {"CH4", "H2O", "CO", "CO2", "H2", "O2", "N2"}
SPECIES = [s for s in cantera.Species.list_from_file("gri30.yaml") if s.name in NAMES]
GAS = cantera.Solution(thermo="ideal-gas", species=SPECIES)
BOUNDS = {"oxygen": (0.1, 0.8), "steam": (0.2, 3.0), "inlet": (400, 1000)}  # mol/s, mol/s, K
START = {"oxygen": 0.5, "steam": 1.8, "inlet": 650}
METHANE = np.repeat([0.9, 0.5, 1.05, 0.7], 100)  # mol/s in the biogas, minute by minute


def profit(oxygen, steam, inlet, methane):
    """Hydrogen in mol/s at equilibrium, less steam, preheating and the catalyst's ageing."""
    feed = {"CH4": methane, "CO2": 0.3, "O2": oxygen, "N2": 3.76 * oxygen, "H2O": steam}
    moles = sum(feed.values())
    GAS.TPX = inlet, 5e5, feed
    mass = moles * GAS.mean_molecular_weight
    GAS.equilibrate("HP")
    hydrogen = mass / GAS.mean_molecular_weight * GAS["H2"].X[0]
    heating = 0.12 * moles * ((inlet - 400) / 600) ** 2
    return hydrogen - 0.1 * steam - heating - (max(GAS.T - 1100, 0) / 500) ** 2


def optimum(methane):
    """The answer, for the plot alone."""
    start, bounds = [0.4, 1.5, 600], list(BOUNDS.values())
    found = minimize(lambda x: -profit(*x, methane), start, method="Nelder-Mead", bounds=bounds)
    return [*found.x, -found.fun]


url = sys.argv[1] if len(sys.argv) > 1 else "http://127.0.0.1:8000"
name = f"reformer-{uuid.uuid4().hex[:6]}"
analyser = np.random.default_rng(1)
log = []
with RemoteOptimizer(
    url, name, BOUNDS, goal="max", algorithm="pilot", start=START, seed=1
) as optimizer:
    point = optimizer.ask()
    for minute, methane in enumerate(METHANE):
        earned = profit(**point.params, methane=methane)
        log.append([*point.x, earned])
        point = optimizer.step(point, earned + analyser.normal(0, 0.007), time=minute)
    changes = optimizer.status.changes

optima = {methane: optimum(methane) for methane in set(METHANE)}
ideal, ours = np.transpose([optima[methane] for methane in METHANE]), np.transpose(log)
print(f"Earned {ours[-1].sum() / ideal[-1].sum():.1%} of the most possible; saw {changes} changes")

figure, panels = plt.subplots(4, sharex=True, figsize=(8, 7), layout="constrained")
labels = ["oxygen, mol/s", "steam, mol/s", "inlet, K", "profit"]
for axes, label, best, applied in zip(panels, labels, ideal, ours, strict=True):
    axes.plot(best, color="black", linewidth=1, label="optimum")
    axes.plot(applied, ".", markersize=3, label="pilot")
    axes.set(ylabel=label)
panels[0].set(title="A reformer whose feed changes")
panels[-1].set(xlabel="minutes")
panels[-1].legend()
figure.savefig("reactor.png")
