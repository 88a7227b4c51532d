import csv
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import time
import traceback
from pathlib import Path

import httpx
import pytest

import asktell_mpb
from tests.mpb.command import asktell, kept_runs

SHORT = ["--setting", "period=60,environments=2", "--runs", 2]
FIXTURES = Path(__file__).parents[1] / "fixtures" / "results"
WALKER = """
import numpy as np

class Walker:
    def __init__(self, bounds, seed, stride=1.0):
        self.x, self.stride = np.mean(bounds, axis=1), stride
    def ask(self):
        self.x = self.x + self.stride * {direction}
        return self.x
    def tell(self, point, fitness):
        pass

def nothing(bounds, seed):
    return None

def short(bounds, seed):
    return Walker(bounds[1:], seed)
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    write_walker()
    yield tmp_path
    sys.modules.pop("walker", None)


def write_walker(direction="1"):
    Path("walker.py").write_text(WALKER.format(direction=direction))
    sys.modules.pop("walker", None)


def bench(capsys, *arguments, where=("--jobs", 1)):
    outcome = asktell(capsys, "bench", "--json", "--no-report", *where, *arguments)
    assert outcome.code == 0, outcome.err
    return json.loads(outcome.out)


def test_it_ranks_algorithms_and_leaves_a_table_and_a_page(capsys, folder):
    setting = "dims=2,period=300,environments=2"
    names = ["-a", "random", "-a", "alspt", "-a", "walker:Walker,stride=9"]
    arguments = [*names, "-s", setting, "--vary", "peaks=1,2", "--runs", 5, "--first-seed", 3]
    code, out, _ = asktell(capsys, "bench", *arguments, "--jobs", 1, "--out", "here")

    assert code == 0
    assert re.search(r"^walker:Walker,stride=9 .* 3 +0\.0\d+ *$", out, re.MULTILINE)
    assert all(text in out for text in (f"{setting},peaks=2", "±", "Kruskal-Wallis", "Friedman"))
    rows = list(csv.DictReader((folder / "here/bench.csv").read_text().splitlines()))
    assert len(rows) == 3 * 2 * 5
    expected = asktell_mpb.run("random", f"{setting},peaks=1", seed=3)
    assert float(rows[0]["offline_error"]) == expected.offline_error
    page = (folder / "here/bench.html").read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{10})', page) == ["data:image"] * 4
    assert f"asktell bench --algorithm random --algorithm alspt --algorithm {names[-1]}" in page
    assert all(text in page for text in ("--first-seed 3<", "Seeds 3 to 7", "numpy", "A band is"))


def test_names_stay_text_in_the_page_and_the_table(capsys, folder):
    Path("tagged.py").write_text(
        "from walker import Walker\ndef make(bounds, seed, tag): return Walker(bounds, seed)"
    )
    name = r"tagged:make,tag=<b>[red]$\frac$"
    code, out, _ = asktell(capsys, "bench", "-a", name, *SHORT, "--jobs", 1, "--token", "hush")
    page = (folder / "asktell-results/bench.html").read_text(encoding="utf-8")
    assert code == 0
    assert name in out
    assert "<b>" not in page
    assert "hush" not in page
    assert "&lt;b&gt;" in page


def test_finished_runs_are_reused_and_a_damaged_one_is_made_again(capsys, folder):
    first = bench(capsys, "-a", "alspt", *SHORT)
    kept = kept_runs(folder)
    assert bench(capsys, "-a", "AR", *SHORT)["results"][0]["seeds"] == [1, 2]
    assert kept_runs(folder) == kept

    damaged = min(kept)
    damaged.write_text(damaged.read_text()[:50])
    assert bench(capsys, "-a", "alspt", *SHORT) == first


@pytest.mark.parametrize(
    "change",
    [
        ["--hints"],
        ["--batch", 3],
        ["--environments", 3],
        ["--vary", "shift=2"],
        ["--free-reevaluation"],
        ["--landscape-seed", 0],
    ],
)
def test_runs_under_other_conditions_are_not_reused(capsys, folder, change):
    bench(capsys, "-a", "random", *SHORT)
    bench(capsys, "-a", "random", *SHORT, *change)
    assert len(kept_runs(folder)) == 4


def test_reuse_is_announced_and_can_be_refused(capsys, folder):
    arguments = ["bench", "-a", "random", *SHORT, "--jobs", 1, "--no-report"]
    assert "Reusing" not in asktell(capsys, *arguments).err
    assert "Reusing 2 finished runs" in asktell(capsys, *arguments).err
    for path in kept_runs(folder):
        path.write_text(
            re.sub(r'"offline_error": [\d.]+', '"offline_error": 777', path.read_text())
        )
    assert "777" in asktell(capsys, *arguments).out
    assert "777" not in asktell(capsys, *arguments, "--fresh").out


@pytest.mark.parametrize("module", ["turns", "folder_of.turns"])
def test_an_edit_that_acts_only_late_in_a_run_has_it_made_again(capsys, folder, module):
    """The edit is in a module that the optimizer imports, or in its own folder of modules."""
    place = Path(*module.split(".")).with_suffix(".py")
    place.parent.mkdir(exist_ok=True)
    entry = module.replace("turns", "entry")

    def error_after_writing(late):
        place.write_text(f"def sign(x): return {late} if x > 95 else 1")
        source = WALKER.format(direction="sign(self.x[0])") + f"from {module} import sign"
        place.with_stem("entry").write_text(source)
        summary = bench(capsys, "-a", f"{entry}:Walker", "-s", "period=5,environments=12")
        for name in (module, entry, "folder_of"):
            sys.modules.pop(name, None)
        return summary["results"][0]["mean_regret"]["mean"]

    assert error_after_writing(1) != error_after_writing(-1)
    assert len({path.parent for path in kept_runs(folder)}) == 1


def test_runs_of_the_released_alspt_are_found_under_its_former_timing(capsys, folder):
    bench(capsys, "-a", "alspt,check_timing=any", *SHORT)
    (options,) = {
        str(json.loads(path.read_text())["case"]["options"]) for path in kept_runs(folder)
    }
    assert "check_interval" in options
    assert "check_timing" not in options


@pytest.mark.parametrize(
    ("source", "raised"),
    [
        ("def make(bounds, seed): return 1 / 0", ZeroDivisionError),
        ("import nowhere", ModuleNotFoundError),
        ("def make(:", SyntaxError),
        ("import asktell\ndef make(bounds, seed): asktell.Optimizer([], goal='max')", RuntimeError),
    ],
)
def test_a_bug_of_the_users_shows_their_traceback(capsys, monkeypatch, source, raised):
    Path("buggy.py").write_text(source)
    monkeypatch.delitem(sys.modules, "buggy", raising=False)
    with pytest.raises(raised) as caught:
        asktell(capsys, "bench", "-a", "buggy:make")
    sys.modules.pop("buggy", None)
    assert 'buggy.py", line' in "".join(traceback.format_exception(caught.value))


def test_points_outside_the_bounds_are_mentioned_also_for_kept_runs(capsys):
    arguments = ["bench", "-a", "walker:Walker,stride=0.52", *SHORT, "--jobs", 1, "--no-report"]
    said = "asked 20% of its points outside the bounds"
    assert said in " ".join(asktell(capsys, *arguments).out.split())
    assert said in asktell(capsys, *arguments, "--json").err


def test_too_few_runs_for_a_ranking_get_the_number_needed(capsys):
    names = [word for stride in range(7) for word in ("-a", f"walker:Walker,stride=0.{stride}")]
    arguments = ["bench", *names, "-s", "period=9,environments=1", "--jobs", 1, "--no-report"]
    few, enough = (asktell(capsys, *arguments, "--runs", runs).out for runs in (4, 6))
    assert ("--runs 6" in few, "Rank" in few) == (True, False)
    assert ("--runs 6" in enough, "Rank" in enough) == (False, True)


@pytest.mark.parametrize(
    ("setting", "rows"),
    [
        ("period=500", [r"HdPSO, published +3\.41", r"CHPSO\(ES-NDS\), published +3\.\d4"]),
        ("F8", [r"CEC 2025 best, published +5\.61"]),
        ("period=501", []),
    ],
)
def test_published_figures_stand_beside_the_results(capsys, setting, rows):
    short = ["-s", setting, "--environments", 1, "--runs", 1, "--jobs", 1, "--no-report"]
    out = asktell(capsys, "bench", "-a", "walker:Walker,stride=0", *short).out
    assert out.count(", published") == len(rows)
    assert all(re.search(row, out) for row in rows)
    assert ("do not compare" in " ".join(out.split())) == bool(rows)


def test_the_cost_is_announced_before_a_long_run(capsys, monkeypatch):
    def stop(self, seed):
        if seed:  # and not the check before the runs
            raise KeyboardInterrupt

    monkeypatch.setattr("asktell_mpb._runs.case.Case.run", stop)
    code, _, err = asktell(capsys, "bench", "-a", "walker:Walker", "--runs", 2000, "--jobs", 1)
    assert code == 130
    assert re.search(r"2,000, with 1,000,000,000 evaluations; about \d+ \w+ of CPU time\.", err)


def test_runs_may_share_their_landscapes(capsys):
    def errors(algorithm):
        (result,) = bench(capsys, "-a", algorithm, *SHORT, "--landscape-seed", 2)["results"]
        assert (result["seeds"], result["landscape_seed"]) == ([1, 2], 2)
        return result["offline_error"]["values"]

    assert len(set(errors("walker:Walker"))) == 1
    first, second = errors("random")
    assert first != second == asktell_mpb.run("random", SHORT[1], seed=2).offline_error


def test_a_free_reevaluation_is_of_an_old_point_and_only_once(capsys):
    Path("cycle.py").write_text(
        "TOLD = []\n"
        "class Cycle:\n"
        "    def __init__(self, bounds, seed): TOLD.clear()\n"
        "    def ask(self): return [len(TOLD) % 3] * 5\n"
        "    def tell(self, point, fitness, changed): TOLD.append(changed)\n"
    )
    setting = ["-s", "period=4,environments=2", "--runs", 1, "--hints", "--free-reevaluation"]
    assert bench(capsys, "-a", "cycle:Cycle", *setting)["results"][0]["free_reevaluation"]
    # Four that count, the first of the new landscape, two free ones, and three that count.
    assert sys.modules.pop("cycle").TOLD == [False] * 4 + [True] + [False] * 5


def test_a_result_in_format_1_is_read_and_continued(capsys, folder):
    arguments = ["-a", "walker:Walker", "-s", "period=60,environments=2"]
    bench(capsys, *arguments, "--runs", 1)
    (path,) = kept_runs(folder)
    shutil.copy(FIXTURES / "format-1.json", path)
    stored = json.loads(path.read_text())["result"]["offline_error"]
    kept = kept_runs(folder)

    values = bench(capsys, *arguments, "--runs", 2)["results"][0]["offline_error"]["values"]
    assert (len(values), values[0]) == (2, stored)
    assert kept_runs(folder)[path] == kept[path]

    path.write_text('{"format": 2}')
    code, _, err = asktell(capsys, "bench", *arguments, "--jobs", 1)
    assert code == 2
    assert "newer format" in err


@pytest.mark.parametrize(
    ("send", "number"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGTERM)]
)
def test_a_stop_loses_nothing_and_the_same_command_resumes(capsys, folder, send, number):
    arguments = ["-a", "walker:Walker", "-s", "period=2000,environments=2"]
    command = [sys.executable, "-m", "asktell_cli", "bench", *arguments, "--no-report"]
    with subprocess.Popen(
        [*command, "--runs", "10000", "--jobs", "2"],
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        deadline = time.monotonic() + 300
        while len(kept_runs(folder)) < 3 and process.poll() is None and time.monotonic() < deadline:
            time.sleep(0.01)
        send(process.pid, number)
        _, err = process.communicate(timeout=120)  # a worker left behind would hold the pipe
    assert process.returncode == 130
    assert "carries on" in err
    assert "Traceback" not in err

    kept = kept_runs(folder)
    resumed = bench(capsys, *arguments, "--runs", 6)
    assert kept.items() <= kept_runs(folder).items()
    assert resumed == bench(capsys, *arguments, "--runs", 6, "--out", "afresh")


def test_a_dask_cluster_gives_the_same_results(capsys):
    from distributed import LocalCluster

    arguments = ["-a", "alspt", "-a", "random", *SHORT]
    with LocalCluster(n_workers=1, threads_per_worker=2, dashboard_address=None) as cluster:
        there = bench(capsys, *arguments, where=("--scheduler", cluster.scheduler_address))
    assert there == bench(capsys, *arguments, "--out", "afresh")


@pytest.mark.parametrize("conditions", [[], ["--hints"], ["--batch", 4]])
def test_a_server_gives_the_same_results_and_is_left_clean(capsys, server, conditions):
    arguments = ["-a", "alspt", "-s", "period=25,environments=2", "--runs", 1, *conditions]
    assert bench(capsys, *arguments, "--url", server.url) == bench(capsys, *arguments)
    listed = httpx.get(f"{server.url}/v1/optimizers?limit=1000").json()["optimizers"]
    assert not [each for each in listed if each["name"].startswith("bench-")]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-a", "alsp"], "did you mean 'alspt'"),
        (["-a", "alspt,ordr=npt"], "did you mean 'order'"),
        (["-a", "order=npt"], "must begin with"),
        (["-a", "nowhere:make"], "No module named 'nowhere'"),
        (["-a", "walker:Runner"], "no attribute 'Runner'"),
        (["-a", "walker:Walker,speed=2"], "speed"),
        (["-a", "walker:nothing"], "no attribute 'ask'"),
        (["-a", "walker:short"], "expected 5 finite numbers"),
        (["-a", "walker:Walker", "--hints"], "changed"),
        (["-a", "random", "--batch", 10**9], "batch"),
        (["-s", "F13"], "'F13' is unknown"),
        (["--vary", "peaks"], "KEY=A,B"),
        (["--vary", "peaks=5,0"], "peaks=0"),
        (["--environments", 0], "environments=0"),
        (["--measure", "error"], "measure"),
        (["-s", "drift", "--measure", "tracked_ratio"], "drift"),
        (["-s", "noisy", "--free-reevaluation"], "without drift or noise"),
        (["--url", "localhost"], "url"),
        (["--jobs", 2, "--scheduler", "nonsense://x"], "--jobs or --scheduler"),
        (["--out", "walker.py"], "cannot write"),
        (["--runs", 3, "overhead"], "after the command's name"),
    ],
)
def test_a_mistake_gets_one_line_before_any_run(capsys, folder, arguments, message):
    code, out, err = asktell(capsys, "bench", *arguments)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert not kept_runs(folder)


@pytest.mark.parametrize(
    ("address", "message"),
    [
        ("localhost", "missing port"),
        ("tls://127.0.0.1:{port}", "TLS"),
        ("127.0.0.1:{port}", "no Dask scheduler answers"),
    ],
)
def test_a_wrong_scheduler_gets_one_line(address, message):
    """In a process of its own, since Dask also prints at the exit."""
    with socket.create_server(("127.0.0.1", 0)) as silent:
        where = ["--scheduler", address.format(port=silent.getsockname()[1])]
        command = [sys.executable, "-m", "asktell_cli", "bench", "-a", "random", *where]
        done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert message in done.stderr


def test_a_server_that_is_not_there_gets_one_line(capsys, caplog):
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{unanswered.getsockname()[1]}"
        code, _, err = asktell(capsys, "bench", "--url", url)
    assert (code, err.count("\n"), caplog.text) == (2, 1, "")
    assert f"cannot reach {url}" in err


def test_a_report_that_cannot_be_written_keeps_the_runs(capsys, folder):
    (folder / "asktell-results" / "bench.csv").mkdir(parents=True)
    code, _, err = asktell(capsys, "bench", "-a", "random", *SHORT, "--jobs", 1)
    assert (code, len(kept_runs(folder))) == (2, 2)
    assert "bench.csv" in err


def test_a_missing_extra_gets_the_install_command(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy", None)
    code, _, err = asktell(capsys, "bench")
    assert code == 2
    assert 'pip install ".[bench]"' in err


def test_overhead_shows_memory_that_grows(capsys):
    Path("hoarder.py").write_text(
        "from walker import Walker\n"
        "class Hoarder(Walker):\n"
        "    history = ()\n"
        "    def tell(self, point, fitness): self.history += (point,)\n"
    )
    names = ["-a", "walker:Walker", "-a", "hoarder:Hoarder"]
    code, out, _ = asktell(capsys, "bench", "overhead", *names, "--evaluations", 1000, "--json")
    flat, growing = json.loads(out)
    assert (code, flat["evaluations"], len(flat["ratios"])) == (0, 1000, 10)
    assert flat["kilobytes"][-1] == flat["kilobytes"][0]
    assert growing["kilobytes"][-1] > 5 * growing["kilobytes"][0]
