"""Connections, locks and transactions: all that differs between SQLite and PostgreSQL."""

import logging
import os
import sqlite3
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from asktell._internal import MissingExtra, invalid
from asktell_server._limits import THREADS
from asktell_server._problems import Unavailable

log = logging.getLogger("asktell")

T = TypeVar("T")

_PATIENCE = 10.0  # seconds that a thread waits for a lock or a connection
_INLINE_PATIENCE = 0.05  # and that the event loop does, as every other request waits with it


class Raced(Exception):
    """Another writer came first, and nothing was written. Catch up and try again."""


class Session(ABC):
    """One connection. Outside `turn` and `atomic`, each statement commits by itself."""

    takes_turns = False
    """Whether `turn` makes other processes wait."""
    writing: AbstractContextManager[object] = nullcontext()
    """In place of `atomic`, and quicker, for a single statement."""

    def __init__(self, connection: sa.Connection) -> None:
        self.connection = connection
        self.execute = connection.execute
        self._driver: Any = connection.connection.driver_connection

    def sql(self, statement: str, parameters: Sequence[object] = ()) -> Any:
        """Straight to the driver: SQLAlchemy would cost a step more than SQLite does."""
        return self._driver.execute(statement, parameters)

    @abstractmethod
    def turn(self, name: str) -> AbstractContextManager[object]:
        """Encloses all work on one optimizer, however slow. It holds up no other optimizer."""

    @abstractmethod
    def atomic(self) -> AbstractContextManager[object]:
        """Encloses writes within a turn: all happen or none. Keep it short."""

    @abstractmethod
    def flush(self) -> None:
        """Do now, holding up no writer, the disk work that a later commit would wait for."""

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        self.sql(begin)
        try:
            yield
            self.sql("COMMIT")
        except BaseException:
            self._driver.rollback()
            raise


class _WriterQueue:
    """SQLite waits for its lock by sleeping and polling, so our own threads queue here instead."""

    def __init__(self, lock: threading.Lock, patience: float) -> None:
        self._lock, self._patience = lock, patience

    def __enter__(self) -> None:
        if not self._lock.acquire(timeout=self._patience):
            raise sqlite3.OperationalError("database is locked")

    def __exit__(self, *error: object) -> None:
        self._lock.release()


class _SqliteSession(Session):
    """SQLite has one lock for the whole file, so a turn takes none: the journal's key decides."""

    def __init__(self, connection: sa.Connection, writer: threading.Lock, patience: float) -> None:
        super().__init__(connection)
        self.writing = _WriterQueue(writer, patience)

    def turn(self, name: str) -> AbstractContextManager[object]:
        return nullcontext()

    @contextmanager
    def atomic(self) -> Iterator[None]:
        with self.writing, self._transaction("BEGIN IMMEDIATE"):
            yield

    def flush(self) -> None:
        self.sql("PRAGMA wal_checkpoint(PASSIVE)").fetchall()


class _PostgresSession(Session):
    takes_turns = True

    def sql(self, statement: str, parameters: Sequence[object] = ()) -> Any:
        return super().sql(statement.replace("?", "%s"), parameters)

    @contextmanager
    def turn(self, name: str) -> Iterator[None]:
        # Losing a race costs a reload, so without a queue a busy replica would starve the rest.
        with self._transaction("BEGIN ISOLATION LEVEL READ COMMITTED"):
            self.sql("SELECT pg_advisory_xact_lock(hashtextextended(?, 0))", (f"asktell/{name}",))
            yield

    def atomic(self) -> AbstractContextManager[object]:
        return nullcontext()

    def flush(self) -> None:
        """PostgreSQL has a process for that."""


