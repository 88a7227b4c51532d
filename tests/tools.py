"""Programs that tests need and pip cannot install: compilers, simulators, a browser."""

import os
import shutil
from typing import NoReturn

import pytest


def missing(what: str) -> NoReturn:
    """Skip the test, or fail it where everything should be there, as in CI."""
    if os.environ.get("ASKTELL_REQUIRE_TOOLS"):
        pytest.fail(f"{what} is not installed, and ASKTELL_REQUIRE_TOOLS is set")
    pytest.skip(f"{what} is not installed")


def require_tool(name: str) -> str:
    """The path of the program `name`. Without it the test does not go on."""
    return shutil.which(name) or shutil.which(name, path="/usr/sbin") or missing(name)
