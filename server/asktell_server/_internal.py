"""All that the command may use of this one besides its public names. It is not public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from asktell_server._settings import Settings
from asktell_server._wire.lines import format_line, parse_line

if TYPE_CHECKING:
    from asktell_server._process import run

__all__ = ["Settings", "format_line", "parse_line", "run"]

# The server takes a second to import, so the import waits for the first use.
_LATE = {"run": "asktell_server._process"}


def __getattr__(name: str) -> Any:
    if name not in _LATE:
        raise AttributeError(name)
    return getattr(import_module(_LATE[name]), name)
