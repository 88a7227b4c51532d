"""docs/benchmarks.md names all there is, and its commands and those of the guide run."""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from asktell_mpb import Scenario
from asktell_mpb._landscapes.measures import MEASURES
from asktell_mpb._landscapes.scenario import NAMED
from tests.docs.pages import ROOT, blocks
from tests.mpb.command import asktell

DOCS = ROOT / "docs"
PAGE = (DOCS / "benchmarks.md").read_text(encoding="utf-8")
GUIDE = (DOCS / "guides" / "compare.md").read_text(encoding="utf-8")
COMMAND = re.compile(r"^asktell (.*)", re.MULTILINE)
SHORTER = {
    "bench": "--runs 1 --environments 1 --vary period=50 --jobs 1 --no-report",
    "bench overhead": "--evaluations 100",
    "reproduce": "--environments 1 --jobs 1 --report-only",
}


@pytest.fixture
def readers_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(blocks(DOCS / "guides" / "compare.md", "python")[0])
    Path("asktell_wander.py").write_text(blocks(DOCS / "plugins.md", "python")[0])
    Path("docs").mkdir()
    shutil.copy(DOCS / "reproduction-runs.csv", "docs")
    yield
    for name in ("mine", "asktell_wander"):
        sys.modules.pop(name, None)


def test_every_landscape_field_and_measure_is_described():
    assert [name for name in [*NAMED, *MEASURES] if f"`{name}`" not in PAGE] == []
    for name, field in Scenario.model_fields.items():
        assert re.search(rf"\| `{name}` \| \S+ \| {re.escape(field.description)} \|", PAGE), name


@pytest.mark.parametrize("line", COMMAND.findall(PAGE + GUIDE))
def test_the_commands_run(line, capsys, readers_folder):
    shorter = SHORTER[max((name for name in SHORTER if line.startswith(name)), key=len)]
    code, out, err = asktell(capsys, *shlex.split(f"{line} {shorter}"))
    assert code == 0, err
    assert "Algorithm" in out


def test_the_guides_optimizer_gets_the_row_that_it_shows(capsys, readers_folder):
    alone = COMMAND.findall(GUIDE)[0].replace(" -a alspt -a psols", "")
    out = asktell(capsys, *shlex.split(alone), "--jobs", 1, "--no-report").out
    rows = re.findall(
        r"^\| (mine:Climber|.*, published) \| (.*?) \| (.*?) ?\|", GUIDE, re.MULTILINE
    )
    assert len(rows) == 3
    for row in rows:
        assert " ".join(row).strip() in " ".join(out.split())


def test_an_algorithm_subclass_takes_options_hints_and_batches_in_worker_processes(
    capsys, readers_folder
):
    names = ["-a", "asktell_wander:Wander", "-a", "asktell_wander:Wander,step=0.1"]
    short = ["-s", "period=50,environments=2", "--runs", 1, "--hints", "--batch", 2, "--no-report"]
    command = [sys.executable, "-m", "asktell_cli", "bench", *names, *map(str, short), "--json"]
    done = subprocess.run([*command, "--jobs", "2"], capture_output=True, check=True)
    assert len({each["offline_error"]["mean"] for each in json.loads(done.stdout)["results"]}) == 2

    code, _, err = asktell(capsys, "bench", "-a", "asktell_wander:Wander,stp=1")
    assert (code, "did you mean 'step'" in err) == (2, True)
