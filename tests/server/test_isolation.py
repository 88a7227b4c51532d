"""An algorithm that is slow, or that fails, troubles only its own optimizer."""

import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.api import Api, eventually, listens, refusal
from tests.servers import Server

PLUGIN = """
import dataclasses, pathlib, time
import numpy as np
from asktell.algorithms import Vector
from asktell.algorithms._random import RandomSearch

@dataclasses.dataclass
class State:
    last: Vector

class Moody(RandomSearch):
    name = "moody"
    state_type = State

    def initial_state(self):
        return State(np.zeros(self.context.dims))

    def observe(self, tag, x, fitness):
        gate = pathlib.Path(__file__).with_name("gate")
        if fitness == 13:
            raise ZeroDivisionError("unlucky")
        if fitness == 7:
            self.state.last = x * np.nan
        if fitness == 99:
            gate.touch()
            while gate.exists():
                time.sleep(0.01)
"""

# Windows counts processor time in ticks of 16 ms. This clock also says who last read it.
COARSE_CLOCK = """
import pathlib, threading, time

def thread_time(exact=time.thread_time):
    pathlib.Path(__file__).with_name("thread").write_text(threading.current_thread().name)
    return exact() // 1000

time.thread_time = thread_time
"""


@pytest.fixture(scope="module")
def moody(new_database, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    (folder / "moody.py").write_text(PLUGIN)
    (folder / "sitecustomize.py").write_text(COARSE_CLOCK)
    info = folder / "moody-1.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Name: moody\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[asktell.algorithms]\nmoody = moody:Moody\n")
    path = os.pathsep.join([str(folder), *filter(None, [os.environ.get("PYTHONPATH")])])
    with Server(new_database(), env={"PYTHONPATH": path}) as server:
        yield server, folder / "gate"


def test_a_slow_optimizer_holds_up_no_other(http, moody):
    server, gate = moody
    slow = Api(http, server.url, "slow").created(algorithm="moody")
    slow.run(5)
    [point] = slow.ask()
    with ThreadPoolExecutor(40) as pool:
        stuck = pool.submit(slow.tell, id=point["id"], fitness=99)
        try:
            eventually(gate.exists)
            queue = [pool.submit(slow.ask) for _ in range(30)]  # more than the server has threads
            Api(http, server.url, "other").created().run(20)
            assert http.get(f"{server.url}/v1/optimizers").is_success
            assert not any(request.done() for request in [stuck, *queue])
        finally:
            gate.unlink(missing_ok=True)
        assert stuck.result()["accepted"] == 1


def test_a_large_batch_stays_off_the_event_loop_whatever_the_clock(http, moody):
    server, gate = moody
    api = Api(http, server.url, "batch").created(algorithm="random")
    api.run(10)
    api.ask(n=1900)
    assert gate.with_name("thread").read_text() != "MainThread"


def test_a_call_in_progress_is_answered_after_sigterm(http, moody):
    server, gate = moody
    api = Api(http, server.url, "last").created(algorithm="moody")
    with ThreadPoolExecutor() as pool:
        stuck = pool.submit(api.tell, id=api.ask()[0]["id"], fitness=99)
        eventually(gate.exists)
        stopping = pool.submit(server.stop)
        eventually(lambda: not listens(server.port))
        gate.unlink()
        assert stuck.result()["accepted"] == 1
        stopping.result()
    server.start()


def test_a_call_that_crashes_its_algorithm_is_not_applied(http, moody):
    api = Api(http, moody[0].url, "crashing").created(algorithm="moody")
    api.ask(n=2)
    before = api.snapshot()
    response = api.post("/tell", json={"id": [1, 2], "fitness": [1, 13]})
    assert refusal(response) == (500, "Damaged", "")
    assert "unlucky" in response.json()["detail"]
    assert api.snapshot() == before


def test_a_snapshot_that_cannot_be_read_does_not_replace_the_last_one(http, moody):
    server = moody[0]
    api = Api(http, server.url, "unreadable").created(algorithm="moody")
    api.tell(id=api.ask()[0]["id"], fitness=7)
    api.run(3, n=400)
    eventually(lambda: "its snapshot cannot be read" in server.log)
    assert api.post("/tell", json={"id": api.ask()[0]["id"], "fitness": 13}).status_code == 500
    assert api.get()["told"] == 1201  # recovered from the database, after that crash
