import io
import sys
from pathlib import Path

import pytest

from asktell import Optimizer
from asktell_cli._run import app
from asktell_cli._run.couplings.program import lines
from tests.cli.run.command import edit, is_running


def shell(script):
    return ["sh", "-c", script, "sh", "{id}", "{volts}", "{taps}"]


def looping(script):
    return ["sh", "-c", f"while read id volts taps; do {script}; done"]


def fitnesses(outcome):
    return [row["fitness"] for row in outcome.log]


@pytest.mark.parametrize(
    "command",
    [
        shell('echo "$2" $(($1 == 4)) time=$3'),
        looping('echo "$id $volts" $((id == 4)) time=$taps'),
    ],
    ids=["once a point", "kept alive"],
)
def test_settings_and_results_pass_at_full_precision(run, command):
    outcome = run("--evaluations 8", command)
    expected = Optimizer({"volts": (0, 48), "taps": (1, 9, "int")}, goal="max", seed=1)
    for point in (expected.ask() for _ in range(8)):
        expected.tell(point, point.x[0], changed=point.id == 4, time=point.params["taps"])
    assert (outcome.status, outcome.err) == (0, "")
    assert Path("problem.state.json").read_text() == expected.snapshot()
    assert outcome.summary["best"]["params"] == expected.best.params
    assert [row["changed"] for row in outcome.log] == list("00010000")


def test_workers_run_side_by_side_and_report_one_change(run):
    wait_for_all = "touch {worker}; until [ -e 1 -a -e 2 -a -e 3 ]; do sleep 0.05; done"
    command = looping(f"{wait_for_all}; echo $id $volts epoch=$((id > 15))")
    outcome = run("--evaluations 30 --workers 3 --timeout 60", command)
    assert sorted(int(row["id"]) for row in outcome.log) == list(range(1, 31))
    assert (outcome.summary["failed"], outcome.summary["changes"]) == (0, 1)


def test_arguments_reach_the_program_with_no_shell(run, program):
    command = program("open('seen', 'w').write('|'.join(sys.argv[1:])); print(1)")
    extra = ["--v={volts}", "{taps}", "{{taps}}", "$(id); *", "${HOME}", '{"a": {id}}', "--json"]
    row = run("--evaluations 1", [*command, *extra]).log[0]
    expected = [f"--v={row['volts']}", row["taps"], "{taps}", *extra[3:5], '{"a": 1}', "--json"]
    assert Path("seen").read_text().split("|") == expected


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (["echo", "{vols}", "{taps}"], "did you mean 'volts'?"),
        (["echo", "{volts}"], "it has no {taps}"),
        (["./nothing"], "there is no program './nothing'"),
        (["python3 sim.py"], "give its arguments unquoted"),
        (["problem.toml"], "is not executable"),
        (["garbage"], "write ./garbage"),
        (["./garbage"], "cannot start './garbage'"),
    ],
)
def test_a_bad_command_is_explained(folder, run, command, message):
    (folder / "garbage").touch(0o755)
    outcome = run("--evaluations 1", command)
    assert (outcome.status, outcome.log) == (2, [])
    assert message in outcome.err


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ("exit 3", "the program ended with status 3"),
        ("kill -TERM $$", "the program was killed by signal 15"),
        ("exit 0", "the program ended without printing a result"),
    ],
)
@pytest.mark.parametrize("kept_alive", [False, True])
def test_a_crash_is_a_failed_evaluation_with_its_stderr(run, fault, message, kept_alive):
    crash = f"[ $id != 2 ] || {{ echo '[red]mesh collapsed' >&2; {fault}; }}"
    command = looping(f"{crash}; echo $id 5") if kept_alive else shell(f"id=$1; {crash}; echo 5")
    outcome = run("--evaluations 3", command)
    assert (outcome.status, fitnesses(outcome)) == (0, ["5", "nan", "5"])
    assert f"point 2 failed: {message}" in outcome.err
    assert "  | [red]mesh collapsed" in outcome.err


def test_a_result_from_a_program_that_then_crashes_is_not_believed(run):
    outcome = run("--evaluations 2", shell("echo 5; exit 1"))
    assert (outcome.status, outcome.summary["best"]) == (1, None)


def test_a_program_that_always_crashes_is_given_up_and_can_be_mended(run):
    outcome = run("--give-up 3", looping("exit 1"))
    assert (outcome.status, len(outcome.log)) == (2, 3)
    assert "failed 3 times in a row" in outcome.err
    assert fitnesses(run("--evaluations 2", looping("echo $id 5"))) == ["5", "5"]


