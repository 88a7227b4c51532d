"""Races, missing rows, eviction and the cap on history."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.api import SPEC, Api, eventually, refusal, sql, twin
from tests.servers import Server

MINE = "optimizer = (SELECT id FROM asktell_optimizers WHERE name = :name)"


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


def test_asks_that_are_never_told_do_not_pile_up(http, thrifty):
    def rows():
        tables = ("asktell_journal", "asktell_long_entries")
        counts = [f"SELECT count(*) FROM {table} WHERE {MINE}" for table in tables]
        return sum(sql(thrifty.db, count, name=api.name)[0][0] for count in counts)

    api = Api(http, thrifty.url, "crashing").created(algorithm="random", bounds=[[0, 1]] * 10)
    api.run(2)
    for _ in range(20):
        api.ask(n=500)
    eventually(lambda: rows() <= 3 + 2 * 4)  # the history, and the asks since the last snapshot
    assert [event["id"] for event in api.history()] == [1, 2]

    fresh = twin(algorithm="random", bounds=[[0, 1]] * 10).snapshot()
    for _ in range(5):  # a simulator that begins each life with its own snapshot
        api.ask()
        api.ok("PUT", "/snapshot", content=fresh)
    assert rows() == 3 + 1  # the first row, the history, and the snapshot's
    assert [event["id"] for event in api.history()] == [1, 2]


def test_a_large_batch_is_stored_where_no_other_search_has_to_read_it(http, replicas, name):
    api = Api(http, replicas[0].url, name).created(algorithm="random", bounds=[[0, 1]] * 100)
    api.run(2, n=400)
    longest = f"SELECT max(length(entry)) FROM asktell_journal WHERE {MINE}"
    assert sql(replicas[0].db, longest, name=name) == [(0,)]
    assert api.at(replicas[1]).snapshot() == api.snapshot()
    assert len(api.history()) == 800
    api.ok("DELETE")
    kept = f"SELECT seq FROM asktell_long_entries WHERE {MINE}"
    eventually(lambda: not sql(replicas[0].db, kept, name=name))
