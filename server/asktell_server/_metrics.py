"""Prometheus metrics. No label holds a name of the user's, so their number is fixed."""

import os
import time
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

from asktell import AskTellError
from asktell_server._service.calls import Answer

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"
_BUCKETS = (0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.025, 0.1, 0.5, 2.5, 10)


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

    def render(self, loaded: int) -> bytes:
        self._loaded.set(loaded)
        if SHARED_FOLDER not in os.environ:
            return generate_latest(self._registry)
        of_all_workers = CollectorRegistry()
        multiprocess.MultiProcessCollector(of_all_workers)  # type: ignore[no-untyped-call]
        return generate_latest(of_all_workers)
