"""The shell examples of the HTTP reference and of the operations page."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.docs.pages import ROOT, blocks
from tests.server.api import Api, twin
from tests.servers import Server
from tests.tools import require_tool

OPERATIONS = ROOT / "docs" / "operations.md"


def shell(script, folder, **env):
    command = [require_tool("sh"), "-ec", script]
    run = subprocess.run(command, cwd=folder, env=os.environ | env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def test_the_curl_lines_of_the_reference(http, own_server, tmp_path):
    require_tool("curl")
    script = "".join(blocks(ROOT / "docs" / "http.md", "sh"))
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output = shell(script.replace("http://127.0.0.1:8000", own_server.url), tmp_path, PATH=path)
    for reply in re.findall(r"^# (.*)", script, re.M):
        assert reply in output
    assert '"air","damper","out.flue","context.load","edit"' in output
    assert Api(http, own_server.url, "heater-copy").get()["told"] == 6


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
