"""All that the command may use of this one besides its public names. It is not public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from asktell_mpb._landscapes import arguments
from asktell_mpb._landscapes.measures import MEASURES, TRACKING
from asktell_mpb._landscapes.scenario import NAMED
from asktell_mpb._papers import catalogue, plan
from asktell_mpb._papers.published import published
from asktell_mpb._papers.record import Record
from asktell_mpb._papers.reproduction import Reproduction
from asktell_mpb._plants import study
from asktell_mpb._plants.catalogue import CONDITIONS, GROUPS, PLANTS
from asktell_mpb._plants.plant import Plant
from asktell_mpb._plants.report import tabulate
from asktell_mpb._reports import statistics
from asktell_mpb._reports.comparison import Cell, Comparison
from asktell_mpb._reports.statistics import Test
from asktell_mpb._reports.tables import Table
from asktell_mpb._runs import overhead
from asktell_mpb._runs.campaign import Campaign
from asktell_mpb._runs.case import Case
from asktell_mpb._runs.entrant import Entrant, Service
from asktell_mpb._runs.pool import Pool

if TYPE_CHECKING:
    from asktell_mpb._papers.report import write_reproduction
    from asktell_mpb._reports.report import write_comparison

__all__ = [
    "CONDITIONS",
    "GROUPS",
    "MEASURES",
    "NAMED",
    "PLANTS",
    "TRACKING",
    "Campaign",
    "Case",
    "Cell",
    "Comparison",
    "Entrant",
    "Plant",
    "Pool",
    "Record",
    "Reproduction",
    "Service",
    "Table",
    "Test",
    "arguments",
    "catalogue",
    "overhead",
    "plan",
    "published",
    "statistics",
    "study",
    "tabulate",
    "write_comparison",
    "write_reproduction",
]

# These need matplotlib, so the import waits for the first use.
_LATE = {
    "write_comparison": "asktell_mpb._reports.report",
    "write_reproduction": "asktell_mpb._papers.report",
}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(name)
    return getattr(import_module(_LATE[name]), name)
