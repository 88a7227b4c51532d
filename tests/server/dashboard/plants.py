"""Optimizers on a server, with the Moving Peaks client as their plant."""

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
