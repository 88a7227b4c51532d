"""A throwaway cluster of the system's PostgreSQL, reached through a socket in its own folder."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.server.api import eventually
from tests.tools import missing, require_tool

# Each transaction gets the other connection.
_POOLER = """
[databases]
* = host={folder}
[pgbouncer]
unix_socket_dir = {folder}
auth_type = trust
auth_file = {folder}/users
pool_mode = transaction
default_pool_size = 2
server_round_robin = 1
"""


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
        self._run("initdb", "-U", "postgres", "--auth=trust", "-E", "UTF8", "--no-locale", "-N")

    def start(self):
        options = f"-F -h '' -k '{self._folder}'"  # no test cuts the power
        self._run("pg_ctl", "start", "--wait", "--log=log", f"--options={options}")

    def stop(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=fast")

    @contextmanager
    def frozen(self):
        """Its sockets stay open, and nothing answers."""
        leader = int((self._folder / "data" / "postmaster.pid").read_text().split()[0])
        os.kill(leader, signal.SIGSTOP)
        children = subprocess.run([require_tool("pgrep"), "-P", str(leader)], capture_output=True)
        pids = [int(pid) for pid in children.stdout.split()]
        try:
            for pid in pids:
                os.kill(pid, signal.SIGSTOP)
            yield
        finally:
            for pid in [*pids, leader]:
                os.kill(pid, signal.SIGCONT)

    def make_standby(self):
        """One that hears of nothing from now on."""
        source = ["--host", self._folder, "--username=postgres"]
        self._run("pg_basebackup", *source, "--checkpoint=fast", "--no-sync", data="standby")

    def fail_over(self):
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate")
        shutil.rmtree(self._folder / "data")
        (self._folder / "standby").rename(self._folder / "data")
        self.start()

    @contextmanager
    def pooled(self, url):
        """The URL of that database through PgBouncer, in transaction mode."""
        settings, users = self._folder / "pooler.ini", self._folder / "users"
        users.write_text('"postgres" ""')
        settings.write_text(_POOLER.format(folder=self._folder))
        command = [require_tool("pgbouncer"), "--quiet", settings]
        with subprocess.Popen(command, user=self._user) as pooler:
            try:
                eventually((self._folder / ".s.PGSQL.6432").exists)
                yield f"{url}&port=6432"
            finally:
                pooler.terminate()

    def _run(self, program, *arguments, data="data"):
        done = subprocess.run(
            [self.programs / program, f"--pgdata={data}", *arguments],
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
