"""Somebody else's code: whether it has been edited, and whether an error arose in it."""

import ast
import hashlib
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

_OURS = {"asktell", "asktell_cli", "asktell_client", "asktell_mpb"}
_GO_BETWEENS = {"contextlib", "importlib", "pkgutil", "_frozen_importlib"}
_INSTALLED = {"site-packages", "dist-packages"}


def _top(module: str) -> str:
    return module.partition(".")[0]


def digest(module: str) -> str | None:
    """A hash of an imported module or its package, and of those beside it that it imports.

    None for our own code and Python's, and for code that has no file.
    """
    name = _top(module)
    loaded = sys.modules.get(name)
    place = next(iter(getattr(loaded, "__path__", ())), getattr(loaded, "__file__", None))
    if name in _OURS | sys.stdlib_module_names or place is None:
        return None
    folder = Path(place).parent
    total, names = hashlib.sha256(), [name]
    for each in names:
        for path in [*folder.glob(f"{each}.py"), *sorted(folder.glob(f"{each}/**/*.py"))]:
            with suppress(OSError, SyntaxError, ValueError):  # what Python cannot read is not run
                source = path.read_bytes()
                total.update(source)
                if folder.name not in _INSTALLED:
                    names += sorted(set(_imports(source)) - set(names) - _OURS)
    return total.hexdigest()[:16]


def _imports(source: bytes) -> Iterator[str]:
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (_top(alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield _top(node.module)


def is_their_bug(error: BaseException) -> bool:
    """Whether it was raised inside their code, and not by our attempt to call that."""
    frames = traceback.walk_tb(error.__traceback__)
    modules = {_top(frame.f_globals.get("__name__", "")) for frame, _ in frames}
    return isinstance(error, SyntaxError) or not modules <= _OURS | _GO_BETWEENS
