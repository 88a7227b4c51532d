"""Connections, locks and transactions, as the service needs them of SQLite and PostgreSQL alike."""

import logging
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any, TypeVar

import sqlalchemy as sa
from sqlalchemy.exc import ArgumentError, SQLAlchemyError

from asktell._internal import MissingExtra, invalid
from asktell_server._limits import THREADS
from asktell_server._problems import Refusal, Unavailable

log = logging.getLogger("asktell")

T = TypeVar("T")

LOCK_SECONDS = 10.0  # that a thread waits for a lock or a connection
CORRUPT = "the database reports that its files are corrupt; restore it from a backup"


class Raced(Exception):
    """Another writer came first, and nothing was written. Catch up and try again."""


class Unstorable(Refusal):
    """The database's encoding lacks a character of the request."""

    status = 422


class Session(ABC):
    """One connection. Each statement sees all that was committed before it."""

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
    def transaction(self) -> Iterator[None]:
        """Ends the transaction that has been begun."""
        try:
            yield
            self.sql("COMMIT")
        except BaseException:
            with suppress(Exception):  # on a lost connection, the first error says more
                self._driver.rollback()
            raise


class Database(ABC):
    def __init__(self, url: sa.URL, **connect_args: object) -> None:
        self._timed_out_at = -math.inf
        self._engine = sa.create_engine(
            url,
            isolation_level="AUTOCOMMIT",
            pool_size=THREADS + 1,
            pool_use_lifo=True,
            pool_timeout=LOCK_SECONDS,
            hide_parameters=True,
            connect_args=connect_args,
        )

    @property
    def quick(self) -> bool:
        """Whether a commit would now be short enough to be made on the event loop."""
        return False

    @abstractmethod
    def _connect(self, inline: bool) -> AbstractContextManager[Session]: ...

    @abstractmethod
    def _lasting(self, error: BaseException) -> Refusal | None:
        """The refusal for an error of the driver, if trying again cannot help."""

    def run(
        self, work: Callable[[Session], T], inline: bool = False, queued_at: float = math.inf
    ) -> T:
        """`inline` is for the event loop's thread alone: where it would wait, it is `Raced`.

        Work that was queued when the database timed out fails at once, or the waits would add up.
        """
        if queued_at < self._timed_out_at:
            raise Unavailable("the database does not answer; try again")
        try:
            with self._connect(inline) as session:
                return work(session)
        except (SQLAlchemyError, self._engine.dialect.loaded_dbapi.Error) as error:
            if inline:
                raise Raced from error
            cause = getattr(error, "orig", error)
            log.error("the database failed: %s", " ".join(str(cause).split()))
            passing = Unavailable("the database is unavailable or full; try again")
            raise self._lasting(cause) or passing from cause

    def _timed_out(self) -> None:
        self._timed_out_at = time.monotonic()

    def close(self) -> None:
        self._engine.dispose()


def open_database(location: str, fsync: bool = False) -> Database:
    """A file's path, or a `sqlite:///` or `postgresql://` URL. It connects when first used."""
    if "://" in location:
        try:
            url = sa.make_url(location)
        except (ArgumentError, ValueError):
            raise invalid("--db", "is not a valid URL") from None
        if url.get_backend_name() in ("postgresql", "postgres"):
            try:
                from asktell_server._store.postgres import Postgres
            except ImportError:
                raise MissingExtra.named("postgres") from None
            return Postgres(url)
        if url.get_backend_name() != "sqlite":
            raise invalid("--db", "must be a file's path, or a sqlite:/// or postgresql:// URL")
        location = url.database or ""
    if location in ("", ":memory:"):
        raise invalid("--db", "must name a file, since the journal has to outlive the process")
    from asktell_server._store.sqlite import Sqlite  # which imports this module

    return Sqlite(Path(location).expanduser().absolute(), fsync)
