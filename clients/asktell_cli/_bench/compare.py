"""`asktell bench`: compare optimizers on moving landscapes."""

import itertools
import json
import math
import sys
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from asktell._internal import DEFAULT_ALGORITHM, MAX_BATCH, as_integer, invalid, show, suggest
from asktell_cli._bench import shared
from asktell_mpb import Scenario
from asktell_mpb._internal import (
    MEASURES,
    NAMED,
    TRACKING,
    Campaign,
    Case,
    Cell,
    Comparison,
    Entrant,
    Service,
    Test,
    arguments,
    catalogue,
    published,
    statistics,
)

_OTHER_BENCHMARKS = {
    "overhead": "Time an ask and a tell beside the `cmaes` package.",
    "service": "Measure the speed of the HTTP service.",
    "plants": "Compare optimizers on noisy plants, where every evaluation counts.",
}
_MOST_SETTINGS = 1000

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.callback(invoke_without_command=True, subcommand_metavar="[COMMAND]")
def bench(
    context: typer.Context,
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            "--algorithm",
            "-a",
            metavar="NAME[,KEY=VALUE...]",
            help="One of ours, cma-es, or yours as module:name, with any options. Repeatable.",
            show_default=DEFAULT_ALGORITHM,
        ),
    ] = None,
    setting: Annotated[
        list[str] | None,
        typer.Option(
            "--setting",
            "-s",
            metavar="NAME[,KEY=VALUE...]",
            help=f"A landscape with any changes, as in F2,peaks=20. Repeatable. {', '.join(NAMED)}",
            show_default="scenario2",
        ),
    ] = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B,...", help="Run each setting at each value. Repeatable."),
    ] = None,
    runs: Annotated[int, typer.Option(min=1, max=10_000, help="Runs of each.")] = 10,
    first_seed: Annotated[int, typer.Option(min=0, max=2**31, help="The first run's seed.")] = 1,
    environments: Annotated[
        int | None, typer.Option(help="Landscapes in a run.", show_default="100")
    ] = None,
    hints: Annotated[bool, typer.Option("--hints", help="Tell optimizers of changes.")] = False,
    batch: Annotated[
        int, typer.Option(help="Ask this many points at once, and tell them shuffled.")
    ] = 1,
    free_reevaluation: Annotated[
        bool,
        typer.Option(
            "--free-reevaluation", help="After a change, do not count measuring an old point again."
        ),
    ] = False,
    landscape_seed: Annotated[
        int | None,
        typer.Option(min=0, max=2**31, help="Give every run the landscapes of this one seed."),
    ] = None,
    measure: Annotated[
        str, typer.Option(help=f"What to rank by: {', '.join(MEASURES)}.")
    ] = "offline_error",
    test: Annotated[Test, typer.Option(help="How to compare two algorithms.")] = Test.MANN_WHITNEY,
    out: shared.Out = shared.DEFAULT_OUT,
    report: Annotated[bool, typer.Option(help="Write bench.csv and bench.html.")] = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not tables.")] = False,
    fresh: shared.Fresh = False,
    jobs: shared.Jobs = None,
    scheduler: shared.Scheduler = None,
    url: shared.Url = None,
    token: shared.Token = None,
) -> None:
    """Compare optimizers on moving landscapes. All meet the same landscapes for a seed."""
    if context.invoked_subcommand:
        _refuse_options_before_command(context)
        return
    entrants = read_entrants(algorithm)
    varied = _read_varied(vary or [])
    settings = _read_settings(setting or ["scenario2"], varied, environments)
    _check_measure(measure, settings)
    size = as_integer(batch, "batch", 1, MAX_BATCH)
    service = None if url is None else Service(url, token)
    cases = {
        (entrant.label, name): Case(
            entrant, scenario, hints, size, service, free_reevaluation, landscape_seed
        )
        for name, scenario in settings.items()
        for entrant in entrants
    }
    # A missing extra must show now, and not after the runs.
    statistics.require()
    if report:
        from asktell_mpb._internal import write_comparison

    seeds = dict.fromkeys(cases.values(), range(first_seed, first_seed + runs))
    campaign = Campaign(seeds, out, shared.make_pool(jobs, scheduler), fresh)
    shared.identify(campaign)
    if not shared.complete(campaign):
        raise typer.Exit(shared.INTERRUPTED)

    cells = [Cell(*names, case, campaign.results(case)) for names, case in cases.items()]
    others = {name: list(published(scenario)) for name, scenario in settings.items()}
    comparison = Comparison(cells, measure, test, others, catalogue.reconstructed())
    if as_json:
        for caution in dict.fromkeys(comparison.cautions(cells)):
            shared.note(caution)
        print(json.dumps(comparison.summary(), indent=2))
    else:
        for table in comparison.tables():
            shared.show(table)
    if report:
        command = shared.command_line(context)
        shared.write_report(lambda: write_comparison(comparison, list(varied), command, out))


def read_entrants(texts: list[str] | None) -> list[Entrant]:
    entrants = [Entrant.parse(text) for text in texts or [DEFAULT_ALGORITHM]]
    if not all(entrant.is_ours for entrant in entrants):
        sys.path.append(str(Path.cwd()))  # an installed command does not look there by itself
    return list({entrant.label: entrant for entrant in entrants}.values())


def _read_varied(texts: list[str]) -> dict[str, list[object]]:
    varied: dict[str, list[object]] = {}
    for text in texts:
        key, _, values = (part.strip() for part in text.partition("="))
        if not (key and values):
            raise invalid("vary", f"expected KEY=A,B,..., as in peaks=5,10,20, not {show(text)}")
        key = "correlation" if key == "lambda" else key
        varied.setdefault(key, []).extend(
            arguments.read_value(v.strip()) for v in values.split(",")
        )
    if math.prod(map(len, varied.values())) > _MOST_SETTINGS:
        raise invalid("vary", f"makes more than {_MOST_SETTINGS} settings")
    return varied


def _read_settings(
    texts: list[str], varied: dict[str, list[object]], environments: int | None
) -> dict[str, Scenario]:
    length = {} if environments is None else {"environments": environments}
    settings = {}
    for text, values in itertools.product(texts, itertools.product(*varied.values())):
        changes = dict(zip(varied, values, strict=True))
        settings[arguments.join(text, changes)] = Scenario.parse(text, **length | changes)
    return settings


def _check_measure(measure: str, settings: dict[str, Scenario]) -> None:
    if measure not in MEASURES:
        raise invalid("measure", f"{show(measure)} is unknown; {suggest(measure, MEASURES)}")
    if measure in TRACKING and any(scenario.drift for scenario in settings.values()):
        raise invalid("measure", f"{measure} is not measured where the peaks drift")


def _refuse_options_before_command(context: typer.Context) -> None:
    for name in context.params:
        if shared.is_given(context, name):
            command = f"asktell bench {context.invoked_subcommand}"
            raise invalid(name, f"options go after the command's name: see {command} --help")


def _dispatch(context: typer.Context) -> None:
    """Hand over to the module of that name, which is imported only now."""
    module = import_module(f"asktell_cli._bench.{context.info_name}")
    module.app(context.args, prog_name=f"asktell bench {context.info_name}")


for _name, _summary in _OTHER_BENCHMARKS.items():
    app.command(
        _name,
        help=_summary,
        add_help_option=False,
        context_settings={"allow_extra_args": True, "ignore_unknown_options": True},
    )(_dispatch)
