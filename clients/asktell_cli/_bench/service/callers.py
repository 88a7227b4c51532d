"""The things that are timed. Each function gives a callable that makes one more call."""

import json
import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import httpx
from websockets.sync.client import ClientConnection

Caller = Callable[[], object]
Send = Callable[[dict[str, Any]], dict[str, Any]]

DIMS = 5
SPEC = {"bounds": [[0, 100]] * DIMS, "goal": "max", "algorithm": "alspt", "seed": 1}
WIDE_SPEC = {"bounds": [[0, 100]] * 100, "goal": "max", "algorithm": "random", "seed": 1}
_PERIOD = 5000
_CENTRES = [[40.0 + shift] * DIMS for shift in (0, 1, 2, 1)]


def _result(point: dict[str, Any]) -> dict[str, Any]:
    """A cone that moves as often as Moving Peaks do, and costs next to nothing."""
    centre = _CENTRES[point["id"] // _PERIOD % len(_CENTRES)]
    return {"id": point["id"], "fitness": -math.dist(point["x"], centre)}


def over_http(client: httpx.Client, url: str) -> Send:
    return lambda body: dict(client.post(url, json=body).raise_for_status().json())


def over_socket(socket: ClientConnection) -> Send:
    def send(body: dict[str, Any]) -> dict[str, Any]:
        socket.send(json.dumps(body))
        return dict(json.loads(socket.recv()))

    return send


def echo(send: Send) -> Caller:
    return lambda: send({"id": 1234, "fitness": -math.pi})


def step(send: Send, n: int = 1) -> Caller:
    points = send({"n": n})["points"]

    def call() -> None:
        nonlocal points
        body = _result(points[0]) if n == 1 else {"results": list(map(_result, points)), "n": n}
        points = send(body)["points"]

    return call


def beside_batch(client: httpx.Client, base: str, n: int, other: Caller) -> tuple[float, float]:
    """Seconds for a step of `n` points and its snapshot, and for the slowest `other` in them."""

    def send(verb: str, body: dict[str, Any]) -> None:
        client.post(f"{base}/{verb}", json=body).raise_for_status()
        client.get(base)  # which waits for the snapshot

    first = client.post(f"{base}/ask").json()["points"][0]["id"] + 1
    send("ask", {"n": n})
    body = {"id": list(range(first, first + n)), "fitness": [0.0] * n, "n": n}
    with ThreadPoolExecutor(1) as pool:
        moments, batch = [time.perf_counter()], pool.submit(send, "step", body)
        while len(moments) < 2 or not batch.done():
            other()
            moments.append(time.perf_counter())
        batch.result()
    return moments[-1] - moments[0], max(after - before for before, after in pairwise(moments))


def optuna_trial(file: Path) -> Caller | None:
    """A study as Optuna makes it by default, stored in SQLite. None if Optuna is missing."""
    if find_spec("optuna") is None:
        return None
    import optuna

    optuna.logging.set_verbosity(optuna.logging.WARNING)
    study = optuna.create_study(storage=f"sqlite:///{file}", direction="maximize")

    def call() -> None:
        trial = study.ask()
        x = [trial.suggest_float(f"x{i}", 0, 100) for i in range(DIMS)]
        study.tell(trial, _result({"id": trial.number, "x": x})["fitness"])

    return call
