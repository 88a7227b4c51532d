"""One running program: its output as lines, the end of its stderr, and a sure way to stop it."""

import asyncio
import contextlib
import os
import re
import signal
import sys
from collections import deque
from collections.abc import Sequence
from typing import Any, cast

from asktell._internal import invalid
from asktell_cli._run.text import plain

MAX_LINE_BYTES = 4096
STDERR_BYTES = 4096
STDERR_LINES = 15
EXIT_SECONDS = 3.0
"""How long a program has to end by itself, once its input is closed."""
PIPE_GRACE_SECONDS = 2.0
"""How long output is awaited after an exit. A daemon that the program started may hold the pipe."""

_LINE_END = re.compile(rb"[\r\n]+")


def last_lines(output: bytes) -> str:
    return "\n".join(output[-STDERR_BYTES:].decode(errors="replace").splitlines()[-STDERR_LINES:])


class Lifeline:
    """Has Linux kill a program and its children when we end, even by `kill -9`.

    The program inherits the reading end of a pipe, and we hold the other. That end is set to
    signal the program's group when the pipe closes, with SIGKILL in place of SIGIO.
    """

    def __init__(self) -> None:
        self._ends = list(os.pipe()) if sys.platform == "linux" else []
        self.inherited = self._ends[:1]

    def tie(self, group: int) -> None:
        if sys.platform == "linux":
            import fcntl

            with contextlib.suppress(OSError):  # it has ended already
                fcntl.fcntl(self._ends[0], fcntl.F_SETOWN, -group)
                fcntl.fcntl(self._ends[0], fcntl.F_SETSIG, signal.SIGKILL)
                fcntl.fcntl(self._ends[0], fcntl.F_SETFL, os.O_ASYNC)
            os.close(self._ends.pop(0))

    def cut(self) -> None:
        while self._ends:
            os.close(self._ends.pop())


class Process(asyncio.SubprocessProtocol):
    """Both pipes are always drained, so a talkative program never blocks, in bounded memory."""

    _transport: asyncio.SubprocessTransport

    def __init__(self, lifeline: Lifeline) -> None:
        self._lifeline = lifeline
        self._lines: deque[str] = deque()
        self._unfinished_line = b""
        self._stderr = b""
        self._news = asyncio.Event()
        self._ended = asyncio.Event()

    @classmethod
    async def start(cls, arguments: Sequence[str], **places: Any) -> "Process":
        """`places` may give its `cwd`, and files in place of its pipes."""
        lifeline = Lifeline()
        try:
            # In a session of its own, Ctrl-C reaches only us and is not mistaken for its crash.
            _, process = await asyncio.get_running_loop().subprocess_exec(
                lambda: cls(lifeline),
                *arguments,
                start_new_session=True,
                pass_fds=lifeline.inherited,
                **places,
            )
        except OSError as error:
            lifeline.cut()
            raise invalid("command", f"cannot start {arguments[0]!r}: {error.strerror}") from None
        return process

    def send(self, line: str) -> None:
        if self._stdin and not self._stdin.is_closing():
            self._stdin.write(line.encode())

    def close_input(self) -> None:
        if self._stdin:
            self._stdin.close()

    async def wait(self) -> None:
        await self._ended.wait()

    async def read_line(self) -> str | None:
        """The next line that is not blank, or None once the program has ended."""
        while not self._lines and not self._ended.is_set():
            self._news.clear()
            await self._news.wait()
        return self._lines.popleft() if self._lines else None

    async def stop(self, patience: float = 0.0) -> None:
        """End the program and its children: by closing its input, then firmly, then by force."""
        if self._ended.is_set():
            return
        self.close_input()
        try:
            if not await self._ends_within(patience):
                self._signal(force=False)
                await self._ends_within(PIPE_GRACE_SECONDS)
        finally:
            if self.exit_status is None:
                self._signal(force=True)
        await self._ended.wait()

    @property
    def exit_status(self) -> int | None:
        return self._transport.get_returncode()

    @property
    def failure(self) -> str:
        """How it ended, unless that was with status 0."""
        status = self.exit_status or 0
        if status < 0:
            return f"was killed by signal {-status} ({signal.strsignal(-status)})"
        return f"ended with status {status}" if status else ""

    @property
    def stderr(self) -> str:
        return last_lines(self._stderr)

    @property
    def _stdin(self) -> asyncio.WriteTransport | None:
        return cast(asyncio.WriteTransport | None, self._transport.get_pipe_transport(0))

    async def _ends_within(self, seconds: float) -> bool:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                await self._ended.wait()
        return self._ended.is_set()

    def _signal(self, *, force: bool) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            if sys.platform == "win32":
                self._transport.kill()
            else:
                os.killpg(self._transport.get_pid(), signal.SIGKILL if force else signal.SIGTERM)

    def _add_line(self, line: bytes) -> None:
        if text := plain(line[:MAX_LINE_BYTES].decode("utf-8-sig", errors="replace")).strip():
            self._lines.append(text)
            self._news.set()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.SubprocessTransport, transport)
        self._lifeline.tie(self._transport.get_pid())

    def pipe_data_received(self, fd: int, data: bytes) -> None:
        if fd == 2:
            self._stderr = (self._stderr + data)[-STDERR_BYTES:]
            return
        *lines, rest = _LINE_END.split(self._unfinished_line + data)
        self._unfinished_line = rest[:MAX_LINE_BYTES]
        for line in lines:
            self._add_line(line)

    def process_exited(self) -> None:
        self._signal(force=True)  # children that it left behind
        asyncio.get_running_loop().call_later(PIPE_GRACE_SECONDS, self._transport.close)

    def connection_lost(self, exc: Exception | None) -> None:
        self._add_line(self._unfinished_line)
        self._transport.close()
        self._lifeline.cut()
        self._ended.set()
        self._news.set()