def test_a_program_that_answers_once_and_leaves_loses_no_point(run):
    assert fitnesses(run("--evaluations 3", looping("echo $id 5; exit"))) == ["5"] * 3


@pytest.mark.parametrize("form", [shell, looping])
def test_a_time_out_ends_the_program_and_its_children(run, form):
    hang = "trap '' TERM; echo stuck >&2; sleep 600 & echo $! > child; wait"
    outcome = run("--evaluations 1 --timeout 2", form(hang))
    assert fitnesses(outcome) == ["nan"]
    assert "no result within 2 s (see --timeout)\n  | stuck" in outcome.err
    assert not is_running(Path("child").read_text().strip())


def test_a_child_left_behind_does_not_hold_up_the_result(run):
    assert fitnesses(run("--evaluations 1 --timeout 60", shell("sleep 600 & echo 5"))) == ["5"]


def test_a_flood_of_output_does_not_block(run):
    flood = "head -c 2000000 /dev/zero | tee /dev/stderr; echo; echo $id 5"
    assert fitnesses(run("--evaluations 2 --timeout 60", looping(flood))) == ["5", "5"]


@pytest.mark.parametrize(
    "command",
    [
        shell(r"printf 'SimPro 2.1\r\n\r\n  1.5D+00 F\r\n'"),
        ["sh", "-c", r"echo SimPro 2.1; while read id x; do printf ' %s 1.5\r\n' $id; done"],
    ],
)
def test_a_banner_is_skipped_with_one_notice(run, command):
    outcome = run("--evaluations 3", command)
    assert fitnesses(outcome) == ["1.5"] * 3
    assert outcome.err.count("ignoring 'SimPro 2.1'") == 1


@pytest.mark.parametrize(
    "command",
    [shell("echo 42; echo 'power = 1.5'; echo 7"), looping("echo 1 2; echo power: $id 1.5")],
)
def test_a_marker_picks_the_result_from_other_numbers(run, command):
    outcome = run("--evaluations 2 --marker power", command)
    assert (fitnesses(outcome), outcome.err) == (["1.5"] * 2, "")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        (shell("echo 2024; echo hello; echo 1.5"), "printed '2024' and later '1.5'"),
        (shell("echo 1.5; echo done"), "--marker"),
        (shell("echo 'fitness = 1.5'"), "--marker"),
        (shell("echo 3,14"), "decimal comma"),
        (shell("echo '*****'"), "overflowed"),
        (looping("echo 1.5"), "with no id"),
        (looping("echo 0 1.5"), "printed '0 1.5' when asked for point 1"),
        (looping("echo $id 3,14"), "decimal comma"),
        (looping("echo $id,3.14"), "printed '1,3.14', which is not 'id fitness"),
        (looping('echo "$id****"'), "overflowed"),
        (looping("echo $id 1.5 epch=1"), "did you mean 'epoch'?"),
    ],
)
def test_output_that_could_be_misread_stops_the_run(run, command, message):
    outcome = run("--evaluations 3 --timeout 60", command)
    assert (outcome.status, outcome.log) == (2, [])
    assert message in outcome.err


def test_a_second_reply_is_not_taken_for_the_next_result(run):
    outcome = run("--evaluations 3", looping("echo $id 5; echo $id 6"))
    assert (outcome.status, fitnesses(outcome)) == (2, ["5"])
    assert "printed '1 6' when asked for point 2" in outcome.err


def test_one_garbled_result_in_a_working_run_is_only_a_failure(run):
    outcome = run("--evaluations 3", looping("[ $id = 2 ] && echo $id '****' || echo $id 5"))
    assert fitnesses(outcome) == ["5", "nan", "5"]
    assert "overflowed" in outcome.err


def test_a_program_that_forgets_to_flush_is_told_so(run, program, monkeypatch):
    monkeypatch.setattr(lines, "SILENCE_SECONDS", 0.1)
    outcome = run("--timeout 0.5", program("for line in sys.stdin: print(line.split()[0], 1.5)"))
    assert outcome.status == 2
    assert "no reply yet" in outcome.err
    assert "only after --timeout" in outcome.err
    assert "fflush(stdout)" in outcome.err


def test_the_optimizers_warning_is_shown(run):
    outcome = run("--evaluations 101", looping("echo $id 5 epoch=$((id == 1))"))
    assert outcome.err.startswith("asktell: 100 results in a row were stale")


