"""`asktell run`: optimize a program, an FMU or a plant that knows nothing of asktell."""

import asyncio
import json
import warnings
from pathlib import Path
from typing import Annotated
from urllib.parse import quote

import typer
from typer import Argument, Option

from asktell import AskTellWarning, Setting, Status
from asktell._internal import invalid
from asktell_cli._run import check as checking
from asktell_cli._run.couplings import COUPLINGS, couple
from asktell_cli._run.couplings.interface import Setup
from asktell_cli._run.display import Display, counts
from asktell_cli._run.problem import read_problem
from asktell_cli._run.session import Session
from asktell_cli._run.state.backends import Local, Memory, Remote
from asktell_cli._run.state.log import Log

MAX_WORKERS = 256

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode="markdown")


@app.command(no_args_is_help=True)
def run(
    problem_file: Annotated[Path, Argument(help="TOML or JSON, with `goal` and `bounds`.")],
    program: Annotated[
        list[str] | None, Argument(help="After `--`: a program, unless the file says what to run.")
    ] = None,
    check: Annotated[
        bool, Option("--check", help="Evaluate once, or read a plant once, and show each value.")
    ] = False,
    write: Annotated[
        bool, Option("--write", help="Move a plant's set points. Without it, only read them.")
    ] = False,
    confirm: Annotated[
        bool, Option("--confirm", help="With --write, ask before each move.")
    ] = False,
    evaluations: Annotated[
        int | None,
        Option(min=1, help="Stop at this many, earlier runs included. Otherwise, at Ctrl-C."),
    ] = None,
    workers: Annotated[int, Option(min=1, max=MAX_WORKERS, help="Programs at a time.")] = 1,
    timeout: Annotated[float, Option(help="Seconds for one evaluation; 0 for no limit.")] = 300,
    marker: Annotated[str, Option(help="Read the number after this text.")] = "",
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
    """Optimize a program, an FMU or a plant. The same command resumes a stopped run.

    `asktell run problem.toml` drives what the file's table `[program]`, `[fmu]`, `[opcua]` or
    `[modbus]` describes. Write `static = true` in the file if the objective never changes.

    `asktell run problem.toml -- ./simulator --voltage {voltage}` starts the program once for each
    point. It prints `fitness [changed] [epoch=N] [time=T]`.

    `asktell run problem.toml -- ./simulator` keeps it alive. It reads lines of `id x1 x2 ...`, and
    for each prints and flushes `id fitness [changed] [epoch=N] [time=T]`.
    """
    if not timeout >= 0:
        raise invalid("--timeout", f"must be 0 or more seconds, got {timeout}")
    display = Display()
    problem = read_problem(problem_file, COUPLINGS, display.say)
    if url is None:
        kept, folder = _local(problem_file, state, log, name, fresh, display)
    elif state or fresh:
        raise invalid("--url", "the server keeps the state; to start over, use another --name")
    else:
        kept, folder = _remote(problem_file, url, name, token, display)
    setup = Setup(
        problem,
        display,
        folder.absolute(),
        program or [],
        workers,
        timeout or None,
        marker.strip(),
        write,
        confirm,
    )
    couplings = couple(setup)
    if check:
        raise typer.Exit(checking.report(couplings[0], as_json))
    is_rehearsal = couplings[0].is_plant and not write
    backend = Memory(display.say, kept) if is_rehearsal else kept
    rows = Log(log, problem) if log else None
    session = Session(
        problem, couplings, backend, display, rows, evaluations, give_up, is_rehearsal
    )
    raise typer.Exit(_carry_out(session, as_json))


def _local(
    problem: Path,
    state: Path | None,
    log: Path | None,
    name: str | None,
    fresh: bool,
    display: Display,
) -> tuple[Local | Remote, Path]:
    """The optimizer, and the folder for a coupling's files."""
    if name is not None:
        raise invalid("--name", "names an optimizer on a server, so it needs --url")
    state = state or problem.with_suffix(".state.json")
    if state.resolve() in (problem.resolve(), log and log.resolve()) or not state.name:
        raise invalid("--state", "needs a file of its own")
    folder = state.with_name(f"{state.stem.removesuffix('.state')}.runs")
    return Local(display.say, state, fresh=fresh), folder


def _remote(
    problem: Path, url: str, name: str | None, token: str | None, display: Display
) -> tuple[Local | Remote, Path]:
    name = problem.stem if name is None else name
    stem = problem.parent / f"{quote(name, safe='')}.remote"
    return Remote(display.say, url, name, token, Path(f"{stem}.problem")), Path(f"{stem}.runs")


def _carry_out(session: Session, as_json: bool) -> int:
    """Returns the exit status."""
    with warnings.catch_warnings(action="always", category=AskTellWarning):
        warnings.showwarning = lambda message, *_, **__: session.display.say(str(message))
        status, best = asyncio.run(session.run())
    session.display.outcome((_as_json if as_json else _as_text)(status, best, session.failed))
    if session.stopped_by:
        if not session.is_rehearsal:
            session.display.say(f"stopped; the same command resumes from {session.backend}")
        return 128 + session.stopped_by
    return 1 if best is None else 0


def _as_json(status: Status, best: Setting | None, failed: int) -> str:
    setting = best and {"x": best.x.tolist(), "params": best.params, "fitness": best.fitness}
    if best and setting and best.outputs:
        setting["outputs"] = best.outputs
    limits = {"feasible": status.feasible, "breaches": status.breaches}
    return json.dumps({**status._asdict(), **limits, "failed": failed, "best": setting})


def _as_text(status: Status, best: Setting | None, failed: int) -> str:
    if best is None:
        return f"{counts(status, failed)}\nno evaluation has succeeded"
    fitness = "not measured since the last change" if best.fitness is None else best.fitness
    settings = [f"  {name} = {value}" for name, value in best.params.items()]
    lines = [counts(status, failed), f"best fitness: {fitness}", *settings]
    if outputs := {name: value for name, value in best.outputs.items() if value is not None}:
        lines.append("outputs there" + (", past a limit:" if status.feasible is False else ":"))
        lines += [f"  {name} = {value}" for name, value in outputs.items()]
    return "\n".join(lines)
