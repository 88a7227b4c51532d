"""`asktell demo`: an optimizer follows Moving Peaks, through a real server."""

import math
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Annotated

import typer

from asktell_cli._child_server import SERVE, child_server
from asktell_client import RemoteOptimizer
from asktell_mpb import Landscape, Scenario

_SCENARIO = Scenario(dims=2, peaks=5, period=300, shift=3.0, environments=100_000)
_SEED = 1
_LANDSCAPES = 6
_MOST_SECONDS = 30
"""A slow machine sees fewer landscapes, so that the demo still ends within a minute."""
_STAYING_PAUSE = 0.01
"""Seconds between evaluations under --stay: slow enough to watch on the dashboard."""
_SHOWN = (1, 10, 30, 100, _SCENARIO.period)
_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.:-=+*#"

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def demo(
    stay: Annotated[
        bool, typer.Option("--stay", help="Keep going until Ctrl-C, to watch the dashboard.")
    ] = False,
) -> None:
    """Watch an optimizer follow a moving objective, through a real server."""
    with suppress(KeyboardInterrupt), _server() as url:
        advice = "Ctrl-C ends it" if stay else "--stay keeps it running"
        print(f"Server and dashboard: {url} ({advice})", flush=True)
        bounds = dict(zip("xy", _SCENARIO.bounds, strict=True))
        with RemoteOptimizer(url, "demo", bounds, goal="max", seed=_SEED) as optimizer:
            _follow(optimizer, stay)


@contextmanager
def _server() -> Iterator[str]:
    """The address of an `asktell serve` on a free port, with a temporary database."""
    with tempfile.TemporaryDirectory(prefix="asktell-demo-") as folder:
        database = str(Path(folder, "demo.db"))
        with child_server(*SERVE, "--db", database, "--keep-history", "100000") as url:
            yield url


def _follow(optimizer: RemoteOptimizer, stay: bool) -> None:
    print(
        f"\n{_SCENARIO.peaks} peaks move and change height every {_SCENARIO.period} evaluations,"
        " and the optimizer is not told.\nThe error is the optimum less the best value found"
        " since the change.\n"
    )
    print(f"{'':9}  error after so many evaluations")
    print("landscape" + "".join(f"{count:>8}" for count in _SHOWN), flush=True)
    landscape, start = Landscape(_SCENARIO, _SEED), time.monotonic()
    point = optimizer.ask()
    for number in range(1, 1 + (_SCENARIO.environments if stay else _LANDSCAPES)):
        errors: list[float] = []
        for _ in range(_SCENARIO.period):
            fitness = landscape(point.x)
            errors.append(min([landscape.optimum - fitness, *errors[-1:]]))
            point = optimizer.step(point, fitness)
            if stay:
                time.sleep(_STAYING_PAUSE)
        figures = "".join(f"{errors[count - 1]:8.3f}" for count in _SHOWN)
        print(f"{number:9}{figures}  {_sparkline(errors)}", flush=True)
        if not stay and time.monotonic() - start > _MOST_SECONDS:
            break
    result = landscape.result()
    print(
        f"\n{result.evaluations:,} evaluations over HTTP in {time.monotonic() - start:.0f} s."
        f" It detected {optimizer.status.changes} changes of {number - 1}."
    )


def _sparkline(errors: list[float]) -> str:
    """The error over one landscape, on a logarithmic scale from 0.01 to 100."""
    bars = _BARS if "utf" in (sys.stdout.encoding or "").lower() else _PLAIN_BARS
    levels = (2 * math.log10(max(error, 0.01) / 0.01) for error in errors[:: len(errors) // 25])
    return "".join(bars[min(int(level), len(bars) - 1)] for level in levels)
