"""Databases of every release open, and the migrations give the schema that the code expects."""

import shutil
from contextlib import closing
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.autogenerate import compare_metadata
from alembic.config import Config
from alembic.migration import MigrationContext

from asktell_server._store.database import open_database
from asktell_server._store.schema import REVISION, VERSION_TABLE, metadata
from tests.server.api import Api, engine_of, height, refusal, sql, twin
from tests.server.old_databases import FOLDER, KEY
from tests.servers import Server


def test_the_migrations_lead_to_todays_schema(replicas):
    def differences(db):
        context = MigrationContext.configure(db.connection, opts={"version_table": VERSION_TABLE})
        assert context.get_current_revision() == REVISION
        return compare_metadata(context, metadata)

    with closing(open_database(replicas[0].db)) as database:
        assert database.run(differences) == []


def test_todays_schema_has_a_fixture():
    assert (FOLDER / f"{REVISION}.db").exists()


def to_postgres(fixture, db):
    """The same rows, in the tables that the fixture's revision has there."""
    tables, source = sa.MetaData(), engine_of(str(fixture))
    with source.connect() as old, engine_of(db).begin() as new:
        settings = Config(attributes={"connection": new})
        settings.set_main_option("script_location", "asktell_server._store:migrations")
        command.upgrade(settings, fixture.stem)
        tables.reflect(old, only=lambda name, _: name != VERSION_TABLE)
        for table in tables.sorted_tables:
            if rows := old.execute(table.select()).mappings().all():
                new.execute(table.insert(), rows)
        # What `pg_restore --clean` leaves of a later revision.
        metadata.create_all(new)


@pytest.mark.parametrize("fixture", sorted(FOLDER.glob("*.db")), ids=lambda path: path.stem)
def test_an_old_database_opens_and_goes_on(http, fixture, new_database, tmp_path):
    db, copy = new_database(), Path(shutil.copy(fixture, tmp_path))
    if "://" in db:
        to_postgres(copy, db)
    else:
        copy.rename(db)
    sql(db, "UPDATE asktell_replies SET at = at + 1e10")  # or its key would have expired
    with Server(db) as server:
        api = Api(http, server.url).created()
        assert api.get().items() >= {"told": 1022, "pending": 1, "epoch": 3}.items()
        history = api.history()
        assert history[-2].items() >= {"x": [30, 0], "time": 1.5}.items()
        assert [event["outcome"] for event in history[-3:]] == ["hint", "accepted", "failed"]
        assert all(event["fitness"] == height(event["x"]) for event in history[:1020])

        [pending] = api.ok("POST", "/ask", headers=KEY)["points"]
        assert api.tell(id=pending["id"], fitness=height(pending["x"]))["accepted"] == 1
        api.run(11, n=100)
        assert [event["id"] for event in api.history()[1023:]] == list(range(1022, 2123))
        assert Api(http, server.url, "deleted").created().ask()[0]["id"] == 6
        if fixture.stem >= "0002":
            check_edited(Api(http, server.url, "edited"), Api(http, server.url, "wide"))


def check_edited(api, wide):
    outcomes = " ".join(event["outcome"] for event in api.history())
    assert outcomes == "import accepted accepted accepted forgotten hold resume update forget"
    assert api.history()[3].items() >= {"outputs": {"heat": 700}, "context": {"load": 0.25}}.items()
    status = api.get()
    assert (status["holding"], status["spec"]["bounds"][0]["high"]) == (False, 40)
    wide.tell(id=1, fitness=1)
    assert (wide.get("/best")["x"], wide.get()["pending"]) == ([7] * 40, 99)


@pytest.mark.parametrize(
    ("table", "column", "last_call"),
    [("journal", "entry", "AND seq > 30"), ("snapshots", "state", ""), ("optimizers", "spec", "")],
)
def test_rows_from_before_checksums_are_found_damaged_too(http, tmp_path, table, column, last_call):
    db = str(shutil.copy(FOLDER / "0001.db", tmp_path))
    spoilt = f"substr({column}, 1, 9) || CAST(x'ff' AS TEXT)"
    sql(db, f"UPDATE asktell_{table} SET {column} = {spoilt} WHERE {column} > '' {last_call}")
    sql(db, "UPDATE asktell_summaries SET buckets = substr(buckets, 1, 9)")
    with Server(db) as server:
        api = Api(http, server.url)
        for path in "", "/view":
            assert refusal(api.send("GET", path)) == (500, "Damaged", "")
        api.ok("PUT", "/snapshot", content=twin().snapshot())
        api.run(2)
        assert api.get("/view")["told"] == 2
