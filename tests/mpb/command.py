"""The `asktell` command, run in this process."""

import sys
from typing import NamedTuple
from unittest import mock

import pytest

from asktell_cli._main import main


class Outcome(NamedTuple):
    code: int
    out: str
    err: str


def asktell(capsys, *arguments):
    with (
        mock.patch.object(sys, "argv", ["asktell", *map(str, arguments)]),
        mock.patch.object(sys, "path", list(sys.path)),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return Outcome(stop.value.code, *capsys.readouterr())


def kept_runs(folder):
    """Each kept run, with what shows whether it was written again."""
    return {path: path.stat().st_ino for path in folder.glob("**/seed-*.json")}
