import json
import sys
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from asktell import Optimizer
from tests.cli.run.command import FUZZING

TOML = """\
# Größe in µF
goal = "min"
seed = 3
start = {"größe" = 2.5, Gain = 0.1}
[bounds]
"größe" = [0, 48]
Gain = [1e-3, 10, "log"]
"""
SPEC = {
    "goal": "min",
    "seed": 3,
    "start": [2.5, 0.1],
    "bounds": {"größe": [0, 48], "Gain": [1e-3, 10, "log"]},
}
JSON = json.dumps(SPEC, ensure_ascii=False, indent=2)
SHOUTED = (
    TOML.replace('goal = "min"', 'Goal = "MIN"').replace("bounds", "BOUNDS").replace("log", "Log")
)
ECHO = ["sh", "-c", "echo 1", "{größe}", "{Gain}"]


@pytest.mark.parametrize(
    "content",
    [
        *(
            text.replace("\n", newline).encode(encoding)
            for text in (TOML, JSON)
            for encoding, newline in [
                ("utf-8", "\r"),
                ("utf-8-sig", "\r\n"),
                ("utf-16", "\r\n"),
                ("utf-16-be", "\n"),
            ]
        ),
        SHOUTED.encode(),
        TOML.encode("cp1252"),
        TOML.replace('"min"', '"minimize"').replace("[0, 48]", "{min = 0, max = 48}").encode(),
        TOML.replace(" = ", "\N{NO-BREAK SPACE}= ").encode(),
        TOML.replace("[0, 48]", "{Low = 0, High = 48}").encode(),
        "# µF\n".encode("cp1252") + TOML.encode(),
    ],
    ids=lambda content: "",
)
def test_it_is_read_however_it_was_saved(folder, run, content):
    (folder / "Problem.TXT").write_bytes(content)
    assert run("--evaluations 2", ECHO, "Problem.TXT").status == 0
    expected = Optimizer(**SPEC)
    for _ in range(2):
        expected.tell(expected.ask(), 1)
    assert (folder / "Problem.state.json").read_text("utf-8") == expected.snapshot()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TOML.replace("goal", "gaol"), "unknown key 'gaol'; did you mean 'goal'?"),
        (TOML.replace('goal = "min"', ""), "goal: is missing"),
        ("", "bounds: is missing"),
        (TOML + 'algorithm = "random"', "algorithm: is inside [bounds]; move it"),
        ("workers = 4\n" + TOML, "workers: belongs on the command line, as --workers"),
        ('GOAL = "max"\n' + TOML, "goal: is given twice"),
        (JSON.replace("Gain", "größe"), "größe: is given twice"),
        (TOML.replace("[0, 48]", "{low = 0, hihg = 48}"), "did you mean 'high'?"),
        (TOML.replace("[0, 48]", "[0,5, 48]"), "bounds.größe.scale"),
        (TOML.replace("[0, 48]", "(0, 48)"), "square brackets"),
        (TOML.replace('"min"', "min"), "(at line 2, column 8): 'goal = min'; put text in quotes"),
        (TOML.replace('"min"', "“min”"), "use straight quotes"),
        (JSON[:-5], "not valid JSON"),
        ("// exported\n" + JSON, "JSON has no comments"),
        (JSON[:-2] + ",\n}", "comma"),
        ("a = " + "[" * 100_000, "not valid TOML"),
        ("#" * 1_000_001, "at most 1,000,000 bytes"),
        (TOML.replace("1e-3, 10", "1.0D-3, 1.0D+1"), "write an exponent with E"),
        (TOML.replace("0, 48", "1.5 mm, 10.5 mm"), "without its unit"),
        (TOML.replace("0, 48", "0%, 48%"), "without its unit"),
        (TOML.replace("0, 48", "0, 1,000"), "without a thousands separator"),
        (TOML.replace("0, 48", "0, 1,500"), "a comma inside a number"),
        (TOML.replace("0, 48", "0; 48"), "with commas"),
        (TOML + "[constraints]\nheat = [None, 5]", "TOML has no None"),
        (TOML + '[fmu]\nfile = "C:\\models\\x.fmu"', "'single quotes'"),
        (TOML + "Gain = [0, 1]", "given twice"),
        (TOML + "[constraints]\nmax_step = 2", "max_step: is inside [constraints]; move it"),
        (TOML + "[program]\nseed = 2", "seed: is inside [program]; move it"),
        (TOML + "[program]\ncopies = []", "did you mean 'copy'?"),
        (TOML + "[program]\ncopy = 'x'", "program.copy: expected a valid list"),
        (TOML + "[program]\n[fmu]", "a run drives one thing"),
        (TOML + "[inputs]\ngian = 'g'", "did you mean 'Gain'?"),
        (TOML + "[sensors]\nload = 'L'", "'load' is not in [context]"),
        ("static = 1\n" + TOML, "static: expected true or false"),
        (TOML.encode("utf-16")[:-1], "save it as UTF-8"),
    ],
    ids=lambda value: "",
)
def test_a_fault_is_named_and_nothing_runs(folder, run, content, message):
    (folder / "problem.toml").write_bytes(content.encode() if isinstance(content, str) else content)
    outcome = run("--evaluations 1", ECHO)
    assert outcome.status == 2
    assert outcome.err.startswith("asktell: problem.toml: ")
    assert message in outcome.err
    assert "Unclosed array" not in outcome.err
    assert [path.name for path in folder.iterdir()] == ["problem.toml"]


