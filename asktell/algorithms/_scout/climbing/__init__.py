"""The local search: how one peak is climbed."""
