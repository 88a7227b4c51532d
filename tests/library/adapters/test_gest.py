import json
import subprocess
import sys

import pytest
from gest_api.vocs import VOCS, ContinuousVariable

from asktell.adapters.gest import AskTellGenerator

UNDER_LIBENSEMBLE = """
import json
from gest_api.vocs import VOCS
from libensemble import Ensemble
from libensemble.alloc_funcs.start_only_persistent import only_persistent_gens
from libensemble.specs import AllocSpecs, ExitCriteria, GenSpecs, LibeSpecs, SimSpecs
from asktell.adapters.gest import AskTellGenerator

runs = 0

def simulate(point, **_):
    global runs
    runs += 1
    epoch = int(runs > 150)
    return {"loss": epoch + abs(point["x"] - 3 - 0.5 * epoch), "epoch": epoch}

vocs = VOCS(variables={"x": [0, 10]}, objectives={"loss": "MINIMIZE"}, observables={"epoch"})
generator = AskTellGenerator(vocs, seed=1, epoch="epoch")
ensemble = Ensemble(
    libE_specs=LibeSpecs(comms="threads", nworkers=2, disable_log_files=True),
    sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
    gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=4),
    alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
    exit_criteria=ExitCriteria(sim_max=400),
)
ensemble.run()
print(json.dumps([generator.optimizer.best.params["x"], generator.optimizer.status.changes]))
"""


def test_libensemble_follows_a_change(tmp_path):
    command = [sys.executable, "-c", UNDER_LIBENSEMBLE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1]) == pytest.approx([3.5, 1], abs=0.05)


def generator(**fields):
    fields = {"variables": {"x": [0, 1]}, "objectives": {"f": "MAXIMIZE"}, **fields}
    return AskTellGenerator(VOCS(**fields), seed=1)


def test_suggestions_hold_levels_integers_constants_and_ids():
    variables = {"size": {1.5, 4.0, 10.0}, "n": ContinuousVariable(domain=[0, 3], dtype=int)}
    made = generator(variables=variables, constants={"mesh": "fine"})
    points = made.suggest(12)
    assert {(p["size"], p["n"]) for p in points} == {(s, n) for s in (1.5, 4, 10) for n in range(4)}
    assert {(p["mesh"], type(p["n"])) for p in points} == {("fine", int)}
    made.ingest([{**point, "f": point["size"]} for point in points])
    assert made.optimizer.status.told == 12
    assert len(made.suggest()) == 1


def test_a_broken_constraint_is_a_failure_and_outside_data_counts():
    made = generator(constraints={"heat": ["LESS_THAN", 1]})
    made.ingest([{"x": 0.9, "f": 9, "heat": 2}, {"x": 0.2, "f": 1, "heat": 0}])
    assert made.optimizer.best.params == {"x": 0.2}


@pytest.mark.parametrize(
    ("result", "message"),
    [({"x": 0.5, "f": 1, "_id": 99}, "_id: no point"), ({"x": 0.5}, "f: is missing")],
)
def test_a_bad_result_is_a_value_error(result, message):
    with pytest.raises(ValueError, match=message):
        generator().ingest([result])


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"objectives": {"f": "MAXIMIZE", "g": "MINIMIZE"}}, "objectives"),
        ({"objectives": {"f": "EXPLORE"}}, "objectives"),
        ({"variables": {"metal": {"iron", "tin"}}}, "variables.metal"),
        ({"variables": {"weather": "CONTEXTUAL"}}, "variables.weather"),
    ],
)
def test_what_it_cannot_do_is_a_value_error(fields, message):
    with pytest.raises(ValueError, match=message):
        generator(**fields)
