"""The stored form of an optimizer: versioned JSON, read without running anything from it."""

from asktell._engine.snapshot.loading import load, rehearse
from asktell._engine.snapshot.stored import FORMAT, dump

__all__ = ["FORMAT", "dump", "load", "rehearse"]
