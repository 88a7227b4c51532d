"""The calls made since the state file was written, so that `kill -9` loses no evaluation.

It has a line of JSON for each call, after one that says which state it follows. Writing the whole
state each time would cost more than many an evaluation.
"""

import contextlib
import hashlib
import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from asktell._internal import invalid

FORMAT = 1


class Journal:
    """It is also the lock that keeps a second run off the same state."""

    def __init__(self, state: Path) -> None:
        self._path = _beside(state)
        self._file = self._path.open("ab", 0)
        self._unwritten = ""
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._file.close()
                raise invalid("--state", f"another run is using {state}") from None
            except OSError:
                pass  # some network file systems have no locks

    def restart(self, state: bytes) -> None:
        """After the state file has been written."""
        self._file.truncate(0)
        self._unwritten = json.dumps(_heading(state)) + "\n"

    def add(self, call: dict[str, Any], *, at_once: bool) -> None:
        self._unwritten += json.dumps(call) + "\n"
        if at_once:
            self._file.write(self._unwritten.encode())
            self._unwritten = ""

    def close(self) -> None:
        with contextlib.suppress(OSError):
            is_empty = not self._path.stat().st_size
            self._file.close()
            if is_empty:
                self._path.unlink()


def calls_after(state: Path, content: bytes) -> Iterator[dict[str, Any]]:
    """None, if the journal follows another state. A line that was cut short ends it."""
    with contextlib.suppress(OSError, ValueError), _beside(state).open("rb") as file:
        if json.loads(file.readline()) == _heading(content):
            yield from map(json.loads, file)


def _beside(state: Path) -> Path:
    return state.with_name(f"{state.name}.journal")


def _heading(state: bytes) -> dict[str, Any]:
    return {"format": FORMAT, "follows": hashlib.sha256(state).hexdigest()}
