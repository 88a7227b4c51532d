"""docs/benchmarks.md names all there is, and its commands run."""

import re
import shlex
from pathlib import Path

import pytest

from asktell_mpb import Scenario
from asktell_mpb._landscapes.measures import MEASURES
from asktell_mpb._landscapes.scenario import NAMED
from tests.docs.pages import ROOT
from tests.mpb.command import asktell

PAGE = (ROOT / "docs" / "benchmarks.md").read_text(encoding="utf-8")
SHORTER = {
    "bench": "--runs 1 --environments 1 --vary period=50 --jobs 1 --no-report",
    "bench overhead": "--evaluations 100",
    "reproduce": "--environments 1 --jobs 1 --report-only",
}


def test_every_landscape_field_and_measure_is_described():
    assert [name for name in [*NAMED, *MEASURES] if f"`{name}`" not in PAGE] == []
    for name, field in Scenario.model_fields.items():
        assert re.search(rf"\| `{name}` \| \S+ \| {re.escape(field.description)} \|", PAGE), name


@pytest.mark.parametrize("line", re.findall(r"^asktell (.*)", PAGE, re.MULTILINE))
def test_the_commands_run(line, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1])
    shorter = SHORTER[max((name for name in SHORTER if line.startswith(name)), key=len)]
    code, out, err = asktell(capsys, *shlex.split(f"{line} {shorter}"))
    assert code == 0, err
    assert "Algorithm" in out
