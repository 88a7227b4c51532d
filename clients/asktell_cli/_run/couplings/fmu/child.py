"""The process that loads an FMU's native code. It is run as a script, and imports only FMPy.

It reads a line of JSON with the plan, then one for each request, and answers each request with a
line. At a fault it says why on stderr and exits with status 1, since the model is then unusable.
"""

import json
import os
import sys
from pathlib import Path
from typing import Any

from fmpy import instantiate_fmu, read_model_description
from fmpy.fmi1 import FMICallException

_AS_TYPE = {"Real": float, "Float32": float, "Float64": float, "Boolean": bool}


class Model:
    def __init__(self, plan: dict[str, Any], settings: dict[str, float]) -> None:
        self._plan = plan
        description = read_model_description(plan["folder"], validate=False)
        self._variables = {variable.name: variable for variable in description.modelVariables}
        self._is_fmi2 = description.fmiVersion.startswith("2")
        self._origin, self._steps = plan["start_time"], 0
        self._fmu = fmu = instantiate_fmu(
            plan["folder"], description, "CoSimulation", require_functions=False
        )
        if self._is_fmi2:
            fmu.setupExperiment(tolerance=plan["tolerance"], startTime=self._origin)
        # The standard has parameters set before initialization, and inputs during it.
        settings = {**plan["constants"], **settings}
        inputs = {n: v for n, v in settings.items() if self._variables[n].causality == "input"}
        self.set({name: value for name, value in settings.items() if name not in inputs})
        if self._is_fmi2:
            fmu.enterInitializationMode()
        else:
            fmu.enterInitializationMode(tolerance=plan["tolerance"], startTime=self._origin)
        self.set(inputs)
        fmu.exitInitializationMode()

    @property
    def time(self) -> float:
        """Counted in steps, since a sum of them would drift from the model's own grid."""
        return float(self._origin + self._steps * self._plan["substep"])

    def _access(self, verb: str, name: str) -> tuple[Any, list[int]]:
        variable = self._variables[name]
        kind = variable.type.replace("Enumeration", "Integer" if self._is_fmi2 else "Int64")
        return getattr(self._fmu, verb + kind), [variable.valueReference]

    def set(self, settings: dict[str, float]) -> None:
        for name, value in settings.items():
            setter, references = self._access("set", name)
            setter(references, [_AS_TYPE.get(self._variables[name].type, round)(value)])

    def get(self) -> list[float]:
        accesses = (self._access("get", name) for name in self._plan["read"])
        return [float(getter(references)[0]) for getter, references in accesses]

    def advance(self) -> None:
        for _ in range(self._plan["substeps"]):
            outcome = self._fmu.doStep(self.time, self._plan["substep"])
            if not self._is_fmi2 and outcome[1]:
                sys.exit(f"the model ended its simulation at time {outcome[3]:g}")
            self._steps += 1

    def free(self) -> None:
        self._fmu.terminate()
        self._fmu.freeInstance()

    def save(self, path: Path) -> None:
        """Its time on the first line, and then the model's own bytes."""
        get = self._fmu.getFMUstate if self._is_fmi2 else self._fmu.getFMUState
        draft = path.with_suffix(".tmp")
        draft.write_bytes(f"{self.time!r}\n".encode() + self._fmu.serializeFMUState(get()))
        draft.replace(path)

    def restore(self, path: Path) -> None:
        time, _, state = path.read_bytes().partition(b"\n")
        put = self._fmu.setFMUstate if self._is_fmi2 else self._fmu.setFMUState
        put(self._fmu.deserializeFMUState(state))
        self._origin = float(time)


def serve() -> None:
    # Whatever the model prints must not be taken for a reply.
    replies = os.fdopen(os.dup(1), "w", buffering=1)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    plan, model = json.loads(sys.stdin.readline()), None
    for request in map(json.loads, sys.stdin):
        if "begin" in request:
            if model:
                model.free()
            model = Model(plan, request["begin"])
        assert model
        if "restore" in request:
            model.restore(Path(request["restore"]))
        if "advance" in request:
            model.set(request["advance"])
            model.advance()
        print(json.dumps([model.time, *model.get()]), file=replies)
    if model and plan["save"]:
        model.save(Path(plan["save"]))
    if model:
        model.free()


if __name__ == "__main__":
    try:
        serve()
    except FMICallException as error:
        sys.exit(str(error))
    except Exception as error:  # FMPy raises plain ones, as for a binary that does not load
        sys.exit(f"{type(error).__name__}: {error}")