def test_a_missing_file_is_named(run):
    assert "nowhere.toml: No such file" in run("", ECHO, "nowhere.toml").err


@pytest.mark.parametrize("line", ["start = [3, 4]", "max_step = [0.1, 0.5]"])
def test_a_key_that_passes_for_a_parameter_is_warned_of(folder, run, line):
    (folder / "problem.toml").write_text(f"{TOML}{line}\n".replace("start = {", "#"), "utf-8")
    outcome = run("--evaluations 1", ["sh", "-c", "read id x; echo $id 1"])
    assert outcome.status == 0
    assert "is inside [bounds], so it is one of them; or move it above" in outcome.err


@pytest.mark.parametrize(
    ("table", "library"), [("fmu", "fmpy"), ("opcua", "asyncua"), ("modbus", "pymodbus")]
)
def test_a_missing_extra_is_one_line(folder, run, monkeypatch, table, library):
    for name in list(sys.modules):
        if name.startswith(library) or (name.startswith("asktell_cli.") and f".{table}" in name):
            monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, library, None)
    (folder / "problem.toml").write_text(f"{TOML}[{table}]", "utf-8")
    outcome = run()
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert f'pip install ".[{table}]"' in outcome.err


WHOLE = {
    "goal": "min",
    "static": True,
    "start": {"x": 1},
    "max_step": 1,
    "bounds": {"x": {"low": 0, "high": 9}},
    "constraints": {"heat": {"high": 5}},
    "context": {"load": [0, 1]},
}
DECK = {
    "program": {"command": ["true", "{x:8.3f}"], "templates": {}, "copy": [], "stdin": None},
    "inputs": {"x": "x"},
    "outputs": {"fitness": {"file": "out", "regex": "(.)"}, "heat": {"column": 1}},
    "sensors": {"load": {"key": "load"}},
}
TAGS = {
    "modbus": {"host": "127.0.0.1", "period": 1, "enable": {"coil": 0}, "on_exit": "best"},
    "inputs": {"x": {"holding": 1, "scale": 0.1, "readback": {"input": 1}, "tolerance": 1}},
    "outputs": {"fitness": {"input": 2, "type": "float32"}, "heat": {"input": 4, "valid": [0, 9]}},
    "sensors": {"load": {"input": 5, "frozen": 9}},
}
SCALARS = st.sampled_from(
    [None, True, 0, -1, 2.5, 10**400, 1e308, float("nan"), "", " ", "\0", "é", "{", "(", "x" * 300]
)
VALUES = st.recursive(
    SCALARS, lambda v: st.lists(v, max_size=2) | st.dictionaries(SCALARS.map(str), v, max_size=2)
)


@st.composite
def damaged(draw):
    problem = table = json.loads(json.dumps(WHOLE | draw(st.sampled_from([DECK, TAGS]))))
    key = draw(st.sampled_from(sorted(table)))
    while isinstance(table[key], dict) and table[key] and draw(st.integers(0, 3)):
        table, key = table[key], draw(st.sampled_from(sorted(table[key])))
    table[key] = draw(VALUES)
    return json.dumps(problem)


@FUZZING
@given(st.one_of(damaged(), st.tuples(st.integers(0, len(TOML)), st.text(max_size=3))))
def test_any_problem_file_is_read_or_refused_in_words(run, damage):
    if not isinstance(damage, str):
        damage = TOML[: damage[0]] + damage[1] + TOML[damage[0] + 1 :]
    Path("problem.toml").write_text(damage, "utf-8")
    outcome = run("--confirm")  # which is refused last, so that nothing runs or connects
    assert outcome.status == 2
    assert outcome.err.startswith("asktell: ")
