"""A server in a child process, for the commands that bring their own."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager

from asktell import AskTellError

SERVE = ("asktell_cli", "serve", "--port", "0")


@contextmanager
def child_server(*module_and_arguments: str) -> Iterator[str]:
    """The URL that the module prints once it listens, for as long as it runs."""
    # Settings meant for the user's own server, such as its token, must not reach this one.
    env = {name: value for name, value in os.environ.items() if not name.startswith("ASKTELL_")}
    command = [sys.executable, "-P", "-m", *module_and_arguments]
    with (
        tempfile.TemporaryFile("w+", errors="replace") as log,
        subprocess.Popen(command, stdout=subprocess.PIPE, stderr=log, env=env, text=True) as child,
    ):
        try:
            line = child.stdout.readline() if child.stdout else ""
            if " serving on " not in line:
                log.seek(0)
                reason = log.read().strip().rpartition("\n")[2]
                raise AskTellError(f"the server did not start: {reason}")
            yield line.split()[-1]
        finally:
            child.kill()  # which loses nothing, and waits for no open connection
