"""The database is away for a while, or comes back as it was earlier."""

import sqlite3
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from tests.server.api import Api, refusal, twin
from tests.server.postgres import running_postgres
from tests.servers import Server

UNAVAILABLE = (503, "Unavailable", "")
STATED_SECONDS = 15  # in docs/operations.md


def outage(api, begin, end):
    """While it lasts every call is a 503. Afterwards it is as if none had been made."""
    local = twin()
    api.run(3, beside=local)
    [point] = api.ask()
    begin()
    try:
        for _ in range(2):
            response = api.post("/step", json={"id": point["id"], "fitness": 1, "changed": True})
            assert refusal(response) == UNAVAILABLE
            assert response.headers["Retry-After"] == "1"
    finally:
        end()
    assert api.tell(id=point["id"], fitness=2) == local.tell(local.ask(), 2)._asdict()
    api.run(3, beside=local)
    assert len(api.history()) == 7


@pytest.fixture(scope="module")
def on_sqlite():
    with Server() as server:
        yield server


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can limit a running process")
def test_a_full_disk_is_a_503_until_there_is_room(http, on_sqlite, name):
    import resource

    def limit(size):
        resource.prlimit(on_sqlite.process.pid, resource.RLIMIT_FSIZE, (size, -1))

    outage(Api(http, on_sqlite.url, name).created(), lambda: limit(1), lambda: limit(-1))


def test_a_file_moved_away_is_a_503_until_it_is_back(http, on_sqlite, name):
    path, away = Path(on_sqlite.db), Path(f"{on_sqlite.db}.away")
    api = Api(http, on_sqlite.url, name).created()
    outage(api, lambda: path.rename(away), lambda: away.rename(path))


def test_a_locked_file_delays_writes_and_nothing_else(http, on_sqlite, name):
    api, local = Api(http, on_sqlite.url, name).created(), twin()
    api.run(2, beside=local)
    with closing(sqlite3.connect(on_sqlite.db)) as intruder, ThreadPoolExecutor() as pool:
        intruder.execute("BEGIN IMMEDIATE")
        waiting = pool.submit(api.ask)
        assert all(http.get(f"{on_sqlite.url}/healthz").is_success for _ in range(20))
        intruder.rollback()
        assert waiting.result()[0]["x"] == local.ask().x.tolist()


@pytest.fixture(scope="module")
def cluster():
    """Apart from the one that other tests use, since these go back in time."""
    with running_postgres() as postgres:
        yield postgres


@pytest.fixture(scope="module")
def pair(cluster):
    with Server(cluster.url()) as first, Server(cluster.url()) as second:
        yield first, second


def test_a_stopped_postgres_is_a_503_until_it_runs_again(http, cluster, pair, name):
    def stop():
        cluster.stop()
        assert refusal(http.get(f"{pair[0].url}/healthz")) == UNAVAILABLE

    outage(Api(http, pair[0].url, name).created(), stop, cluster.start)


def test_a_frozen_postgres_is_a_503_in_the_stated_time(http, cluster, pair, name):
    api, local = Api(http, pair[0].url, name).created(), twin()
    api.run(2, beside=local)
    # Some queue for one optimizer, and there are more of the others than the server has threads.
    requests = [("POST", f"{api.url}/ask")] * 4 + [("GET", f"{api.root}/healthz")] * 40
    with ThreadPoolExecutor(len(requests)) as pool, cluster.frozen():
        began = time.monotonic()
        first = pool.submit(api.post, "/ask")
        answers = [*pool.map(lambda request: http.request(*request), requests), first.result()]
        assert time.monotonic() - began < STATED_SECONDS
    assert {refusal(answer) for answer in answers} == {UNAVAILABLE}
    api.run(2, beside=local)


def test_replicas_follow_a_failover_that_lost_the_last_commits(http, cluster, pair):
    """The second replica fills the journal to short of, just to, and past where it had been."""
    apis = {calls: Api(http, pair[0].url, f"then-{calls}").created() for calls in (0, 1, 2)}
    for api in apis.values():
        api.tell(x=[1, 0], fitness=1)
    cluster.make_standby()
    for api in apis.values():
        api.tell(x=[2, 0], fitness=100)
    late = Api(http, pair[0].url, "late").created()
    cluster.fail_over()

    for calls, api in apis.items():
        other = api.at(pair[1])
        for _ in range(calls):
            other.tell(x=[3, 0], fitness=2)
        assert api.get("/best")["fitness"] == max(event["fitness"] for event in api.history()) <= 2
        assert api.snapshot() == other.snapshot()
    assert refusal(late.post("/ask"))[:2] == (404, "NoOptimizer")
    assert "gone back in time" in pair[0].log


def test_sqlite_restored_in_place_is_noticed_at_the_next_write(http, on_sqlite, name):
    api, local = Api(http, on_sqlite.url, name).created(), twin()
    api.run(2, beside=local)
    with closing(sqlite3.connect(on_sqlite.db)) as live, closing(sqlite3.connect("")) as backup:
        live.backup(backup)
        api.run(2)
        backup.backup(live)
    api.run(2, beside=local)
    assert len(api.history()) == 4
