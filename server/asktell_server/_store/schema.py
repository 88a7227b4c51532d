"""The tables as they are today. A change here needs a migration in `migrations/versions`."""

from sqlalchemy import BigInteger, Column, Double, Integer, MetaData, Table, Text

REVISION = "0002"
VERSION_TABLE = "asktell_version"

metadata = MetaData()

# A row outlives its optimizer: the name's journal goes on, so that no id is issued twice.
optimizers = Table(
    "asktell_optimizers",
    metadata,
    Column("id", Integer, primary_key=True),
    Column("name", Text, nullable=False, unique=True),
    Column("floor", BigInteger, nullable=False),  # journal rows below this seq are given up
    Column("swept", BigInteger, nullable=False),  # the floor, once they are gone
    Column("algorithm", Text),
    Column("goal", Text),  # null once deleted
    Column("spec", Text),
    Column("checksum", BigInteger),
    # Without these, damage to the id or the name would lose the optimizer without a word.
    Column("id_copy", Integer),
    Column("name_copy", Text, index=True),
)

# One row a call. Beside the entry stand the totals after it, so that lists load no optimizer.
journal = Table(
    "asktell_journal",
    metadata,
    Column("optimizer", Integer, primary_key=True, autoincrement=False),
    Column("seq", BigInteger, primary_key=True, autoincrement=False),
    Column("at", Double, nullable=False),
    Column("added", Integer, nullable=False),  # rows of history in this entry
    Column("results", BigInteger, nullable=False),  # rows of history so far
    Column("last_result", Double),
    Column("last_id", BigInteger, nullable=False),
    Column("asked", BigInteger, nullable=False),
    Column("told", BigInteger, nullable=False),
    Column("pending", BigInteger, nullable=False),
    Column("changes", BigInteger, nullable=False),
    Column("best_fitness", Double),
    Column("failures", BigInteger, nullable=False, server_default="0"),
    Column("breaches", BigInteger, nullable=False, server_default="0"),
    Column("state", Integer, nullable=False, server_default="0"),  # a set of flags
    # Null where the optimizer was created, replaced or deleted; empty if it is in `long_entries`.
    Column("entry", Text),
    Column("checksum", BigInteger),
    sqlite_with_rowid=False,
)

# SQLite reads a whole row of the journal to compare its key, so a long entry in there would slow
# every search that passes it, for any optimizer. The journal's checksum covers these too.
long_entries = Table(
    "asktell_long_entries",
    metadata,
    Column("optimizer", Integer, primary_key=True, autoincrement=False),
    Column("seq", BigInteger, primary_key=True, autoincrement=False),
    Column("entry", Text, nullable=False),
)

# The ids of results that were withdrawn after they had entered the history. Each is there a second
# time, negated, so that damage to one row loses nothing.
forgotten = Table(
    "asktell_forgotten",
    metadata,
    Column("optimizer", Integer, primary_key=True, autoincrement=False),
    Column("id", BigInteger, primary_key=True, autoincrement=False),
    Column("checksum", BigInteger, nullable=False),
)

snapshots = Table(
    "asktell_snapshots",
    metadata,
    Column("optimizer", Integer, primary_key=True, autoincrement=False),
    Column("seq", BigInteger, nullable=False),
    Column("state", Text, nullable=False),
    Column("checksum", BigInteger),
)

# The history between two snapshots in brief. It also serves as an index from result to seq.
summaries = Table(
    "asktell_summaries",
    metadata,
    Column("optimizer", Integer, primary_key=True, autoincrement=False),
    Column("results", BigInteger, primary_key=True, autoincrement=False),
    Column("seq", BigInteger, nullable=False),
    Column("buckets", Text, nullable=False),
    Column("checksum", BigInteger),
)

# Replies to requests that carried an Idempotency-Key.
replies = Table(
    "asktell_replies",
    metadata,
    Column("optimizer", Integer, primary_key=True, autoincrement=False),
    Column("key", Text, primary_key=True),
    Column("at", Double, nullable=False, index=True),
    Column("digest", Text, nullable=False),
    Column("reply", Text, nullable=False),
    Column("checksum", BigInteger),
    Column("key_copy", Text, index=True),  # "optimizer/key", to find it by if those are damaged
)
