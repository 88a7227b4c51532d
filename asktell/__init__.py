"""An optimizer for objectives that move."""

from asktell._errors import AskTellError

__all__ = ["AskTellError"]
