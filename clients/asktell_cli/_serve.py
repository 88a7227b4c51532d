"""`asktell serve`: the HTTP service."""

from contextlib import suppress
from typing import Annotated, Any

import typer

from asktell_server._internal import Settings

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def _option(name: str, help: str, **more: Any) -> Any:
    flag = f"--{name.replace('_', '-')}"
    return typer.Option(flag, envvar=f"ASKTELL_{name.upper()}", help=help, **more)


@app.command(help="Run the HTTP service and its dashboard.")
def serve(
    host: Annotated[str, _option("host", "The address to listen on.")] = Settings.host,
    port: Annotated[
        int, _option("port", "The port; 0 takes a free one.", min=0, max=65535)
    ] = Settings.port,
    db: Annotated[str, _option("db", "An SQLite file, or a postgresql:// URL.")] = Settings.db,
    token: Annotated[str | None, _option("token", "The bearer token that clients send.")] = None,
    read_token: Annotated[
        str | None, _option("read_token", "A second token, which may only read.")
    ] = None,
    no_token: Annotated[
        bool, _option("no_token", "Serve on a network address with no token.")
    ] = False,
    allow_host: Annotated[
        list[str] | None, _option("allow_host", "A Host to accept without a token. Repeatable.")
    ] = None,
    allow_origin: Annotated[
        list[str] | None, _option("allow_origin", "An origin whose pages may call. Repeatable.")
    ] = None,
    ssl_certfile: Annotated[str | None, _option("ssl_certfile", "A TLS certificate.")] = None,
    ssl_keyfile: Annotated[str | None, _option("ssl_keyfile", "Its private key.")] = None,
    workers: Annotated[int, _option("workers", "Processes.", min=1, max=256)] = Settings.workers,
    fsync: Annotated[
        bool, _option("fsync", "On SQLite, keep every result through a power loss too.")
    ] = False,
    keep_history: Annotated[
        int | None,
        _option("keep_history", "Results to keep for each optimizer; by default all.", min=0),
    ] = None,
    idle_seconds: Annotated[
        float, _option("idle_seconds", "When an unused optimizer leaves memory.", min=0.1)
    ] = Settings.idle_seconds,
    max_loaded: Annotated[
        int, _option("max_loaded", "Optimizers in a process's memory.", min=1)
    ] = Settings.max_loaded,
    max_optimizers: Annotated[
        int, _option("max_optimizers", "Optimizers in the database.", min=1)
    ] = Settings.max_optimizers,
) -> None:
    settings = Settings(
        host=host,
        port=port,
        db=db,
        token=token,
        read_token=read_token,
        no_token=no_token,
        allow_host=allow_host or (),
        allow_origin=allow_origin or (),
        ssl_certfile=ssl_certfile,
        ssl_keyfile=ssl_keyfile,
        workers=workers,
        fsync=fsync,
        keep_history=keep_history,
        idle_seconds=idle_seconds,
        max_loaded=max_loaded,
        max_optimizers=max_optimizers,
    )
    from asktell_server._internal import run  # a second to import, which --help need not wait

    with suppress(KeyboardInterrupt):
        run(settings)
