"""The examples with real simulators in the loop run as a user would run them."""

import re
import subprocess
import sys
from pathlib import Path

from tests.tools import require_tool

EXAMPLES = Path(__file__).parents[1] / "clients" / "examples"


def printed_by(name, folder, *arguments):
    command = [sys.executable, EXAMPLES / f"{name}.py", *arguments]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=1200)
    assert done.returncode == 0, done.stderr
    assert (folder / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    return done.stdout


def percent_of_the_optimum(name, folder, *arguments):
    return float(re.search(r"([\d.]+)% of the", printed_by(name, folder, *arguments))[1])


def test_the_boiler_gains_efficiency_within_its_limits(tmp_path):
    gain, breaches = map(float, re.findall(r"\d+\.\d+", printed_by("boiler", tmp_path)))
    assert gain > 2
    assert breaches <= 1


def test_the_solar_string_is_tracked_in_process(tmp_path):
    assert 88 < percent_of_the_optimum("solar", tmp_path) <= 100


def test_the_reactor_is_tracked_over_http(tmp_path, server):
    assert 92 < percent_of_the_optimum("reactor", tmp_path, server.url) <= 100


def test_the_circuit_is_tracked_through_asktell_run(tmp_path):
    require_tool("ngspice")
    assert 96 < percent_of_the_optimum("circuit", tmp_path) <= 100
