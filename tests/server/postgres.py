"""A throwaway cluster of the system's PostgreSQL, reached through a socket in its own folder."""

import os
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.tools import missing


def _find_programs():
    if on_path := shutil.which("initdb"):
        return Path(on_path).resolve().parent
    # Debian and Ubuntu keep the server's programs off the PATH, in a folder for each version.
    found = [path.parent for path in Path("/usr/lib/postgresql").glob("*/bin/initdb")]
    if not found:
        missing("PostgreSQL")
    return max(found, key=lambda folder: float(folder.parent.name))


class Postgres:
    def __init__(self, programs, folder, user):
        self.programs, self._folder, self._user = programs, folder, user

    def url(self, database="postgres", password=""):
        return f"postgresql://postgres:{password}@/{database}?host={self._folder}"

    def create(self):
        self._run("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8", "--no-locale")

    def start(self):
        options = f"-h '' -k '{self._folder}'"
        self._run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=fast")

    def _run(self, program, *arguments):
        done = subprocess.run(
            [self.programs / program, "--pgdata=data", *arguments],
            cwd=self._folder,
            user=self._user,
            capture_output=True,
            text=True,
        )
        log = self._folder / "log"
        assert done.returncode == 0, done.stderr + (log.read_text() if log.exists() else "")


@contextmanager
def running_postgres():
    programs = _find_programs()
    # Not under pytest's tmp_path: that is closed to other users, and too long for a socket's name.
    with tempfile.TemporaryDirectory("-asktell") as folder:
        user = None
        if os.name == "posix" and os.geteuid() == 0:  # PostgreSQL refuses to run as root.
            user = "nobody"
            shutil.chown(folder, user)
        server = Postgres(programs, Path(folder), user)
        server.create()
        server.start()
        try:
            yield server
        finally:
            server.stop()
