"""The parts of a request around its body: the name, the query, the key and the size."""

import hashlib
from collections.abc import Collection
from typing import Any

from starlette.requests import HTTPConnection, Request

from asktell._internal import invalid, show
from asktell_server._limits import MAX_BODY, MAX_KEY, MAX_NAME
from asktell_server._problems import Malformed, TooLarge
from asktell_server._service.calls import Key
from asktell_server._wire.values import fields_of


def read_name(connection: HTTPConnection) -> str:
    check_slashes(connection)
    name: str = connection.path_params["name"]
    # An escape that is not UTF-8 arrives as U+FFFD, which would make two names one.
    if len(name) > MAX_NAME or not name.isprintable() or "\ufffd" in name or name in (".", ".."):
        raise invalid("name", f"expected 1 to {MAX_NAME} printable characters, got {show(name)}")
    return name


def check_slashes(connection: HTTPConnection) -> None:
    """The path is unescaped before it is routed, so `a%2Fbest` would be taken for `a/best`."""
    if b"%2f" in connection.scope.get("raw_path", b"").lower():
        raise invalid("name", "cannot hold a slash")


def read_query(connection: HTTPConnection, valid: Collection[str] = ()) -> dict[str, Any]:
    """The query's fields, with `format` in lower case."""
    if not connection.scope["query_string"]:
        return {}
    query = fields_of(dict(connection.query_params), {"format", *valid})
    query["format"] = query.get("format", "json").lower()
    if query["format"] not in ("json", "text"):
        raise invalid("format", f"expected 'json' or 'text', got {show(query['format'])}")
    return query


async def read_bytes(request: Request, limit: int = MAX_BODY) -> bytes:
    declared = int(request.headers.get("content-length", 0))
    chunks, size, more = [], 0, True
    while more and max(declared, size) <= limit:
        message = await request.receive()
        if message["type"] == "http.disconnect":
            raise Malformed("body: the connection closed before it was complete", "body")
        chunks.append(message.get("body", b""))
        size, more = size + len(chunks[-1]), message.get("more_body", False)
    if max(declared, size) > limit:
        raise TooLarge(f"body: at most {limit} bytes are allowed", "body")
    return b"".join(chunks)


def check_not_dropped(request: Request, body: bytes) -> None:
    """An empty step is a plain ask, so a body that was lost would go unnoticed."""
    if not body and request.headers.get("user-agent", "").startswith("GNU Octave"):
        advice = "Octave's webwrite drops a lone string; pass fields: 'id', '1', 'fitness', '3.2'"
        raise invalid("body", f"is empty. {advice}")


def read_key(request: Request, action: str, body: bytes) -> Key | None:
    text = request.headers.get("idempotency-key")
    if text is None:
        return None
    if not (0 < len(text) <= MAX_KEY and text.isascii() and text.isprintable()):
        raise invalid("Idempotency-Key", f"expected 1 to {MAX_KEY} printable ASCII characters")
    return Key(text, f"{action} {hashlib.blake2b(body, digest_size=16).hexdigest()}")
