"""The contract suite's rules of protocol, for every algorithm, through a real server."""

import uuid

import pytest

from asktell.algorithms._registry import entries
from asktell.testing._protocol import ProtocolContract
from asktell_client import RemoteOptimizer


class OverHttp(ProtocolContract):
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
        globals()[f"Test_{entry.name}"] = type(
            f"Test_{entry.name}", (OverHttp,), {"name": entry.name}
        )
