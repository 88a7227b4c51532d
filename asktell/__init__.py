"""An optimizer for objectives that move: `ask` for points, `tell` their fitness."""

import sys

from asktell._errors import (
    AlreadyTold,
    AskTellError,
    AskTellWarning,
    InvalidInput,
    InvalidSnapshot,
    UnknownPoint,
)
from asktell._optimizer import Optimizer
from asktell._problem import space as _space
from asktell._values import Batch, Point, Receipt, Setting, Status

# Stored pickles name this module.
sys.modules["asktell._space"] = _space

__all__ = [
    "AlreadyTold",
    "AskTellError",
    "AskTellWarning",
    "Batch",
    "InvalidInput",
    "InvalidSnapshot",
    "Optimizer",
    "Point",
    "Receipt",
    "Setting",
    "Status",
    "UnknownPoint",
]
