"""Starts the servers, and times the calls in alternating rounds, so that load hits all alike."""

import random
import re
import tempfile
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import httpx
from websockets.sync.client import connect

from asktell_cli._bench.service import callers
from asktell_cli._bench.service.callers import Caller
from asktell_cli._child_server import SERVE, child_server

_ROUNDS = 20
_FEWER = {"batch": 20, "optuna": 30}  # long calls are made so many times less often
_CROWD_POINTS = 100


@dataclass(frozen=True)
class Plan:
    steps: int = 3000
    age: int = 20_000
    optimizers: int = 1000
    db: str | None = None
    fsync: bool = False
    largest: int = 10_000  # points in 100 dimensions: the limit of a batch


@dataclass(frozen=True)
class Figures:
    microseconds: dict[str, float]
    age: int
    megabytes: float | None  # resident; only Linux reports it


def measure(plan: Plan, announce: Callable[[str], object]) -> Figures:
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="asktell-bench-")))
        serve = [*SERVE, *["--fsync"] * plan.fsync, "--db"]
        url = stack.enter_context(child_server(*serve, plan.db or str(folder / "main.db")))
        other = stack.enter_context(child_server(*serve, str(folder / "young.db")))
        echo = stack.enter_context(child_server(f"{__package__}.echo"))
        client = stack.enter_context(httpx.Client(timeout=60, trust_env=False))

        def streamed(base: str) -> Caller:
            address = f"{base.replace('http', 'ws', 1)}/stream"
            return callers.step(
                callers.over_socket(stack.enter_context(connect(address, proxy=None)))
            )

        def posted(name: str, n: int) -> Caller:
            return callers.step(callers.over_http(client, f"{_new(client, url, name)}/step"), n)

        announce("Ageing an optimizer")
        old = f"{url}/v1/optimizers/bench-old"
        told = client.put(old, json=callers.SPEC).raise_for_status().json()["told"]
        timed = {"old": streamed(old)}
        for _ in range(plan.age - told):
            timed["old"]()

        announce("Timing")
        timed["young"] = streamed(_new(client, other, "bench-young"))
        timed["stream"] = streamed(_new(client, url, "bench-stream"))
        timed["echo"] = callers.echo(callers.over_http(client, f"{echo}/echo"))
        timed |= {"step": posted("bench-step", 1), "batch": posted("bench-batch", 100)}
        if trial := callers.optuna_trial(folder / "optuna.db"):
            timed["optuna"] = trial
        microseconds = _time(timed, plan.steps)

        announce("Filling memory")
        for number in range(plan.optimizers):
            posted(f"bench-{number}", _CROWD_POINTS)()
        resident = re.search(r"^process_resident\w+ (\S+)", client.get(f"{url}/metrics").text, re.M)
        megabytes = float(resident[1]) / 1e6 if resident and plan.optimizers else None

        announce("Stepping beside the largest batch")
        wide = _new(client, url, "bench-wide", callers.WIDE_SPEC)
        whole, pause = callers.beside_batch(client, wide, plan.largest, timed["step"])
        microseconds |= {"largest": 1e6 * whole, "pause": 1e6 * pause}
        client.delete(wide)
        return Figures(microseconds, max(plan.age, told), megabytes)


def _new(client: httpx.Client, url: str, name: str, spec: object = callers.SPEC) -> str:
    base = f"{url}/v1/optimizers/{name}"
    client.delete(base)  # from an earlier run on this database
    client.put(base, json=spec).raise_for_status()
    return base


def _time(timed: dict[str, Caller], steps: int) -> dict[str, float]:
    """Means, so that the periodic snapshots count. The first round only warms up."""
    calls = {name: max(1, steps // _ROUNDS // _FEWER.get(name, 1)) for name in timed}
    seconds = dict.fromkeys(timed, 0.0)
    for round_number in range(_ROUNDS + 1):
        # In a fixed order, the same call would always find the caches cold after Optuna's.
        for name, call in random.Random(round_number).sample(list(timed.items()), len(timed)):
            started = time.perf_counter()
            for _ in range(calls[name]):
                call()
            seconds[name] += time.perf_counter() - started if round_number else 0.0
    return {name: 1e6 * seconds[name] / (calls[name] * _ROUNDS) for name in timed}
