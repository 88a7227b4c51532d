"""An algorithm as it is entered in a benchmark: one of ours, the CMA-ES peer, or a plug-in."""

import pkgutil
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any

from asktell import AskTellError, Optimizer
from asktell._internal import _registry, find, invalid, make_spec, show
from asktell.algorithms import Algorithm
from asktell_mpb._landscapes import arguments
from asktell_mpb._runs import sources
from asktell_mpb._runs.cma import CmaOptions, RestartedCma

Bounds = list[tuple[float, float]]
Factory = Callable[..., Any]
"""Called as `factory(bounds=..., seed=..., **options)`; gives an object with `ask` and `tell`."""

CMA_ES = "cma-es"


@dataclass(frozen=True)
class Service:
    """A running `asktell serve`."""

    url: str
    token: str | None = field(default=None, repr=False)
    retry_for: float = 30.0
    """Seconds that a run waits for a server that has gone away."""


@dataclass(frozen=True)
class Entrant:
    algorithm: str | Factory
    """A registered name, `cma-es`, a factory or `Algorithm` subclass, or `module:name` of one."""
    options: Mapping[str, Any] = field(default_factory=dict, hash=False)

    @classmethod
    def parse(cls, text: str) -> "Entrant":
        """From a name with any options, such as `alspt,order=PTC`."""
        name, options = arguments.split(text, "algorithm")
        if not name:
            raise invalid("algorithm", f"{show(text)} must begin with the algorithm's name")
        return cls(name, options)

    @property
    def name(self) -> str:
        if isinstance(self.algorithm, str):
            return self.algorithm
        return getattr(self.algorithm, "__name__", type(self.algorithm).__name__)

    @property
    def label(self) -> str:
        return arguments.join(self.name, self.options)

    @property
    def is_ours(self) -> bool:
        return isinstance(self.algorithm, str) and not (self._is_peer or ":" in self.algorithm)

    @property
    def _is_peer(self) -> bool:
        return isinstance(self.algorithm, str) and self.algorithm.casefold() == CMA_ES

    def code(self) -> Any:
        """The class or the factory."""
        if self.is_ours:
            return find(self.name).algorithm
        if self._is_peer:
            return RestartedCma
        if not isinstance(self.algorithm, str):
            return self.algorithm
        try:
            return pkgutil.resolve_name(self.algorithm)
        except (ImportError, AttributeError, ValueError) as error:
            if sources.is_their_bug(error):
                raise
            raise invalid("algorithm", f"cannot load {show(self.name)}: {line(error)}") from None

    def source(self) -> str | None:
        """A hash of a plug-in's files."""
        defined_in = getattr(self.code(), "__module__", "")
        named_in, colon, _ = self.name.partition(":")
        return sources.digest(named_in if colon else defined_in)

    def _registered(self) -> str | None:
        """The name that `Optimizer` knows it by; None for a factory, which needs no `Optimizer`."""
        if self.is_ours:
            return self.name
        code = self.code()
        if not (isinstance(code, type) and issubclass(code, Algorithm)):
            return None
        name = f"{code.__module__}:{code.__qualname__}"
        _registry.UNINSTALLED[name.casefold()] = _registry.Entry(name, code, {})
        return name

    def resolved(self, bounds: Bounds) -> tuple[str, dict[str, Any]]:
        """The algorithm and its options, which are the same under any of its names."""
        if self._is_peer:
            return CMA_ES, CmaOptions.read(self.options).model_dump()
        if (name := self._registered()) is None:
            return self.name, dict(self.options)
        options = make_spec(bounds, goal="max", algorithm=name, options=self.options).options
        # Runs from before an option existed are found under the value that acts as they did.
        former = getattr(self.code(), "former_options", {}).items()
        options = dict(item for item in options.items() if item not in former)
        return self.code().name if self.is_ours else name, options

    @contextmanager
    def optimizer(self, bounds: Bounds, seed: int, service: Service | None = None) -> Iterator[Any]:
        if service and not self.is_ours:
            raise invalid("url", f"a server runs only its own algorithms, not {self.name}")
        if (algorithm := self._registered()) is None:
            yield self.code()(bounds=list(bounds), seed=seed, **self.options)
            return
        spec: dict[str, Any] = {"algorithm": algorithm, "options": self.options, "seed": seed}
        if service is None:
            yield Optimizer(bounds, goal="max", **spec)
            return
        from asktell_client import RemoteOptimizer  # late: runs in process need no httpx

        name = f"bench-{uuid.uuid4().hex[:12]}"
        spec |= {"token": service.token, "retry_for": service.retry_for}
        with RemoteOptimizer(service.url, name, bounds, goal="max", **spec) as remote:
            try:
                yield remote
            finally:
                with suppress(AskTellError):  # a server that has gone has raised its own error
                    remote.delete()


def line(error: Exception) -> str:
    """Somebody else's exception in one line."""
    return f"{type(error).__name__}: {' '.join(str(error).split())}"[:300]
