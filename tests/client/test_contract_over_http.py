"""The contract suite's rules of protocol and of a plant, through a real server."""

import uuid

import pytest

from asktell.algorithms._registry import entries
from asktell.testing._plant import PlantContract
from asktell.testing._protocol import ProtocolContract
from asktell_client import RemoteOptimizer

# The three ways in which limits and edits reach an algorithm: modelled, carried over, restarted.
ON_A_PLANT = ("pilot", "scout", "mqso")


class OverHttp:
    @pytest.fixture(autouse=True)
    def _connect(self, server):
        self.url, self.made = server.url, []
        yield
        for optimizer in self.made:
            optimizer.delete()
            optimizer.close()

    def create(self, bounds, **spec):
        self.made.append(RemoteOptimizer(self.url, uuid.uuid4().hex, bounds, **spec))
        return self.made[-1]


for entry in entries():
    if entry.name == entry.algorithm.name:
        suites = [ProtocolContract] + [PlantContract] * (entry.name in ON_A_PLANT)
        name = f"Test_{entry.name}"
        globals()[name] = type(name, (OverHttp, *suites), {"name": entry.name})
