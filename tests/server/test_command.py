"""Starting `asktell serve`: what it refuses, and its options."""

import os
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import httpx
import pytest
from prometheus_client.parser import text_string_to_metric_families
from typer.testing import CliRunner

from asktell import InvalidInput
from asktell_cli._serve import app
from tests.server.api import SPEC, Api, eventually, listens, refusal, sql
from tests.servers import Server


def refused(*flags, **env):
    error = CliRunner().invoke(app, ["--port", "0", *map(str, flags)], env=env).exception
    assert isinstance(error, InvalidInput), error
    return str(error)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--host", "0.0.0.0"], "--no-token"),
        (["--host", ""], "--no-token"),
        (["--token", ""], "--token"),
        (["--read-token", "a"], "needs a --token"),
        (["--allow-origin", "*"], "scheme://host"),
        (["--ssl-certfile", "missing.pem"], "cannot be loaded"),
        (["--db", "nosuchstore:///a"], "postgresql://"),
        (["--db", ":memory:"], "must name a file"),
        (["--db", "no/such/folder/a.db"], "cannot be opened"),
    ],
)
def test_a_bad_option_is_named(flags, words):
    assert words in refused(*flags)


def test_options_come_from_the_environment_too():
    assert "--no-token" in refused(ASKTELL_HOST="::")


def test_a_port_in_use_is_named(server):
    assert f"cannot listen on 127.0.0.1:{server.port}" in refused("--port", server.port)


def test_a_password_stays_out_of_the_message(postgres):
    url = postgres.url("missing", password="hunter2")
    assert "hunter2" in url
    message = refused("--db", url)
    assert "does not exist" in message
    assert "hunter2" not in message


def test_a_database_of_a_newer_release_is_refused_untouched(new_database):
    db = new_database()
    sql(db, "CREATE TABLE asktell_version AS SELECT '9999' AS version_num")
    assert "newer release" in refused("--db", db)
    assert sql(db, "SELECT * FROM asktell_version") == [("9999",)]
    with pytest.raises(Exception, match="asktell_journal"):
        sql(db, "SELECT * FROM asktell_journal")


def test_a_file_of_another_program_is_refused_untouched(tmp_path):
    text, database = tmp_path / "notes.txt", tmp_path / "other.db"
    text.write_text("not a database\n" * 100)
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("CREATE TABLE customers (name)")
    for path, words in [(text, "not a database"), (database, "another program's")]:
        before = path.read_bytes()
        assert words in refused("--db", path)
        assert path.read_bytes() == before


def samples(http, server):
    families = text_string_to_metric_families(http.get(f"{server.url}/metrics").text)
    return {(s.name, *s.labels.values()): s.value for f in families for s in f.samples}


def test_workers_serve_the_same_optimizers_and_add_up_their_metrics(http, new_postgres_database):
    db = new_postgres_database()
    with Server(db, "--workers", 2, "--max-optimizers", 1) as server:
        api = Api(http, server.url).created()
        no_reuse = httpx.Limits(max_keepalive_connections=0)
        with httpx.Client(timeout=120, limits=no_reuse) as many, ThreadPoolExecutor(4) as pool:
            list(pool.map(lambda _: Api(many, server.url).run(10), range(4)))
        assert sorted(event["id"] for event in api.history()) == list(range(1, 41))

        another = Api(http, server.url, "another")
        assert refusal(another.send("PUT", json=SPEC)) == (409, "TooMany", "name")
        api.ok("DELETE")
        another.created()

        metrics = samples(http, server)
        assert (
            metrics["asktell_results_total", "accepted"] == metrics["asktell_points_total",] == 40
        )
        assert metrics["asktell_call_seconds_count", "step"] == 36
        assert metrics["asktell_errors_total", "TooMany"] == 1


def test_workers_end_with_their_parent(http, tmp_path):
    with Server(None, "--workers", 2, env={"TMPDIR": str(tmp_path)}) as server:
        Api(http, server.url).created()
        group = server.process.pid
        server.process.kill()
        try:
            eventually(lambda: not listens(server.port), 60)
        finally:
            with suppress(ProcessLookupError):
                os.killpg(group, signal.SIGKILL)
        assert not list(tmp_path.iterdir())  # their metrics
