"""Moving Peaks and its relatives: landscapes that move, and the measures of following them."""

from asktell_mpb._case import run
from asktell_mpb._landscape import Landscape
from asktell_mpb._measures import Result
from asktell_mpb._scenario import Scenario

__all__ = ["Landscape", "Result", "Scenario", "run"]
