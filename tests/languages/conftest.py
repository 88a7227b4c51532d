import os
import shutil
import subprocess

import pytest

from tests.docs.pages import ROOT
from tests.servers import Server


@pytest.fixture(scope="session")
def guarded_server():
    with Server(token="s3cret") as server:
        yield server


@pytest.fixture(scope="session")
def checkout(tmp_path_factory):
    """A copy of the language clients, to build in."""
    root = tmp_path_factory.mktemp("checkout")
    shutil.copytree(ROOT / "clients", root / "clients", ignore=shutil.ignore_patterns("asktell_*"))
    return root


@pytest.fixture(scope="session")
def sh():
    ours = ("ASKTELL_TIMEOUT_SECONDS", "ASKTELL_RETRY_SECONDS")
    inherited = {
        name: value
        for name, value in os.environ.items()
        if name not in ours and not name.lower().endswith("_proxy")
    }

    def sh(script, folder, **variables):
        env = {
            **inherited,
            "LC_ALL": "C.UTF-8",
            "JAVA_TOOL_OPTIONS": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC",  # starts sooner
            **variables,
        }
        return subprocess.run(
            ["sh", "-ec", script], cwd=folder, env=env, capture_output=True, text=True, timeout=600
        )

    return sh
