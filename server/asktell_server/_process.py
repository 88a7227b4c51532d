"""Runs the service under uvicorn, in one process or several."""

import dataclasses
import gc
import json
import logging
import multiprocessing
import os
import shutil
import signal
import socket
import ssl
import sys
import tempfile
import threading
from contextlib import closing
from typing import Any

import uvicorn
from starlette.types import ASGIApp

from asktell._internal import invalid
from asktell_server._app import create_app
from asktell_server._limits import MAX_BODY
from asktell_server._metrics import SHARED_FOLDER
from asktell_server._settings import Settings
from asktell_server._store.database import open_database
from asktell_server._store.migrate import migrate

_WORKER_SETTINGS = "_ASKTELL_WORKER_SETTINGS"
# These say nothing that the client was not told, and Java's client causes the first every time.
_NOISE = ("Unsupported upgrade request.", "ASGI callable returned without completing handshake.")


def run(settings: Settings) -> None:
    _check_certificate(settings)
    with _listen(settings) as listener:
        with closing(open_database(settings.db, settings.fsync)) as database:
            migrate(database)
        app = _prepare(settings) if settings.workers == 1 else None
        scheme = "https" if settings.ssl_certfile else "http"
        host = f"[{settings.host}]" if ":" in settings.host else settings.host
        # From here on, connections wait in the listener's queue until uvicorn takes them.
        print(f"asktell serving on {scheme}://{host}:{listener.getsockname()[1]}", flush=True)
        if app is None:
            _run_workers(settings, listener)
        else:
            uvicorn.Server(uvicorn.Config(app, **_options(settings))).run([listener])


def _run_workers(settings: Settings, listener: socket.socket) -> None:
    with tempfile.TemporaryDirectory(prefix="asktell-metrics-") as folder:
        os.environ[SHARED_FOLDER] = folder
        os.environ[_WORKER_SETTINGS] = json.dumps(dataclasses.asdict(settings))
        uvicorn.run(f"{__name__}:worker", factory=True, fd=listener.fileno(), **_options(settings))


def worker() -> ASGIApp:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    return _prepare(Settings(**json.loads(os.environ[_WORKER_SETTINGS])))


def _end_with_parent() -> None:
    """Workers that outlived a killed parent would keep its port from the next server."""
    if parent := multiprocessing.parent_process():
        parent.join()
        shutil.rmtree(os.environ[SHARED_FOLDER], ignore_errors=True)
        os.kill(os.getpid(), signal.SIGKILL)  # all that was acknowledged is stored


def _prepare(settings: Settings) -> ASGIApp:
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("uvicorn.error").addFilter(lambda record: record.msg not in _NOISE)
    # A quick request gives up the interpreter lock some ten times, and each time a thread that
    # is computing keeps it this long. The default is 5 ms.
    sys.setswitchinterval(0.0005)
    app = create_app(settings)
    gc.freeze()  # or each full collection would pause for all that has been imported
    return app


def _options(settings: Settings) -> dict[str, Any]:
    return {
        "workers": settings.workers,
        "http": "h11",  # httptools loses the body of a POST that has Java's `Upgrade: h2c`
        "ws": "websockets-sansio",
        "ws_max_size": MAX_BODY,
        "ws_per_message_deflate": False,
        "ws_ping_timeout": None,  # a simulator may not read its socket for hours
        "lifespan": "on",
        "log_config": None,
        "log_level": "warning",
        "access_log": False,
        "proxy_headers": False,
        "server_header": False,
        "timeout_keep_alive": 75,  # longer than a proxy's, so that the proxy closes first
        "timeout_graceful_shutdown": 20,
        "timeout_worker_healthcheck": 60,  # a busy machine may take over the default 5 to start one
        "ssl_certfile": settings.ssl_certfile,
        "ssl_keyfile": settings.ssl_keyfile,
    }


def _listen(settings: Settings) -> socket.socket:
    if settings.workers > 1 and os.name == "nt":
        raise invalid("--workers", "is not available on Windows; start several servers instead")
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        listener = socket.create_server((settings.host, settings.port), family=family, backlog=2048)
    except OSError as error:
        problem = f"cannot listen on {settings.host}:{settings.port}: {error.strerror}"
        raise invalid("--host, --port", problem.partition(" (while")[0]) from None
    # Connections inherit this. asyncio sets it only for sockets that it has opened itself.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _check_certificate(settings: Settings) -> None:
    if settings.ssl_certfile:
        try:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(settings.ssl_certfile, settings.ssl_keyfile)
        except OSError as error:
            raise invalid("--ssl-certfile", f"cannot be loaded with its key: {error}") from None
