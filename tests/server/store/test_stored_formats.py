"""Databases of every release open, and the migrations give the schema that the code expects."""

import shutil
from contextlib import closing

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from asktell_server._store.database import open_database
from asktell_server._store.schema import REVISION, VERSION_TABLE, metadata
from tests.server.api import Api, height, sql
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


@pytest.mark.parametrize("fixture", sorted(FOLDER.glob("*.db")), ids=lambda path: path.stem)
def test_an_old_database_opens_and_goes_on(http, fixture, tmp_path):
    db = str(shutil.copy(fixture, tmp_path))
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
