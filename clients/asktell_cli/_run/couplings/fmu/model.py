"""What an FMU says of itself, checked against the problem. None of its code is loaded here."""

import hashlib
import math
import zipfile
from pathlib import Path
from typing import Any

import fmpy
from pydantic import Field

from asktell._internal import invalid, show, suggest
from asktell_cli._run.problem import Problem
from asktell_cli._run.problem.keys import Keys, Seconds, Text
from asktell_cli._run.text import find

MAX_UNPACKED_BYTES = 10_000_000_000
_NOT_NUMBERS = ("String", "Binary", "Clock")
_FRACTIONAL = ("Real", "Float32", "Float64")
_ROUNDING = 1e-9


class FmuKeys(Keys):
    file: Text
    step: Seconds | None = None
    substep: Seconds | None = None
    restart: bool = False
    set: dict[Text, float | bool] = Field(default={})


class Model:
    def __init__(self, problem: Problem) -> None:
        self.keys = keys = FmuKeys.read(problem.table, "fmu")
        self.path = problem.beside(keys.file)
        self._description = description = _describe(self.path)
        self._variables = {
            name: variable
            for variable in description.modelVariables
            for name in (variable.name, *(alias.name for alias in variable.aliases))
        }
        self.inputs, self.outputs, self.sensors = (
            {name: self._variable(f"{table}.{name}", e or name).name for name, e in entries.items()}
            for table, entries in (
                ("inputs", problem.inputs),
                ("outputs", problem.outputs),
                ("sensors", problem.sensors),
            )
        )
        if len(set(self.inputs.values())) < len(self.inputs):
            raise invalid("inputs", "two parameters go to the same variable")
        for p in problem.spec.bounds:
            variable = self._settable(f"inputs.{p.name}", self.inputs[p.name], keys.restart)
            if variable.type not in _FRACTIONAL and p.scale != "int" and p.low < p.high:
                advice = 'give it the scale "int"'
                raise invalid(f"bounds.{p.name}", f"{variable.name} is {variable.type}; {advice}")
        self._constants = {
            self._settable("fmu.set", name, at_start=True).name: value
            for name, value in keys.set.items()
        }
        self.start_time = float(self._default("startTime") or 0)
        self.step = keys.step or self._whole_experiment()
        self.can_save = bool(description.coSimulation.canSerializeFMUstate) and not keys.restart

    def _variable(self, field: str, name: Any) -> Any:
        if not isinstance(name, str):
            raise invalid(field, f"expected the name of a variable, got {show(name)}")
        if (found := find(name, self._variables)) is None:
            problem = f"{self.path.name} has no variable {show(name)}"
            raise invalid(field, f"{problem}; {suggest(name, self._variables)}")
        variable = self._variables[found]
        if variable.type in _NOT_NUMBERS or variable.dimensions:
            raise invalid(field, f"{found} is not a single number")
        return variable

    def _settable(self, field: str, name: str, at_start: bool) -> Any:
        variable = self._variable(field, name)
        is_parameter = variable.causality == "parameter"
        if variable.causality == "input" or (is_parameter and variable.variability == "tunable"):
            return variable
        has_start = variable.initial in ("exact", "approx") and variable.variability != "constant"
        if not (is_parameter or has_start):
            raise invalid(field, f"{name} is computed by the model, so it cannot be set")
        if not at_start:
            problem = f"{name} can be set only before a simulation"
            raise invalid(field, f"{problem}; write restart = true in [fmu]")
        return variable

    def _default(self, name: str) -> float | None:
        value = getattr(self._description.defaultExperiment, name, None)
        return None if value is None else float(value)

    def _whole_experiment(self) -> float:
        length = (self._default("stopTime") or self.start_time) - self.start_time
        if not (self.keys.restart and 0 < length < math.inf):
            raise invalid("fmu.step", "is missing; give the seconds of model time for each reading")
        return length

    def unpack(self, folder: Path) -> None:
        """`zipfile` keeps each member inside the folder, whatever its name."""
        try:
            with zipfile.ZipFile(self.path) as archive:
                if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
                    raise invalid("fmu.file", f"unpacks to over {MAX_UNPACKED_BYTES:,} bytes")
                for member in archive.infolist():
                    member.filename = member.filename.replace("\\", "/")  # from Windows
                    path = Path(archive.extract(member, folder))
                    path.chmod(0o700)  # some models start programs of their own
        except (OSError, zipfile.BadZipFile) as error:
            raise invalid("fmu.file", f"cannot unpack {self.path}: {error}") from None
        if not any(
            (folder / "binaries" / p).is_dir() for p in (fmpy.platform, fmpy.platform_tuple)
        ):
            others = ", ".join(sorted(path.name for path in folder.glob("binaries/*"))) or "none"
            problem = f"{self.path.name} has no binary for {fmpy.platform} (it has {others})"
            raise invalid("fmu.file", f"{problem}; export it for this system")

    def state_name(self) -> str:
        """For its saved state, which must never be given to another model."""
        with self.path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
        digest.update(repr(self._constants).encode())
        return f"fmu-{digest.hexdigest()[:16]}.state"

    def plan(self, folder: Path, save: Path | None) -> dict[str, Any]:
        """For the child process. `step` is cut into equal parts, none longer than the substep."""
        suggested = self._description.coSimulation.fixedInternalStepSize or self._default(
            "stepSize"
        )
        longest = self.keys.substep or (
            float(suggested) if suggested and suggested > 0 else self.step
        )
        substeps = max(math.ceil(self.step / longest - _ROUNDING), 1)
        return {
            "folder": str(folder),
            "start_time": self.start_time,
            "tolerance": self._default("tolerance"),
            "substep": self.step / substeps,
            "substeps": substeps,
            "constants": self._constants,
            "read": [*self.outputs.values(), *self.sensors.values()],
            "save": save and str(save),
        }


def _describe(path: Path) -> Any:
    """Without validation, which many models that run well would fail."""
    try:
        with path.open("rb") as file:
            description = fmpy.read_model_description(file, validate=False)
    except OSError as error:
        raise invalid("fmu.file", f"cannot read {path}: {error.strerror}") from None
    except Exception as error:  # FMPy raises plain ones
        raise invalid("fmu.file", f"{path} is not an FMU: {error}") from None
    if description.fmiVersion.startswith("1") or description.coSimulation is None:
        raise invalid("fmu.file", f"export {path.name} for co-simulation, as FMI 2 or FMI 3")
    return description
