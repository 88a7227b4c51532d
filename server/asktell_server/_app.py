"""Puts the service together: access rules, then routes, then the service, then the store."""

from importlib import metadata

from fastapi import FastAPI, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import HTTPConnection
from starlette.routing import Match
from starlette.types import ASGIApp

from asktell import AskTellError, InvalidInput
from asktell._internal import invalid, show
from asktell_server._access import Access
from asktell_server._dashboard import add_dashboard
from asktell_server._metrics import Metrics
from asktell_server._problems import MethodNotAllowed, NotFound
from asktell_server._routes.calls import Calls
from asktell_server._routes.edits import add_edits
from asktell_server._routes.openapi import describe
from asktell_server._routes.optimizers import add_optimizers
from asktell_server._routes.reports import add_reports
from asktell_server._service.service import Service
from asktell_server._settings import Settings
from asktell_server._store.database import open_database
from asktell_server._wire.replies import problem_response
from asktell_server._wire.requests import check_slashes

_METHODS = ("GET", "PUT", "POST", "PATCH", "DELETE")


def create_app(settings: Settings) -> ASGIApp:
    """The database must have been migrated."""
    service, metrics = Service(open_database(settings.db, settings.fsync), settings), Metrics()
    app = FastAPI(
        title="asktell",
        summary="An ask/tell optimizer for objectives that move.",
        version=metadata.version("asktell"),
        lifespan=lambda _: service.running(),
        default_response_class=Response,
        redirect_slashes=False,
        docs_url=None,
        redoc_url=None,
    )
    add_optimizers(app, service)
    add_edits(app, service)
    add_reports(app, service, metrics)
    add_dashboard(app, service)
    describe(app)

    async def refuse(connection: HTTPConnection, error: Exception) -> Response:
        problem = _problem(app, connection, error)
        metrics.refused(problem)
        return problem_response(problem, connection.scope)

    for kind in (AskTellError, HTTPException, RequestValidationError):
        app.add_exception_handler(kind, refuse)
    return _with_cors(Access(Calls(app, service, metrics), settings, metrics), settings.origins)


def _with_cors(app: ASGIApp, origins: list[str]) -> ASGIApp:
    if not origins:
        return app
    return CORSMiddleware(
        app,
        allow_origins=origins,
        allow_methods=_METHODS,
        allow_headers=["Authorization", "Idempotency-Key"],
        expose_headers=["Asktell-Warning"],
    )


def _problem(app: FastAPI, connection: HTTPConnection, error: Exception) -> AskTellError:
    """Every refusal, FastAPI's own too, is a problem document."""
    if isinstance(error, AskTellError):
        return error
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        return invalid(str(first["loc"][-1])[:60], f"{first['msg']}, got {show(first['input'])}")
    if isinstance(error, HTTPException) and error.status_code == 405:
        advice = (
            "; create with PUT /v1/optimizers/NAME" if connection.scope["method"] == "POST" else ""
        )
        return MethodNotAllowed(_allowed(app, connection) or ["GET"], advice)
    try:
        check_slashes(connection)
    except InvalidInput as slash:
        return slash
    path = connection.scope["path"]
    advice = "leave out the last slash" if path.endswith("/") else "see /docs"
    return NotFound(f"there is no route {show(path)}; {advice}")


def _allowed(app: FastAPI, connection: HTTPConnection) -> list[str]:
    """Starlette would name only the methods of the first route that has this path."""
    scopes = [{**connection.scope, "method": method} for method in _METHODS]
    return [s["method"] for s in scopes if any(r.matches(s)[0] is Match.FULL for r in app.routes)]
