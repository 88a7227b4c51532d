import subprocess
import sys
import time

import httpx
import pytest

from tests.docs.pages import ROOT

STUCK = """
import time

def test_stuck(server):
    print(f"\\nserving {server.url}", flush=True)
    time.sleep(600)
"""


def test_a_test_run_that_is_killed_leaves_no_server(tmp_path):
    (tmp_path / "test_stuck.py").write_text(STUCK)
    command = [sys.executable, "-m", "pytest", "-s", "-p", "tests.conftest", tmp_path]
    with subprocess.Popen(command, cwd=ROOT, stdout=subprocess.PIPE, text=True) as run:
        url = next(line for line in run.stdout if line.startswith("serving ")).split()[1]
        assert httpx.get(f"{url}/healthz").is_success
        run.kill()
    with pytest.raises(httpx.TransportError):
        for _ in range(300):
            httpx.get(f"{url}/healthz")
            time.sleep(0.1)
