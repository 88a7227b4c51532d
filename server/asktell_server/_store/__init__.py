"""The journal and its snapshots, in SQLite or PostgreSQL. It knows rows, not optimizers."""
