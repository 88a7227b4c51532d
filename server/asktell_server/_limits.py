"""The service's stated limits. Those of an optimizer itself are the library's."""

MAX_BODY = 32 * 2**20
"""Bytes in a request or a WebSocket message: room for the largest batch, with every `x`."""
MAX_SNAPSHOT = 256 * 2**20
"""Bytes in an uploaded snapshot."""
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
