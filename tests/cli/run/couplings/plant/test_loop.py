import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from asktell import Optimizer
from asktell._internal import read_bounds
from asktell_cli._run.couplings.plant.link import TagKeys
from asktell_cli._run.couplings.plant.tags import SetPoint, Tag
from asktell_client import RemoteOptimizer
from tests.cli.run.command import COMMAND, FUZZING, edit, logged, until
from tests.cli.run.couplings.plant.servers import (
    MAX_STEP,
    connect,
    efficiency,
)

LOOKS = 20  # enough for any upset to be noticed
STEPPED = {"low": 20, "high": 90, "step": 2.5}


def assert_safe(boiler, log, step=MAX_STEP):
    assert all(abs(new - was) <= step + 1e-9 for was, new in boiler.writes)
    assert not boiler.forbidden
    for row in log:
        valve = float(row["valve"])
        assert float(row["fitness"]) == pytest.approx(efficiency(valve), abs=0.01)
        assert float(row["out.co"]) == pytest.approx(100 - valve, abs=0.01)
        assert (row["context.load"], row["cause"]) == ("6.0", "")


def test_it_starts_where_the_plant_is_and_improves_it(boiler, run):
    boiler.heartbeat = 32760
    edit("poll", "samples = 2\npoll")
    outcome = run("--write --evaluations 25")
    assert (outcome.status, outcome.log[0]["valve"]) == (0, "70.0")
    assert_safe(boiler, outcome.log)
    assert outcome.summary["best"]["params"]["valve"] < 65
    assert boiler.heartbeat == (32760 + boiler.beats) % 32768 < 32760
    assert Optimizer.load("problem.state.json").spec["algorithm"] == "pilot"


def test_without_write_nothing_is_written_or_kept(boiler, run):
    edit("poll", 'on_exit = "best"\npoll')
    outcome = run("--evaluations 4")
    assert "would move valve from 70 to " in outcome.err
    assert (len(outcome.log), Path("problem.state.json").exists()) == (4, False)
    found = {finding["name"]: finding["value"] for finding in run("--check --write").summary}
    assert found.pop("fitness") == pytest.approx(88, abs=0.01)
    assert found == {"valve": 70, "readback": 70, "co": 30, "load": 6, "enable": 1, "heartbeat": 0}
    assert (boiler.writes, boiler.beats) == ([], 0)

    boiler.enable = False
    assert "holding: enable is off" in run("--evaluations 3").err
    boiler.enable = True

    run("--write --evaluations 3")
    state, writes = Path("problem.state.json").read_text(), (len(boiler.writes), boiler.beats)
    assert [row["id"] for row in run("--evaluations 2").log] == ["1", "2", "3", "", ""]
    assert Path("problem.state.json").read_text() == state
    assert (len(boiler.writes), boiler.beats) == writes


@pytest.mark.parametrize(
    ("state", "message"),
    [
        ({"link": "cut"}, "no link to "),
        ({"link": "silent"}, "no link to "),
        ({"fault": "bad"}, "outputs.fitness "),
        ({"fault": "uncertain"}, "outputs.fitness "),
        ({"fault": "invalid"}, "outputs.fitness is 999, outside its valid range"),
        ({"fault": "frozen"}, "outputs.fitness is frozen at 91.9"),
        ({"enable": False}, "enable is off"),
        ({"stuck_at": 30.0}, "the readback of valve is 30"),
    ],
    ids=str,
)
def test_it_holds_through_an_upset_and_goes_on_from_where_the_plant_is(boiler, run, state, message):
    def upset():
        boiler.upset({"silent": 1, "cut": 3}.get(state.get("link"), LOOKS), **state)
        boiler.valve = 41.0  # and meanwhile, by hand

    if state == {"fault": "invalid"}:
        edit("[0, 1000]", "[0, 100]")
    if state == {"fault": "frozen"}:
        edit("valid = [0, 1000]", "frozen = 0.1")
    edit("poll", f"timeout = {2 if 'link' in state else 20}\npoll")
    boiler.upsets[2] = upset
    outcome = run("--write --evaluations 7")
    assert f"holding: {message}" in outcome.err
    assert "going on from where the plant is" in outcome.err
    assert (outcome.status, outcome.summary["told"], outcome.summary["failed"]) == (0, 7, 0)
    assert boiler.writes[2][0] == 41
    assert "41.0" in [row["valve"] for row in outcome.log]
    assert_safe(boiler, outcome.log)


