"""The service's own errors, and the RFC 9457 document that reports any error."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any

from asktell import AlreadyTold, AskTellError


class Refusal(AskTellError):
    """An error that only a service can meet."""

    status: int
    headers: Mapping[str, str] = {}


class Malformed(Refusal):
    status = 400


class Unauthorized(Refusal):
    status = 401
    headers: Mapping[str, str] = {"WWW-Authenticate": "Bearer"}


class Forbidden(Refusal):
    status = 403


class NotFound(Refusal):
    status = 404


class NoOptimizer(Refusal):
    status = 404


class NoResult(Refusal):
    status = 404


class MethodNotAllowed(Refusal):
    status = 405

    def __init__(self, allowed: list[str], advice: str = "") -> None:
        self.headers = {"Allow": ", ".join(allowed)}
        super().__init__(f"this route takes {' or '.join(allowed)}{advice}")


class SpecConflict(Refusal):
    status = 409


class TooMany(Refusal):
    status = 409


class TooLarge(Refusal):
    status = 413


class Damaged(Refusal):
    """One optimizer's stored state cannot be read, or its algorithm failed."""

    status = 500


class Unavailable(Refusal):
    """The database cannot be reached or written. The request may be sent again."""

    status = 503
    headers: Mapping[str, str] = {"Retry-After": "1"}


def status_of(error: AskTellError) -> int:
    if isinstance(error, Refusal):
        return error.status
    return 409 if isinstance(error, AlreadyTold) else 422


def document(error: AskTellError) -> dict[str, Any]:
    status = status_of(error)
    return {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "detail": str(error),
        "error": type(error).__name__,
        "field": error.field,
    }
