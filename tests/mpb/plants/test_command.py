"""`asktell bench plants`."""

import json
import re
import subprocess
import sys

import pytest

from asktell_mpb._plants.peers.plain import PEERS


def bench(*arguments):
    command = [sys.executable, "-m", "asktell_cli", "bench", "plants", "--jobs", "1", "--runs", "1"]
    return subprocess.run([*command, *arguments], capture_output=True, text=True, timeout=600)


def test_the_command_sets_an_algorithm_beside_the_peers():
    figures = json.loads(bench("-p", "Hill-2", "-a", "random", "--json").stdout)["hill-2"]
    assert list(figures) == ["random", *PEERS]
    assert figures["random"]["regrets"][0] > 3 * max(figures[peer]["regrets"][0] for peer in PEERS)


def test_each_group_has_a_table_with_its_own_mean():
    done = bench("-p", "penalty", "-p", "edge-2", "-a", "random")
    limits, upsets, _ = done.stdout.split("Geometric mean")
    assert "edge-2" in limits and "penalty" in upsets
    _, breaches, worst = re.findall(r"([\d.]+) / ([\d.]+) / (\d+)", limits)[-1]
    assert float(breaches) > 20 and int(worst) > 50


def test_printed_figures_go_into_a_page(tmp_path):
    printed, page = tmp_path / "results.json", tmp_path / "page.md"
    printed.write_text(bench("-p", "shift", "-a", "random", "--json").stdout)
    page.write_text("Above\n<!-- table: upsets -->\nstale\n<!-- /table -->\nBelow\n")
    subprocess.run([sys.executable, "-m", "asktell_mpb._plants.report", printed, page], check=True)
    assert re.fullmatch(
        r"Above\n<.*>\n\n(\|.*\n){2}\| shift .*\n.*\n\n<.*>\nBelow\n", page.read_text()
    )


def test_the_command_shows_what_noise_and_drift_do():
    lines = bench("--conditions", "-a", "alspt").stdout.splitlines()
    cells = next(line for line in lines if line.startswith("alspt")).replace("/", "").split()
    still, noisy = int(cells[3]), int(cells[6])
    assert still == 0 < noisy


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-p", "hil-2"], "did you mean 'hill-2'"),
        (["-a", "cma-es"], "not a registered algorithm"),
        (["--conditions", "-p", "solar"], "plants of its own"),
    ],
)
def test_the_command_names_a_mistake(arguments, message):
    done = bench(*arguments)
    assert (done.returncode, message in done.stderr) == (2, True)
