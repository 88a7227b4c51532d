"""Servers are killed at random moments while clients keep retrying."""

import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

import httpx

from tests.server.api import Api, height, twin
from tests.servers import Server

KILLS = 6
CLIENTS = 8
STEPS_PER_KILL = 27  # for each client; enough for a snapshot before the last kill


class Simulator:
    """Sends each request until it is answered, to each of the servers in turn."""

    def __init__(self, http, servers, name, number):
        self.apis = cycle([Api(http, server.url, name) for server in servers])
        self.number = number
        self.permits = threading.Semaphore(0)
        self.points, self.acknowledged, self.retries = [], {}, 0

    def post(self, path, body, headers=None):
        deadline = time.monotonic() + 300
        while time.monotonic() < deadline:
            try:
                response = next(self.apis).post(path, json=body, headers=headers)
                if response.status_code != 503:
                    return response.raise_for_status().json()
            except httpx.TransportError:
                pass
            self.retries += 1
            time.sleep(0.2)
        raise TimeoutError

    def run(self):
        reply = self.post("/ask", {}, {"Idempotency-Key": f"first-{self.number}"})
        for step in range(KILLS * STEPS_PER_KILL):
            assert self.permits.acquire(timeout=300)
            [point] = reply["points"]
            self.points.append(point)
            result = {"id": point["id"], "fitness": height(point["x"]), "changed": step % 60 == 59}
            reply = self.post("/step", result)
            if step % 3 == self.number % 3:  # so that every kill finds some with a reply lost
                assert self.post("/step", result)["points"] == reply["points"]
            self.acknowledged[point["id"]] = result["fitness"]


def survive_kills(http, servers):
    shared, alone = (Api(http, servers[0].url, name).created() for name in ("shared", "alone"))
    crowd = [Simulator(http, servers, "shared", number) for number in range(CLIENTS)]
    loner = Simulator(http, servers, "alone", 0)
    everyone, rng = [*crowd, loner], random.Random(1)

    def progress():
        return sum(len(simulator.acknowledged) for simulator in everyone)

    with ThreadPoolExecutor(len(everyone)) as pool:
        runs = [pool.submit(simulator.run) for simulator in everyone]
        # Work is let out a round at a time, so that every kill comes in the thick of it.
        for kill in range(KILLS):
            for simulator in everyone:
                simulator.permits.release(STEPS_PER_KILL)
            moment = (kill + rng.uniform(0.1, 0.7)) * STEPS_PER_KILL * len(everyone)
            while progress() < moment and not any(run.done() and run.exception() for run in runs):
                time.sleep(0.002)
            victim = servers[kill % len(servers)]
            victim.kill()
            victim.start()
        for run in runs:
            run.result()

    assert sum(simulator.retries for simulator in everyone) >= KILLS
    steps = CLIENTS * KILLS * STEPS_PER_KILL
    issued = {point["id"]: point["x"] for simulator in crowd for point in simulator.points}
    assert len(issued) == steps
    acknowledged = sorted(item for simulator in crowd for item in simulator.acknowledged.items())
    history = shared.history()
    assert sorted((event["id"], event["fitness"]) for event in history) == acknowledged
    assert {event["id"]: event["x"] for event in history} == issued
    status = shared.get()
    assert (status["told"], status["asked"], status["stale"]) == (steps, steps + CLIENTS, 0)

    local = twin()
    point = local.ask()
    for step, served in enumerate(loner.points):
        assert (served["id"], served["x"]) == (point.id, point.x.tolist())
        point = local.step(point, height(point.x), changed=step % 60 == 59)
    assert alone.snapshot() == local.snapshot()


def test_nothing_acknowledged_is_lost_on_sqlite(http):
    with Server() as server:
        survive_kills(http, [server])


def test_nothing_acknowledged_is_lost_on_two_replicas(http, new_postgres_database):
    db = new_postgres_database()
    with Server(db) as first, Server(db) as second:
        survive_kills(http, [first, second])
