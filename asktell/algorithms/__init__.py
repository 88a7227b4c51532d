"""What it takes to write an algorithm; `docs/architecture.md` has a worked example.

Each folder but `_parts` is a built-in algorithm, whose class is in its `algorithm.py`.
"""

from asktell.algorithms._arrays import Floats, Integers, Matrix, Vector
from asktell.algorithms._contract import FAILED, Algorithm, Context, Options, Peak, Proposal, Tag

__all__ = [
    "FAILED",
    "Algorithm",
    "Context",
    "Floats",
    "Integers",
    "Matrix",
    "Options",
    "Peak",
    "Proposal",
    "Tag",
    "Vector",
]
