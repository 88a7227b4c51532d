"""Finished runs on disk: a folder for each case, and in it a JSON file for each seed."""

import json
import re
import tempfile
from dataclasses import asdict
from pathlib import Path

from pydantic import TypeAdapter

from asktell._internal import invalid, write_atomically
from asktell_mpb._landscapes.measures import Result
from asktell_mpb._runs.case import Case, Fingerprint

FORMAT = 1
_RESULT = TypeAdapter(Result)


class Store:
    """Several processes may share one: a file appears whole, and is the same whoever wrote it."""

    def __init__(self, out: Path) -> None:
        self._root = out / "runs"
        try:
            self._root.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=self._root).close()
        except OSError as error:
            raise invalid("out", f"cannot write to {out}: {error.strerror}") from None

    def load(self, case: Case, found: Fingerprint, seed: int) -> Result | None:
        """The run, or None if it is missing, damaged, or from code that has been edited since."""
        path = self._path(case, found.key, seed)
        try:
            stored = json.loads(path.read_bytes())
            newer = stored["format"] > FORMAT
            result = None if newer else _RESULT.validate_python(stored["result"])
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if newer:
            raise invalid("out", f"{path} is in a newer format than this release reads")
        return result if stored.get("source") in (None, found.source) else None

    def save(self, case: Case, found: Fingerprint, result: Result) -> None:
        path = self._path(case, found.key, result.seed)
        stored = {"format": FORMAT, "case": case.description(), "result": asdict(result)}
        stored["source"] = found.source
        try:
            path.parent.mkdir(exist_ok=True)
            write_atomically(path, json.dumps(stored) + "\n")
        except OSError as error:
            raise invalid("out", f"cannot write {path}: {error.strerror}") from None

    def _path(self, case: Case, key: str, seed: int) -> Path:
        name = re.sub(r"[^a-z0-9]+", "-", case.description()["algorithm"].lower())[:40]
        return self._root / f"{name}-{key}" / f"seed-{seed}.json"