@pytest.mark.parametrize("valve", [33.0, 12.0])
def test_a_move_by_hand_is_measured_before_anything_is_written(boiler, run, valve):
    boiler.upsets[2] = lambda: setattr(boiler, "valve", valve)
    outcome = run("--write --evaluations 8")
    assert f"valve is at {valve:g}, not at" in outcome.err
    assert str(valve) in [row["valve"] for row in outcome.log]
    assert boiler.writes[2][0] == valve
    assert all(new >= min(was, 20) for was, new in boiler.writes)
    assert_safe(boiler, outcome.log)


def test_a_set_point_far_outside_the_bounds_is_left_alone(modbus, run):
    boiler = connect(modbus)
    edit("[20, 90]", "[60, 90]")
    boiler.upsets[1] = lambda: boiler.upset(LOOKS, valve=5.0)
    outcome = run("--write --evaluations 4")
    assert "holding: the set point valve = 5.0 is far outside the bounds" in outcome.err
    assert min(was for was, _ in boiler.writes) >= 60

    boiler.valve, boiler.writes = 5.0, []
    outcome = run("--write --fresh")
    assert (outcome.status, boiler.writes) == (2, [])


def test_kill_9_and_the_same_command_go_on_from_where_the_plant_is(boiler, run):
    flags = ["--write", "--log", "log.csv"]
    boiler.upsets[4] = lambda: process.kill()
    with subprocess.Popen([*COMMAND, *flags]) as process:
        assert process.wait(120) == -signal.SIGKILL
    before, boiler.valve = logged(), 45.0
    outcome = run(f"--write --evaluations {len(before) + 4}")
    assert f"after {len(before)} evaluations" in outcome.err
    assert [int(row["id"]) for row in outcome.log] == list(range(1, len(before) + 5))
    assert outcome.log[len(before)]["valve"] == "45.0"
    assert boiler.writes[4][0] == 45
    assert_safe(boiler, outcome.log)


def test_narrowed_bounds_are_walked_into(modbus, run):
    boiler = connect(modbus)
    run("--write --evaluations 2")
    edit("[20, 90]", "[20, 62]")
    outcome = run("--write --evaluations 12")
    assert boiler.valve <= 62
    assert_safe(boiler, outcome.log)


@pytest.mark.parametrize("end", ["start", "best"])
def test_it_ends_where_it_was_asked_to(boiler, run, end):
    edit("poll", f'on_exit = "{end}"\npoll')
    boiler.upsets[1] = lambda: setattr(boiler, "valve", 61.0)
    outcome = run("--write --evaluations 6")
    goal = 70 if end == "start" else outcome.summary["best"]["params"]["valve"]
    assert boiler.valve == pytest.approx(goal, abs=0.051)
    assert_safe(boiler, outcome.log)


def test_ctrl_c_goes_back_to_the_start_unless_the_operator_takes_over(modbus):
    boiler = connect(modbus)
    edit("poll", 'on_exit = "start"\npoll')
    boiler.upsets[1] = lambda: setattr(boiler, "valve", 40.0)
    boiler.upsets[3] = lambda: process.send_signal(signal.SIGINT)
    boiler.upsets[7] = lambda: setattr(boiler, "enable", False)
    with subprocess.Popen([*COMMAND, "--write"], stderr=subprocess.PIPE, text=True) as process:
        assert "leaving the plant as it is: enable is off" in process.communicate(timeout=120)[1]
    assert (process.returncode, len(boiler.writes)) == (130, 7)
    assert boiler.writes[-1][1] == pytest.approx(boiler.writes[-1][0] + 2)
    assert_safe(boiler, [])


