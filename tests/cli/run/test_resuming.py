import os
import pty
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from asktell_client import RemoteOptimizer

ANSWER = ["sh", "-c", "while read id volts taps; do echo $id $volts; done"]
COMMAND = [sys.executable, "-m", "asktell_cli", "run", "problem.toml"]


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
        ("problem.toml", "48", "24", "bounds: differs from the run saved in problem.state.json"),
        ("problem.state.json", "}", "", "problem.state.json: the snapshot is truncated"),
    ],
)
def test_a_state_that_does_not_fit_is_kept_until_fresh(folder, run, file, old, new, message):
    run("--evaluations 3", ANSWER)
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    before = Path("problem.state.json").read_text()
    assert message in run("--evaluations 4", ANSWER).err
    assert Path("problem.state.json").read_text() == before
    assert len(run("--evaluations 2 --fresh", ANSWER).log) == 2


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
