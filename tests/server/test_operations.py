"""The tables, settings and commands of the operations page."""

import json
import os
import re
import socket
import subprocess
import time

import httpx
import pytest
import typer
from websockets.sync.client import connect

from asktell_cli._serve import app
from tests.docs.pages import ROOT, blocks
from tests.server.api import SPEC, Api, eventually, listens, refusal, shell, twin
from tests.servers import Server
from tests.tools import require_tool

OPERATIONS = ROOT / "docs" / "operations.md"
PAGE = OPERATIONS.read_text("utf-8")
IDLE_SECONDS = 24  # in place of nginx's 60, and still longer than the time between pings
NGINX = """
daemon off; master_process off; pid pid; error_log stderr;
events {{}}
http {{
    access_log off;
    client_body_temp_path .; proxy_temp_path .; fastcgi_temp_path .; uwsgi_temp_path .;
    scgi_temp_path .;
    proxy_read_timeout {idle}s;
    server {{ listen 127.0.0.1:{port}; {location} }}
}}
"""


def test_every_option_is_in_the_table_with_its_default():
    rows = re.findall(r"^\| (`--.*?) \| (.*?) \|", PAGE.partition("## Options")[2], re.M)
    for option in typer.main.get_command(app).params:
        [flag] = option.opts
        [default] = [default for flags, default in rows if f"`{flag}`" in flags]
        assert option.envvar == f"ASKTELL_{flag[2:].upper().replace('-', '_')}"
        if option.default:
            assert str(option.default).removesuffix(".0") in default.replace(",", "")


def test_the_metrics_are_those_of_the_table(http, edge):
    families = re.findall(r"^# TYPE (asktell\w+)", http.get(f"{edge.root}/metrics").text, re.M)
    served = {name for name in families if not name.endswith("_created")}
    assert served == set(re.findall(r"`(asktell_\w+)", PAGE))


@pytest.fixture
def proxied(tmp_path):
    """The command of the systemd unit, behind the page's nginx settings."""
    [unit], [location] = blocks(OPERATIONS, "ini"), blocks(OPERATIONS, "nginx")
    flags = re.search(r"ExecStart=\S+/asktell serve (.*)", unit)[1].split()
    flags = [flag.replace("/var/lib/asktell", str(tmp_path)) for flag in flags]
    with Server(None, *flags, token="secret") as server:
        with socket.create_server(("127.0.0.1", 0)) as free:
            port = free.getsockname()[1]
        location = location.replace("http://127.0.0.1:8000", server.url)
        settings = tmp_path / "nginx.conf"
        settings.write_text(NGINX.format(idle=IDLE_SECONDS, port=port, location=location))
        with subprocess.Popen([require_tool("nginx"), "-p", tmp_path, "-c", settings]) as nginx:
            try:
                eventually(lambda: nginx.poll() is not None or listens(port))
                yield f"http://127.0.0.1:{port}"
            finally:
                nginx.terminate()


def test_nginx_passes_calls_large_bodies_and_an_idle_stream(http, proxied):
    token = {"Authorization": "Bearer secret"}
    with httpx.Client(headers=token, timeout=120) as client:
        api = Api(client, proxied, "line 1 ü?").created()
        assert refusal(Api(http, proxied).send("PUT", json=SPEC))[0] == 401
        stream = f"{api.url.replace('http', 'ws', 1)}/stream"
        with connect(stream, additional_headers=token, ping_interval=None) as silent:
            opened = time.monotonic()
            api.run(3, beside=twin())
            api.ok("PUT", "/snapshot", content=api.snapshot().ljust(33 * 2**20))
            time.sleep(max(0, opened + IDLE_SECONDS + 1 - time.monotonic()))
            silent.send("{}")
            assert json.loads(silent.recv(120))["points"][0]["id"] == 4


@pytest.mark.parametrize("store", ["sqlite", "postgres"])
def test_a_backup_of_a_running_server_restores_it(http, store, tmp_path, request):
    scripts = blocks(OPERATIONS, "sh")
    if store == "sqlite":
        require_tool("sqlite3")
        (backup, restore), db, env = scripts[:2], tmp_path / "asktell.db", {}
    else:
        (backup, restore), db = scripts[2:4], request.getfixturevalue("new_postgres_database")()
        tools = request.getfixturevalue("postgres").programs
        env = {"ASKTELL_DB": db, "PATH": f"{tools}{os.pathsep}{os.environ['PATH']}"}
    with Server(db) as server:
        api, local = Api(http, server.url).created(), twin()
        api.run(3, n=400, beside=local)
        api.run(5, beside=local)
        history = api.history()
        shell(backup, tmp_path, **env)
        api.run(5)
        server.kill()
        shell(restore, tmp_path, **env)
        server.start()
        assert api.history() == history
        api.run(5, beside=local)
        Api(http, server.url, "another").created()
