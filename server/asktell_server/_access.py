"""Who may do what: bearer tokens, or without them, only this machine's own pages and programs."""

import hmac
import ipaddress
from functools import lru_cache
from urllib.parse import urlsplit

from starlette.types import ASGIApp, Receive, Scope, Send

from asktell._internal import show
from asktell_server._metrics import Metrics
from asktell_server._problems import Forbidden, Refusal, Unauthorized
from asktell_server._settings import Settings, is_loopback
from asktell_server._wire.replies import problem_response

# Everything else is a static page or the health check.
_GUARDED = ("/v1", "/metrics")
_READ_ONLY = "asktell.read_only"


def is_read_only(scope: Scope) -> bool:
    return bool(scope.get(_READ_ONLY))


class Access:
    """ASGI middleware. It refuses before any of the body is read."""

    def __init__(self, app: ASGIApp, settings: Settings, metrics: Metrics) -> None:
        self._app = app
        self._metrics = metrics
        self._token = (settings.token or "").encode()
        self._read_token = (settings.read_token or "").encode()
        self._hosts = frozenset(map(_hostname, (*settings.allow_host, settings.host)))
        self._any_address = not is_loopback(settings.host)
        self._origins = settings.origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "lifespan":
            try:
                self._check(scope)
            except Refusal as refusal:
                self._metrics.refused(refusal)
                # On a WebSocket this becomes the HTTP reply to the handshake.
                return await problem_response(refusal, scope)(scope, receive, send)
        return await self._app(scope, receive, send)

    def _check(self, scope: Scope) -> None:
        headers = dict(scope["headers"])
        if not self._token:
            if scope["path"] != "/healthz":  # a load balancer probes under any name
                self._check_source(headers)
        elif scope["path"].startswith(_GUARDED):
            reading = scope.get("method") in ("GET", "HEAD")
            scope[_READ_ONLY] = not self._may_write(headers, reading)

    def _may_write(self, headers: dict[bytes, bytes], reading: bool) -> bool:
        """Raises unless the token allows this request."""
        scheme, _, token = headers.get(b"authorization", b"").partition(b" ")
        token = token.strip()
        if scheme.lower() != b"bearer" or not token:
            raise Unauthorized("this server needs `Authorization: Bearer <token>`", "Authorization")
        if hmac.compare_digest(token, self._token):
            return True
        if not hmac.compare_digest(token, self._read_token):
            raise Unauthorized("the token is not this server's", "Authorization")
        if not reading:
            raise Forbidden("this token may only read", "Authorization")
        return False

    def _check_source(self, headers: dict[bytes, bytes]) -> None:
        """A page in a browser can post here, and by DNS rebinding read too, under its own name."""
        host = headers.get(b"host", b"localhost").decode("latin-1").lower()
        if not _is_ours(host, self._hosts, self._any_address):
            problem = f"Host: {show(host)} is refused without a token; see --allow-host"
            raise Forbidden(problem, "Host")
        if b"origin" in headers:
            origin = headers[b"origin"].decode("latin-1").lower()
            if origin not in self._origins and origin.partition("://")[2] != host:
                problem = f"Origin: {show(origin)} is refused without a token; see --allow-origin"
                raise Forbidden(problem, "Origin")


@lru_cache(maxsize=64)
def _is_ours(host: str, names: frozenset[str], any_address: bool) -> bool:
    name = _hostname(host)
    if name in names or is_loopback(name):
        return True
    try:
        ipaddress.ip_address(name)  # only a name can be rebound
    except ValueError:
        return False
    return any_address


def _hostname(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or host
    except ValueError:
        return host
