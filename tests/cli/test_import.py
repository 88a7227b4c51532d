import subprocess
import sys

import pytest

from asktell_client import RemoteOptimizer

EXPORT = (
    "Kessel 2, Minutenwerte\r\n\r\n"
    "Time;FIC101.SP;AI102.PV;Schicht °C\r\n"
    "2026-12-23 10:00;1,5;80,25;A\r\n"
    "2026-12-23 10:01;2,5;82,5;A\r\n"
).encode("cp1252")
COLUMNS = ["--column", "FIC101.SP=flow", "--column", "AI102.PV=fitness"]


@pytest.fixture
def boiler(server):
    with RemoteOptimizer(server.url, "boiler-import", {"flow": (0, 10)}, goal="max") as optimizer:
        yield optimizer
        optimizer.delete()


def run(server, *arguments, stdin=b""):
    command = [sys.executable, "-m", "asktell_cli", "import", *arguments]
    command += ["--url", server.url, "--name", "boiler-import"]
    done = subprocess.run(command, input=stdin, capture_output=True, timeout=120)
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def test_a_historians_export_is_imported_once(server, boiler, tmp_path):
    (file := tmp_path / "export.csv").write_bytes(EXPORT)
    status, output, remarks = run(server, str(file), *COLUMNS)
    assert (status, output) == (0, "2 rows imported, 0 already there, 0 outside the bounds\n")
    assert "Schicht °C" in remarks
    assert (boiler.best.params, boiler.best.fitness) == ({"flow": 2.5}, 82.5)
    assert "0 rows imported, 2 already" in run(server, "-", *COLUMNS, stdin=EXPORT)[1]


def test_a_missing_column_is_named_in_one_line(server, boiler):
    status, _, remarks = run(server, "-", *COLUMNS[2:], stdin=EXPORT)
    assert (status, remarks.count("\n"), boiler.status.told) == (2, 1, 0)
    assert "flow" in remarks
