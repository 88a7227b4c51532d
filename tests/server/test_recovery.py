"""Races, lost databases, damaged data, eviction and the cap on history."""

import json
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from tests.server.api import SPEC, Api, eventually, refusal, sql, twin
from tests.servers import Server

MINE = "optimizer = (SELECT id FROM asktell_optimizers WHERE name = :name)"
UNAVAILABLE = (503, "Unavailable", "")


def snapshot_seq(db, api):
    return sql(db, f"SELECT seq FROM asktell_snapshots WHERE {MINE}", name=api.name)[0][0]


def test_replicas_that_race_issue_each_id_once(http, replicas, name):
    apis = [Api(http, server.url, name) for server in replicas] * 2
    with ThreadPoolExecutor(4) as pool:
        statuses = pool.map(lambda api: api.send("PUT", json=SPEC).status_code, apis)
        assert sorted(statuses) == [200, 200, 200, 201]
        list(pool.map(lambda api: api.run(20, n=15), apis))
    assert sorted(event["id"] for event in apis[0].history()) == list(range(1, 1201))
    assert apis[0].snapshot() == apis[1].snapshot()


def test_the_journals_points_stand_where_this_release_would_propose_others(api, replicas):
    api.ask()
    entry = json.dumps([[], 1, [[12.5, 0.25]], None])
    change = f"UPDATE asktell_journal SET entry = :entry, checksum = NULL WHERE {MINE} AND seq = 2"
    sql(replicas[0].db, change, entry=entry, name=api.name)
    recovered = api.at(replicas[1])
    recovered.tell(id=1, fitness=1)
    assert recovered.get("/best")["x"] == [12.5, 0.25]


def test_recovery_reads_nothing_from_before_the_last_snapshot(api, replicas):
    db, local = replicas[0].db, twin()
    api.run(3, n=400, beside=local)
    eventually(lambda: snapshot_seq(db, api) > 1)
    spoil = f"UPDATE asktell_journal SET entry = '?' WHERE {MINE} AND seq <= :seq"
    sql(db, spoil, name=api.name, seq=snapshot_seq(db, api))
    api.at(replicas[1]).run(5, beside=local)


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE asktell_snapshots SET state = '{' WHERE",
        "DELETE FROM asktell_snapshots WHERE",
        "UPDATE asktell_journal SET entry = '[1]' WHERE seq = 3 AND",
        "DELETE FROM asktell_journal WHERE seq = 3 AND",
    ],
)
def test_a_damaged_optimizer_fails_alone_and_can_be_replaced(http, api, replicas, damage):
    api.run(3)
    saved = api.snapshot()
    sql(replicas[0].db, f"{damage} {MINE}", name=api.name)
    api = api.at(replicas[1])
    assert refusal(api.post("/ask")) == (500, "Damaged", "")
    Api(http, api.root, f"beside-{api.name}").created().run(2)
    assert http.get(f"{api.root}/v1/optimizers").is_success
    assert api.history()[-1]["id"] == 3
    api.ok("PUT", "/snapshot", content=saved)
    assert api.ask()[0]["id"] == 4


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


def test_a_stopped_postgres_is_a_503_until_it_runs_again(http, postgres, new_postgres_database):
    with Server(new_postgres_database()) as server:

        def stop():
            postgres.stop()
            assert refusal(http.get(f"{server.url}/healthz")) == UNAVAILABLE

        outage(Api(http, server.url).created(), stop, postgres.start)


@pytest.fixture(scope="module")
def thrifty(new_database):
    flags = ["--keep-history", 1000, "--idle-seconds", 1, "--max-loaded", 2, "--fsync"]
    with Server(new_database(), *flags) as server:
        yield server


def test_optimizers_leave_memory_and_come_back_the_same(http, thrifty):
    def loaded():
        lines = http.get(f"{thrifty.url}/metrics").text.splitlines()
        return float(next(x for x in lines if x.startswith("asktell_optimizers_loaded")).split()[1])

    pairs = [(Api(http, thrifty.url, name).created(), twin()) for name in "abcd"]
    for api, local in pairs * 2:
        api.run(3, beside=local)
        assert loaded() <= 2
    eventually(lambda: loaded() == 0)


def test_history_is_capped_and_its_rows_are_freed(http, thrifty):
    def rows():
        return sql(thrifty.db, f"SELECT count(*) FROM asktell_journal WHERE {MINE}", name="long")

    api, local = Api(http, thrifty.url, "long").created(), twin()
    api.run(20, n=250, beside=local)
    eventually(lambda: rows()[0][0] <= 12)
    numbers = [event["number"] for event in api.history()]
    assert 1000 <= len(numbers) <= 3000
    assert numbers == list(range(5001 - len(numbers), 5001))
    api.run(2, beside=local)
    api.ok("DELETE")
    eventually(lambda: rows() == [(1,)])


def test_a_key_is_forgotten_after_an_hour(http, thrifty):
    api = Api(http, thrifty.url, "keyed").created()

    def ask(key):
        return api.ok("POST", "/ask", headers={"Idempotency-Key": key})["points"][0]["id"]

    assert (ask("old"), ask("recent")) == (1, 2)
    for key, age in [("recent", 3000), ("old", 3601)]:
        sql(thrifty.db, "UPDATE asktell_replies SET at = at - :a WHERE key = :k", a=age, k=key)
    eventually(lambda: ask("old") != 1)
    assert ask("recent") == 2