def test_confirm_writes_only_what_was_agreed_and_is_still_in_reach(modbus):
    boiler = connect(modbus)
    pipes = dict.fromkeys(["stdin", "stderr"], subprocess.PIPE)
    with subprocess.Popen([*COMMAND, "--write", "--confirm"], **pipes, text=True) as process:
        questions = (line for line in process.stderr if "[y/N]" in line)
        for answer, by_hand in [("n", None), ("y", 40.0), ("y", None)]:
            question, beats = next(questions), boiler.beats
            boiler.valve = by_hand or boiler.valve
            until(lambda beats=beats: boiler.beats > beats + 1)
            assert not boiler.writes
            print(answer, file=process.stdin, flush=True)
        next(questions)
        process.stdin.close()
        assert "nobody to ask" in process.stderr.read()
    [(was, new)] = boiler.writes
    assert f"move valve from {was:g} to {new:g}?" in question
    assert was == 40


def test_an_operators_controls_act_on_the_running_loop(modbus, server, folder):
    boiler = connect(modbus)
    flags = ["--write", "--log", "log.csv", "--url", server.url, "--name", folder.name]
    with subprocess.Popen([*COMMAND, *flags]) as process:
        try:
            until(lambda: len(boiler.writes) >= 2)
            operator = RemoteOptimizer(server.url, folder.name)
            operator.hold(at={"valve": 80})
            until(lambda: boiler.valve == 80)
            writes, rows = len(boiler.writes), len(logged())
            until(lambda: len(logged()) > rows + 3)
            assert len(boiler.writes) == writes

            boiler.valve, rows = 82.0, len(logged())  # a hold does not undo a move by hand
            until(lambda: len(logged()) > rows + 4)
            assert len(boiler.writes) == writes

            operator.update(bounds={"valve": (20, 76)}, max_step=0.55)
            operator.resume()
            until(lambda: boiler.valve <= 76)
            assert all(abs(new - was) <= 0.55 for was, new in boiler.writes[writes:])

            operator.hold(at={"valve": 60})
            operator.update(max_step=None)  # then the file's stands
            until(lambda: boiler.valve == 60)
        finally:
            process.terminate()
    assert_safe(boiler, logged())


@settings(FUZZING, max_examples=500)
@given(
    kind=st.sampled_from([np.int16, np.uint16, np.float32, np.float64]),
    scale=st.sampled_from([1.0, 0.1, -0.25]),
    bound=st.sampled_from([(20, 90.05), (0, 100, "periodic"), (20, 90, "int"), STEPPED]),
    step=st.floats(0.05, 30),
    here=st.floats(0, 100),
    lead=st.none() | st.floats(-3, 3),
    wanted=st.floats(-1e9, 1e9) | st.floats(0, 100),
)
def test_the_last_guard_holds_whatever_is_asked(kind, scale, bound, step, here, lead, wanted):
    [parameter] = read_bounds([bound])
    tag = Tag("inputs", "x", None, TagKeys(scale=scale))
    now = tag.raw(here, kind(0))
    here = tag.value(now)
    readback = None if lead is None else here + lead
    raw = SetPoint(tag, None, 0).next_raw(parameter, step, wanted, now, readback)
    assert type(raw) is kind
    assert min(parameter.low, here) <= tag.value(raw) <= max(parameter.high, here)
    for start in (0, lead or 0) if raw != now else ():
        move = abs((float(raw) - float(now)) * scale - start)
        assert (min(move, abs(100 - move)) if "periodic" in bound else move) <= step + 1e-9


def test_a_refused_write_stops_a_run_that_has_made_none(boiler, run):
    boiler.is_locked = True
    outcome = run("--write --evaluations 9")
    assert outcome.status == 2
    assert "the write to inputs.valve is refused" in outcome.err
