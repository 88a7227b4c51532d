import json
import sys
import textwrap
from pathlib import Path
from types import SimpleNamespace

import pytest

from asktell_cli._main import main
from tests.cli.run.command import logged

PROBLEM = """\
goal = "max"
seed = 1
[bounds]
volts = [0, 48]
taps = [1, 9, "int"]
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The working folder, with a problem.toml."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "problem.toml").write_text(PROBLEM)
    return tmp_path


@pytest.fixture
def program():
    """Makes a Python program of some source, and returns its command."""

    def program(source):
        Path("program.py").write_text("import os, sys, time\n" + textwrap.dedent(source))
        return [sys.executable, "-I", "-S", "program.py"]

    return program


@pytest.fixture
def run(monkeypatch, capsys):
    """Calls `asktell run`. The outcome has its status, stderr, JSON summary and log."""

    def run(flags="", command=(), problem="problem.toml"):
        arguments = [problem, "--json", "--log", "log.csv", *flags.split(), "--", *command]
        monkeypatch.setattr(sys, "argv", ["asktell", "run", *arguments])
        with pytest.raises(SystemExit) as exit:
            main()
        out, err = capsys.readouterr()
        summary = out and json.loads(out)
        return SimpleNamespace(status=exit.value.code, err=err, summary=summary, log=logged())

    return run
