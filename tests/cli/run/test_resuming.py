import os
import pty
import shutil
import signal
import subprocess
from datetime import UTC, datetime
from pathlib import Path

import pytest

from asktell import Optimizer
from asktell_client import RemoteOptimizer
from tests.cli.run.command import COMMAND, edit, is_running, logged, until

FIXTURE = Path(__file__).parents[2] / "fixtures" / "runs" / "82fe632"
ANSWER = ["sh", "-c", "while read id volts taps; do echo $id $volts; done"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_resumes_as_if_it_had_not_stopped(run, number):
    interrupt = f"kill -{number:d} $PPID && exec sleep 600"
    script = f"while read id volts taps; do [ $id = 6 ] && {interrupt}; echo $id $volts; done"
    flags = ["--evaluations", "12", "--log", "log.csv", "--", "sh", "-c", script]
    stopped = subprocess.run([*COMMAND, *flags], capture_output=True, text=True, timeout=120)
    assert stopped.returncode == 128 + number
    assert stopped.stdout.startswith("evaluations: 5, failed: 0, changes: 0\nbest fitness: ")
    assert stopped.stderr.endswith("the same command resumes from problem.state.json\n")

    resumed = run("--evaluations 12", ANSWER)
    assert "resuming problem.state.json after 5 evaluations" in resumed.err
    unbroken = run("--evaluations 12 --state other.json", ANSWER)
    assert (resumed.log, resumed.summary) == (unbroken.log, unbroken.summary)
    assert Path("problem.state.json").read_text() == Path("other.json").read_text()


def test_a_terminal_shows_the_best_setting_and_the_state_is_saved_meanwhile():
    script = "read id x; echo $id 7.5; until grep -q '\"told\":1' *.json; do sleep 0.2; done"
    ours, theirs = pty.openpty()
    arguments = [*COMMAND, "--evaluations", "2", "--", "sh", "-c", f"{script}; read x; echo 2 1"]
    env = {**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    with subprocess.Popen(arguments, stderr=theirs, stdout=subprocess.PIPE, env=env) as process:
        assert b"evaluations: 2, failed: 0" in process.communicate(timeout=120)[0]
    assert b"evaluations: 1 of 2, failed: 0, changes: 0; best 7.5 at volts=" in os.read(ours, 4096)
    os.close(ours)
    os.close(theirs)


def test_a_run_with_no_seed_resumes(folder, run):
    problem = folder / "problem.toml"
    problem.write_text(problem.read_text().replace("seed = 1", ""))
    run("--evaluations 2", ANSWER)
    assert "raise it to go on" in run("--evaluations 2", ANSWER).err
    assert [row["id"] for row in run("--evaluations 3", ANSWER).log] == ["1", "2", "3"]


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("problem.toml", "max", "min", "goal: differs from the run saved in problem.state.json"),
        ("problem.toml", "volts", "amps", "bounds: the parameters or their order differ"),
        ("problem.state.json", "}", "", "problem.state.json: the snapshot is truncated"),
    ],
)
def test_a_state_that_does_not_fit_is_kept_until_fresh(folder, run, file, old, new, message):
    run("--evaluations 3", ANSWER)
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    before = Path("problem.state.json").read_text()
    assert message in run("--evaluations 4", ANSWER).err
    assert Path("problem.state.json").read_text() == before
    assert run("--evaluations 2 --fresh --log new.csv", ANSWER).summary["told"] == 2


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--state nowhere/state.json", "--state: cannot write"),
        ("--state problem.toml --fresh", "--state: needs a file of its own"),
        ("--log problem.toml", "--log: problem.toml has other columns"),
        ("--timeout nan", "--timeout"),
        ("--name plant", "needs --url"),
    ],
)
def test_a_bad_flag_stops_the_run_before_it_starts(folder, run, flags, message):
    problem = (folder / "problem.toml").read_text()
    outcome = run(f"--evaluations 1 {flags}", ["touch", "ran"])
    assert outcome.status == 2
    assert message in outcome.err
    assert not (folder / "ran").exists()
    assert (folder / "problem.toml").read_text() == problem


def test_with_a_url_the_server_keeps_the_same_run(folder, run, server):
    flags = f"--url {server.url} --name {folder.name}"
    run(f"--evaluations 4 {flags}", ANSWER)
    remote = run(f"--evaluations 9 {flags}", ANSWER)
    assert not Path("problem.state.json").exists()
    assert remote.log == run("--evaluations 9", ANSWER).log
    with RemoteOptimizer(server.url, folder.name) as optimizer:
        assert optimizer.snapshot() == Path("problem.state.json").read_text()
    assert "use another --name" in run(f"{flags} --fresh", ANSWER).err


