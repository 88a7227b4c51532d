"""Prometheus metrics: the calls that this server answered, and the states of the optimizers."""

import os
import time
from collections.abc import Iterator
from functools import cache

from prometheus_client import (
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    ProcessCollector,
    generate_latest,
    multiprocess,
)
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from asktell import AskTellError
from asktell_server._service.calls import Answer
from asktell_server._service.service import Overview
from asktell_server._store.entries import STATES

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5, 10)
_MEANINGS = {
    "holding": "1 while it is held.",
    "not_learning": "1 while it is held and its results teach nothing.",
    "walking_in": "1 while the plant is outside the bounds.",
    "infeasible": "1 while best is past a limit.",
    "warning": "1 while a warning is in force.",
    "failures": "Failed evaluations.",
    "breaches": "Readings with an output past its limit.",
}


class Metrics:
    def __init__(self) -> None:
        registry = self._registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        seconds = Histogram(
            "asktell_call_seconds",
            "Time to answer an ask, tell or step.",
            ["call"],
            buckets=_BUCKETS,
            registry=registry,
        )
        results = Counter("asktell_results", "Results told.", ["outcome"], registry=registry)
        self._seconds, self._results = cache(seconds.labels), cache(results.labels)
        self._points = Counter("asktell_points", "Points sent.", registry=registry)
        self._errors = Counter("asktell_errors", "Requests refused.", ["error"], registry=registry)
        self._loaded = Gauge(
            "asktell_optimizers_loaded",
            "Optimizers in the memory of the process that answered.",
            registry=registry,
            multiprocess_mode="mostrecent",
        )

    def answered(self, verb: str, answer: Answer, started: float) -> None:
        self._seconds(verb).observe(time.perf_counter() - started)
        if answer.points is not None:
            self._points.inc(len(answer.points))
        counts = answer.receipt or ()
        for outcome, count in zip(("accepted", "repeated", "stale"), counts, strict=False):
            if count:
                self._results(outcome).inc(count)

    def refused(self, error: AskTellError) -> None:
        self._errors.labels(type(error).__name__).inc()

    def render(self, loaded: int, notable: list[Overview]) -> bytes:
        self._loaded.set(loaded)
        registry = CollectorRegistry()
        registry.register(_States(notable))
        if SHARED_FOLDER in os.environ:
            multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
        else:
            registry.register(self._registry)
        return generate_latest(registry)


class _States(Collector):
    """An optimizer with nothing to report has no series, since a server may hold 100,000."""

    def __init__(self, notable: list[Overview]) -> None:
        self._notable = [optimizer for optimizer in notable if optimizer.name]  # or it is damaged

    def collect(self) -> Iterator[Metric]:
        label = ["optimizer"]
        for state in STATES:
            gauge = GaugeMetricFamily(f"asktell_{state}", _MEANINGS[state], labels=label)
            for optimizer in self._notable:
                gauge.add_metric([optimizer.name], state in optimizer.states)
            yield gauge
        for count in ("failures", "breaches"):
            counter = CounterMetricFamily(f"asktell_{count}", _MEANINGS[count], labels=label)
            for optimizer in self._notable:
                counter.add_metric([optimizer.name], getattr(optimizer, count) or 0)
            yield counter
