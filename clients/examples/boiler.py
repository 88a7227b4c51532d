"""Run a boiler as efficiently as its NO and CO limits allow, while its load changes.

    pip install ".[plants]"
    python clients/examples/boiler.py        # writes boiler.png

The furnace is Cantera's well-stirred reactor with GRI-Mech 3.0. Less air and less recirculated
flue gas save fuel, and make more NO and CO. The optimizer is told the load before it chooses.
"""

import cantera
import matplotlib.pyplot as plt
import numpy as np

from asktell import Optimizer

GAS = cantera.Solution("gri30.yaml", transport_model=None)
START = {"excess_air": 0.3, "recirculation": 0.18}  # safe at any load, and wasteful
LIMITS = {"NO": 20, "CO": 320}  # ppm
NOISE = {"efficiency": 0.05, "NO": 0.4, "CO": 6}
MINUTES = np.arange(240)
LOAD = 0.8 + 0.12 * np.sin(MINUTES / 14) + 0.06 * np.where(np.sin(MINUTES / 23) < 0, -1, 1)


def efficiency(excess_air, recirculation, load):
    """In %: all but what the stack and the recirculation fan take."""
    stack = 100 + 100 * load * (1 + excess_air) * (1 + recirculation)
    return 100 - 0.04 * (1 + 0.95 * excess_air) * stack - 40 * (load * recirculation) ** 2


def emissions(excess_air, recirculation, load):
    """In ppm, once the furnace has settled. Full load is 1 mol/s of methane."""
    air = 1 + excess_air
    flue = {"O2": 2 * excess_air, "N2": 7.52 * air, "CO2": 1, "H2O": 2}
    fresh = {"O2": 2 * air, "N2": 7.52 * air, "CH4": 1}
    feed = {s: fresh.get(s, 0) + recirculation * flue.get(s, 0) for s in fresh | flue}
    GAS.TPX = 400, cantera.one_atm, feed
    flow = 1e-3 * load * sum(feed.values()) * GAS.mean_molecular_weight
    outside = cantera.Reservoir(GAS, clone=False)
    GAS.TP = 1700, None  # lit
    GAS.equilibrate("TP")
    furnace = cantera.IdealGasReactor(GAS, volume=1, clone=False)
    inlet = cantera.MassFlowController(outside, furnace, mdot=flow)
    cantera.PressureController(furnace, outside, primary=inlet, K=1e-3)
    cantera.Wall(furnace, outside, A=1, U=90)
    network = cantera.ReactorNet([furnace])
    network.rtol, network.atol = 1e-4, 1e-9
    network.advance(10 * furnace.mass / flow)
    return {name: 1e6 * furnace.phase[name].X[0] for name in LIMITS}


optimizer = Optimizer(
    {"excess_air": (0.05, 0.4), "recirculation": (0, 0.3)},
    goal="max",
    algorithm="pilot",
    start=START,
    max_step=0.04,
    constraints={name: {"high": limit} for name, limit in LIMITS.items()},
    context={"load": (0.6, 1)},
    seed=1,
)
sensors = np.random.default_rng(1)
rows = []
for minute, load in zip(MINUTES, LOAD, strict=True):
    point = optimizer.ask(context={"load": load})
    true = {"efficiency": efficiency(*point.x, load), **emissions(*point.x, load)}
    read = {name: sensors.normal(value, NOISE[name]) for name, value in true.items()}
    optimizer.tell(point, read.pop("efficiency"), outputs=read, time=minute)
    rows.append(point.params | true)

log = {name: np.array([row[name] for row in rows]) for name in rows[0]}
held = efficiency(**START, load=LOAD)
over = np.any([log[name] > limit + 2 * NOISE[name] for name, limit in LIMITS.items()], axis=0)
print(f"Gained {np.mean(log['efficiency'] - held):.2f} points of efficiency over the start")
print(f"{over.mean():.1%} of the readings were past a limit by more than twice the noise")

figure, panels = plt.subplots(5, sharex=True, figsize=(8, 8), layout="constrained")
panels[0].plot(100 * LOAD, color="black", linewidth=1)
panels[0].set(title="A boiler that rides its limits under a changing load", ylabel="load, %")
for name, color in zip(START, ["tab:green", "tab:purple"], strict=True):
    panels[1].plot(100 * log[name], ".", markersize=3, color=color, label=name.replace("_", " "))
panels[1].set(ylabel="settings, %")
for axes, (name, limit) in zip(panels[2:4], LIMITS.items(), strict=True):
    axes.axhline(limit, color="tab:red", linewidth=1, label="limit")
    axes.plot(log[name], ".", markersize=3)
    axes.set(ylabel=f"{name}, ppm")
panels[4].plot(log["efficiency"], ".", markersize=3, label="pilot")
panels[4].plot(held, color="gray", linewidth=1, label="staying at the start")
panels[4].set(xlabel="minutes", ylabel="efficiency, %", ylim=(83.5, None))
for axes in panels[1], panels[2], panels[4]:
    axes.legend(ncols=2)
figure.savefig("boiler.png")
