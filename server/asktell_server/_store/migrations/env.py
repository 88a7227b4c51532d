"""Alembic runs this with the connection on which the service has opened a transaction."""

from alembic import context

from asktell_server._store.schema import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
