import itertools

import httpx
import psycopg
import pytest

from tests.server.api import Api
from tests.server.postgres import running_postgres
from tests.servers import Server

_numbers = itertools.count(1)


@pytest.fixture(scope="session")
def postgres():
    with running_postgres() as server:
        yield server


@pytest.fixture(scope="session")
def new_postgres_database(postgres):
    def create(options=""):
        name = f"test{next(_numbers)}"
        with psycopg.connect(postgres.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} {options}")
        return postgres.url(name)

    return create


@pytest.fixture(scope="session", params=["sqlite", "postgres"])
def new_database(request, tmp_path_factory):
    """Makes an empty database. A test that depends on it runs over both stores."""
    if request.param == "postgres":
        return request.getfixturevalue("new_postgres_database")
    return lambda: str(tmp_path_factory.mktemp("store") / "asktell.db")


@pytest.fixture(scope="session")
def replicas(new_database):
    """Two processes that serve one database."""
    db = new_database()
    with Server(db) as first, Server(db) as second:
        yield first, second


@pytest.fixture(scope="session")
def http():
    with httpx.Client(timeout=120) as client:
        yield client


@pytest.fixture
def name():
    return f"plant-{next(_numbers)}"


@pytest.fixture
def api(http, replicas, name):
    """A new optimizer, in each store."""
    return Api(http, replicas[0].url, name).created()


@pytest.fixture
def edge(http, server, name):
    """A new optimizer with points 1 to 3 pending, for tests that no store has a part in."""
    api = Api(http, server.url, f"edge-{name}").created()
    api.ask(n=3)
    return api
