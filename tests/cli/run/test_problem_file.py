import json

import pytest

from asktell import Optimizer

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
        (JSON.encode("cp1252"), "line 9 is in a legacy code page"),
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
    assert [path.name for path in folder.iterdir()] == ["problem.toml"]


def test_a_missing_file_is_named(run):
    assert "nowhere.toml: No such file" in run("", ECHO, "nowhere.toml").err
