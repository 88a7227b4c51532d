"""The pieces of the engine, each with its own state and no knowledge of the others'."""