class Database(ABC):
    quick = False  # whether a commit is short enough to be made on the event loop
    _engine: sa.Engine

    @abstractmethod
    def _connect(self, inline: bool) -> AbstractContextManager[Session]: ...

    def run(self, work: Callable[[Session], T], inline: bool = False) -> T:
        """`inline` is for the event loop's thread alone: where it would wait, it is `Raced`."""
        try:
            with self._connect(inline) as session:
                return work(session)
        except (SQLAlchemyError, self._engine.dialect.loaded_dbapi.Error) as error:
            if inline:
                raise Raced from error
            cause = getattr(error, "orig", error)
            log.error("the database failed: %s", " ".join(str(cause).split()))
            raise Unavailable("the database is unavailable or full; try again") from cause

    def close(self) -> None:
        self._engine.dispose()

    def _create_engine(self, url: sa.URL, on_connect: Sequence[str], **options: Any) -> None:
        self._engine = sa.create_engine(
            url,
            isolation_level="AUTOCOMMIT",
            pool_size=THREADS + 1,
            pool_use_lifo=True,
            pool_timeout=_PATIENCE,
            hide_parameters=True,
            **options,
        )

        @sa.event.listens_for(self._engine, "connect")
        def configure(driver: Any, _: object) -> None:
            for statement in on_connect:
                driver.execute(statement)


class _Sqlite(Database):
    def __init__(self, path: Path, fsync: bool) -> None:
        self.quick = not fsync
        self._path = path
        self._stat = partial(os.stat, str(path))  # twice as quick as `Path.stat`
        self._inode: int | None = None
        self._writer = threading.Lock()
        self._inline: Session | None = None
        pragmas = [
            f"PRAGMA synchronous = {'FULL' if fsync else 'NORMAL'}",
            f"PRAGMA fullfsync = {int(fsync)}",  # on macOS a plain fsync does not reach the disk
            "PRAGMA wal_autocheckpoint = 4000",  # pages; `flush` leaves it little to do
            "PRAGMA journal_size_limit = 32000000",
        ]
        url = sa.URL.create("sqlite", database=str(path))
        self._create_engine(url, pragmas, connect_args={"timeout": _PATIENCE})

    def _connect(self, inline: bool) -> AbstractContextManager[Session]:
        self._check_file()
        if not inline:
            return self._pooled()
        if self._inline is None:
            self._inline = _SqliteSession(self._engine.connect(), self._writer, _INLINE_PATIENCE)
            self._inline.sql(f"PRAGMA busy_timeout = {_INLINE_PATIENCE * 1000:.0f}")
        return nullcontext(self._inline)

    @contextmanager
    def _pooled(self) -> Iterator[Session]:
        with self._engine.connect() as connection:
            self._inode = self._inode or self._stat().st_ino
            yield _SqliteSession(connection, self._writer, _PATIENCE)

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
            self._inline.connection.close()
        super().close()


class _Postgres(Database):
    def __init__(self, url: sa.URL) -> None:
        # A replica or a database that vanishes without a word must not hold anyone for long.
        defaults = {"connect_timeout": "5", "tcp_user_timeout": "15000", "keepalives_idle": "5"}
        settings = [
            f"SET lock_timeout = '{_PATIENCE:.0f}s'",
            "SET idle_in_transaction_session_timeout = '5min'",
            "SET tcp_keepalives_idle = 5",
            "SET tcp_keepalives_interval = 2",
            "SET tcp_keepalives_count = 3",
        ]
        url = url.set(drivername="postgresql+psycopg", query={**defaults, **url.query})
        try:
            self._create_engine(url, settings, pool_pre_ping=True)
        except ImportError:
            raise MissingExtra.named("postgres") from None

    @contextmanager
    def _connect(self, inline: bool) -> Iterator[Session]:
        with self._engine.connect() as connection:
            try:
                yield _PostgresSession(connection)
            except self._engine.dialect.loaded_dbapi.Error:
                connection.invalidate()
                raise


def open_database(location: str, fsync: bool = False) -> Database:
    """A file's path, or a `sqlite:///` or `postgresql://` URL. It connects when first used."""
    if "://" in location:
        try:
            url = sa.make_url(location)
        except (ArgumentError, ValueError):
            raise invalid("--db", "is not a valid URL") from None
        if url.get_backend_name() in ("postgresql", "postgres"):
            return _Postgres(url)
        if url.get_backend_name() != "sqlite":
            raise invalid("--db", "must be a file's path, or a sqlite:/// or postgresql:// URL")
        location = url.database or ""
    if location in ("", ":memory:"):
        raise invalid("--db", "must name a file, since the journal has to outlive the process")
    return _Sqlite(Path(location).expanduser().absolute(), fsync)
