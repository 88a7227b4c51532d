import json
import shutil
import subprocess
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.cli.run.command import EXAMPLES, FUZZING, edit, is_running
from tests.tools import require_tool

SAVED = [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r")]


def describe(template="{x}", command=("cat", "deck"), fitness=None, **tables):
    """Writes a problem. By default its program prints its deck, which is its one number."""
    Path("deck.in").write_bytes(template.encode() if isinstance(template, str) else template)
    program = {"command": command, "templates": {"deck": "deck.in"}, **tables.pop("program", {})}
    outputs = {"fitness": fitness or {}, **tables.pop("outputs", {})}
    problem = {"goal": "min", "seed": 1, "bounds": {"x": [1, 9]}, "program": program}
    Path("problem.toml").write_text(json.dumps(problem | {"outputs": outputs} | tables))


def kept():
    return sorted(path.name for path in Path("problem.runs").iterdir())


def test_a_fortran_solver_with_fixed_columns(folder, run):
    shutil.copytree(EXAMPLES / "beam", folder, dirs_exist_ok=True)
    subprocess.run([require_tool("gfortran"), "solver.f90", "-o", "solver"], check=True)
    outcome = run("--evaluations 60 --workers 3")
    for row in outcome.log:
        width, height, wall = (float(row[name]) for name in ("width", "height", "wall"))
        assert (width, height, wall) == (round(width, 3), round(height, 3), round(wall, 3))
        if height / wall > 60:
            assert "status 3" in row["cause"]
        else:
            area = width * height - (width - 2 * wall) * (height - 2 * wall)
            assert float(row["fitness"]) == pytest.approx(0.0157 * area, rel=1e-5)
    assert "  | ERROR 17: THE WEB BUCKLES" in outcome.err
    within = [row for row in outcome.log if float(row["out.stress"] or "inf") <= 250]
    best = min(within, key=lambda row: float(row["fitness"]))
    failed = [f"failed-{row['id']}" for row in outcome.log if row["cause"]]
    assert kept() == sorted([f"best-{best['id']}", *failed[-5:]])
    assert f"the best result measured is {best['fitness']}, in problem.runs/best-" in outcome.err
    assert list(outcome.summary["best"]["outputs"]) == ["stress", "deflection"]


def test_ngspice_on_an_untouched_netlist_and_a_measurement_that_fails(folder, run):
    require_tool("ngspice")
    shutil.copytree(EXAMPLES / "filter", folder, dirs_exist_ok=True)
    outcome = run("--evaluations 12")
    assert outcome.summary["best"]["outputs"]["passband"] >= -0.5
    assert len({row["fitness"] for row in outcome.log}) > 6
    netlist = next(folder.glob("problem.runs/best-*/filter.cir"))
    assert netlist.read_bytes() == (EXAMPLES / "filter" / "filter.cir").read_bytes()

    edit("find vdb(out) at=5meg", "when vdb(out)=33", "filter.cir")  # it exits with 0 all the same
    [row] = run("--evaluations 1 --fresh").log
    assert row["fitness"] == "nan"
    assert row["cause"].startswith("fitness, in stdout: no number follows 'stopband'")


@pytest.mark.parametrize(
    ("mark", "value", "text"),
    [
        ("{x}", 1 / 3, "0.3333333333333333"),
        ("{x}", 1e-5, "1.0e-05"),
        ("{ X }", 2.5, "2.5"),
        ("{x:8.3f}", 1 / 3, "   0.333"),
        ("{x:%-8.2f}", 2.5, "2.50    "),
        ("{x:F8.0}", 2.5001, "      3."),
        ("{x:D12.3}", 1234.56, "   1.235D+03"),
        ("{x:I5}", 7.2, "    7"),
        ("{x:+.2e}", 1234.56, "+1.23e+03"),
        ("{x:.0f}", 9999.7, "9999"),
    ],
)
def test_the_value_told_is_the_one_written(run, mark, value, text):
    describe(mark, bounds={"x": [0, 9999.7]}, start=[value])
    outcome = run("--evaluations 1")
    assert Path("problem.runs/best-1/deck").read_text() == text
    written = float(text.replace("D", "E"))
    assert (float(outcome.log[0]["x"]), outcome.summary["best"]["x"]) == (written, [written])


@pytest.mark.parametrize(("encoding", "newline"), SAVED)
def test_a_template_is_read_however_it_was_saved(run, encoding, newline):
    template = "* 20 °C\n{Größe:6.2f}\n".replace("\n", newline).encode(encoding)
    describe(template, ["tail", "-1", "deck"], bounds={"größe": [1, 9]})
    Path("deck.in").rename("DECK.IN")
    assert run("--check").summary[1]["value"] == 5
    expected = "* 20 °C\n  5.00\n".encode("cp1252" if encoding == "cp1252" else "utf-8")
    assert Path("problem.runs/check/deck").read_bytes() == expected


def test_nothing_in_a_template_or_a_result_is_code(folder, run):
    text = '{"a": {x}, "b": "$(touch made) `touch made` ${HOME} {{x}} {1+1} {open(1)}"}'
    describe(text, ["cat", "deck", "-", "/dev/null"], {"key": "a"}, outputs={"b": {}})
    found = run("--check").summary
    assert found[1]["value"] == 5
    assert "is not a number" in found[2]["fault"]
    deck = Path("problem.runs/check/deck").read_text()
    assert deck == text.replace(": {x}", ": 5.0").replace("{{x}}", "{x}")
    assert not list(folder.rglob("made"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"template": "5"}, "no template has {x}"),
        ({"template": "{x}\n{xx}"}, "deck.in line 2: {xx} is not a parameter"),
        ({"template": "{x} {x*2}"}, "nothing is computed"),
        ({"template": "{x.__class__}"}, "nothing is computed"),
        ({"template": "{x:8.3q}"}, "is not a name with a format"),
        ({"template": "{x:4.3f}"}, "does not fit the format 4.3f"),
        ({"template": "{x:8.3f}", "bounds": {"x": [1e-6, 1e-5]}}, "too few digits"),
        ({"program": {"templates": {"../deck": "deck.in"}}}, "not a file inside"),
        ({"program": {"templates": {"/deck": "deck.in"}}}, "not a file inside"),
        ({"program": {"templates": {"deck": "none.in"}}}, "cannot read"),
        ({"program": {"copy": ["mesh"]}}, "there is no"),
        ({"program": {"copy": ["."]}}, "holds the evaluations' own folders"),
        ({"command": "cat < deck"}, "no shell runs"),
        ({"command": ["./deck.in"]}, "not executable"),
        ({"fitness": {"file": "../out"}}, "not a file inside"),
        ({"fitness": {"file": "deck.in"}, "program": {"copy": ["deck.in"]}}, "a stale one"),
        ({"fitness": {"regex": "("}}, "not a regular expression"),
        ({"fitness": {"after": "a", "key": "b"}}, "not both"),
    ],
)
def test_a_mistake_is_named_before_anything_runs(folder, run, arguments, message):
    describe(**arguments)
    outcome = run("--evaluations 1")
    assert outcome.status == 2
    assert message in outcome.err
    assert sorted(path.name for path in folder.iterdir()) == ["deck.in", "problem.toml"]


