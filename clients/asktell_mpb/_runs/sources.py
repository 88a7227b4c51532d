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


def digest(code: object) -> str | None:
    """A hash of the module or package that defines `code`, and of those beside it that it imports.

    None for our own code, and for code that has no file.
    """
    name = _top(getattr(code, "__module__", None) or "asktell")
    file = getattr(sys.modules.get(name), "__file__", None)
    if name in _OURS or file is None:
        return None
    folder = Path(file).parents[Path(file).stem == "__init__"]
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
