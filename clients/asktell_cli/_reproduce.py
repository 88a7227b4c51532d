"""`asktell reproduce`: run the papers' experiments, and set ours beside their figures."""

from itertools import chain
from pathlib import Path
from typing import Annotated

import typer

from asktell._internal import invalid
from asktell_cli._bench import shared
from asktell_mpb._internal import (
    Campaign,
    Case,
    Record,
    Reproduction,
    Service,
    catalogue,
    statistics,
)
from asktell_mpb._internal import plan as _plan

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def reproduce(
    context: typer.Context,
    papers: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[PAPER]...", help=", ".join(catalogue.papers()), show_default="all five"
        ),
    ] = None,
    runs: Annotated[
        int | None,
        typer.Option(
            min=1,
            max=10_000,
            help="Runs of each row.",
            show_default=f"{_plan.MAIN_RUNS} of the main setting, {_plan.OTHER_RUNS} of others",
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="A preview: short runs of the main settings alone.")
    ] = False,
    full: Annotated[
        bool, typer.Option("--full", help="Also the crossed settings and parameter studies.")
    ] = False,
    table: Annotated[
        list[str] | None,
        typer.Option(metavar="NUMBER", help="Only this table of the paper, whole. Repeatable."),
    ] = None,
    environments: Annotated[
        int | None,
        typer.Option(help="Landscapes in a run. Any but the papers' 100 makes it a preview."),
    ] = None,
    report_only: Annotated[
        bool, typer.Option("--report-only", help="Report the finished runs, and start no more.")
    ] = False,
    record: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Report the runs in this file, and add new ones to it."),
    ] = None,
    fresh: shared.Fresh = False,
    out: shared.Out = shared.DEFAULT_OUT,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    url: shared.Url = None,
    token: shared.Token = None,
) -> None:
    """Run the papers' experiments, and set our figures beside the published ones."""
    chosen = {name.casefold(): catalogue.find(name) for name in papers or catalogue.papers()}
    if quick + full + bool(table) > 1:
        raise invalid("scope", "give only one of --quick, --full and --table")
    if fresh and (record or report_only):
        raise invalid(
            "fresh", "makes every run again, so it cannot report finished or recorded ones"
        )
    if record and report_only and not record.exists():
        raise invalid("record", f"there is no file {record}")
    if table and len(chosen) > 1:
        raise invalid("table", "name the one paper that the table is in")
    usual = _plan.QUICK_ENVIRONMENTS if quick else _plan.PAPERS_ENVIRONMENTS
    scope = _plan.Scope(
        extent="main" if quick else "full" if full else "usual",
        tables=table or (),
        runs=runs or (_plan.QUICK_RUNS if quick else None),
        environments=usual if environments is None else environments,
        service=None if url is None else Service(url, token),
    )
    plans = [_plan.make_plan(paper, scope) for paper in chosen.values()]
    # A missing extra must show now, and not after hours of runs.
    statistics.require()
    from asktell_mpb._internal import write_reproduction

    recorded = None if record is None else Record(record)
    seeds = {} if recorded and report_only else _seeds(plans, recorded)
    campaign = Campaign(seeds, out, shared.make_pool(jobs, scheduler), fresh)
    if recorded and seeds:
        recorded.save()  # a file that cannot be written must show now
    shared.identify(campaign)
    finished = report_only or shared.complete(campaign)
    if recorded and seeds:
        _add(recorded, plans, campaign)
    if not finished:
        raise typer.Exit(shared.INTERRUPTED)

    def made(case: Case, measure: str) -> list[float]:
        return [getattr(result, measure) for result in campaign.results(case)]

    samples, origin = (recorded.sample, recorded.note) if recorded else (made, "")
    reproduction = Reproduction(plans, scope, samples, origin)
    for shown in chain(*map(reproduction.tables, plans), reproduction.summary()):
        shared.show(shown)
    if reproduction.caveat:
        print(reproduction.caveat)
    command = shared.command_line(context)
    shared.write_report(lambda: write_reproduction(reproduction, campaign.results, command, out))


def _seeds(plans: list[_plan.Plan], record: Record | None) -> dict[Case, range]:
    """The seeds wanted of each case, less those that are recorded."""
    seeds = {
        each.case: each.seeds[record.runs(each.case, plan.paper.measures) if record else 0 :]
        for plan in plans
        for each in plan.everything
    }
    return {case: wanted for case, wanted in seeds.items() if wanted}


def _add(record: Record, plans: list[_plan.Plan], campaign: Campaign) -> None:
    for plan in plans:
        for each in plan.everything:
            record.add(each.case, plan.paper.measures, campaign.results(each.case))
    record.save()
