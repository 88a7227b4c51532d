"""An optimizer for objectives that move: `ask` for points, `tell` their fitness."""

from asktell._errors import (
    AlreadyTold,
    AskTellError,
    AskTellWarning,
    InvalidInput,
    InvalidSnapshot,
    UnknownPoint,
)
from asktell._optimizer import Optimizer
from asktell._values import Batch, Point, Receipt, Setting, Status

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
