"""The commands and excerpts of docs/simulators.md. Its Python runs with the other pages'."""

import re
import sys
from pathlib import Path

import pytest

from tests.docs import pages
from tests.docs.pages import ROOT
from tests.languages.toolchains import TOOLS, require_toolchain
from tests.tools import require_tool

PAGE = ROOT / "docs" / "simulators.md"
ADDRESS = "http://127.0.0.1:8000"
SOURCES = (".c", ".f90", ".java", ".mjs", ".m", ".sh")


def blocks(language, containing=""):
    return [block for block in pages.blocks(PAGE, language) if containing in block]


def test_the_curl_lines_reach_a_best_setting(server, sh, tmp_path):
    require_tool("curl")
    [script] = blocks("sh", "curl -sS")
    outcome = sh(script.replace(ADDRESS, server.url).replace("/plant", "/curl-plant"), tmp_path)
    assert '{"points":[{"id":1,"x":[12.0],' in outcome.stdout
    assert re.search(r"\}3 \S+\n3.2 12.0\n$", outcome.stdout)


@pytest.mark.parametrize("language", TOOLS)
def test_an_example_follows_the_peak_across_a_change(language, guarded_server, checkout, sh):
    require_toolchain(language)
    [script] = [b for b in blocks("sh") if re.search(rf"clients/{language}\b", b)]
    script = script.replace(ADDRESS, guarded_server.url)
    outcome = sh(script, checkout, ASKTELL_TOKEN=guarded_server.token)
    assert outcome.returncode == 0, outcome.stderr
    found = re.fullmatch(
        r"best after 150: (\S+) (\S+)\nbest after 300: (\S+) (\S+)\n", outcome.stdout
    )
    assert list(map(float, found.groups())) == pytest.approx([30, 60, 40, 50], abs=1)


@pytest.mark.parametrize("language", TOOLS)
def test_an_excerpt_is_part_of_its_example(language):
    [excerpt] = blocks(language)
    files = (ROOT / "clients" / language).iterdir()
    sources = [path.read_text() for path in files if path.suffix in SOURCES]
    assert " ".join(excerpt.split()) in " ".join("".join(sources).split())


@pytest.mark.parametrize(("using", "voltage"), [("awk", 30), ("simulator.py", 35)])
def test_asktell_run_finds_the_optimum(sh, tmp_path, using, voltage):
    (tmp_path / "problem.toml").write_text(*blocks("toml"))
    [script] = blocks("sh", using)
    outcome = sh(f'PATH="$BIN:$PATH"\n{script}', tmp_path, BIN=str(Path(sys.executable).parent))
    assert outcome.returncode == 0, outcome.stderr
    best = {name: float(value) for name, value in re.findall(r"(\w+) = (\S+)", outcome.stdout)}
    assert best == pytest.approx({"voltage": voltage, "gain": 1}, abs=0.5)
