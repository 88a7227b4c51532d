"""All that the other packages may use of this one besides its public names. It is not public."""

from asktell import _csv
from asktell._csv import as_text
from asktell._engine import snapshot
from asktell._engine.engine import Engine
from asktell._engine.telling import Outcome
from asktell._errors import MissingExtra, invalid, show, suggest
from asktell._files import write_atomically
from asktell._optimizer import Bounds, Points
from asktell._problem.edits import edited
from asktell._problem.numbers import as_float, as_integer
from asktell._problem.parameters import Parameter, Scale, read_bounds
from asktell._problem.readings import (
    OMITTED,
    Reading,
    read,
    read_count,
    read_flag,
    read_ids,
    read_time,
)
from asktell._problem.signals import Signal, Values, read_values
from asktell._problem.sizes import (
    MAX_BATCH,
    MAX_DIMS,
    MAX_IMPORT,
    MAX_IMPORT_BYTES,
    MAX_INTEGER,
    MAX_SEED,
    MAX_VALUES,
    WINDOW,
)
from asktell._problem.space import Names, Space
from asktell._problem.spec import Goal, Spec, make_spec, stored_spec
from asktell._tables import Table, read_table
from asktell.algorithms import _registry
from asktell.algorithms._adaptive import models_plant
from asktell.algorithms._registry import DEFAULT_ALGORITHM, entries, find

__all__ = [
    "DEFAULT_ALGORITHM",
    "MAX_BATCH",
    "MAX_DIMS",
    "MAX_IMPORT",
    "MAX_IMPORT_BYTES",
    "MAX_INTEGER",
    "MAX_SEED",
    "MAX_VALUES",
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
    "Signal",
    "Space",
    "Spec",
    "Table",
    "Values",
    "_csv",
    "_registry",
    "as_float",
    "as_integer",
    "as_text",
    "edited",
    "entries",
    "find",
    "invalid",
    "make_spec",
    "models_plant",
    "read",
    "read_bounds",
    "read_count",
    "read_flag",
    "read_ids",
    "read_table",
    "read_time",
    "read_values",
    "show",
    "snapshot",
    "stored_spec",
    "suggest",
    "write_atomically",
]
