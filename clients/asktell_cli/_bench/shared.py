"""What `bench` and `reproduce` share: the options that say where to run, and the progress bar."""

import os
import shlex
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer
from rich import box, progress
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text

from asktell._internal import invalid
from asktell_mpb._internal import Campaign, Pool, Table

INTERRUPTED = 130
_LOG_SECONDS = 60
"""How often progress is noted where there is no terminal to draw a bar on."""
_LONG_SECONDS = 10
"""Runs that take longer than this have their cost announced."""
_WHERE = {"out", "jobs", "scheduler", "url", "token"}
"""Options that leave the results alone and may hold a secret, so that no report repeats them."""
DEFAULT_OUT = Path("asktell-results")

Out = Annotated[
    Path, typer.Option(metavar="DIR", help="Where runs are kept and the report is written.")
]
Jobs = Annotated[
    int | None,
    typer.Option(min=1, max=1024, help="Processes to run on.", show_default="one for each core"),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
]
Url = Annotated[
    str | None, typer.Option("--url", help="Drive the optimizers of this `asktell serve`.")
]
Token = Annotated[str | None, typer.Option(envvar="ASKTELL_TOKEN", help="The server's token.")]
Fresh = Annotated[bool, typer.Option("--fresh", help="Make finished runs again.")]


def is_given(context: typer.Context, name: str) -> bool:
    source = context.get_parameter_source(name)
    return source is not None and source.name == "COMMANDLINE"


def command_line(context: typer.Context) -> str:
    """The command that gives the same results."""
    words = context.command_path.split()
    for parameter in context.command.params:
        name = parameter.name or ""
        if name in _WHERE or not is_given(context, name):
            continue
        value, flag = context.params[name], parameter.opts[0]
        if isinstance(value, bool):
            words.append(flag if value else parameter.secondary_opts[0])
            continue
        for each in value if isinstance(value, list | tuple) else [value]:
            words += [flag, str(each)] if flag.startswith("-") else [str(each)]
    return shlex.join(words)


def make_pool(jobs: int | None, scheduler: str | None) -> Pool:
    if jobs is not None and scheduler is not None:
        raise invalid("jobs", "a cluster has its own workers: give --jobs or --scheduler")
    return Pool(jobs, scheduler)


def progress_bar() -> progress.Progress:
    console = Console(stderr=True)
    console.quiet = not console.is_terminal  # older rich ends even a disabled bar with a blank line
    return progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TaskProgressColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("left"),
        progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
        refresh_per_second=2,
        speed_estimate_period=3600,  # a run may take minutes, far over the default of 30 s
    )


def identify(campaign: Campaign) -> None:
    with progress_bar() as bar:
        task = bar.add_task("Looking for finished runs", total=len(campaign))
        campaign.identify(lambda: bar.advance(task))
    if count := campaign.finished:
        runs = f"{count} finished run{'s' if count > 1 else ''}"
        note(f"Reusing {runs} from {campaign.out}; --fresh makes them again.")


def _announce_cost(campaign: Campaign) -> None:
    cases = [case for case, _ in campaign.missing()]
    seconds = sum(map(campaign.seconds, cases))
    if seconds < _LONG_SECONDS:
        return
    evaluations = sum(case.scenario.evaluations for case in cases)
    cost = f"about {_duration(seconds)} of {'requests' if cases[0].service else 'CPU time'}"
    jobs = min(campaign.pool.jobs or os.cpu_count() or 1, len(cases))
    if jobs > 1 and campaign.pool.scheduler is None:
        cost += f", or {_duration(seconds / jobs)} on {jobs} cores"
    note(f"Runs to make: {len(cases):,}, with {evaluations:,} evaluations; {cost}.")
    note("Ctrl-C keeps the finished ones. --runs and --environments make it shorter.")


def _duration(seconds: float) -> str:
    for unit, length in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s"


def complete(campaign: Campaign) -> bool:
    """Make the missing runs. False if Ctrl-C stopped that."""
    missing, done = campaign.missing(), 0
    next_line = time.monotonic() + _LOG_SECONDS
    total = sum(case.scenario.evaluations for case, _ in missing)
    _announce_cost(campaign)
    try:
        with progress_bar() as bar:
            task = bar.add_task(f"0 of {len(missing)} runs", total=total)
            for done, case in enumerate(campaign.complete(), 1):
                text = f"{done} of {len(missing)} runs"
                bar.update(task, description=text, advance=case.scenario.evaluations)
                if bar.disable and time.monotonic() > next_line:
                    note(text)
                    next_line = time.monotonic() + _LOG_SECONDS
    except KeyboardInterrupt:
        note(f"Stopped after {done} of {len(missing)} runs. The same command carries on from here.")
        return False
    return True


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def write_report(write: Callable[[], list[Path]]) -> None:
    try:
        paths = write()
    except OSError as error:  # most often a spreadsheet that holds the last CSV open
        problem = f"cannot write {error.filename}: {error.strerror}; the runs are kept"
        raise invalid("out", problem) from None
    note(f"Wrote {', '.join(map(str, paths))}")


def show(table: Table) -> None:
    # A file has no edge to wrap at.
    console = Console(width=None if sys.stdout.isatty() else 200)
    drawn = RichTable(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for head in table.heads:
        drawn.add_column(Text(head), overflow="fold")
    for row in table.rows:
        drawn.add_row(*map(Text, row))
    console.print(Text(table.title, style="bold"), drawn, sep="\n")
    console.print(Text(table.note, style="dim"), end="\n\n" if table.note else "\n")
