"""`asktell bench plants`: mean regret on simulated plants."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from asktell._internal import invalid, show, suggest
from asktell_cli._bench import shared
from asktell_mpb._internal import (
    CONDITIONS,
    GROUPS,
    PLANTS,
    Entrant,
    Plant,
    Pool,
    study,
    tabulate,
)

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


@app.command()
def plants(
    algorithm: Annotated[
        list[str] | None,
        typer.Option(
            "--algorithm",
            "-a",
            metavar="NAME[,KEY=VALUE...]",
            help="A registered algorithm, with any options. Repeatable.",
            show_default="pilot",
        ),
    ] = None,
    plant: Annotated[
        list[str] | None,
        typer.Option(
            "--plant",
            "-p",
            help=f"A group ({', '.join(GROUPS)}) or a plant ({', '.join(PLANTS)}). Repeatable.",
            show_default="all",
        ),
    ] = None,
    conditions: Annotated[
        bool, typer.Option("--conditions", help="Show what noise and drift do, without the peers.")
    ] = False,
    runs: Annotated[int, typer.Option(min=1, max=10_000, help="Runs of each.")] = 10,
    first_seed: Annotated[int, typer.Option(min=0, max=2**31, help="The first run's seed.")] = 1,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, not a table.")] = False,
    jobs: shared.Jobs = None,
) -> None:
    """Compare mean regret on noisy, moving plants with peers that are tuned for each plant."""
    if conditions and plant:
        raise invalid("plant", "--conditions has plants of its own")
    named = {each.name: each for name in plant or GROUPS for each in _find(name)}
    chosen = CONDITIONS if conditions else list(named.values())
    ours = _read_ours(algorithm or ["pilot"], max(each.dims for each in chosen))
    entered = study.entries(chosen, ours)
    with shared.progress_bar() as bar:
        task = bar.add_task("Running", total=len(entered))
        seeds = range(first_seed, first_seed + runs)
        results = study.study(entered, seeds, Pool(jobs), lambda: bar.advance(task))
    if as_json:
        print(json.dumps(results, default=asdict, indent=2))
    else:
        for table in tabulate(results).values():
            shared.show(table)


def _find(name: str) -> list[Plant]:
    known = GROUPS | {each.name: [each] for each in PLANTS.values()}
    if name.casefold() not in known:
        raise invalid("plant", f"{show(name)} is unknown; {suggest(name, known)}")
    return known[name.casefold()]


def _read_ours(texts: list[str], dims: int) -> list[Entrant]:
    entrants = [Entrant.parse(text) for text in texts]
    for entrant in entrants:
        if not entrant.is_ours:
            raise invalid("algorithm", f"{show(entrant.name)} is not a registered algorithm")
        entrant.resolved([(0, 1)] * dims)  # a wrong name or option is refused before any run
    return list({entrant.label: entrant for entrant in entrants}.values())
