"""Everything that decides a run but its seed, and the key that its results are kept under."""

import hashlib
import json
import shlex
import time
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from asktell import AskTellError, AskTellWarning
from asktell._internal import MAX_BATCH, MAX_SEED, as_integer, invalid
from asktell_mpb._landscapes import arguments
from asktell_mpb._landscapes.landscape import Landscape
from asktell_mpb._landscapes.measures import Result
from asktell_mpb._landscapes.scenario import Scenario
from asktell_mpb._runs import sources
from asktell_mpb._runs.entrant import Entrant, Factory, Service, line
from asktell_mpb._runs.runner import Watch, drive

# The run that is fingerprinted: long enough to find peaks, follow them through several changes
# and learn from that, yet a fiftieth of a usual run.
_PRINT_PERIOD = 1250
_PRINT_ENVIRONMENTS = 8


class Fingerprint(NamedTuple):
    key: str
    """A hash of the case, and of every point and reading of a short seeded run of it."""
    source: str | None
    """A hash of a plug-in's files, which shows the edits that act only later in a run."""
    seconds: float
    """What an evaluation took in that run: CPU time, or over HTTP the time on the clock."""


@dataclass(frozen=True)
class Case:
    entrant: Entrant
    scenario: Scenario
    hints: bool = False
    batch: int = 1
    service: Service | None = None
    free_reevaluation: bool = False
    landscape_seed: int | None = None
    """With one, every run meets the same landscapes, and its own seed is the optimizer's alone."""

    def run(self, seed: int) -> Result:
        seed, shared = as_integer(seed, "seed", 0, MAX_SEED), self.landscape_seed
        landscape = Landscape(self.scenario, seed if shared is None else shared)
        self.drive(landscape, seed)
        return replace(landscape.result(), seed=seed)

    def drive(self, landscape: Landscape, seed: int, watch: Watch | None = None) -> None:
        with (
            warnings.catch_warnings(action="ignore", category=AskTellWarning),
            self.entrant.optimizer(landscape.scenario.bounds, seed, self.service) as optimizer,
        ):
            drive(
                optimizer,
                landscape,
                hints=self.hints,
                batch=self.batch,
                by_step=self.service is not None,
                free_reevaluation=self.free_reevaluation,
                watch=watch,
            )

    def check(self) -> None:
        """Refuse now what would fail at the start of a run: in one line, unless it is a bug."""
        if self.free_reevaluation and (self.scenario.drift or self.scenario.noise):
            raise invalid("free-reevaluation", "needs a setting without drift or noise")
        impatient = self.service and replace(self.service, retry_for=0.0)
        name = self.entrant.name
        try:
            replace(self, service=impatient).shortened(period=2, environments=2).run(0)
        except AskTellError as error:
            if sources.is_their_bug(error):  # the command would print ours without a traceback
                raise RuntimeError(f"{name} failed: {error}") from error
            if self.entrant.is_ours or error.field != "x":
                raise
            raise invalid("algorithm", f"{name} asked a bad point: {error}") from None
        except Exception as error:
            if self.entrant.is_ours or sources.is_their_bug(error):
                raise
            raise invalid("algorithm", f"{name} failed: {line(error)}") from error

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
        if self.free_reevaluation:
            parts.append("re-evaluations after a change not counted")
        if self.landscape_seed is not None:
            parts.append(f"all on the landscapes of seed {self.landscape_seed}")
        if self.service:
            parts.append("over HTTP")
        return ", ".join(parts)

    def protocol(self) -> dict[str, Any]:
        """Where it departs from counting every evaluation on landscapes of each run's own."""
        free = {"free_reevaluation": True} if self.free_reevaluation else {}
        shared = {} if self.landscape_seed is None else {"landscape_seed": self.landscape_seed}
        return free | shared

    def arguments(self) -> str:
        """The arguments of `asktell bench` that make these runs."""
        words = ["-a", self.entrant.label]
        if changes := self.scenario.model_dump(exclude_defaults=True):
            words += ["-s", arguments.join("scenario2", changes)]
        words += ["--hints"] * self.hints + ["--free-reevaluation"] * self.free_reevaluation
        if self.batch > 1:
            words += ["--batch", str(self.batch)]
        if self.landscape_seed is not None:
            words += ["--landscape-seed", str(self.landscape_seed)]
        return shlex.join(words)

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
            **self.protocol(),
        }

    def fingerprint(self) -> Fingerprint:
        """Its key follows what the algorithm and the landscape do, not how they are written."""
        digest = hashlib.sha256(json.dumps(self.description(), sort_keys=True).encode())

        def absorb(x: ArrayLike, reading: float) -> None:
            digest.update(np.asarray(x, float).tobytes() + reading.hex().encode())

        short = self.shortened(_PRINT_PERIOD, _PRINT_ENVIRONMENTS)
        source = self.entrant.source()
        clock = time.perf_counter if self.service else time.thread_time
        start = clock()
        short.drive(Landscape(short.scenario, 0), 0, absorb)
        seconds = (clock() - start) / short.scenario.evaluations
        return Fingerprint(digest.hexdigest()[:16], source, seconds)


def outside_bounds(name: str, share: float) -> str:
    return f"{name} asked {100 * share:.3g}% of its points outside the bounds; they were scored."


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

    `algorithm` may also be a subclass of `asktell.algorithms.Algorithm`; or a function that takes
    `bounds`, `seed` and the options, and returns an object with `ask()` and `tell(point, fitness)`
    that maximises.
    """
    entrant = Entrant.parse(algorithm) if isinstance(algorithm, str) else Entrant(algorithm)
    result = Case(
        replace(entrant, options={**entrant.options, **(options or {})}),
        Scenario.parse(scenario) if isinstance(scenario, str) else scenario,
        hints,
        as_integer(batch, "batch", 1, MAX_BATCH),
        None if url is None else Service(url, token),
    ).run(seed)
    if result.outside_bounds:
        warnings.warn(outside_bounds(entrant.name, result.outside_bounds), AskTellWarning, 2)
    return result
