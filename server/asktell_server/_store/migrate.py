"""Brings a database to this release's schema, or refuses it untouched."""

from pathlib import Path

import sqlalchemy as sa

from asktell._internal import invalid, show
from asktell_server._problems import Refusal
from asktell_server._store.database import Database, Session
from asktell_server._store.schema import REVISION, VERSION_TABLE


def migrate(database: Database) -> None:
    try:
        database.run(_prepare)
    except Refusal as error:
        cause = " ".join(str(error.__cause__).split())
        raise invalid("--db", f"cannot be opened: {cause}") from None


def _prepare(db: Session) -> None:
    if _revision(db) != REVISION:
        _upgrade(db)
    if db.connection.dialect.name == "sqlite":
        db.sql("PRAGMA journal_mode = WAL")


def _revision(db: Session) -> str | None:
    tables = sa.inspect(db.connection).get_table_names()
    if VERSION_TABLE in tables:
        return db.execute(sa.text(f"SELECT version_num FROM {VERSION_TABLE}")).scalar()
    if tables and db.connection.dialect.name == "sqlite":
        raise invalid("--db", "is another program's database; it was left as it is")
    return None


def _upgrade(db: Session) -> None:
    # Alembic takes longer to import than the rest of a restart.
    from alembic import command, config, script

    settings = config.Config(attributes={"connection": db.connection})
    folder = Path(__file__).with_name("migrations")
    settings.set_main_option("script_location", str(folder).replace("%", "%%"))
    known = {step.revision for step in script.ScriptDirectory(str(folder)).walk_revisions()}
    # Replicas that start together migrate one after the other. No optimizer has this name.
    with db.turn("/schema"), db.atomic():
        revision = _revision(db)
        if revision is not None and revision not in known:
            raise invalid(
                "--db",
                f"has schema {show(revision)}, from a newer release of asktell (this one knows up "
                f"to {REVISION!r}); it was left as it is",
            )
        command.upgrade(settings, "head")
