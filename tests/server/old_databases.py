"""A database for each schema revision. For a new one: `python -m tests.server.old_databases`."""

import sqlite3
from contextlib import closing
from pathlib import Path

import httpx

from asktell_server._store.schema import REVISION
from tests.server.api import Api
from tests.servers import Server

FOLDER = Path(__file__).parents[1] / "fixtures" / "databases"
WIDE = {"algorithm": "random", "bounds": [[0, 48]] * 40}  # 100 points make a long entry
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


def fill_edited(http, url):
    """What 0002 added: an import, then a tail with outputs, a context, edits and a long entry."""
    spec = {"constraints": {"heat": [None, 900]}, "context": {"load": [0, 1]}}
    api = Api(http, url, "edited").created(**spec)
    api.ok("POST", "/history", content="x0,x1,fitness,heat,load\n30,0,5,800,0.5\n31,0,9,950,0.5")
    for point in api.ask(n=2, context={"load": 0.25}):
        api.tell(id=point["id"], fitness=point["id"], outputs={"heat": 700})
    api.ok("POST", "/hold", json={"at": [5, 0], "learn": False})
    api.ok("POST", "/resume")
    api.ok("PATCH", json={"bounds": {"x0": {"high": 40}}, "constraints": {"heat": [None, 850]}})
    api.ok("POST", "/forget", json={"ids": [point["id"]]})
    wide = Api(http, url, "wide").created(**WIDE).created(**WIDE, start=[7] * 40)
    wide.ask(n=100)


if __name__ == "__main__":
    with Server() as server, httpx.Client(timeout=60) as http:
        fill(http, server.url)
        fill_edited(http, server.url)
        server.stop()
        with closing(sqlite3.connect(server.db)) as connection:
            connection.execute("VACUUM INTO ?", (str(FOLDER / f"{REVISION}.db"),))
