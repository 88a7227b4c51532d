"""One running program: its output as lines, the end of its stderr, and a sure way to stop it."""

import asyncio
import contextlib
import os
import re
import signal
import sys
from collections import deque
from collections.abc import Sequence
from typing import cast

from asktell._internal import invalid

MAX_LINE_BYTES = 4096
STDERR_BYTES = 4096
STDERR_LINES = 15
PIPE_GRACE_SECONDS = 2.0
"""How long output is awaited after an exit. A daemon that the program started may hold the pipe."""

_LINE_END = re.compile(rb"[\r\n]+")


class Process(asyncio.SubprocessProtocol):
    """Both pipes are always drained, so a talkative program never blocks, in bounded memory."""

    _transport: asyncio.SubprocessTransport

    def __init__(self) -> None:
        self._lines: deque[str] = deque()
        self._unfinished_line = b""
        self._stderr = b""
        self._news = asyncio.Event()
        self._ended = asyncio.Event()

    @classmethod
    async def start(cls, arguments: Sequence[str]) -> "Process":
        # In a session of its own, Ctrl-C reaches only us and is not mistaken for its crash.
        loop = asyncio.get_running_loop()
        try:
            _, process = await loop.subprocess_exec(cls, *arguments, start_new_session=True)
        except OSError as error:
            raise invalid("command", f"cannot start {arguments[0]!r}: {error.strerror}") from None
        return process

    def send(self, line: str) -> None:
        if not self._stdin.is_closing():
            self._stdin.write(line.encode())

    def close_input(self) -> None:
        self._stdin.close()

    async def read_line(self) -> str | None:
        """The next line that is not blank, or None once the program has ended."""
        while not self._lines and not self._ended.is_set():
            self._news.clear()
            await self._news.wait()
        return self._lines.popleft() if self._lines else None

    async def stop(self, patience: float = 0.0) -> None:
        """End the program and its children: by closing its input, then firmly, then by force."""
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
    def stderr(self) -> str:
        return "\n".join(self._stderr.decode(errors="replace").splitlines()[-STDERR_LINES:])

    @property
    def _stdin(self) -> asyncio.WriteTransport:
        return cast(asyncio.WriteTransport, self._transport.get_pipe_transport(0))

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
        if text := line[:MAX_LINE_BYTES].decode("utf-8-sig", errors="replace").strip():
            self._lines.append(text)
            self._news.set()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.SubprocessTransport, transport)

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
        self._ended.set()
        self._news.set()