def test_no_stale_result_is_read_and_no_original_is_written(folder, run):
    Path("case").mkdir()
    for name in ("out", "mesh", "linked"):
        Path(name).write_text("7")
    Path("case/out").write_text("7")
    Path("case/deck").symlink_to(folder / "linked")
    Path("case/mesh").symlink_to(folder / "mesh")
    script = "echo spoilt > case/mesh; [ {id} = 2 ] || cat > case/out"
    program = {"copy": ["case"], "templates": {"case/deck": "deck.in"}, "stdin": "case/deck"}
    describe(command=["sh", "-c", script], fitness={"file": "case/out"}, program=program)
    first, second = run("--evaluations 2").log
    assert (first["fitness"], second["fitness"]) == (first["x"], "nan")
    assert second["cause"] == "the program wrote no case/out (see problem.runs/failed-2)"
    assert {Path(name).read_text() for name in ("out", "mesh", "linked", "case/out")} == {"7"}


def test_the_kept_folders_carry_over_to_the_next_run(run):
    describe(command=["sh", "-c", "[ {id} -le 4 ] && cat deck"])
    log = run("--evaluations 8").log
    best = min(log[:4], key=lambda row: float(row["fitness"]))["id"]
    run("--evaluations 12")
    assert set(kept()) == {f"best-{best}", *(f"failed-{id}" for id in range(8, 13))}
    run("--evaluations 1 --fresh")
    assert kept() == ["best-1"]