def test_kill_9_repeats_no_evaluation_and_leaves_no_program(run):
    hang = "trap '' TERM HUP; sleep 600 & echo $$ $! > pids.tmp; mv pids.tmp pids; wait"
    script = f"while read id volts taps; do [ $id = 8 ] && {{ {hang}; }}; echo $id $volts; done"
    with subprocess.Popen([*COMMAND, "--log", "log.csv", "--", "sh", "-c", script]) as process:
        until(Path("pids").exists)
        assert "another run is using problem.state.json" in run("", ANSWER).err
        process.kill()
    until(lambda: not any(map(is_running, Path("pids").read_text().split())))

    # As if it had died in the middle of a line of its journal, and before its last row of the log.
    with Path("problem.state.json.journal").open("a") as journal:
        journal.write('{"ask": 8, "x": [1')
    rows = Path("log.csv").read_text().splitlines(keepends=True)
    Path("log.csv").write_text("".join(rows[:-1]))

    counting = ["sh", "-c", ANSWER[2].replace("do ", "do echo $id >> made; ")]
    resumed = run("--evaluations 12", counting)
    assert Path("made").read_text().split() == ["8", "9", "10", "11", "12"]
    assert resumed.log == run("--evaluations 12 --state other.json", ANSWER).log
    assert Path("problem.state.json").read_text() == Path("other.json").read_text()
    assert not list(Path().glob("*.journal"))


def test_the_log_has_the_cause_the_clock_and_the_duration(run):
    script = "[ {id} = 1 ] && exit 3; sleep 600 # {volts} {taps}"
    run("--evaluations 2 --timeout 0.5", ["sh", "-c", script])
    crash, time_out = logged(whole=True)
    assert crash["cause"] == "the program ended with status 3"
    assert time_out["cause"].startswith("no result within 0.5 s")
    assert float(time_out["seconds"]) >= 0.5
    first, second = (datetime.fromisoformat(row["clock"]) for row in (crash, time_out))
    assert first < second <= datetime.now(UTC)


def test_a_log_keeps_its_columns_when_an_output_is_added(run):
    run("--evaluations 2", ANSWER)
    edit("[bounds]", "[constraints]\nheat = {high = 99}\n[bounds]")
    outcome = run(
        "--evaluations 4", ["sh", "-c", ANSWER[2].replace("$volts;", "$volts out.heat=1;")]
    )
    assert [list(row) for row in outcome.log] == [list(outcome.log[0])] * 4
    assert list(outcome.summary["best"]["outputs"]) == ["heat"]


class InFile:
    flags = ""

    def update(self, **edits):
        optimizer = Optimizer.load("problem.state.json")
        optimizer.update(**edits)
        optimizer.save("problem.state.json")

    @property
    def spec(self):
        return Optimizer.load("problem.state.json").spec


@pytest.mark.parametrize("place", ["file", "server"])
def test_only_what_was_edited_in_the_file_is_applied(folder, run, request, place):
    edit(
        "[bounds]",
        "start = [40, 5]\nmax_step = {volts = 9}\n[constraints]\nheat = [0, 9]\n[bounds]",
    )
    flags, answer = "", ["sh", "-c", ANSWER[2].replace("$volts;", "$volts out.heat=1;")]
    if place == "server":
        url = request.getfixturevalue("server").url
        flags = f"--url {url} --name {folder.name}"
    run(f"--evaluations 5 {flags}", answer)
    operator = RemoteOptimizer(url, folder.name) if flags else InFile()
    operator.update(bounds={"volts": {"low": 5}, "taps": (2, 8)}, constraints={"heat": {"low": -1}})

    edit("[0, 48]", "[0, 44]")
    edit("[0, 9]", "[0, 7]")
    edit("volts = 9", "volts = 8")
    outcome = run(f"--evaluations 20 {flags}", answer)
    assert "its new bounds.volts, constraints.heat, max_step.volts\n" in outcome.err
    assert [row["id"] for row in outcome.log] == [str(id) for id in range(1, 21)]
    assert all(5 <= float(row["volts"]) <= 44 for row in outcome.log[5:])
    spec = operator.spec
    assert [(p["low"], p["high"]) for p in spec["bounds"]] == [(5, 44), (2, 8)]
    assert (spec["constraints"], spec["max_step"]) == (
        [{"name": "heat", "low": -1, "high": 7}],
        [8, None],
    )

    operator.update(bounds={"volts": {"high": 43}})
    assert "its new" not in run(f"--evaluations 21 {flags}", answer).err
    assert operator.spec["bounds"][0]["high"] == 43

    edit("[40, 5]", "[20, 5]")
    edit("heat = [0, 7]", "")
    assert run(f"--evaluations 22 {flags}", answer).log[-1]["volts"] == "20.0"
    assert operator.spec["constraints"] == [{"name": "heat"}]


def test_a_released_state_takes_an_edit(folder, run):
    shutil.copytree(FIXTURE, folder, dirs_exist_ok=True)
    edit("[0, 48]", "[0, 30]")
    outcome = run("--evaluations 20", ANSWER)
    assert "after 12 evaluations" in outcome.err
    assert max(float(row["volts"]) for row in outcome.log[12:]) <= 30
    assert list(logged(whole=True)[-1])[-1] == "time"


def test_another_problem_does_not_edit_a_servers_optimizer(folder, run, server):
    bounds = {"volts": (0, 12), "taps": (1, 9, "int")}
    with RemoteOptimizer(server.url, folder.name, bounds, goal="max", seed=1) as theirs:
        assert run(f"--evaluations 1 --url {server.url} --name {folder.name}", ANSWER).status == 2
        assert theirs.spec["bounds"][0]["high"] == 12
