"""Files that commit 82fe632 wrote. They are never written again."""

import csv
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from asktell import Optimizer
from asktell_mpb import Scenario, run

FIXTURES = Path(__file__).parents[1] / "fixtures"


def unpickle(name):
    return pickle.loads((FIXTURES / "pickles" / "82fe632" / f"{name}.pickle").read_bytes())


@pytest.mark.parametrize("algorithm", ["scout", "pilot"])
def test_a_pickled_optimizer_goes_on_from_its_best(algorithm):
    optimizer = unpickle(algorithm)
    assert optimizer.status[:3] == (203, 200, 3)
    assert optimizer.best.x == pytest.approx([30, 2], abs=0.5)
    assert optimizer.tell([201, 202, 203], [None] * 3).accepted == 3
    for _ in range(200):
        point = optimizer.ask()
        optimizer.tell(point, -((point.x[0] - 31) ** 2) - (point.x[1] - 2) ** 2)
    assert optimizer.best.x == pytest.approx([31, 2], abs=0.5)


def test_pickled_values_open_whole():
    values = unpickle("values")
    assert (values["point"].id, values["point"].params["taps"]) == (201, 2)
    assert values["batch"].ids == [201, 202, 203]
    assert values["batch"][0] == values["point"]
    assert values["optima"] == [values["best"]]
    assert repr(values["best"]) == "Setting(params={'volts': 30.0, 'taps': 2}, fitness=-0.0)"
    assert values["status"] == (203, 200, 3, 0, 0, None, "exploring")
    assert values["receipt"] == (1, 0, 0, 0)


def test_a_pickled_scenario_and_result_open_whole():
    values = unpickle("benchmark")
    assert values["scenario"] == Scenario(environments=2, period=100)
    again = run("random", values["scenario"], seed=1)
    assert values["result"].offline_error == pytest.approx(again.offline_error)
    assert values["result"].outside_bounds == 0


def test_a_run_resumes_from_its_state_and_adds_to_its_log(tmp_path):
    shutil.copytree(FIXTURES / "runs" / "82fe632", tmp_path, dirs_exist_ok=True)
    before = (tmp_path / "log.csv").read_text()
    program = ["sh", "-c", "while read id volts taps; do echo $id $volts; done"]
    flags = ["--evaluations", "15", "--log", "log.csv", "--", *program]
    command = [sys.executable, "-m", "asktell_cli", "run", "problem.toml", *flags]
    subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    after = (tmp_path / "log.csv").read_text()
    header, *rows = csv.reader(after.splitlines())
    assert after.startswith(before)
    assert [row[0] for row in rows] == [str(id) for id in range(1, 16)]
    assert {len(row) for row in rows} == {len(header)}
    assert Optimizer.load(tmp_path / "problem.state.json").best.fitness >= 45.18
