"""What an operator chooses when starting the service."""

import ipaddress
import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from asktell._internal import invalid


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of `asktell serve`, under the same names."""

    host: str = "127.0.0.1"
    port: int = 8000
    db: str = field(default="asktell.db", repr=False)  # a URL may hold a password
    workers: int = 1
    fsync: bool = False
    keep_history: int | None = None
    idle_seconds: float = 600.0
    max_loaded: int = 2_000
    max_optimizers: int = 100_000
    token: str | None = field(default=None, repr=False)
    read_token: str | None = field(default=None, repr=False)
    no_token: bool = False
    allow_host: Sequence[str] = ()
    allow_origin: Sequence[str] = ()
    ssl_certfile: str | None = None
    ssl_keyfile: str | None = None

    def __post_init__(self) -> None:
        for flag, token in (("--token", self.token), ("--read-token", self.read_token)):
            if token is not None and not (token and all("!" <= c <= "~" for c in token)):
                raise invalid(flag, "must be one or more printable ASCII characters, no spaces")
        if self.read_token is not None and self.token in (None, self.read_token):
            raise invalid("--read-token", "needs a --token, and must differ from it")
        if self.token is None and not self.no_token and not is_loopback(self.host):
            raise invalid(
                "--host",
                f"anyone who can reach {self.host!r} could steer your optimizers: "
                "set --token (or ASKTELL_TOKEN), or pass --no-token if you trust that network",
            )
        if self.ssl_keyfile and not self.ssl_certfile:
            raise invalid("--ssl-keyfile", "needs --ssl-certfile")
        for origin in self.origins:
            if not re.fullmatch(r"\w[\w+.-]*://[^/*]+", origin):
                raise invalid("--allow-origin", f"expected scheme://host[:port], got {origin!r}")

    @property
    def origins(self) -> list[str]:
        """The allowed origins, as a browser writes them."""
        return [origin.lower().rstrip("/") for origin in self.allow_origin]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host.lower() == "localhost"
