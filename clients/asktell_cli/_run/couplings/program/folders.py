"""A fresh folder for each evaluation. Those of the best and of recent failures are kept."""

import contextlib
import json
import math
import re
import shutil
from collections import deque
from pathlib import Path

from asktell._internal import Spec, Values
from asktell_cli._run.problem import FITNESS

KEPT_FAILURES = 5
VALUES_FILE = "asktell-values.json"

_OURS = re.compile(r"(point|best|failed)-([0-9]+)")


class Folders:
    """`point-ID` while it runs, then `best-ID`, `failed-ID` or nothing. Workers share it."""

    def __init__(self, root: Path, spec: Spec) -> None:
        self.root, self._spec = root, spec
        self._sign = -1 if spec.goal == "max" else 1
        self.best: Path | None = None
        self._best_rank = (math.inf, math.inf)
        self._failures: deque[Path] = deque()

    @property
    def best_fitness(self) -> float:
        return self._sign * self._best_rank[1]

    def take_over(self, *, fresh: bool) -> None:
        """Go on from the folders of earlier runs, or remove them."""
        names = (_OURS.fullmatch(path.name) for path in self.root.glob("*-*"))
        for name in sorted(filter(None, names), key=lambda name: int(name[2])):
            folder = self.root / name[0]
            if name[1] == "point":
                continue  # it may be another run's, on the same server
            if fresh:
                _remove(folder)
            elif name[1] == "failed":
                self._failures.append(folder)
            else:
                with contextlib.suppress(OSError, ValueError, LookupError, TypeError):
                    rank = self._rank(json.loads((folder / VALUES_FILE).read_bytes()))
                    self.best, self._best_rank = folder, rank

    def make(self, name: str) -> Path:
        folder = self.root / name
        try:
            folder.mkdir(parents=True)
        except FileExistsError:  # left by an interrupted run
            _remove(folder)
            folder.mkdir()
        return folder

    def succeeded(self, folder: Path, id: int, outputs: Values) -> None:
        if (rank := self._rank(outputs)) >= self._best_rank:
            _remove(folder)
            return
        if self.best:
            _remove(self.best)
        (folder / VALUES_FILE).write_text(json.dumps(outputs))
        self.best, self._best_rank = self._keep(folder, f"best-{id}"), rank

    def failed(self, folder: Path, id: int) -> Path:
        while len(self._failures) >= KEPT_FAILURES:
            _remove(self._failures.popleft())
        self._failures.append(self._keep(folder, f"failed-{id}"))
        return self._failures[-1]

    def _keep(self, folder: Path, name: str) -> Path:
        _remove(self.root / name)
        return folder.rename(self.root / name)

    def _rank(self, outputs: Values) -> tuple[float, float]:
        """Lower is better: first by how far it is past the limits, as a share of each."""
        violation = 0.0
        for output in self._spec.constraints:
            for sign, limit in ((-1, output.low), (1, output.high)):
                if limit is not None:
                    excess = sign * (outputs.get(output.name, sign * math.inf) - limit)
                    violation += max(excess, 0.0) / (abs(limit) or 1.0)
        return violation, self._sign * outputs[FITNESS]


def _remove(folder: Path) -> None:
    shutil.rmtree(folder, ignore_errors=True)
