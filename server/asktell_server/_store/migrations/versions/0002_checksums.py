"""Checksums, second copies of what rows are found by, more totals, and two tables.

Older rows get no checksum: it would take as long as the history is, and vouch for unchecked data.
"""

from alembic import op
from sqlalchemy import BigInteger, Column, Integer, Text

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    for table in ("optimizers", "journal", "snapshots", "summaries", "replies"):
        op.add_column(f"asktell_{table}", Column("checksum", BigInteger))
    op.add_column("asktell_optimizers", Column("id_copy", Integer))
    op.add_column("asktell_optimizers", Column("name_copy", Text))
    op.execute("UPDATE asktell_optimizers SET id_copy = id, name_copy = name")
    op.create_index("ix_asktell_optimizers_name_copy", "asktell_optimizers", ["name_copy"])
    op.add_column("asktell_replies", Column("key_copy", Text))
    op.create_index("ix_asktell_replies_key_copy", "asktell_replies", ["key_copy"])
    for name, kind in ("failures", BigInteger), ("breaches", BigInteger), ("state", Integer):
        op.add_column("asktell_journal", Column(name, kind, nullable=False, server_default="0"))
    for table in ("long_entries", "forgotten"):  # `pg_restore` of an older backup leaves them
        op.execute(f"DROP TABLE IF EXISTS asktell_{table}")
    op.create_table(
        "asktell_long_entries",
        Column("optimizer", Integer, primary_key=True, autoincrement=False),
        Column("seq", BigInteger, primary_key=True, autoincrement=False),
        Column("entry", Text, nullable=False),
    )
    op.create_table(
        "asktell_forgotten",
        Column("optimizer", Integer, primary_key=True, autoincrement=False),
        Column("id", BigInteger, primary_key=True, autoincrement=False),
        Column("checksum", BigInteger, nullable=False),
    )