def test_a_parameter_does_not_take_one_of_the_logs_own_columns(folder, run):
    (folder / "problem.toml").write_text(
        'goal = "max"\nbounds = {time = [2, 2], "x.time" = [3, 3]}'
    )
    row = run("--evaluations 1", ["sh", "-c", "echo {time} time=7"]).log[0]
    assert [float(row[name]) for name in ("x.x.time", "x.time", "time")] == [2, 3, 7]


def test_a_name_stays_text_in_the_log(folder, run):
    (folder / "problem.toml").write_text('goal = "max"\nbounds = {"=1+1,x" = [2, 2]}')
    assert run("--evaluations 1", ["echo", "{=1+1,x}"]).log[0]["'=1+1,x"] == "2.0"


def test_the_outcome_is_printed_whatever_the_code_page(folder, monkeypatch):
    (folder / "problem.toml").write_text('goal = "max"\nbounds = {"Δp" = [2, 2]}', "utf-8")
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    with pytest.raises(SystemExit, match="0"):
        app(["problem.toml", "--evaluations", "1", "--", "echo", "{Δp}"])
    assert sys.stdout.buffer.getvalue().endswith(b"\\u0394p = 2.0\n")


@pytest.mark.parametrize(
    ("marker", "output", "fitness"),
    [
        ("MASS", " TOTAL MASS = 0.419424D+02 KG", 41.9424),
        ("mass", "mass (kg) = 12.3", 12.3),
        ("MASS", "TOTAL MASS ..... 12.3", 12.3),
        ("yield", "yield: 93.1%", 93.1),
        ("", "93.1%", 93.1),
        ("f", "f = 3\nf = 2\nstep 9: f = 1", 2),
        ("f", "f = 2\nf1 = 3", 2),
        ("f=", "step 1: f = 3, g = 1\nstep 2: f = 2, g = 1", 2),
    ],
)
def test_a_marker_reads_results_as_solvers_print_them(run, marker, output, fitness):
    Path("output").write_text(output)
    outcome = run(f"--evaluations 1 --marker={marker}", shell("cat output"))
    assert (outcome.summary["best"]["fitness"], outcome.err) == (fitness, "")


def test_a_marker_is_a_whole_word(run):
    outcome = run("--evaluations 1 --marker f", shell("echo f1 = 3; echo f1 3"))
    assert "no number after 'f'" in outcome.err


def test_a_lone_t_stays_a_hint_and_warns_once(run):
    outcome = run("--evaluations 3 --marker MASS", shell("echo MASS = 12.3 T"))
    assert [row["changed"] for row in outcome.log] == ["1"] * 3
    assert outcome.err.count("is read as the hint") == 1
    edit("[bounds]", "[outputs]\nfitness = {after = 'MASS'}\n[bounds]")
    outcome = run("--evaluations 3 --fresh", shell("echo MASS = 12.3 T"))
    assert [(row["fitness"], row["changed"]) for row in outcome.log] == [("12.3", "")] * 3


def test_hints_are_read_after_a_unit(run):
    outcome = run("--evaluations 1 --marker MASS", shell("echo MASS = 12.3 kg epoch=4 epch=5"))
    assert (outcome.log[0]["fitness"], outcome.log[0]["epoch"]) == ("12.3", "4")
    assert "ignoring 'epch=5'" in outcome.err


def test_a_small_negative_number_is_not_taken_for_a_flag(folder, run, program):
    (folder / "problem.toml").write_text('goal = "max"\nbounds = {a = [-0.000071, -0.000071]}')
    parse = "import argparse; p = argparse.ArgumentParser(); p.add_argument('--x', type=float)"
    outcome = run("--evaluations 1", [*program(f"{parse}; print(p.parse_args().x)"), "--x", "{a}"])
    assert outcome.summary["best"]["fitness"] == -0.000071


@pytest.mark.parametrize("form", [shell, looping])
def test_a_line_carries_outputs_and_context(run, form):
    edit(
        "[bounds]",
        "static = true\n[constraints]\nheat = {high = 30}\n[context]\nload = [0, 9]\n[bounds]",
    )
    reply = "$2 out.heat=$2" if form is shell else "$id $volts out.heat=$volts"
    command = form(f"echo {reply} context.load=4")
    outcome = run("--evaluations 10", command)
    assert all(row["out.heat"] == row["volts"] for row in outcome.log)
    assert {(row["context.load"], row["changed"]) for row in outcome.log} == {("4", "0")}
    found = run("--check", command).summary
    assert [(f["name"], f["value"]) for f in found[2:]] == [
        ("fitness", 24),
        ("heat", 24),
        ("load", 4),
    ]
