"""The stated limits. Past one, a call is refused before any work is done."""

MAX_DIMS = 1000
MAX_NAME_LENGTH = 200
MAX_BATCH = 10_000
"""Points in one `ask`, and results in one `tell`."""
MAX_BATCH_NUMBERS = 1_000_000
"""Points times parameters in one `ask`."""
WINDOW = 10_000
"""Recent ids that are remembered. An older point expires, and a result for it is stale."""
MAX_INTEGER = 2**53 - 1
"""The largest integer that a double, and so every JSON reader, holds exactly."""
MAX_SEED = 2**128 - 1
MAX_VALUES = 1000
"""In one parameter's list of `values`."""
MAX_OUTPUTS = 64
MAX_MODELLED_LIMITS = 8
"""Outputs with a limit, for an algorithm that keeps a model of each."""
MAX_CONDITIONS = 8
MAX_IMPORT = 100_000
"""Rows in one import, and imported rows that are remembered."""
MAX_IMPORT_NUMBERS = 2_000_000
"""Rows times the columns that are used, in one import."""
MAX_IMPORT_BYTES = 128 << 20
