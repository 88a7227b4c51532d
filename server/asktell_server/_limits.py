"""The service's stated limits. Those of an optimizer itself are the library's."""

MAX_BODY = 32 * 2**20
"""Bytes in a request or a WebSocket message: room for the largest batch, with every `x`."""
MAX_SNAPSHOT = 256 * 2**20
"""Bytes in an uploaded snapshot."""
MAX_FORM = 4 * 2**20
"""Characters in a form, which is slower to read than JSON."""
MAX_VALUES = 2_500_000
"""Keys and values in a call: room for the largest batch, with every `x` by name."""
MAX_LOOSE_VALUES = 150_000
"""Keys and values in a body that is not quite JSON, which is 50 times slower to read."""
MAX_SPEC_VALUES = 50_000
"""Keys and values in a spec or an edit: room for the most parameters, each with every field."""
MAX_CONTAINERS = 250_000
"""Lists and objects in a body, and fields in a form. An empty one takes 20 times its text."""
SNAPSHOT_BYTES_PER_VALUE = 10
"""Beyond `MAX_VALUES`, a snapshot has to be this long for each value. A float takes about 19."""
MAX_WARNINGS = 2000
"""Bytes of warnings in a reply's headers. nginx answers 502 if all the headers pass 4096."""
MAX_NESTING = 32
MAX_NAME = 128
MAX_KEY = 200
"""Characters in an Idempotency-Key."""
KEY_SECONDS = 3600
"""How long an Idempotency-Key is remembered."""
MAX_PAGE = 10_000
MAX_PAGE_NUMBERS = 1_000_000
"""A page of history is cut short so that results times parameters stay below this."""
THREADS = 16
"""Slow calls that one process works on at once, and so its database connections."""
