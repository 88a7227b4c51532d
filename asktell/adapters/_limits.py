"""Other projects' constraints, which may be more and wilder than an optimizer takes."""

from asktell._problem.signals import LARGEST_SCORE
from asktell._problem.sizes import MAX_MODELLED_LIMITS, MAX_OUTPUTS
from asktell.algorithms._adaptive import models_plant
from asktell.algorithms._registry import find


def most_limits(algorithm: str) -> int:
    """Breaking a constraint past this many is told as a failed evaluation."""
    return MAX_MODELLED_LIMITS if models_plant(find(algorithm).algorithm) else MAX_OUTPUTS


def finite(value: float) -> float:
    """An infinity is on one side of its limit, but an optimizer takes it for not measured."""
    return min(max(value, -LARGEST_SCORE), LARGEST_SCORE)
