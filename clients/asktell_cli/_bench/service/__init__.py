"""`asktell bench service`: the speed of the HTTP service, beside its peers in the same run."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from asktell_cli._bench import shared
from asktell_cli._bench.service.measure import Figures, Plan, measure
from asktell_mpb._internal import Table

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def service(
    steps: Annotated[int, typer.Option(min=10, help="Timed calls of each kind.")] = Plan.steps,
    age: Annotated[
        int, typer.Option(min=0, help="Steps that the old optimizer has behind it.")
    ] = Plan.age,
    optimizers: Annotated[
        int, typer.Option(min=0, max=2000, help="Optimizers to hold in memory at once.")
    ] = Plan.optimizers,
    db: Annotated[
        str | None,
        typer.Option(help="A scratch database to use and keep; the old optimizer is resumed."),
    ] = None,
    fsync: Annotated[bool, typer.Option("--fsync", help="Serve with --fsync.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
) -> None:
    """Time `step` with alspt in 5 dimensions, beside a bare FastAPI echo and Optuna."""
    with shared.progress_bar() as bar:
        task = bar.add_task("Starting", total=None)
        plan = Plan(steps, age, optimizers, db, fsync)
        figures = measure(plan, lambda stage: bar.update(task, description=stage))
    if as_json:
        print(json.dumps(asdict(figures), indent=2))
    else:
        shared.show(_table(plan, figures))


def _table(plan: Plan, figures: Figures) -> Table:
    us = figures.microseconds
    echo, step, pause = us["echo"], us["step"], us["pause"] / us["largest"]
    rows = [
        ["FastAPI echo, through httpx", echo, ""],
        ["step, through httpx", step, f"{step / echo:.2f} times the echo"],
        ["step, on the WebSocket", us["stream"], f"{us['stream'] / echo:.2f} times the echo"],
        ["step with 100 points", us["batch"], f"{100 * step / us['batch']:.1f} times the results"],
        [f"step after {figures.age:,}, on the WebSocket", us["old"], _aged(us)],
        ["slowest step beside the largest batch", us["pause"], f"{pause:.2f} times that batch"],
    ]
    notes = ["Mean wall time for one client, with the journal on."]
    if "optuna" in us:
        rows.append(["Optuna ask and tell", us["optuna"], f"{us['optuna'] / step:.0f} times step"])
    else:
        notes.append('For Optuna\'s figure, in a clone of asktell: pip install ".[optuna]".')
    if figures.megabytes is not None:
        notes.append(f"With {plan.optimizers:,} optimizers it takes {figures.megabytes:.0f} MB.")
    cells = [[str(what), f"{time:,.0f}", str(ratio)] for what, time, ratio in rows]
    return Table("The service", ["Call", "µs", "Ratio"], cells, " ".join(notes))


def _aged(us: dict[str, float]) -> str:
    return f"{us['old'] / us['young']:.2f} times a new optimizer's in a new SQLite file"
