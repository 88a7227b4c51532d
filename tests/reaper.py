"""Ends every process that a test run started, however the run itself ends.

The run puts a mark in its environment, which all its descendants inherit. This program waits for
the run's end of a pipe to close, as it does even at a SIGKILL, and then kills all that has it.
"""

import os
import secrets
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


def start():
    """Keep the returned process for as long as the run lasts."""
    mark = f"TEST_RUN_{secrets.token_hex(8)}"
    command = [sys.executable, "-I", __file__, mark]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    reaper = subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **quiet)
    os.environ[mark] = "1"
    return reaper


def kill_marked(mark):
    for environment in Path("/proc").glob("[0-9]*/environ"):
        with suppress(OSError):  # it has ended, or is somebody else's
            if mark.encode() in environment.read_bytes():
                os.kill(int(environment.parent.name), signal.SIGKILL)


if __name__ == "__main__":
    sys.stdin.read()
    kill_marked(sys.argv[1])
