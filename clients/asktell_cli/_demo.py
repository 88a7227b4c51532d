"""`asktell demo`: through a real server, follow Moving Peaks, then run a boiler at its limit."""

import math
import random
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from statistics import fmean
from typing import Annotated, NamedTuple, TypeVar

import typer

from asktell_cli._child_server import SERVE, child_server
from asktell_client import RemoteOptimizer
from asktell_mpb import Landscape, Scenario

T = TypeVar("T")

_SEED = 1
_MOST_SECONDS = 20
"""For each half. A slow machine sees fewer rows, so that the demo still ends within a minute."""
_WATCHED_SECONDS = 16
"""What each half is slowed to for somebody who watches, at a terminal or under --stay."""

_SCENARIO = Scenario(dims=2, peaks=5, period=300, shift=3.0, environments=100_000)
_LANDSCAPES = 6
_SHOWN = (1, 10, 30, 100, _SCENARIO.period)
_BARS = "▁▂▃▄▅▆▇█"
_PLAIN_BARS = "_.:-=+*#"

_BOILER_BOUNDS = {"excess_air": (0.05, 0.4), "recirculation": (0, 0.3)}
_BOILER_START = {"excess_air": 0.3, "recirculation": 0.18}
_NO_LIMIT, _NO_NOISE, _EFFICIENCY_NOISE = 20, 0.3, 0.03
_BOILER_ROWS, _MINUTES_A_ROW = 16, 15

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def demo(
    stay: Annotated[
        bool, typer.Option("--stay", help="Keep going until Ctrl-C, to watch the dashboard.")
    ] = False,
) -> None:
    """Watch optimizers follow moving peaks and run a plant at its limit, through a real server."""
    with suppress(KeyboardInterrupt), _server() as url:
        advice = "Ctrl-C ends it" if stay else "--stay keeps it running"
        print(f"Server and dashboard: {url} ({advice})", flush=True)
        bounds = dict(zip("xy", _SCENARIO.bounds, strict=True))
        with (
            RemoteOptimizer(url, "demo", bounds, goal="max", seed=_SEED) as scout,
            RemoteOptimizer(
                url,
                "boiler",
                _BOILER_BOUNDS,
                goal="max",
                algorithm="pilot",
                seed=_SEED,
                start=_BOILER_START,
                max_step=0.04,
                constraints={"NO": {"high": _NO_LIMIT}},
                context={"load": (0.6, 1)},
            ) as pilot,
        ):
            watched = _WATCHED_SECONDS if stay or sys.stdout.isatty() else 0
            errors = _paced(_follow_peaks(scout), watched / (_LANDSCAPES * _SCENARIO.period))
            minutes = _paced(_run_boiler(pilot), watched / (_BOILER_ROWS * _MINUTES_A_ROW))
            _show_peaks(errors, scout)
            _show_boiler(minutes)
            if stay:
                print(f"\nBoth go on until Ctrl-C. Watch them at {url}", flush=True)
                for _ in zip(minutes, errors, strict=True):
                    pass


@contextmanager
def _server() -> Iterator[str]:
    """The address of an `asktell serve` on a free port, with a temporary database."""
    with tempfile.TemporaryDirectory(prefix="asktell-demo-") as folder:
        database = str(Path(folder, "demo.db"))
        with child_server(*SERVE, "--db", database, "--keep-history", "100000") as url:
            yield url


def _paced(steps: Iterator[T], seconds: float) -> Iterator[T]:
    """The same steps, at most one in so many seconds."""
    while True:
        due = time.monotonic() + seconds
        yield next(steps)
        time.sleep(max(due - time.monotonic(), 0))


def _rows(steps: Iterator[T], length: int, most: int) -> Iterator[list[T]]:
    end = time.monotonic() + _MOST_SECONDS
    for _ in range(most):
        yield list(islice(steps, length))
        if time.monotonic() > end:
            return


def _follow_peaks(optimizer: RemoteOptimizer) -> Iterator[float]:
    """The least error since the last change, after each evaluation."""
    landscape, point = Landscape(_SCENARIO, _SEED), optimizer.ask()
    while True:
        error = math.inf
        for _ in range(_SCENARIO.period):
            fitness = landscape(point.x)
            error = min(error, landscape.optimum - fitness)
            point = optimizer.step(point, fitness)
            yield error


def _show_peaks(steps: Iterator[float], optimizer: RemoteOptimizer) -> None:
    print(
        f"\n{_SCENARIO.peaks} peaks move and change height every {_SCENARIO.period} evaluations,"
        " and the optimizer is not told.\nThe error is the optimum less the best value found"
        " since the change.\n"
    )
    print(f"{'':9}  error after so many evaluations")
    print("landscape" + "".join(f"{count:>8}" for count in _SHOWN), flush=True)
    for number, errors in enumerate(_rows(steps, _SCENARIO.period, _LANDSCAPES), 1):
        figures = "".join(f"{errors[count - 1]:8.3f}" for count in _SHOWN)
        print(f"{number:9}{figures}  {_sparkline(errors)}", flush=True)
    print(
        f"\n{number * _SCENARIO.period:,} evaluations over HTTP."
        f" It detected {optimizer.status.changes} changes of {number - 1}."
    )


def _sparkline(errors: list[float]) -> str:
    """The error over one landscape, on a logarithmic scale from 0.01 to 100."""
    bars = _BARS if "utf" in (sys.stdout.encoding or "").lower() else _PLAIN_BARS
    levels = (2 * math.log10(max(error, 0.01) / 0.01) for error in errors[:: len(errors) // 25])
    return "".join(bars[min(int(level), len(bars) - 1)] for level in levels)


class _Minute(NamedTuple):
    load: float
    efficiency: float
    no: float


def _boiler(load: float, excess_air: float, recirculation: float) -> _Minute:
    """A rough fit to the furnace of the benchmark's `burner`, so that the demo needs no Cantera."""
    stack = 0.04 * (1 + excess_air) * (100 + 100 * load * (1 + excess_air) * (1 + recirculation))
    fan, unburnt = 40 * (load * recirculation) ** 2, 0.1 / excess_air
    no = 25 * math.exp(2.8 * load - 7.5 * excess_air - 10 * recirculation)
    return _Minute(load, 100 - stack - fan - unburnt, no)


def _load(minute: int) -> float:
    return 0.8 + 0.12 * math.sin(minute / 14) + math.copysign(0.06, math.sin(minute / 23))


def _run_boiler(optimizer: RemoteOptimizer) -> Iterator[_Minute]:
    sensors, minute = random.Random(_SEED), 0
    point = optimizer.ask(context={"load": _load(minute)})
    while True:
        true = _boiler(_load(minute), **point.params)
        point = optimizer.step(
            point,
            sensors.gauss(true.efficiency, _EFFICIENCY_NOISE),
            outputs={"NO": sensors.gauss(true.no, _NO_NOISE)},
            time=minute,
            context={"load": _load(minute + 1)},
        )
        minute += 1
        yield true


def _show_boiler(steps: Iterator[_Minute]) -> None:
    print(
        f"\nA boiler is the more efficient, the more NO it makes, and NO is limited to {_NO_LIMIT}"
        " ppm.\nThe optimizer starts at a safe setting, has noisy sensors, and is told the load.\n"
    )
    print(f"minute  load  efficiency  at the start  NO, ppm{'limit':>{_NO_LIMIT + 5}}", flush=True)
    past: list[_Minute] = []
    gains = []
    for row in _rows(steps, _MINUTES_A_ROW, _BOILER_ROWS):
        held = [_boiler(each.load, **_BOILER_START).efficiency for each in row]
        gains += [each.efficiency - before for each, before in zip(row, held, strict=True)]
        load, efficiency, no = row[0]
        bar = "=" * round(no)
        print(
            f"{len(past):6}{load:6.0%}{efficiency:11.1f}%{held[0]:13.1f}%{no:9.1f}"
            f"  {bar[:_NO_LIMIT]:{_NO_LIMIT}}|{bar[_NO_LIMIT:]}",
            flush=True,
        )
        past += row
    over = sum(each.no > _NO_LIMIT + 2 * _NO_NOISE for each in past)
    print(
        f"\nIt gained {fmean(gains):.1f} points of efficiency. {over} of {len(past)} readings were"
        " past the limit by more than twice the noise."
    )
