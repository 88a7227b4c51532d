"""PostgreSQL: any number of processes, which take turns on each optimizer.

Nothing outlasts a transaction, neither a setting nor a prepared statement, so that a pooler may
give each transaction to another connection.
"""

import time
from collections.abc import Generator, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg import errors
from psycopg.abc import Buffer
from psycopg.adapt import Loader

from asktell_server._problems import Damaged, Refusal
from asktell_server._store.database import CORRUPT, LOCK_SECONDS, Database, Session, Unstorable

_SILENT_SECONDS = LOCK_SECONDS + 2  # a live database has answered by then, if only with a refusal

_DEFAULTS = {"connect_timeout": "5", "tcp_user_timeout": "15000", "keepalives_idle": "5"}
_SETTINGS = {
    "extra_float_digits": "3",  # or PostgreSQL 11 rounds to 15 digits
    "lock_timeout": f"'{LOCK_SECONDS:.0f}s'",
    # A replica that vanishes without a word must not keep its lock for long.
    "idle_in_transaction_session_timeout": "'5min'",
    "tcp_keepalives_idle": "5",
    "tcp_keepalives_interval": "2",
    "tcp_keepalives_count": "3",
}
_BEGIN = "BEGIN ISOLATION LEVEL READ COMMITTED" + "".join(
    f"; SET LOCAL {name} = {value}" for name, value in _SETTINGS.items()
)


class _Silent(psycopg.OperationalError):
    pass


class _Connection(psycopg.Connection[Any]):
    """libpq has no time limit for a reply, and the kernel keeps a frozen server's socket alive."""

    def wait(self, gen: Any, *arguments: Any, **options: Any) -> Any:
        try:
            return super().wait(_limited(gen), *arguments, **options)
        except _Silent:
            self.close()
            raise


def _limited(exchange: Generator[Any, Any, Any]) -> Generator[Any, Any, Any]:
    """Since 3.2.11, psycopg resumes an exchange ten times a second, even if nothing has come."""
    heard = time.monotonic()
    try:
        wanted = next(exchange)
        while True:
            if ready := (yield wanted):
                heard = time.monotonic()
            elif time.monotonic() - heard > _SILENT_SECONDS:
                raise _Silent(f"no answer for {_SILENT_SECONDS:.0f} seconds")
            wanted = exchange.send(ready)
    except StopIteration as end:
        return end.value


class _LenientText(Loader):
    """Invalid UTF-8 has to fail one row's checksum, and not the query."""

    def load(self, data: Buffer) -> str:
        return str(data, "utf-8", "surrogateescape")


class _PostgresSession(Session):
    """All its work is one transaction."""

    takes_turns = True

    def sql(self, statement: str, parameters: Sequence[object] = ()) -> Any:
        return super().sql(statement.replace("?", "%s"), parameters)

    def turn(self, name: str) -> AbstractContextManager[object]:
        # Losing a race costs a reload, so without a queue a busy replica would starve the rest.
        self.sql("SELECT pg_advisory_xact_lock(hashtextextended(?, 0))", (f"asktell/{name}",))
        return nullcontext()

    def atomic(self) -> AbstractContextManager[object]:
        return nullcontext()

    def flush(self) -> None:
        """PostgreSQL has a process for that."""


class Postgres(Database):
    def __init__(self, url: sa.URL) -> None:
        query = {**_DEFAULTS, **url.query, "client_encoding": "UTF8"}
        url = url.set(drivername="postgresql+psycopg", query=query)
        super().__init__(url, prepare_threshold=None)

        @sa.event.listens_for(self._engine, "do_connect")
        def connect(dialect: object, record: object, arguments: Any, options: Any) -> _Connection:
            connection = _Connection.connect(*arguments, **options)
            connection.adapters.register_loader("text", _LenientText)
            return connection

    @contextmanager
    def _connect(self, inline: bool) -> Iterator[Session]:
        try:
            session = self._begin()
            with session.connection, _dropped_on_failure(session), session.transaction():
                yield session
        except (psycopg.Error, sa.exc.DBAPIError) as error:
            if isinstance(getattr(error, "orig", error), _Silent | errors.ConnectionTimeout):
                self._timed_out()
            raise

    def _begin(self) -> Session:
        """After a restart of the database, each pooled connection fails once and is dropped."""
        for _ in range(self._engine.pool.checkedin()):  # type: ignore[attr-defined]
            session = _PostgresSession(self._engine.connect())
            try:
                return _begun(session)
            except _Silent:
                raise
            except psycopg.Error:
                continue
        return _begun(_PostgresSession(self._engine.connect()))

    def _lasting(self, error: BaseException) -> Refusal | None:
        if isinstance(error, errors.UntranslatableCharacter):
            return Unstorable(f"{error.diag.message_primary}; use a database in UTF8")
        corrupt = errors.DataCorrupted | errors.IndexCorrupted | errors.CharacterNotInRepertoire
        return Damaged(CORRUPT) if isinstance(error, corrupt) else None


def _begun(session: Session) -> Session:
    with _dropped_on_failure(session):
        session.sql(_BEGIN)
    return session


@contextmanager
def _dropped_on_failure(session: Session) -> Iterator[None]:
    """It may be a connection to a server that is no longer the primary."""
    try:
        yield
    except (psycopg.Error, sa.exc.DBAPIError):
        session.connection.invalidate()
        session.connection.close()
        raise
