"""`asktell import`: earlier measurements, from a CSV file to an optimizer on a server."""

import sys
import warnings
from typing import Annotated

import typer

from asktell import AskTellWarning
from asktell._internal import invalid, show
from asktell_client import RemoteOptimizer

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def import_file(
    file: Annotated[typer.FileBinaryRead, typer.Argument(help="A CSV file, or - for stdin.")],
    name: Annotated[str, typer.Option(help="The optimizer's name on the server.")],
    url: Annotated[str, typer.Option(help="The server.")] = "http://127.0.0.1:8000",
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="TAG=NAME", help="The file's column TAG holds NAME. Repeatable."),
    ] = None,
    token: Annotated[str | None, typer.Option(help="By default, ASKTELL_TOKEN.")] = None,
) -> None:
    """Give an optimizer earlier measurements. A row that it already has is not counted again."""
    columns = _columns(column or [])
    with (
        RemoteOptimizer(url, name, token=token) as optimizer,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", AskTellWarning)
        receipt = optimizer.import_history(file, columns or None)
    for warning in caught:
        print(f"asktell: {warning.message}", file=sys.stderr)
    print(
        f"{receipt.accepted} rows imported, {receipt.repeated} already there, "
        f"{receipt.stale} outside the bounds"
    )


def _columns(pairs: list[str]) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs:
        tag, _, name = pair.rpartition("=")
        if not (tag and name):
            raise invalid("--column", f"expected TAG=NAME, as in FIC101.SP=flow, got {show(pair)}")
        if columns.setdefault(tag, name) != name:
            raise invalid("--column", f"{show(tag)} is given twice")
    return columns