def test_a_time_out_ends_the_program_and_a_forgotten_file_is_named(run):
    Path("solve.sh").write_text("echo stuck; sleep 600 & echo $! > child; wait")
    describe(command=["sh", "solve.sh"])
    assert "if it needs solve.sh, add that to copy" in run("--evaluations 1").err
    describe(command=["sh", "solve.sh"], program={"copy": ["solve.sh"]})
    assert "no result within 1 s" in run("--evaluations 1 --timeout 1").err
    assert not is_running(Path("problem.runs/failed-1/child").read_text().strip())


def test_the_context_comes_from_a_file_beforehand_or_with_the_result(folder, run):
    Path("weather.json").write_text('{"wind": 3}')
    update = f"echo '{{\"wind\": {{id}}}}' > '{folder}/weather.json'"
    describe(
        "cost = {t}\nseen = {wind}\nload = 6",
        ["sh", "-c", f"cat deck; {update}"],
        "cost",
        program={"copy": ["weather.json"]},
        inputs={"X": "t"},
        context={"wind": [0, 9], "load": [0, 9]},
        sensors={"wind": {"file": "weather.json"}},
        outputs={"seen": {}},
    )
    log = run("--evaluations 3").log
    told = [(row["context.wind"], row["out.seen"], row["context.load"]) for row in log]
    assert told == [(wind, wind, "6.0") for wind in ("3.0", "1.0", "2.0")]


def test_check_shows_each_value_and_touches_no_state(folder, run):
    describe("title\ncost = {x:.1f}", fitness="cost", constraints={"heat": {"high": 1}})
    outcome = run("--check")
    assert [(f["name"], f["value"], f["source"]) for f in outcome.summary] == [
        ("x", 5, "deck.in line 2"),
        ("fitness", 5, "stdout, line 2, after 'cost'"),
        ("heat", None, "stdout"),
    ]
    assert "no number follows 'heat'" in outcome.summary[2]["fault"]
    assert outcome.status == 1
    assert {path.name for path in folder.iterdir()} == {"deck.in", "problem.toml", "problem.runs"}


def read(run, content, **source):
    """The finding for a result file with this content."""
    Path("given").write_bytes(content.encode() if isinstance(content, str) else content)
    command = ["cp", "given", "OUT.csv" if source.get("file") else "OUT"]
    describe(command=command, fitness={"file": "out", **source}, program={"copy": ["given"]})
    return run("--check").summary[1]


MASS = {"after": "mass"}
RESULTS = [
    ("TOTAL MASS = 0.419424D+02 KG", {"after": "TOTAL MASS"}, 41.9424),
    (" TOTAL   MASS\t=-1.5-101", {"after": "TOTAL MASS"}, -1.5e-101),
    ("mass [kg/m3] : 12.3 T", MASS, 12.3),
    ("mass in kg = 12.3", MASS, 12.3),
    ("MASS.....12.3", MASS, 12.3),
    ("MASS . . . . .5", MASS, 0.5),
    ("The mass is 12.3kg.", MASS, 12.3),
    ("| mass | 12.3 | 4.5 |", MASS, 12.3),
    ("mass =\n  12.3", MASS, 12.3),
    ("mass 1.234-5.678", MASS, 1.234),
    ("mass = 1\nmass = 2\nmass flow = 3\nmass 2 = 4\nbiomass = 5\nat 6: mass = 7", MASS, 2),
    ("\x1b[1mmass\x1b[0m = \N{MINUS SIGN}2", MASS, -2),
    ("mass = 1.234,5 kg", {**MASS, "decimal": ","}, 1234.5),
    ("SMAX 1\nSMAX 2.5E1 MPa", {"regex": r"SMAX\s+(\S+)"}, 25),
    ('{"a": {"b": [1, "2.5"]}}', {"key": "a.b[1]"}, 2.5),
    ('started\n{"fitness": 1}\n{"fitness": 2}', {"key": "fitness"}, 2),
    ('{"Fitness": 3}', {}, 3),
    ("42 kg\n", {}, 42),
    ("step,fitness\n1,5\n2,6\n", {"file": "out.csv"}, 6),
    ('Report of mass\n\n"t";"Mass (kg)";\n1;2,5;\n2;3,5;\n;;\nEnd', {"column": "mass"}, 3.5),
    ("# Time  Cd  Cl\n1  0.3  0.1\n2  0.25 0.2", {"column": "Cd"}, 0.25),
    ('t,mass\n1,"1,234.5"', {"column": "mass"}, 1234.5),
    ("t;mass\n1;1 234,5", {"column": "mass"}, 1234.5),
    ("Total mass\n1\n2", {"column": "total mass"}, 2),
    ("1 0.5\n2 0.25\ndone", {"column": 2}, 0.25),
]


