"""`asktell run` as a process, and what it leaves in the working folder."""

import csv
import subprocess
import sys
import time
from pathlib import Path

from hypothesis import HealthCheck, settings

COMMAND = [sys.executable, "-m", "asktell_cli", "run", "problem.toml"]
EXAMPLES = Path(__file__).parents[3] / "clients" / "examples"
FUZZING = settings(
    max_examples=200,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


def logged(whole=False):
    """The rows of log.csv, without the columns that differ from run to run unless `whole`."""
    lines = Path("log.csv").read_text("utf-8").splitlines() if Path("log.csv").exists() else []
    skipped = () if whole else ("clock", "seconds")
    return [{k: v for k, v in row.items() if k not in skipped} for row in csv.DictReader(lines)]


def edit(old, new, file="problem.toml"):
    text = Path(file).read_text("utf-8")
    assert old in text
    Path(file).write_text(text.replace(old, new), "utf-8")


def until(condition, seconds=120):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it never happened"
        time.sleep(0.02)


def is_running(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return bool(state.strip()) and "Z" not in state
