"""`asktell reproduce`: run the papers' experiments, and set ours beside their figures."""

import shlex
from typing import Annotated

import typer

from asktell._internal import invalid
from asktell_cli._bench import shared
from asktell_mpb._internal import Campaign, Reproduction, Service, catalogue, statistics
from asktell_mpb._internal import plan as _plan

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def reproduce(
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

    seeds = {each.case: each.seeds for plan in plans for each in plan.experiments}
    campaign = Campaign(seeds, out, shared.make_pool(jobs, scheduler))
    shared.identify(campaign)
    if not report_only and not shared.complete(campaign):
        raise typer.Exit(shared.INTERRUPTED)

    reproduction = Reproduction(plans, scope, campaign.results)
    for paper in chosen.values():
        for each in reproduction.tables(paper):
            shared.show(each)
    shared.show(reproduction.summary())
    if reproduction.caveat:
        print(reproduction.caveat)
    given = {"--runs": runs, "--environments": environments}
    flags = {"--quick": quick, "--full": full, "--report-only": report_only}
    words = [*(papers or []), *(flag for flag, on in flags.items() if on)]
    words += [f"{flag}={value}" for flag, value in given.items() if value is not None]
    words += [f"--table={name}" for name in scope.tables]
    command = shlex.join(["asktell", "reproduce", *words])
    shared.write_report(lambda: write_reproduction(reproduction, command, out))
