"""What a run keeps: the optimizer, here or on a server, and the log."""
