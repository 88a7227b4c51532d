"""Optimizers on a server, with Moving Peaks or a small boiler as their plant."""

import math
import random

from asktell_client import RemoteOptimizer
from asktell_mpb import Landscape


class Plant:
    """Moving Peaks under any parameter names, each from 0 to 100."""

    def __init__(self, server, name, names=("speed", "angle"), period=100, seed=1, **spec):
        self.landscape = Landscape(f"scenario2,dims={len(names)},period={period},shift=4", seed)
        bounds = dict.fromkeys(names, (0, 100))
        self.remote = RemoteOptimizer(
            server.url, name, bounds, goal="max", seed=seed, token=server.token, **spec
        )

    def run(self, results, hints=True, failing=(), batch=1):
        """`failing` counts from the start of this run."""
        for start in range(0, results, batch):
            points = self.remote.ask(batch)
            readings = [(self.landscape(x), self.landscape.changed) for x in points.x]
            values = [None if i in failing else y for i, (y, _) in enumerate(readings, start)]
            changed = [changed for _, changed in readings] if hints else None
            self.remote.tell(points, values, changed=changed)
        return self


class Boiler:
    """Less air is more efficient and hotter, and the load moves both. It is read every 10 min."""

    FIRST_READING = 1_790_000_000

    def __init__(self, server, name):
        bounds = {"air": {"low": 10, "high": 40, "unit": "t/h"}, "damper": (0, 100)}
        self.readings, self.noise = 0, random.Random(1)
        self.remote = RemoteOptimizer(
            server.url,
            name,
            bounds,
            goal="max",
            seed=1,
            start=[32, 40],
            max_step=[1.5, 5],
            constraints={"flue": {"high": 850, "unit": "°C"}},
            context={"load": {"low": 4, "high": 8, "unit": "MW"}},
            token=server.token,
        )

    def run(self, readings, error=0):
        """Returns the last point."""
        for _ in range(readings):
            load = 6 + 1.2 * math.sin(self.readings / 23)
            point = self.remote.ask(context={"load": load})
            air, damper = point.x
            efficiency = 93 - 0.02 * (air - 3 * load) ** 2 - 0.002 * (damper - 55) ** 2
            flue = 850 + 9 * (4 * load - air) + 0.2 * (damper - 55) + self.noise.gauss(0, 1.5)
            efficiency += error + self.noise.gauss(0, 0.05)
            time = self.FIRST_READING + 600 * self.readings
            self.remote.tell(point, efficiency, outputs={"flue": flue}, time=time)
            self.readings += 1
        return point
