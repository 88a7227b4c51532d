"""A bit flips in each stored column. `ASKTELL_DAMAGE_SEEDS=50` tries more than the one of each."""

import os
import random
import shutil
import struct
from contextlib import suppress

import pytest
import sqlalchemy as sa

from asktell_server._store.schema import REVISION, metadata
from tests.server.api import SPEC, Api, engine_of, refusal, sql
from tests.server.old_databases import FOLDER, WIDE
from tests.servers import Server

COLUMNS = [column for table in metadata.sorted_tables for column in table.c]
SEEDS = range(int(os.environ.get("ASKTELL_DAMAGE_SEEDS", 1)))
DAMAGED = (500, "Damaged", "")
KEY = {"Idempotency-Key": "once"}
REQUESTS = [("POST", "/ask", KEY), ("GET", "", {}), ("GET", "/best", {}), ("GET", "/snapshot", {})]


@pytest.fixture(scope="module")
def bystander(http, new_database):
    """With room for one in memory, a call to it makes the server forget any other."""
    with Server(new_database(), "--max-loaded", 1) as server:
        api = Api(http, server.url, "bystander").created()
        api.run(3)
        engine = engine_of(server.db, sa.QueuePool)
        yield api, engine
        engine.dispose()


def fill(api):
    """Rows in every table, before and after the last snapshot."""
    api.created(**WIDE).run(2)
    api.ok("PUT", "/snapshot", content=api.snapshot())
    api.ok("POST", "/ask", headers=KEY)
    api.ask(n=100)
    api.tell(id=4, fitness=-5.5)
    api.ok("POST", "/forget", json={"ids": [4]})
    api.tell(id=5, fitness=1.25)


def flipped(value, column, rng, any_bytes):
    if isinstance(value, float):
        bits = int.from_bytes(struct.pack(">d", value)) ^ 1 << rng.randrange(64)
        return struct.unpack(">d", bits.to_bytes(8))[0]
    if isinstance(value, int):
        width = 64 if isinstance(column.type, sa.BigInteger) else 32
        return value ^ rng.choice([*(1 << bit for bit in range(width - 1)), -1 << width - 1])
    data = bytearray(value.encode())
    where = rng.randrange(len(data))
    data[where] ^= 1 << rng.randrange(8 if any_bytes else 7)
    if not any_bytes:
        return data.decode()
    # In SQLite, one bit of a row's header makes a text shorter, or makes it a blob.
    text = sa.cast(sa.literal(bytes(rng.choice([data, data, data[:where]]))), sa.Text)
    return rng.choice([text, text, text, sa.literal(value.encode())])


def damage(engine, name, column, rng):
    table, optimizers = column.table, metadata.tables["asktell_optimizers"]
    mine = sa.select(optimizers.c.id).where(optimizers.c.name == name).scalar_subquery()
    owner = optimizers.c.id if table is optimizers else table.c.optimizer
    with engine.connect() as db:
        query = sa.select(column, *table.primary_key).where(owner == mine, column.is_not(None))
        rows = [row for row in db.execute(query.order_by(*table.primary_key)) if row[0] != ""]
    for _ in range(20):
        value, *key = rng.choice([*rows, rows[-1]])
        that = [part == held for part, held in zip(table.primary_key, key, strict=True)]
        new = flipped(value, column, rng, any_bytes=engine.name == "sqlite")
        with suppress(sa.exc.IntegrityError, sa.exc.DataError), engine.begin() as db:
            assert db.execute(table.update().where(*that).values({column: new})).rowcount == 1
            return
    pytest.fail("the database refused every flip")


def answers(api):
    return [api.send(method, path, headers=headers) for method, path, headers in REQUESTS]


def listed(api):
    """The list's totals, by name."""
    items = api.http.get(f"{api.root}/v1/optimizers?limit=10000").raise_for_status().json()
    return {item["name"]: item | {"rate": None} for item in items["optimizers"]}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("column", COLUMNS, ids=lambda c: str(c).removeprefix("asktell_"))
def test_the_answer_is_right_or_damaged_and_a_remedy_works(http, bystander, column, seed):
    (other, engine), rng = bystander, random.Random(f"{column} {seed} {bystander[1].name}")
    api = Api(http, other.root, f"{column}-{seed}")
    fill(api)
    right, history, before = answers(api), api.history(), listed(api)
    untouched = other.snapshot(), other.history()
    damage(engine, api.name, column, rng)

    for answer, expected in zip(answers(api), right, strict=True):
        assert answer.text == expected.text or refusal(answer) == DAMAGED
    for path in "/view", "/history?format=csv", "/history":
        answer = api.send("GET", path)
        assert answer.is_success or refusal(answer) == DAMAGED
    if answer.is_success:  # the damaged call is left out
        events = answer.json()["results"]
        assert all(event in history for event in events) and len(events) >= len(history) - 1
    after = listed(api)
    assert {name: after[name] for name in before.keys() - {api.name}}.items() <= before.items()
    assert (other.snapshot(), other.history()) == untouched

    if rng.random() < 0.5:
        api.ok("PUT", "/snapshot", content=right[-1].text)
        assert api.get("/best") == right[2].json()
    else:
        api.ok("DELETE")
        assert api.name not in listed(api)
        assert api.send("PUT", json=SPEC).status_code == 201
    [point] = api.ask()
    assert 103 < point["id"] < 2**31
    api.tell(id=point["id"], fitness=7.0)
    mended = api.snapshot()
    other.get()
    assert api.snapshot() == mended
    assert api.history()[-1]["fitness"] == listed(api)[api.name]["best_fitness"] == 7.0
    api.ok("DELETE")


def test_a_corrupt_page_of_sqlite_is_named_and_not_retried(http, tmp_path):
    db = shutil.copyfile(FOLDER / f"{REVISION}.db", tmp_path / "asktell.db")
    [(page,)] = sql(str(db), "SELECT rootpage FROM sqlite_master WHERE name = 'asktell_snapshots'")
    [(size,)] = sql(str(db), "PRAGMA page_size")
    data = bytearray(db.read_bytes())
    data[(page - 1) * size] ^= 0x40  # the kind of page
    db.write_bytes(data)
    with Server(db) as server:
        response = Api(http, server.url).post("/ask")
    assert refusal(response) == DAMAGED
    assert "restore it from a backup" in response.json()["detail"]
