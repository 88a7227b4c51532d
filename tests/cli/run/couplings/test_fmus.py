import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.cli.run.command import edit

MODEL = """
import os, time
from pythonfmu{suffix} import *

class Tank(Fmi{version}Slave):
    def __init__(self, **arguments):
        super().__init__(**arguments)
        self.time = self.u = self.level = self.cost = self.clock = self.steps = 0.0
        self.size, self.pumps, self.trap = 1.0, 1, 0.0
        Causality, Variability = Fmi{version}Causality, Fmi{version}Variability
        if {version} == 3:
            self.register_variable(Float64("time", causality=Causality.independent))
        self.register_variable({real}("u", causality=Causality.input))
        discrete = Variability.discrete
        self.register_variable({integer}("pumps", causality=Causality.input, variability=discrete))
        for name in ("size", "trap"):
            fixed = dict(causality=Causality.parameter, variability=Variability.fixed)
            self.register_variable({real}(name, **fixed))
        for name in ("level", "cost", "clock", "steps"):
            self.register_variable({real}(name, causality=Causality.output))

    def do_step(self, now, step):
        print("[0, 0, 0, 0, 0]", flush=True)
        if self.trap and now >= 20:
            self.trap == 1 and os.kill(os.getpid(), 9)
            self.trap == 2 and time.sleep(600)
            return False
        self.level += self.u * self.pumps * step / self.size
        self.cost, self.clock, self.steps = (self.u - 3) ** 2, now + step, self.steps + 1
        return True
"""
PROBLEM = """
goal = "min"
seed = 1
[bounds]
flow = [0, 9]
pumps = [1, 3, "int"]
[constraints]
level = { high = 1e6 }
[context]
clock = [0, 1e6]
[inputs]
flow = "u"
[outputs]
fitness = "Cost"
steps = "steps"
[fmu]
file = "Tank.fmu"
step = 10
"""


@pytest.fixture(scope="module", params=[2, 3], ids=["FMI 2", "FMI 3"])
def built(request, tmp_path_factory):
    folder, version = tmp_path_factory.mktemp("fmu"), request.param
    suffix, real, integer = ("", "Real", "Integer") if version == 2 else ("3", "Float64", "Int32")
    source = MODEL.format(version=version, suffix=suffix, real=real, integer=integer)
    (folder / "tank.py").write_text(source)
    build = [f"pythonfmu{suffix}", "build", "-f", "tank.py", "--handle-state", "--serialize-state"]
    subprocess.run([sys.executable, "-m", *build], cwd=folder, check=True)
    return folder / "Tank.fmu"


@pytest.fixture(autouse=True)
def tank(folder, built):
    """Copies the FMU here. Call it to copy it again with other text in its description."""

    def copy(old="", new="", without="nothing"):
        with zipfile.ZipFile(built) as original, zipfile.ZipFile("Tank.fmu", "w") as changed:
            for name in original.namelist():
                content = original.read(name)
                if name == "modelDescription.xml":
                    assert old.encode() in content
                    content = content.replace(old.encode(), new.encode())
                if not name.startswith(without):
                    changed.writestr(name, content)

    Path("problem.toml").write_text(PROBLEM)
    copy()
    return copy


def column(log, name):
    return [float(row[name] or "nan") for row in log]


def inflows(log):
    return [10 * float(row["flow"]) * int(row["pumps"]) for row in log]


def test_the_model_runs_on_from_reading_to_reading_and_from_run_to_run(run):
    run("--evaluations 4")
    outcome = run("--evaluations 7")
    log = outcome.log
    assert column(log, "time") == column(log, "context.clock") == [10, 20, 30, 40, 50, 60, 70]
    assert column(log, "out.level")[-1] == pytest.approx(sum(inflows(log)))
    assert column(log, "fitness") == [(flow - 3) ** 2 for flow in column(log, "flow")]
    assert outcome.err == "asktell: resuming problem.state.json after 4 evaluations\n"


def test_a_model_that_is_invalid_and_cannot_save_runs_and_starts_again(run, tank):
    tank("canSerializeFMU", "unheardOf")
    run("--evaluations 2")
    outcome = run("--evaluations 4")
    assert "starts again from its beginning, since it cannot save its state" in outcome.err
    assert column(outcome.log, "context.clock") == [10, 20, 10, 20]
    assert column(outcome.log, "time") == [10, 20, 30, 40]
    assert [row["changed"] for row in outcome.log] == ["", "", "1", ""]


def test_with_restart_each_point_is_a_simulation_of_its_own(run):
    edit("step = 10", "step = 10\nsubstep = 3\nrestart = true")
    edit("[constraints]", "size = [1, 2]\n[constraints]")
    log = run("--evaluations 6 --workers 2").log
    levels = [inflow / size for inflow, size in zip(inflows(log), column(log, "size"), strict=True)]
    assert column(log, "out.level") == pytest.approx(levels)
    assert {(row["out.steps"], row["time"]) for row in log} == {("4.0", "")}


@pytest.mark.parametrize(
    ("trap", "cause"), [(1, "killed by signal 9"), (2, "no result within"), (3, "discard")]
)
def test_a_model_that_dies_hangs_or_refuses_costs_one_evaluation(run, trap, cause):
    edit("step = 10", f"step = 10\nset = {{ trap = {trap} }}")
    log = run(f"--evaluations 4 --timeout {8 if trap == 2 else 120}").log
    assert [bool(row["cause"]) for row in log] == [False, False, True, False]
    assert cause in log[2]["cause"]
    assert (log[3]["changed"], log[3]["time"], log[3]["context.clock"]) == ("1", "40.0", "10.0")


def test_check_names_each_variable(run):
    found = {f["name"]: (f["value"], f["source"]) for f in run("--check").summary}
    assert found["flow"] == (4.5, "variable u")
    assert found["level"] == (90, "variable level, at time 10")
    assert {path.name for path in Path().iterdir()} == {"Tank.fmu", "problem.toml"}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"Cost"', '"cots"', "did you mean 'cost'?"),
        ('"u"', '"size"', "write restart = true"),
        ('"u"', '"level"', "computed by the model"),
        (', "int"', "", 'give it the scale "int"'),
        ("step = 10", "", "fmu.step: is missing"),
        ("Tank.fmu", "problem.toml", "is not an FMU"),
    ],
)
def test_a_mistake_is_named(run, old, new, message):
    edit(old, new)
    outcome = run("--evaluations 1")
    assert (outcome.status, outcome.log) == (2, [])
    assert message in outcome.err


def test_a_model_that_cannot_run_here_is_refused(run, tank):
    assert "it needs restart = true" in run("--workers 2").err
    tank(without="binaries")
    assert "has no binary for" in run().err
    tank("<CoSimulation", "<ModelExchange")
    assert "for co-simulation" in run().err
