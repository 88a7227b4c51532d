"""A database for each schema revision. For a new one: `python -m tests.server.old_databases`."""

import sqlite3
from contextlib import closing
from pathlib import Path

import httpx

from asktell_server._store.schema import REVISION
from tests.server.api import Api
from tests.servers import Server

FOLDER = Path(__file__).parents[1] / "fixtures" / "databases"
KEY = {"Idempotency-Key": "last"}


def fill(http, url):
    """A snapshot and a summary, then a tail with every kind of entry, and a deleted optimizer."""
    deleted = Api(http, url, "deleted").created()
    deleted.run(5)
    deleted.ok("DELETE")
    api = Api(http, url).created()
    api.run(10, n=100)
    api.run(20)
    api.tell(changed=True)
    api.tell(x=[30, 0], fitness=0.0, time=1.5, epoch=3)
    api.tell(id=api.ask()[0]["id"], fitness=None)
    api.ok("POST", "/ask", headers=KEY)


if __name__ == "__main__":
    with Server() as server, httpx.Client(timeout=60) as http:
        fill(http, server.url)
        server.stop()
        with closing(sqlite3.connect(server.db)) as connection:
            connection.execute("VACUUM INTO ?", (str(FOLDER / f"{REVISION}.db"),))
