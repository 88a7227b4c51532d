"""Everything that decides a run but its seed, and the key that its results are kept under."""

import hashlib
import json
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from asktell import AskTellError, AskTellWarning
from asktell._internal import MAX_BATCH, as_integer, invalid
from asktell_mpb._landscapes.landscape import Landscape
from asktell_mpb._landscapes.measures import Result
from asktell_mpb._landscapes.scenario import Scenario
from asktell_mpb._runs.entrant import Entrant, Factory, Service, line
from asktell_mpb._runs.runner import drive

# The run that is fingerprinted: long enough to find peaks, follow them through several changes
# and learn from that, yet a fiftieth of a usual run.
_PRINT_PERIOD = 1250
_PRINT_ENVIRONMENTS = 8


@dataclass(frozen=True)
class Case:
    entrant: Entrant
    scenario: Scenario
    hints: bool = False
    batch: int = 1
    service: Service | None = None

    def run(self, seed: int) -> Result:
        landscape = Landscape(self.scenario, seed)
        with warnings.catch_warnings(action="ignore", category=AskTellWarning):
            self.drive(landscape)
        return landscape.result()

    def drive(
        self, landscape: Landscape, watch: Callable[[ArrayLike, float], object] | None = None
    ) -> None:
        bounds, remote = landscape.scenario.bounds, self.service is not None
        with self.entrant.optimizer(bounds, landscape.seed, self.service) as optimizer:
            drive(
                optimizer,
                landscape,
                hints=self.hints,
                batch=self.batch,
                by_step=remote,
                watch=watch,
            )

    def check(self) -> None:
        """Refuse now, in one line, what would fail at the start of a run."""
        impatient = self.service and replace(self.service, retry_for=0.0)
        try:
            replace(self, service=impatient).shortened(period=2, environments=2).run(0)
        except AskTellError as error:
            if self.entrant.is_ours or error.field != "x":
                raise
            raise invalid("algorithm", f"{self.entrant.name} asked a bad point: {error}") from None
        except Exception as error:
            if self.entrant.is_ours:
                raise
            raise invalid("algorithm", f"{self.entrant.name} failed: {line(error)}") from error

    def shortened(self, period: int, environments: int) -> "Case":
        scenario = self.scenario.but(
            period=min(self.scenario.period, period),
            environments=min(self.scenario.environments, environments),
        )
        return replace(self, scenario=scenario)

    def conditions(self) -> str:
        """How the run is made, in words."""
        count = self.scenario.environments
        parts = [f"{count} landscape{'s' if count > 1 else ''}"]
        parts.append("with hints" if self.hints else "no hints")
        if self.batch > 1:
            parts.append(f"batches of {self.batch}")
        if self.service:
            parts.append("over HTTP")
        return ", ".join(parts)

    def description(self) -> dict[str, Any]:
        algorithm, options = self.entrant.resolved(self.scenario.bounds)
        return {
            "algorithm": algorithm,
            "options": options,
            # Without defaults, so that a field added later leaves the keys as they are.
            "scenario": self.scenario.model_dump(exclude_defaults=True),
            "hints": self.hints,
            "batch": self.batch,
            "remote": self.service is not None,
        }

    def key(self) -> str:
        """A hash of the description, and of every point and reading of a short seeded run.

        So it follows what the algorithm and the landscape do, and not how they are written.
        """
        digest = hashlib.sha256(json.dumps(self.description(), sort_keys=True).encode())

        def absorb(x: ArrayLike, reading: float) -> None:
            digest.update(np.asarray(x, float).tobytes() + reading.hex().encode())

        short = self.shortened(_PRINT_PERIOD, _PRINT_ENVIRONMENTS)
        with warnings.catch_warnings(action="ignore", category=AskTellWarning):
            short.drive(Landscape(short.scenario, 0), absorb)
        return digest.hexdigest()[:16]


def run(
    algorithm: str | Factory,
    scenario: Scenario | str = "scenario2",
    *,
    seed: int = 1,
    options: Mapping[str, Any] | None = None,
    hints: bool = False,
    batch: int = 1,
    url: str | None = None,
    token: str | None = None,
) -> Result:
    """Make one run. `algorithm` and `scenario` are named as for `asktell bench`.

    `algorithm` may also be a function that takes `bounds`, `seed` and the options, and returns
    an object with `ask()` and `tell(point, fitness)` that maximises.
    """
    entrant = Entrant.parse(algorithm) if isinstance(algorithm, str) else Entrant(algorithm)
    return Case(
        replace(entrant, options={**entrant.options, **(options or {})}),
        Scenario.parse(scenario) if isinstance(scenario, str) else scenario,
        hints,
        as_integer(batch, "batch", 1, MAX_BATCH),
        None if url is None else Service(url, token),
    ).run(seed)
