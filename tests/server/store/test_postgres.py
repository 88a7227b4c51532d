"""PostgreSQL as people set it up. To try another version, put its `initdb` on the PATH."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.server.api import SPEC, Api, engine_of, eventually, refusal, sql, twin
from tests.servers import Server


@pytest.fixture(scope="module", params=["SQL_ASCII", "LATIN1"])
def encoded(request, new_postgres_database):
    db = new_postgres_database(f"TEMPLATE template0 ENCODING '{request.param}'")
    with Server(db, "--max-loaded", 1) as server:
        yield request.param, server


def comes_back(http, server, word):
    api = Api(http, server.url, word).created(bounds={word: [0, 48], "gain": [-1, 1]})
    api.run(3)
    before = api.snapshot()
    Api(http, server.url, "next-in-memory").created()
    listed = http.get(f"{server.url}/v1/optimizers").json()["optimizers"]
    assert word in [item["name"] for item in listed]
    assert word in api.send("GET", "/history?format=csv").text
    return api.snapshot() == before


def test_names_in_the_databases_encoding_come_back(http, encoded):
    assert comes_back(http, encoded[1], "Düse °C")


def test_other_names_come_back_or_are_refused_with_the_cause(http, encoded):
    encoding, server = encoded
    if encoding == "SQL_ASCII":  # which stores any bytes
        assert comes_back(http, server, "温度")
        return
    for name, bounds in ("温度", SPEC["bounds"]), ("plain", {"温度": [0, 1]}):
        response = Api(http, server.url, name).send("PUT", json={**SPEC, "bounds": bounds})
        assert refusal(response) == (422, "Unstorable", "")
        assert "LATIN1" in response.json()["detail"]
    assert Api(http, server.url, "plain").send("PUT", json=SPEC).status_code == 201


@pytest.fixture(scope="module")
def pooled(postgres, new_postgres_database):
    db = new_postgres_database()
    [(database,)] = sql(db, "SELECT current_database()")
    # PostgreSQL 11's default, with which any version rounds to 15 digits.
    sql(db, f"ALTER DATABASE {database} SET extra_float_digits = 0")
    with postgres.pooled(db) as url, Server(url) as server:
        yield server


def test_every_call_is_answered_through_pgbouncer(http, pooled):
    def work(number):
        Api(http, pooled.url, f"plant-{number}").created().run(20, beside=twin())

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(work, range(4)))
    assert pooled.log == ""


def test_a_process_opens_16_connections(http, encoded):
    server = encoded[1]
    others = "SELECT count(*) FROM pg_stat_activity WHERE datname = current_database()"
    with ThreadPoolExecutor(30) as pool:
        with engine_of(server.db).begin() as intruder:
            intruder.exec_driver_sql("LOCK asktell_optimizers")
            checks = [pool.submit(http.get, f"{server.url}/healthz") for _ in range(30)]
            eventually(lambda: sql(server.db, f"{others} AND wait_event_type = 'Lock'") == [(16,)])
        assert all(check.result().is_success for check in checks)


def test_a_fitness_keeps_every_digit(http, pooled):
    api = Api(http, pooled.url).created()
    api.tell(id=api.ask()[0]["id"], fitness=0.1 + 0.2)
    assert api.history()[0]["best_fitness"] == 0.1 + 0.2
