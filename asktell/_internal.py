"""All that the other packages may use of this one besides its public names. It is not public."""

from asktell import _csv
from asktell._csv import as_text
from asktell._engine import snapshot
from asktell._engine.engine import Engine, Outcome
from asktell._errors import MissingExtra, invalid, show, suggest
from asktell._files import write_atomically
from asktell._optimizer import Bounds, Points
from asktell._problem.numbers import as_float, as_integer
from asktell._problem.readings import OMITTED, Reading, read, read_count
from asktell._problem.sizes import MAX_BATCH, MAX_DIMS, MAX_INTEGER, MAX_SEED, WINDOW
from asktell._problem.space import Names, Parameter, Scale, Space
from asktell._problem.spec import Goal, Spec, make_spec, read_bounds
from asktell.algorithms import _registry
from asktell.algorithms._registry import DEFAULT_ALGORITHM, entries, find

__all__ = [
    "DEFAULT_ALGORITHM",
    "MAX_BATCH",
    "MAX_DIMS",
    "MAX_INTEGER",
    "MAX_SEED",
    "OMITTED",
    "WINDOW",
    "Bounds",
    "Engine",
    "Goal",
    "MissingExtra",
    "Names",
    "Outcome",
    "Parameter",
    "Points",
    "Reading",
    "Scale",
    "Space",
    "Spec",
    "_csv",
    "_registry",
    "as_float",
    "as_integer",
    "as_text",
    "entries",
    "find",
    "invalid",
    "make_spec",
    "read",
    "read_bounds",
    "read_count",
    "show",
    "snapshot",
    "suggest",
    "write_atomically",
]
