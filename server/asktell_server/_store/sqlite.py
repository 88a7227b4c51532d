"""SQLite: one file, with one lock for all its writers."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

import sqlalchemy as sa

from asktell_server._problems import Damaged, Refusal
from asktell_server._store.database import CORRUPT, LOCK_SECONDS, Database, Session

T = TypeVar("T")

_INLINE_LOCK_SECONDS = 0.005  # the event loop hardly waits, as every other request waits with it
_LONG_WRITE_SECONDS = 0.02  # about what it takes to fill the log up to a checkpoint


class _WriterQueue(Generic[T]):
    """SQLite waits for its lock by sleeping and polling, so our own threads queue here instead."""

    def __init__(self, lock: threading.Lock, patience: float, value: T) -> None:
        self._lock, self._patience, self.value = lock, patience, value

    def __enter__(self) -> T:
        if not self._lock.acquire(timeout=self._patience):
            raise sqlite3.OperationalError("database is locked")
        return self.value

    def __exit__(self, *error: object) -> None:
        self._lock.release()


class _SqliteSession(Session):
    """SQLite has one lock for the whole file, so a turn takes none: the journal's key decides."""

    def __init__(self, connection: sa.Connection, writing: AbstractContextManager[object]) -> None:
        super().__init__(connection)
        self.writing = writing

    def turn(self, name: str) -> AbstractContextManager[object]:
        return nullcontext()

    @contextmanager
    def atomic(self) -> Iterator[None]:
        with ExitStack() as turn:
            turn.enter_context(self.writing)
            self.sql("BEGIN IMMEDIATE")
            began = time.monotonic()
            with self.transaction():
                yield
                if time.monotonic() - began > _LONG_WRITE_SECONDS:
                    turn.close()  # the commit goes on to a checkpoint, which nobody need wait for

    def flush(self) -> None:
        self.sql("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


class Sqlite(Database):
    def __init__(self, path: Path, fsync: bool) -> None:
        self._fsync = fsync
        self._path = path
        self._stat = partial(os.stat, str(path))  # twice as quick as `Path.stat`
        self._inode: int | None = None
        self._writer = threading.Lock()
        self._inline: _WriterQueue[Session] | None = None
        pragmas = [
            f"PRAGMA synchronous = {'FULL' if fsync else 'NORMAL'}",
            f"PRAGMA fullfsync = {int(fsync)}",  # on macOS a plain fsync does not reach the disk
            "PRAGMA wal_autocheckpoint = 4000",  # pages; `flush` leaves it little to do
            "PRAGMA journal_size_limit = 32000000",
            "PRAGMA secure_delete = FAST",  # Debian's default overwrites each replaced snapshot
        ]
        url = sa.URL.create("sqlite", database=str(path))
        super().__init__(url, timeout=LOCK_SECONDS)

        @sa.event.listens_for(self._engine, "connect")
        def configure(driver: sqlite3.Connection, _: object) -> None:
            # Invalid UTF-8 has to fail one row's checksum, and not the query.
            driver.text_factory = partial(str, encoding="utf-8", errors="surrogateescape")
            for pragma in pragmas:
                driver.execute(pragma)

    @property
    def quick(self) -> bool:
        return not self._fsync and not self._writer.locked()

    def _lasting(self, error: BaseException) -> Refusal | None:
        primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        corrupt = primary_code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        return Damaged(CORRUPT) if corrupt else None

    def _connect(self, inline: bool) -> AbstractContextManager[Session]:
        self._check_file()
        if not inline:
            return self._pooled()
        if self._inline is None:
            session = _SqliteSession(self._engine.connect(), nullcontext())
            session.sql(f"PRAGMA busy_timeout = {_INLINE_LOCK_SECONDS * 1000:.0f}")
            # It takes the lock first: to find it taken after the work would cost a recovery.
            self._inline = _WriterQueue(self._writer, _INLINE_LOCK_SECONDS, session)
        return self._inline

    @contextmanager
    def _pooled(self) -> Iterator[Session]:
        with self._engine.connect() as connection:
            self._inode = self._inode or self._stat().st_ino
            yield _SqliteSession(connection, _WriterQueue(self._writer, LOCK_SECONDS, None))

    def _check_file(self) -> None:
        """SQLite would go on writing to a deleted file, and a restart would lose all of it."""
        try:
            if self._inode is None or self._inode == self._stat().st_ino:
                return
        except OSError:
            pass
        raise sqlite3.OperationalError(f"{self._path} was moved, deleted or replaced")

    def close(self) -> None:
        if self._inline:
            self._inline.value.connection.close()
        super().close()
