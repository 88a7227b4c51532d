"""The first schema."""

from alembic import op
from sqlalchemy import BigInteger, Column, Double, Integer, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "asktell_optimizers",
        Column("id", Integer, primary_key=True),
        Column("name", Text, nullable=False, unique=True),
        Column("floor", BigInteger, nullable=False),
        Column("swept", BigInteger, nullable=False),
        Column("algorithm", Text),
        Column("goal", Text),
        Column("spec", Text),
    )
    op.create_table(
        "asktell_journal",
        Column("optimizer", Integer, primary_key=True, autoincrement=False),
        Column("seq", BigInteger, primary_key=True, autoincrement=False),
        Column("at", Double, nullable=False),
        Column("added", Integer, nullable=False),
        Column("results", BigInteger, nullable=False),
        Column("last_result", Double),
        Column("last_id", BigInteger, nullable=False),
        Column("asked", BigInteger, nullable=False),
        Column("told", BigInteger, nullable=False),
        Column("pending", BigInteger, nullable=False),
        Column("changes", BigInteger, nullable=False),
        Column("best_fitness", Double),
        Column("entry", Text),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "asktell_snapshots",
        Column("optimizer", Integer, primary_key=True, autoincrement=False),
        Column("seq", BigInteger, nullable=False),
        Column("state", Text, nullable=False),
    )
    op.create_table(
        "asktell_summaries",
        Column("optimizer", Integer, primary_key=True, autoincrement=False),
        Column("results", BigInteger, primary_key=True, autoincrement=False),
        Column("seq", BigInteger, nullable=False),
        Column("buckets", Text, nullable=False),
    )
    op.create_table(
        "asktell_replies",
        Column("optimizer", Integer, primary_key=True, autoincrement=False),
        Column("key", Text, primary_key=True),
        Column("at", Double, nullable=False, index=True),
        Column("digest", Text, nullable=False),
        Column("reply", Text, nullable=False),
    )
