"""`asktell run`: optimize the settings of a program that knows nothing of asktell."""

import asyncio
import json
import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from asktell import AskTellWarning, Setting, Status
from asktell._internal import invalid
from asktell_cli._run.backends import Backend, Local, Remote
from asktell_cli._run.command import Command
from asktell_cli._run.display import Display, counts
from asktell_cli._run.log import Log
from asktell_cli._run.problem import read_problem
from asktell_cli._run.session import Session
from asktell_cli._run.simulator import KeptAlive, OncePerPoint

MAX_WORKERS = 256

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")


@app.command(no_args_is_help=True)
def run(
    problem_file: Annotated[Path, Argument(help="TOML or JSON, with `goal` and `bounds`.")],
    program: Annotated[list[str], Argument(help="After `--`: the program and its arguments.")],
    evaluations: Annotated[
        int | None,
        Option(min=1, help="Stop at this many, earlier runs included. Otherwise, at Ctrl-C."),
    ] = None,
    workers: Annotated[int, Option(min=1, max=MAX_WORKERS, help="Programs at a time.")] = 1,
    timeout: Annotated[float, Option(help="Seconds for one evaluation; 0 for no limit.")] = 300,
    marker: Annotated[str, Option(help="Read only the line that starts with this text.")] = "",
    give_up: Annotated[
        int, Option(min=0, help="Stop after this many crashes in a row; 0 never does.")
    ] = 20,
    log: Annotated[Path | None, Option(help="Write every evaluation to this CSV file.")] = None,
    state: Annotated[
        Path | None, Option(help="The state file. By default, PROBLEM.state.json.")
    ] = None,
    fresh: Annotated[bool, Option("--fresh", help="Start over, replacing the state.")] = False,
    url: Annotated[str | None, Option(help="Keep the optimizer on this server.")] = None,
    name: Annotated[str | None, Option(help="Its name there. By default, the file's.")] = None,
    token: Annotated[str | None, Option(envvar="ASKTELL_TOKEN", help="The server's token.")] = None,
    as_json: Annotated[bool, Option("--json", help="Print the outcome as JSON.")] = False,
) -> None:
    """Optimize the settings of an existing program. The same command resumes a stopped run.

    `asktell run problem.toml -- ./simulator --voltage {voltage}` starts the program once for each
    point. It prints `fitness [changed] [epoch=N] [time=T]`.

    `asktell run problem.toml -- ./simulator` keeps it alive. It reads lines of `id x1 x2 ...`, and
    for each prints and flushes `id fitness [changed] [epoch=N] [time=T]`.
    """
    if not timeout >= 0:
        raise invalid("--timeout", f"must be 0 or more seconds, got {timeout}")
    problem = read_problem(problem_file)
    names = [parameter.name for parameter in problem.spec.bounds]
    command = Command(program, names, {p.name for p in problem.spec.bounds if p.low == p.high})
    backend: Backend
    if url is None:
        if name is not None:
            raise invalid("--name", "names an optimizer on a server, so it needs --url")
        state = state or problem_file.with_suffix(".state.json")
        if state.resolve() in (problem_file.resolve(), log and log.resolve()):
            raise invalid("--state", "needs a file of its own")
        backend = Local(problem, state, fresh=fresh)
    elif state or fresh:
        raise invalid("--url", "the server keeps the state; to start over, use another --name")
    else:
        backend = Remote(problem, url, problem_file.stem if name is None else name, token)

    display = Display()
    kind = OncePerPoint if command.once_a_point else KeptAlive
    simulators = [
        kind(command, worker, timeout or None, marker.strip(), display.note)
        for worker in range(1, workers + 1)
    ]
    rows = Log(log, names) if log else None
    session = Session(backend, simulators, display, rows, evaluations, give_up)
    raise typer.Exit(_carry_out(session, as_json))


def _carry_out(session: Session, as_json: bool) -> int:
    """Returns the exit status."""
    with warnings.catch_warnings(action="always", category=AskTellWarning):
        warnings.showwarning = lambda message, *_, **__: session.display.say(str(message))
        status, best = asyncio.run(session.run())
    outcome = (_as_json if as_json else _as_text)(status, best, session.failed)
    # A name must not cost the user the outcome where stdout has a legacy code page.
    print(outcome.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))
    if session.stopped_by:
        session.display.say(f"stopped; the same command resumes from {session.backend}")
        return 128 + session.stopped_by
    return 1 if best is None else 0


def _as_json(status: Status, best: Setting | None, failed: int) -> str:
    setting = best and {"x": best.x.tolist(), "params": best.params, "fitness": best.fitness}
    return json.dumps({**status._asdict(), "failed": failed, "best": setting})


def _as_text(status: Status, best: Setting | None, failed: int) -> str:
    if best is None:
        return f"{counts(status, failed)}\nno evaluation has succeeded"
    fitness = "not measured since the last change" if best.fitness is None else best.fitness
    settings = [f"  {name} = {value}" for name, value in best.params.items()]
    return "\n".join([counts(status, failed), f"best fitness: {fitness}", *settings])
