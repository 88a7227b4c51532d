"""Checksums, and second copies of what an optimizer is found by.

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
