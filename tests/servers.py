"""A real `asktell serve` process, for tests."""

import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path


class Server:
    """Takes a free port at its first start, and keeps that port and its database after a restart.

    `db` is a path or a URL; by default, a temporary SQLite file. `flags` go to the command.
    """

    def __init__(self, db=None, *flags, token=None, env=None):
        self._folder = tempfile.TemporaryDirectory(prefix="asktell-server-")
        self._log = Path(self._folder.name, "log")
        self.db = str(db or Path(self._folder.name, "asktell.db"))
        self.flags = [str(flag) for flag in flags]
        self.token = token
        self.env = env or {}
        self.port = 0
        self.url = None
        self.process = None

    def start(self):
        env = {name: value for name, value in os.environ.items() if not name.startswith("ASKTELL_")}
        env |= {"OPENBLAS_NUM_THREADS": "1", **self.env}
        env |= {"ASKTELL_TOKEN": self.token} if self.token else {}
        command = ["asktell_cli", "serve", "--port", str(self.port), "--db", self.db, *self.flags]
        with self._log.open("ab") as log:
            self.process = subprocess.Popen(
                [sys.executable, "-m", *command],
                stdout=subprocess.PIPE,
                stderr=log,
                env=env,
                text=True,
                start_new_session=True,
            )
        line = self.process.stdout.readline()
        if not line.startswith("asktell serving on "):
            self.kill()
            raise RuntimeError(f"the server did not start: {line}{self.log}")
        self.url = line.split()[-1]
        self.port = int(self.url.rpartition(":")[2])
        return self

    @property
    def log(self):
        """All that it has written to stderr."""
        return self._log.read_text()

    def stop(self):
        """As an operator would: with SIGTERM."""
        if self.process is not None:
            self.process.terminate()
            try:
                self.process.wait(60)
            finally:
                self.kill()

    def kill(self):
        """With SIGKILL, workers and all."""
        if self.process is not None:
            if self.process.poll() is None:
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()
            self.process.stdout.close()
            self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.stop()
        self._folder.cleanup()
