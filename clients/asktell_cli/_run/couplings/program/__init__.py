"""A program: one that reads and prints lines, or one with an input deck and result files."""

from asktell._internal import invalid
from asktell_cli._run.couplings.interface import Coupling, Setup
from asktell_cli._run.couplings.program import deck, lines


def couple(setup: Setup) -> list[Coupling]:
    problem = setup.problem
    entries = [*problem.inputs.values(), *problem.outputs.values(), *problem.sensors.values()]
    if problem.coupling is None and not setup.program:
        advice = "give its command after --, or a table such as [program] in the problem file"
        raise invalid("command", f"there is nothing to run; {advice}")
    is_described = problem.coupling or any(entry is not None for entry in entries)
    return deck.couple(setup) if is_described else lines.couple(setup)
