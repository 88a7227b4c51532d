import os

import pytest

from tests.servers import Server

# The matrices here are small, and the test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def server():
    """A server that tests share, so each must choose names of its own."""
    with Server() as running:
        yield running


@pytest.fixture
def own_server():
    with Server() as running:
        yield running
