"""Where an optimizer is, how to reach it, and when to try again."""

import ipaddress
import logging
import os
import random
import time
from functools import cache
from typing import Any
from urllib.parse import quote

import httpx

from asktell._internal import as_float, invalid, show
from asktell_client._errors import Unreachable, refusal

DEFAULT_TIMEOUT = 30.0
DEFAULT_RETRY_FOR = 30.0
FIRST_PAUSE = 0.05
LONGEST_PAUSE = 1.0
_TRANSIENT_STATUSES = (502, 503, 504)

_logger = logging.getLogger("asktell_client")
_jitter = random.SystemRandom()  # leaves the user's seeded `random` alone
_ssl_context = cache(httpx.create_ssl_context)  # reading the certificates takes 20 ms


class Connection:
    def __init__(
        self,
        url: str,
        name: str,
        token: str | None = None,
        timeout: float = DEFAULT_TIMEOUT,
        retry_for: float = DEFAULT_RETRY_FOR,
    ) -> None:
        self._server = _server(url)
        self.base = f"{str(self._server).rstrip('/')}/v1/optimizers/{_path_segment(name)}"
        self._headers = _authorization(os.environ.get("ASKTELL_TOKEN") if token is None else token)
        self._timeout = as_float(timeout, "timeout")
        self.retry_for = as_float(retry_for, "retry_for")
        if not 0 < self._timeout <= 1e6:
            raise invalid("timeout", f"must be above 0 and at most 1e6 seconds, got {timeout}")
        if not self.retry_for >= 0:
            raise invalid("retry_for", f"must be 0 or more seconds, got {retry_for}")

    def client_arguments(self) -> dict[str, Any]:
        return {
            "headers": {"Content-Type": "application/json", **self._headers},
            "timeout": self._timeout,
            "verify": _ssl_context(),
            # A proxy from the environment would look for the server on its own machine.
            "trust_env": not _is_loopback(self._server.host),
        }

    def __str__(self) -> str:
        return str(httpx.URL(self.base).copy_with(userinfo=b""))


class Retries:
    """The attempts at one request. Pauses double, with jitter so that workers spread out."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection
        self._deadline: float | None = None
        self._pause = FIRST_PAUSE
        self._logged = False

    def pause_after(self, cause: Exception) -> float:
        """Seconds until the next attempt. Raises `Unreachable` once the time is up."""
        reason = str(cause) or type(cause).__name__
        message = f"cannot reach {self._connection}: {reason}"
        now = time.monotonic()
        if self._deadline is None:  # from the first failure, since a time-out may take as long
            self._deadline = now + self._connection.retry_for
        remaining = self._deadline - now
        if remaining <= 0:
            raise Unreachable(message, "url") from None
        if self._pause == LONGEST_PAUSE and not self._logged:
            self._logged = True
            _logger.warning("%s; trying for another %.0f s", message, remaining)
        pause, self._pause = self._pause, min(2 * self._pause, LONGEST_PAUSE)
        return min(pause * _jitter.uniform(0.5, 1.0), remaining)


def whole(reply: httpx.Response) -> httpx.Response:
    """Raises `httpx.RequestError` for a reply that is as good as none."""
    if reply.status_code in _TRANSIENT_STATUSES:
        raise httpx.RequestError(str(refusal(reply)))
    # With no stated length, a connection that broke looks like the end of the body.
    is_framed = "content-length" in reply.headers or "transfer-encoding" in reply.headers
    if not is_framed and "json" in reply.headers.get("content-type", ""):
        try:
            reply.json()
        except ValueError:
            raise httpx.RequestError("the reply was cut short") from None
    return reply


def _server(url: str) -> httpx.URL:
    try:
        server = httpx.URL(url)
    except (httpx.InvalidURL, TypeError):
        server = httpx.URL()
    if server.scheme not in ("http", "https") or not server.host or server.query or server.fragment:
        raise invalid("url", f"expected an address like http://127.0.0.1:8000, got {show(url)}")
    return server


def _is_loopback(host: str) -> bool:
    try:
        address = ipaddress.ip_address(host)
    except ValueError:
        return host.rstrip(".").rpartition(".")[2] == "localhost"
    address = getattr(address, "ipv4_mapped", None) or address
    return address.is_loopback or address.is_unspecified  # a server prints 0.0.0.0 as its address


def _path_segment(name: str) -> str:
    """The server checks names too, but these would never reach the right route."""
    if not isinstance(name, str) or name in ("", ".", "..") or "/" in name:
        raise invalid("name", f"expected some text with no '/', got {show(name)}")
    if not name.isprintable():
        raise invalid("name", f"expected printable characters, got {show(name)}")
    return quote(name, safe="")


def _authorization(token: str | None) -> dict[str, str]:
    if token is None:
        return {}
    if not (isinstance(token, str) and token.isascii() and token.strip().isprintable()):
        raise invalid("token", "expected printable ASCII text")
    return {"Authorization": f"Bearer {token.strip()}"} if token.strip() else {}
