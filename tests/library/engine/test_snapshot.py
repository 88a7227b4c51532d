import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from asktell import InvalidSnapshot, Optimizer
from asktell._engine.snapshot import rehearse
from asktell.algorithms._registry import entries
from tests.tools import require_tool

FIXTURES = Path(__file__).parents[2] / "fixtures" / "snapshots"
ALGORITHMS = [entry.name for entry in entries() if entry.name == entry.algorithm.name]


def cone(x, summit=0.3):
    return -float(np.linalg.norm(x - summit))


def mid_batch(algorithm="alspt"):
    """An optimizer that has seen two changes and has five points pending."""
    bounds = {"a": (0, 1), "b": (0.05, 1, "log")}
    optimizer = Optimizer(bounds, goal="max", algorithm=algorithm, seed=2**70)
    point = optimizer.ask()
    for step in range(1000):
        point = optimizer.step(point, cone(point.x, 0.28 + step // 400 * 0.01), epoch=step // 400)
    return optimizer, [point, *optimizer.ask(4)]


def test_another_process_goes_on_with_the_old_ids(tmp_path):
    optimizer, points = mid_batch()
    optimizer.save(tmp_path / "state.json")
    ids, fitness = [p.id for p in points], [cone(p.x) for p in points]
    script = (
        "from asktell import Optimizer;"
        f"print(Optimizer.load('state.json').step({ids}, {fitness}, n=20).x.tolist())"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path)
    assert json.loads(printed) == optimizer.step(ids, fitness, n=20).x.tolist()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_trip_through_javascript_changes_nothing(algorithm):
    text = (FIXTURES / "format-1" / f"{algorithm}.json").read_text()
    script = "console.log(JSON.stringify(JSON.parse(fs.readFileSync(0, 'utf8'))))"
    back = subprocess.check_output([require_tool("node"), "-e", script], input=text.encode())
    assert Optimizer.restore(back).ask(30) == Optimizer.restore(text).ask(30)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_format_1_opens_and_goes_on(algorithm):
    """The fixtures are `mid_batch(algorithm)`, saved once and never again."""
    optimizer = Optimizer.load(FIXTURES / "format-1" / f"{algorithm}.json")
    assert optimizer.status[:6] == (1005, 1000, 5, 0, 2, 2)
    assert optimizer.best.x == pytest.approx([0.3, 0.3], abs=0.05)
    assert optimizer.tell(range(1001, 1006), [None] * 5).accepted == 5
    for _ in range(1500):
        point = optimizer.ask()
        optimizer.tell(point, cone(point.x, 0.36), epoch=3)
    assert optimizer.best.x == pytest.approx([0.36, 0.36], abs=0.03)


def run_heated(optimizer, steps, summit):
    for _ in range(steps):
        point = optimizer.ask(context={"load": 5})
        optimizer.tell(point, cone(point.x[:2], summit), outputs={"heat": point.x[0]})


def operated(algorithm):
    """An optimizer with a limit and a context, after each of an operator's calls."""
    bounds = {"a": (0, 1), "b": {"low": 0, "high": 1, "step": 0.01}, "c": (0, 360, "periodic")}
    spec = {"constraints": {"heat": (None, 0.6)}, "context": {"load": (0, 10)}, "seed": 1}
    optimizer = Optimizer(bounds, goal="max", algorithm=algorithm, start=[0.2, 0.2, 0], **spec)
    optimizer.import_history(b"a,b,c,fitness,heat,load\n0.2,0.2,0,-0.14,0.2,5\n")
    run_heated(optimizer, 20, 0.3)
    optimizer.update(bounds={"a": (0, 0.9)})
    run_heated(optimizer, 180, 0.3)
    optimizer.forget(200)
    optimizer.hold(at=[0.1, 0.5, 90])
    optimizer.ask()
    return optimizer


@pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_format_2_opens_and_goes_on(algorithm):
    """The fixtures are `operated(algorithm)`, saved once and never again."""
    optimizer = Optimizer.load(FIXTURES / "format-2" / f"{algorithm}.json")
    assert optimizer.status[:3] == (201, 201, 1)
    assert (optimizer.spec["bounds"][0]["high"], optimizer.status.context) == (0.9, {"load": 5})
    assert optimizer.best.x[:2] == pytest.approx([0.3, 0.3], abs=0.1)
    assert optimizer.best.outputs["heat"] == pytest.approx(optimizer.best.x[0], abs=0.01)
    assert optimizer.step(201, None).x.tolist() == [0.1, 0.5, 90]
    optimizer.resume()
    optimizer.tell(changed=True)
    run_heated(optimizer, 60, 0.35)
    assert optimizer.status.feasible


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_saved_again_by_an_editor_opens(tmp_path, encoding):
    optimizer, _ = mid_batch()
    text = json.dumps(json.loads(optimizer.snapshot()), indent=1)
    (tmp_path / "state.json").write_text(text, encoding, newline="\r\n")
    assert Optimizer.load(tmp_path / "state.json").ask(5) == optimizer.ask(5)


def test_a_failed_save_leaves_the_old_file(tmp_path, monkeypatch):
    optimizer, _ = mid_batch()
    path = tmp_path / "state.json"
    path.write_text("old")

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(OSError, match=r"No space.*state\.json"):
        optimizer.save(path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("state.json", "old")]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda text: text[:-40], "truncated"),
        (lambda text: text.replace('"format":2', '"format":3'), "format 3, newer"),
        (lambda text: "[1, 2]", "no format number"),
        (lambda text: "[" * 100_000, "not JSON"),
        (lambda text: "state.json", "use load"),
        (json.loads, "must be JSON text"),
    ],
)
def test_the_error_says_what_is_wrong_with_the_text(spoil, message):
    with pytest.raises(InvalidSnapshot, match=message):
        Optimizer.restore(spoil(mid_batch()[0].snapshot()))


def edited(path, value):
    data = part = json.loads(mid_batch()[0].snapshot())
    *parents, last = path
    for key in parents:
        part = part[key]
    part[last] = value
    return json.dumps(data)


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (["told"], -1),
        (["told"], 3),
        (["spec", "algorithm"], "os:system"),
        (["spec", "options", "archive_size"], 10**9),
        (["spec", "bounds", 0, "high"], 0.01),
        (["random", "state"], "9" * 50),
        (["points", "next_id"], 7),
        (["points", "pending", 0, "id"], 1),
        (["points", "awaited"], [3]),
        (["best", "records", 0, "score"], "NaN"),
        (["state", "climb", "x"], "1:AAAAAAAA4D8="),
        (["state", "phase"], "dancing"),
        (["state"], None),
    ],
)
def test_an_inconsistent_snapshot_is_refused(path, value):
    with pytest.raises(InvalidSnapshot, match="inconsistent"):
        Optimizer.restore(edited(path, value))


@pytest.mark.parametrize(
    ("path", "value"),
    [(["points", "pending", 0, "tags"], [[1, 99]]), (["state", "offsets_left"], 999)],
)
def test_a_rehearsal_finds_state_that_cannot_go_on(path, value):
    with pytest.raises(InvalidSnapshot, match="cannot go on"):
        rehearse(edited(path, value))
