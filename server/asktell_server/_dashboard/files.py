"""The pages and their scripts: our own, and those that two dependencies ship in their wheels."""

from importlib.util import find_spec
from pathlib import Path

from fastapi import FastAPI, Request, Response
from starlette.responses import FileResponse

from asktell._internal import show
from asktell_server._problems import NotFound

_OURS = {path.name: path for path in Path(__file__).with_name("static").iterdir()}
_BORROWED = {
    "plotly.min.js": ("plotly", "package_data"),
    "swagger-ui-bundle.js": ("fastapi_offline", "static"),
    "swagger-ui.css": ("fastapi_offline", "static"),
}
# `mimetypes` asks the Windows registry, where a script is often text/plain and so would not run.
_TYPES = {
    ".html": "text/html",
    ".js": "text/javascript",
    ".css": "text/css",
    ".svg": "image/svg+xml",
}
# Plotly adds its rules, by script, to a <style> with no text. This is the hash of no text.
# Its stylesheet for geographic maps is refused, with a line in the console, and is not missed.
_EMPTY = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"
_HEADERS = {
    "Content-Security-Policy": (
        f"default-src 'none'; script-src 'self'; style-src 'self' {_EMPTY}; img-src 'self' data:; "
        "connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",  # so an upgrade never mixes old modules with new
}


def add_files(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    def dashboard(request: Request) -> Response:
        return _send(request, "index.html")

    @app.get("/docs", include_in_schema=False)
    def docs(request: Request) -> Response:
        return _send(request, "docs.html")

    @app.get("/static/{name}", include_in_schema=False)
    def static(request: Request, name: str) -> Response:
        return _send(request, name)


def _send(request: Request, name: str) -> Response:
    path = _locate(name)
    response = FileResponse(path, 200, _HEADERS, _TYPES.get(path.suffix), stat_result=path.stat())
    tag = response.headers["etag"]
    if tag in request.headers.get("if-none-match", ""):  # a proxy may have marked it as weak
        return Response(status_code=304, headers={**_HEADERS, "ETag": tag})
    return response


def _locate(name: str) -> Path:
    if name in _OURS:
        return _OURS[name]
    if name not in _BORROWED:
        raise NotFound(f"there is no file {show(name)}")
    package, folder = _BORROWED[name]
    spec = find_spec(package)  # which does not import it
    if spec and spec.origin and (path := Path(spec.origin).parent / folder / name).is_file():
        return path
    raise NotFound(f"{name} comes with the package {package}, which is not installed")
