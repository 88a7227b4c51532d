import json
import math
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from gest_api.vocs import VOCS, ContextualVariable, ContinuousVariable

from asktell import AskTellWarning
from asktell.adapters.gest import AskTellGenerator

PICKLES = Path(__file__).parents[2] / "fixtures" / "pickles"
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
    return {"loss": epoch + abs(point["x"] - 3 - 0.5 * epoch), "epoch": epoch, "load": 0.7}

aim = {"loss": "MINIMIZE"}
ours = VOCS(variables={"x": [0, 10], "load": "CONTEXTUAL"}, objectives=aim, observables={"epoch"})
vocs = VOCS(variables={"x": [0, 10]}, objectives=aim, observables={"epoch", "load"})
generator = AskTellGenerator(ours, seed=1, epoch="epoch")
ensemble = Ensemble(
    libE_specs=LibeSpecs(comms="threads", nworkers=2, disable_log_files=True),
    sim_specs=SimSpecs(simulator=simulate, vocs=vocs),
    gen_specs=GenSpecs(generator=generator, vocs=vocs, batch_size=4),
    alloc_specs=AllocSpecs(alloc_f=only_persistent_gens),
    exit_criteria=ExitCriteria(sim_max=400),
)
ensemble.run()
best, status = generator.optimizer.best, generator.optimizer.status
print(json.dumps([best.params["x"], status.epoch, status.context["load"]]))
"""


def test_libensemble_follows_a_change(tmp_path):
    command = [sys.executable, "-c", UNDER_LIBENSEMBLE]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout.splitlines()[-1]) == pytest.approx([3.5, 1, 0.7], abs=0.05)


def generator(algorithm="scout", **fields):
    fields = {"variables": {"x": [0, 1]}, "objectives": {"f": "MAXIMIZE"}, **fields}
    return AskTellGenerator(VOCS(**fields), algorithm, seed=1)


def test_suggestions_hold_levels_integers_constants_and_ids():
    variables = {"size": {1.5, 4.0, 10.0}, "n": ContinuousVariable(domain=[0, 3], dtype=int)}
    made = generator(variables=variables, constants={"mesh": "fine"})
    points = made.suggest(12)
    assert {(p["size"], p["n"]) for p in points} == {(s, n) for s in (1.5, 4, 10) for n in range(4)}
    assert {(p["mesh"], type(p["n"])) for p in points} == {("fine", int)}
    made.ingest([{**point, "f": point["size"]} for point in points])
    assert made.optimizer.status.told == 12
    assert len(made.suggest()) == 1


def run(made, evaluate, count):
    for _ in range(count):
        made.ingest([{**point, **evaluate(point)} for point in made.suggest()])
    return made.optimizer.best


def test_the_best_of_a_set_is_one_of_its_values():
    made = generator(variables={"size": {1.5, 4.0, 10.0}, "teeth": {11, 17, 40}})
    best = run(made, lambda p: {"f": -abs(p["size"] - 4) - abs(p["teeth"] - 17)}, 30)
    assert repr(best.params) == "{'size': 4.0, 'teeth': 17}"


def test_a_very_long_set_is_searched():
    squares = {n * n for n in range(1500)}
    made = generator(variables={"n": squares})
    run(made, lambda p: {"f": -abs(math.sqrt(p["n"]) - 700)}, 60)
    assert made.optimizer.best.fitness == 0
    assert {point["n"] for point in made.suggest(5)} <= squares


@pytest.mark.parametrize(
    ("constraint", "heat"),
    [
        (["LESS_THAN", 6], lambda x: 10 * x),
        (["GREATER_THAN", -6], lambda x: -10 * x),
        (["BOUNDS", 2, 6], lambda x: 10 * x),
        (["GREATER_THAN", 0], lambda x: int(x <= 0.6)),
        (["LESS_THAN", 0], lambda x: math.inf if x > 0.6 else -math.inf),
    ],
)
def test_an_optimum_on_a_limit_is_reached(constraint, heat):
    made = generator(constraints={"heat": constraint})
    best = run(made, lambda p: {"f": p["x"], "heat": heat(p["x"])}, 100)
    assert 0.59 < best.params["x"] <= 0.6


def test_where_every_result_breaks_a_constraint_the_least_violation_is_best():
    made = generator(constraints={"heat": ["LESS_THAN", 1]})
    with pytest.warns(AskTellWarning):
        best = run(made, lambda p: {"f": p["x"], "heat": 2 + abs(p["x"] - 0.2)}, 100)
    assert best.params["x"] == pytest.approx(0.2, abs=0.01)


@pytest.mark.parametrize(("algorithm", "count"), [("scout", 70), ("pilot", 10)])
def test_breaking_one_of_very_many_constraints_is_a_failure(algorithm, count):
    met = {f"c{i}": 0 for i in range(count)}
    made = generator(algorithm, constraints={name: ["LESS_THAN", 1] for name in met})
    made.ingest([{"x": 0.2, "f": 1, **met}, {"x": 0.9, "f": 9, **met, f"c{count - 1}": 2}])
    assert made.optimizer.status.failures == 1


def test_observables_that_are_numbers_are_recorded():
    made = generator(observables={"flow", "note", "image", "absent", "changed"})
    made.ingest([{"x": 0.5, "f": 1, "flow": 2.5, "note": "ok", "image": np.eye(2)}])
    assert made.optimizer.best.outputs == {"absent": None, "flow": 2.5, "image": None, "note": None}


@pytest.mark.parametrize("domain", [[0, 1000], [0, math.inf], [-math.inf, math.inf]], ids=str)
def test_a_contextual_variable_that_moves_is_a_change(domain):
    made = generator(variables={"x": [0, 1], "load": ContextualVariable(domain=domain)})
    assert made.optimizer.spec["algorithm"] == "scout"
    [early] = made.suggest()
    assert early.keys() == {"x", "_id"}

    def under(load):
        return lambda p: {"f": -abs(p["x"] - load / 1000), "load": load, "changed": False}

    for load in (0.3, 200, 800, 650):
        assert run(made, under(load), 80).params["x"] == pytest.approx(load / 1000, abs=0.01)
    told = made.optimizer.status.told
    made.ingest([{**early, **under(650)(early)}])
    assert made.optimizer.status.told == told + 1


def test_max_step_holds_while_a_guessed_range_grows():
    vocs = VOCS(variables={"x": [0, 10], "load": "CONTEXTUAL"}, objectives={"f": "MAXIMIZE"})
    made = AskTellGenerator(vocs, "pilot", seed=1, start=[5], max_step=0.2)
    settings = [5]
    for load in range(0, 400, 10):
        [point] = made.suggest()
        made.ingest([{**point, "f": point["x"], "load": load}])
        settings.append(point["x"])
    assert settings[1] == 5
    assert 0 < np.abs(np.diff(settings)).max() <= 0.2 + 1e-9


def test_a_context_can_be_given_with_the_suggestion():
    made = generator(variables={"x": [0, 1], "load": ContextualVariable(domain=[0, 10])})
    with pytest.raises(ValueError, match="did you mean 'load'"):
        made.suggest(1, context={"lod": 7})
    made.suggest(1, context={"load": 7})
    made.suggest(1)
    assert made.optimizer.status.context == {"load": 7}


def test_the_gaps_of_a_data_frame_are_no_id_no_hint_and_a_failure():
    vocs = VOCS(variables={"x": [0, 1]}, objectives={"f": "MAXIMIZE"}, observables={"at", "n"})
    made = AskTellGenerator(vocs, seed=1, epoch="n", time="at")
    first, second = made.suggest(2)
    now = pd.Timestamp("2026-12-23 10:00")
    rows = [{"x": 0.1, "f": 9}, {**first, "f": 1, "changed": True, "at": now, "n": 4}, second]
    made.ingest(pd.DataFrame(rows).to_dict("records"))
    status = made.optimizer.status
    assert (status.told, status.pending, status.changes, status.failures) == (3, 0, 1, 1)
    assert made.optimizer.best.fitness != 9


def test_an_evaluation_that_raised_in_xopt_is_a_failure():
    made = generator(constraints={"heat": ["LESS_THAN", 1]})
    made.ingest([{**point, "xopt_error": True} for point in made.suggest(2)])
    assert made.optimizer.status.failures == 2


@pytest.mark.parametrize("hint", [{"changed": True}, {"n": 2}], ids=str)
def test_earlier_data_is_imported_without_its_ids_and_its_old_landscapes(hint):
    variables = {"x": [0, 1], "load": "CONTEXTUAL"}
    vocs = VOCS(variables=variables, objectives={"f": "MAXIMIZE"}, observables={"n", "at"})
    made = AskTellGenerator(vocs, seed=1, epoch="n", time="at")
    rows = [
        {"x": 0.1, "f": 9, "load": 50, "_id": 7, "n": 1, "at": pd.Timestamp("2026-12-23")},
        {"x": 0.3, "f": 2, "load": 50, **hint},
        {"x": 0.5, "f": 1, "load": 50, "_id": 8},
        {"x": 0.6, "xopt_error": True},
        {"x": 5.0, "f": 9, "load": 50},
    ]
    with pytest.warns(AskTellWarning, match="left out") as warned:
        made.add_data(pd.DataFrame(rows))
    assert len(warned) == 1
    assert made.optimizer.best.params == {"x": 0.3}


def test_a_bad_result_among_good_ones_changes_nothing():
    made = generator(variables={"x": [0, 1], "load": "CONTEXTUAL"})
    before = made.optimizer.snapshot()
    with pytest.raises(ValueError, match="_id"):
        made.ingest([{"x": 0.5, "f": 1, "load": 9}, {"x": 0.5, "f": 1, "load": 9, "_id": 99}])
    assert made.optimizer.snapshot() == before


def test_a_released_pickle_goes_on_from_its_best():
    made = pickle.loads((PICKLES / "82fe632" / "generator.pickle").read_bytes())
    best = run(made, lambda p: {"f": abs(p["x"] - 3) + abs(p["size"] - 4), "heat": p["x"]}, 20)
    assert best.params == pytest.approx({"x": 3, "size": 1}, abs=0.01)  # 4.0 is in position 1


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
    ],
)
def test_what_it_cannot_do_is_a_value_error(fields, message):
    with pytest.raises(ValueError, match=message):
        generator(**fields)
