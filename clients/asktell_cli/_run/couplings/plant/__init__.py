"""A real plant. `loop` decides what is safe, and each protocol is one module with a `Link`."""
