"""The `asktell` command. It has no Python interface."""