@pytest.mark.parametrize(("content", "source", "value"), RESULTS, ids=lambda _: "")
def test_a_result_is_read_in_any_letter_case(run, content, source, value):
    assert read(run, content, **source)["value"] == value
    assert (
        read(run, content.swapcase().replace("[1M", "[1m").replace("[0M", "[0m"), **source)["value"]
        == value
    )


@pytest.mark.parametrize(("encoding", "newline"), SAVED)
def test_a_result_is_read_however_it_was_saved(run, encoding, newline):
    for text, source in [
        ("größe (°C) = 1.5\nend\n", {"after": "größe"}),
        ("größe=1.5\nend\n", {"regex": "^größe=(.*)$"}),
        ('{"größe":\n1.5}\n', {"key": "größe"}),
        ("größe,t\n1.5,2\n", {"column": "größe"}),
    ]:
        assert read(run, text.replace("\n", newline).encode(encoding), **source)["value"] == 1.5


@pytest.mark.parametrize(
    ("content", "source", "fault"),
    [
        ("mass = 1\nmass = *******", MASS, "overflowed"),
        ("mass = 1\nmass = n/a  volume = 4", MASS, "is not a number"),
        ("mass = 1\nmass =", MASS, "is not a number"),
        ("mass = 1\nmass = NaN", MASS, "fitness is nan"),
        ("Error: meas mass when v=-3 failed", MASS, "no number follows"),
        ("warning: mass > 100", MASS, "no number follows"),
        ("mass = 12,3", MASS, "decimal comma"),
        ("mass = 1,234.5", MASS, "thousands"),
        ("mass = 1\N{NO-BREAK SPACE}234.5", MASS, "one number or two"),
        ("mass = 4.7k", MASS, "scale factor"),
        ("mass = 1.5E", MASS, "not one plain number"),
        ("mass = 1.5 x 10^3", MASS, "not one plain number"),
        ("1\n2", {}, "several lines"),
        ("1 2", {}, "more than one number"),
        ("", {}, "empty"),
        ('{"mass": [1]}', {"key": "mass"}, "not a number"),
        ('{"mass": 1', {"key": "mass"}, "not JSON"),
        ("t,mass,v\n1,2,3\n2,2", {"column": "mass"}, "last row"),
        ("t,mass\n1,2,5", {"column": "mass"}, "last row"),
        ("mass,mass\n1,2", {"column": "mass"}, "two columns"),
        ('t,mass\n1,"1,234"', {"column": "mass"}, "thousands"),
    ],
    ids=lambda _: "",
)
def test_what_could_be_misread_is_refused(run, content, source, fault):
    assert fault in read(run, content, **source)["fault"]


PIECES = st.sampled_from([*'0123456789.,;-+eD*"{}[]():= \t\n\r\0\xe9', "mass", "nan", "1e999"])


@FUZZING
@given(
    st.sampled_from(RESULTS),
    st.integers(0, 60),
    st.lists(PIECES, max_size=4).map("".join),
    st.sampled_from(["utf-8", "utf-16"]),
    st.integers(0, 3),
)
def test_any_result_file_gives_a_number_or_a_cause(run, result, place, noise, encoding, cut):
    content, source, _ = result
    data = (content[:place] + noise + content[place:]).encode(encoding)
    finding = read(run, data[: len(data) - cut], **source)
    assert (finding["value"] is None) == bool(finding["fault"])
