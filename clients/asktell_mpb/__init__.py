"""Moving Peaks and its relatives: landscapes that move, and the measures of following them."""

import sys

from asktell_mpb._landscapes.landscape import Landscape
from asktell_mpb._landscapes.measures import Result
from asktell_mpb._landscapes.scenario import Scenario
from asktell_mpb._runs.case import run

# Stored pickles name these modules.
sys.modules["asktell_mpb._measures"] = sys.modules[Result.__module__]
sys.modules["asktell_mpb._scenario"] = sys.modules[Scenario.__module__]

__all__ = ["Landscape", "Result", "Scenario", "run"]
