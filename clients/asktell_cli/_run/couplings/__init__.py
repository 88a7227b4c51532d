"""What a run can drive. Each is chosen by its table in the problem file."""

from collections.abc import Sequence
from importlib import import_module

from asktell._internal import MissingExtra, invalid
from asktell_cli._run.couplings.interface import Coupling, Setup

# For each table: the module whose `couple` reads it, and the library that its extra installs.
COUPLINGS = {
    "program": ("program", None),
    "fmu": ("fmu", "fmpy"),
    "opcua": ("plant.opcua", "asyncua"),
    "modbus": ("plant.modbus", "pymodbus"),
}


def couple(setup: Setup) -> Sequence[Coupling]:
    """One for each worker. Nothing is started or connected yet."""
    table = setup.problem.coupling or "program"
    module, library = COUPLINGS[table]
    for flag, is_given in (("command", setup.program), ("--marker", setup.marker)):
        if is_given and table != "program":
            raise invalid(flag, f"is for a program, and the problem file has [{table}]")
    try:
        couplings: Sequence[Coupling] = import_module(f"{__name__}.{module}").couple(setup)
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != library:
            raise
        raise MissingExtra.named(table) from None
    if (setup.write or setup.confirm) and not couplings[0].is_plant:
        raise invalid("--write" if setup.write else "--confirm", "is only for a plant")
    if setup.confirm and not setup.write:
        raise invalid("--confirm", "asks before each write, so it needs --write")
    return couplings
