"""What it takes to write an algorithm; `docs/architecture.md` has a worked example.

Each module of this package is a built-in algorithm: `_name` holds it as `ALGORITHM`.
"""

from asktell._arrays import Floats, Integers, Matrix, Vector
from asktell._contract import FAILED, Algorithm, Context, Options, Peak, Proposal, Tag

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
