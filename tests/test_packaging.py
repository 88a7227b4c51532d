"""What an installation holds, and what another package can add to it."""

import os
import subprocess
import sys
import zipfile

from tests.docs.pages import ROOT, blocks

PACKAGES = {"asktell", "asktell_cli", "asktell_client", "asktell_mpb", "asktell_server"}
PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-build-isolation", "--no-index"]


def test_the_wheel_holds_the_five_packages_whole_and_nothing_else(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    shipped = {name for name in names if ".dist-info/" not in name}
    folders = [ROOT / "asktell", *ROOT.glob("server/asktell_*"), *ROOT.glob("clients/asktell_*")]
    source = {
        path.relative_to(folder.parent).as_posix()
        for folder in folders
        for path in folder.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    }
    assert shipped == source
    assert {f"{name}/py.typed" for name in PACKAGES} <= shipped


def test_the_documented_plug_in_installs_and_passes_the_contract_suite(tmp_path):
    page, project, site = ROOT / "docs" / "plugins.md", tmp_path / "project", tmp_path / "site"
    algorithm, suite = blocks(page, "python")
    project.mkdir()
    (project / "asktell_wander.py").write_text(algorithm)
    broken = 'entry-points."asktell.algorithms".broken = "no_such_module:Algorithm"\n'
    (project / "pyproject.toml").write_text(blocks(page, "toml")[0] + broken)
    (tmp_path / "test_wander.py").write_text(suite)
    subprocess.run([*PIP, "install", *OFFLINE, "--target", site, project], check=True)

    def python(*arguments):
        environment = {**os.environ, "PYTHONPATH": str(site)}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=environment, capture_output=True, text=True
        )

    done = python("-m", "pytest", "-q", "test_wander.py")
    assert done.returncode == 0, done.stdout
    refused = python(
        "-c", "import asktell; asktell.Optimizer([(0, 1)], goal='max', algorithm='broken')"
    )
    assert "failed to load: ModuleNotFoundError" in refused.stderr
