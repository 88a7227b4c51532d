"""The `asktell` command. A subcommand's module, `_name`, is imported only when it runs."""

import signal
import sys
from importlib import import_module, metadata
from typing import Annotated

import typer

from asktell import AskTellError

COMMANDS = {
    "demo": "Watch an optimizer follow a moving objective, through a real server.",
    "serve": "Run the HTTP service and its dashboard.",
    "run": "Optimize the settings of an existing program.",
    "import": "Give an optimizer on a server earlier measurements, from a CSV file.",
    "bench": "Compare optimizers on moving landscapes, or measure speed.",
    "reproduce": "Run the papers' experiments beside their published figures.",
}


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"asktell {metadata.version('asktell')}")
        raise typer.Exit


def _overview() -> typer.Typer:
    """The list of subcommands, for `--help` and for a name that is none of them."""
    app = typer.Typer(no_args_is_help=True, add_completion=False)

    @app.callback(help="An optimizer for objectives that move.")
    def options(
        version: Annotated[
            bool, typer.Option("--version", callback=_print_version, help="Show the version.")
        ] = False,
    ) -> None: ...

    for name, summary in COMMANDS.items():
        app.command(name, help=summary)(lambda: None)
    return app


def main() -> None:
    name, *arguments = sys.argv[1:] or [""]
    if name != "serve":  # which finishes its requests first
        # A `kill` must unwind as Ctrl-C does, or it would leave workers and servers running.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        if name in COMMANDS:
            module = "_bench.compare" if name == "bench" else f"_{name}"
            import_module(f"asktell_cli.{module}").app(arguments, prog_name=f"asktell {name}")
        else:
            _overview()(prog_name="asktell")
    except AskTellError as error:
        print(f"asktell: {error}", file=sys.stderr)
        sys.exit(2)
