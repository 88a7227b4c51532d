"""The HTTP interface as plain requests, with no retries and no checks of its own."""

import os
import socket
import subprocess
import time
from urllib.parse import quote

import sqlalchemy as sa

from asktell import Optimizer
from tests.tools import require_tool

SPEC = {"bounds": [[0, 48], [-1, 1]], "goal": "max", "algorithm": "alspt", "seed": 7}


def height(x):
    return -abs(x[0] - 30) - abs(x[1])


def twin(**changes):
    """The in-process optimizer that a served one has to agree with."""
    return Optimizer(**{**SPEC, **changes})


class Api:
    def __init__(self, http, url, name="plant"):
        self.http, self.root, self.name = http, url, name
        self.url = f"{url}/v1/optimizers/{quote(name, safe='')}"

    def at(self, server):
        return Api(self.http, server.url, self.name)

    def send(self, method, path="", **arguments):
        return self.http.request(method, self.url + path, **arguments)

    def post(self, path, content=None, **arguments):
        return self.send("POST", path, content=content, **arguments)

    def ok(self, method, path="", **arguments):
        response = self.send(method, path, **arguments)
        assert response.is_success, response.text
        return response.json() if response.content else None

    def created(self, **changes):
        self.ok("PUT", json={**SPEC, **changes})
        return self

    def get(self, path="", **query):
        return self.ok("GET", path, params=query)

    def ask(self, **body):
        return self.ok("POST", "/ask", json=body)["points"]

    def tell(self, **body):
        return self.ok("POST", "/tell", json=body)

    def step(self, **body):
        return self.ok("POST", "/step", json=body)

    def snapshot(self):
        return self.send("GET", "/snapshot").raise_for_status().text

    def history(self):
        results, after = [], 0
        while after is not None:
            page = self.get("/history", after=after, limit=5000)
            results, after = results + page["results"], page["next"]
        return results

    def run(self, steps, n=1, beside=None):
        """Ask, step and tell. The optimizer `beside` gets the same calls and must agree."""
        points = self.ask(n=n)
        batch = beside and beside.ask(n)
        for left in reversed(range(steps)):
            values = [height(point["x"]) for point in points]
            results = [{"id": p["id"], "fitness": f} for p, f in zip(points, values, strict=True)]
            if beside:
                assert [point["x"] for point in points] == batch.x.tolist()
                batch = beside.step(batch, values, n=n) if left else beside.tell(batch, values)
            if left:
                points = self.step(results=results, n=n)["points"]
            else:
                self.tell(results=results)


def refusal(response):
    """The status, kind and field of a problem document."""
    assert response.headers["content-type"] == "application/problem+json", response.text
    problem = response.json()
    assert problem["status"] == response.status_code
    return response.status_code, problem["error"], problem["field"]


def engine_of(db, pool=sa.NullPool):
    if "://" not in db:
        return sa.create_engine(f"sqlite:///{db}", poolclass=pool)
    url = db.replace("postgresql:", "postgresql+psycopg:")
    return sa.create_engine(url, poolclass=pool, client_encoding="utf8")


def sql(db, statement, **parameters):
    """One statement on a server's database, behind its back."""
    with engine_of(db).begin() as connection:
        result = connection.execute(sa.text(statement), parameters)
        return result.all() if result.returns_rows else None


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def eventually(condition, seconds=120):
    """Wait for what the server does in the background."""
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.1)


def shell(script, folder, **env):
    command = [require_tool("sh"), "-ec", script]
    run = subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout
