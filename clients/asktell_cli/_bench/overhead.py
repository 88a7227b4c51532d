"""`asktell bench overhead`: what an ask and a tell cost."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from asktell_cli._bench import shared
from asktell_cli._bench.compare import read_entrants
from asktell_mpb import Scenario
from asktell_mpb._internal import Case, Table
from asktell_mpb._internal import overhead as _overhead

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def overhead(
    algorithm: Annotated[
        list[str] | None,
        typer.Option("--algorithm", "-a", help="As for `asktell bench`. Repeatable."),
    ] = None,
    evaluations: Annotated[
        int, typer.Option(min=100, max=10**8, help="The length of the run.")
    ] = 1_000_000,
    dims: Annotated[int, typer.Option(min=2, max=100, help="Dimensions.")] = 5,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Time an ask and a tell on Moving Peaks, beside an evaluation of the `cmaes` package."""
    entrants = read_entrants(algorithm)
    for entrant in entrants:
        Case(entrant, Scenario.parse(dims=dims)).check()
    with shared.progress_bar() as bar:
        task = bar.add_task("Timing", total=_overhead.STAGES * len(entrants))
        results = [
            _overhead.measure(entrant, dims, evaluations, lambda: bar.advance(task))
            for entrant in entrants
        ]
    if as_json:
        print(json.dumps([asdict(result) for result in results], indent=2))
        return
    shared.show(
        Table(
            f"One ask and tell in {dims} dimensions, over {results[0].evaluations:,} evaluations",
            ["Algorithm", "µs", "cmaes µs", "Ratio", "Ratio, first and last tenth", "Memory, kB"],
            [_row(result) for result in results],
            "CPU time without the objective's. Memory is what the optimizer holds after the first"
            " tenth of the run and after the last.",
        )
    )


def _row(result: _overhead.Overhead) -> list[str]:
    return [
        result.algorithm,
        f"{result.microseconds:.1f}",
        f"{result.cmaes_microseconds:.1f}",
        f"{result.ratio:.2f}",
        f"{result.ratios[0]:.2f}, {result.ratios[-1]:.2f}",
        f"{result.kilobytes[0]:.0f}, {result.kilobytes[-1]:.0f}",
    ]
