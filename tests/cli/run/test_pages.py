"""The manual's pages on `asktell run`, and the example folders, run as a user would run them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.cli.run.command import EXAMPLES, edit, logged
from tests.cli.run.couplings.plant.servers import free_port
from tests.docs.pages import ROOT, blocks
from tests.tools import require_tool

DOCS = ROOT / "docs"


def sh(*arguments):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    env = {**os.environ, "PATH": path}
    done = subprocess.run(["sh", "-e", *arguments], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def follow(page):
    """Saves the files that the page says to save, and runs its commands. Checks what it shows."""
    script, shown = [], []
    pattern = r"(?:as `([^`\n]+)`:\n\n)?^```(\w+)\n(.*?)^```$"
    for name, language, code in re.findall(pattern, page.read_text("utf-8"), re.S | re.M):
        if name:
            script.append(f"cat > {name} <<'FILE'\n{code}FILE")
        elif language in ("sh", "text"):
            (script if language == "sh" else shown).append(code)
    output = sh("-c", "\n".join(script))
    assert [text for text in shown if text not in output] == []
    return output


def values(name, output):
    return [float(value) for value in re.findall(rf"{name}(?: =|:) (\S+)", output)]


def test_the_guide(folder):
    require_tool("gfortran")
    shutil.copytree(EXAMPLES, "clients/examples")
    output = follow(DOCS / "guides" / "simulator.md")
    _, mass, efficiency = values("best fitness", output)
    assert 39 < mass < 43
    assert efficiency > 91
    assert "status 3 (see problem.runs/failed-" in output
    assert (folder / "beam" / "beam.png").read_bytes().startswith(b"\x89PNG")


def test_the_commands_of_the_reference():
    output = follow(DOCS / "simulators.md")
    assert values("voltage", output) == pytest.approx([30, 35], abs=0.5)
    assert values("gain", output) == pytest.approx([1, 1], abs=0.5)


def test_the_plant_page_shows_the_examples():
    for name, block in zip(("opcua", "modbus"), blocks(DOCS / "plc.md", "toml"), strict=True):
        assert block in (EXAMPLES / name / "problem.toml").read_text()


@pytest.mark.parametrize(
    ("name", "needs"),
    [("beam", "gfortran"), ("filter", "ngspice"), ("fmu", "sh"), ("opcua", "sh"), ("modbus", "sh")],
)
def test_an_example_runs_with_one_command(folder, name, needs):
    require_tool(needs)
    shutil.copytree(EXAMPLES / name, folder, dirs_exist_ok=True)
    if port := {"opcua": "4840", "modbus": "5020"}.get(name):
        edit(port, str(free_port()))
    assert "evaluations: 8," in sh("run.sh", "--evaluations", "8")
    assert len({row["fitness"] for row in logged()}) > 3
