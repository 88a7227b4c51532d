import os
import signal

import pytest

from tests import reaper
from tests.servers import Server

# The matrices here are small, and the test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, and the commands that tests interrupt would inherit that.
if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    if not hasattr(config, "workerinput"):  # the workers of xdist inherit the mark
        config.reaper = reaper.start()


@pytest.fixture(scope="session")
def server():
    """A server that tests share, so each must choose names of its own."""
    with Server() as running:
        yield running


@pytest.fixture
def own_server():
    with Server() as running:
        yield running
