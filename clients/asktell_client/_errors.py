"""The errors that only a remote optimizer meets, and a server's refusal as an exception."""

import httpx

from asktell import AlreadyTold, AskTellError, InvalidInput, InvalidSnapshot, UnknownPoint
from asktell._internal import show

_LIBRARY_ERRORS = {
    error.__name__: error for error in (AlreadyTold, InvalidInput, InvalidSnapshot, UnknownPoint)
}


class ServerError(AskTellError):
    """The server refused for a reason of its own, such as a wrong token or another spec.

    `status` is the HTTP status, and `kind` the server's name for the error ("SpecConflict").
    """

    def __init__(self, message: str, field: str = "", status: int = 0, kind: str = "") -> None:
        super().__init__(message, field)
        self.status = status
        self.kind = kind


class Unreachable(AskTellError, ConnectionError):
    """No answer came, even after retries. The call may or may not have been applied."""


def refusal(reply: httpx.Response) -> AskTellError:
    try:
        problem = reply.json()
        kind, detail, field = problem["error"], problem["detail"], problem["field"]
    except (ValueError, LookupError, TypeError):
        return not_asktell(reply)
    if kind in _LIBRARY_ERRORS:
        return _LIBRARY_ERRORS[kind](detail, field)
    return ServerError(detail, field, reply.status_code, kind)


def not_asktell(reply: httpx.Response) -> ServerError:
    url = reply.url.copy_with(userinfo=b"")
    content = f"to {reply.headers['location']}" if reply.has_redirect_location else show(reply.text)
    message = f"{url} did not answer as an asktell server does: HTTP {reply.status_code} {content}"
    return ServerError(message, "url", reply.status_code)
