"""The files that go into each evaluation's folder: copies, and decks written from templates."""

import json
import os
import shutil
import stat
from collections.abc import Mapping, Sequence
from pathlib import Path, PureWindowsPath

from asktell._internal import invalid, show
from asktell_cli._run.couplings.program.marks import Marked
from asktell_cli._run.problem import Problem
from asktell_cli._run.text import decode, unix_lines

MAX_TEMPLATE_BYTES = 256_000_000


def is_inside(name: str) -> bool:
    """Whether the name stays within a folder, on any system."""
    path = PureWindowsPath(name)
    return bool(path.parts) and not path.anchor and ".." not in path.parts


def inside(name: str, field: str) -> Path:
    if not is_inside(name):
        raise invalid(field, f"{show(name)} is not a file inside the evaluation's folder")
    return Path(name)


class Template:
    """The deck has this system's line endings, and is UTF-8 unless the template is 8-bit text.

    Then it keeps its bytes, whatever their code page, and so its columns.
    """

    def __init__(self, path: Path, names: Sequence[str], delimiters: Sequence[str]) -> None:
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode) or status.st_size > MAX_TEMPLATE_BYTES:
                problem = f"is not a file of at most {MAX_TEMPLATE_BYTES:,} bytes"
                raise invalid("program.templates", f"{path} {problem}")
            text, self._encoding = _decoded(path.read_bytes())
        except OSError as error:
            raise invalid("program.templates", f"cannot read {path}: {error.strerror}") from None
        except UnicodeDecodeError:
            raise invalid("program.templates", f"{path} is not text; save it as UTF-8") from None
        self._is_executable = bool(status.st_mode & stat.S_IXUSR)
        self.text = Marked(text, names, path.name, delimiters)

    def write(self, path: Path, values: Mapping[str, float]) -> None:
        path.write_text(self.text.fill(values), self._encoding)
        if self._is_executable:
            path.chmod(path.stat().st_mode | stat.S_IXUSR)


def _decoded(data: bytes) -> tuple[str, str]:
    if json.detect_encoding(data) == "utf-8":
        try:
            data.decode()
        except UnicodeDecodeError:
            return unix_lines(data.decode("latin-1")), "latin-1"
    return decode(data), "utf-8"


def read_copies(problem: Problem, names: Sequence[str], runs: Path) -> dict[Path, Path]:
    """The original of each copy. One from outside the problem's folder goes in by its last name."""
    copies = {}
    for name in names:
        original = problem.beside(name)
        if not (os.path.isfile(original) or os.path.isdir(original)):  # noqa: PTH112, PTH113
            raise invalid("program.copy", f"there is no {original}")
        if runs.resolve().is_relative_to(original.resolve()):
            raise invalid("program.copy", f"{show(name)} holds the evaluations' own folders")
        copies[Path(name if is_inside(name) else original.resolve().name)] = original
    return copies


def copy(original: Path, path: Path, replaced: Sequence[Path]) -> None:
    """Links are followed, so that nothing can be written through one."""
    if original.is_dir():
        path.mkdir(exist_ok=True)
        for child in original.iterdir():
            copy(child, path / child.name, replaced)
    elif path not in replaced:
        shutil.copy(original, path)
