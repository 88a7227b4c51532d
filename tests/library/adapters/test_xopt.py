"""The generator inside Xopt, which needs torch: `make test-xopt` installs both and runs this."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from gest_api.vocs import VOCS, ContextualVariable

from asktell.adapters.gest import AskTellGenerator
from tests.docs.pages import ROOT, blocks

xopt = pytest.importorskip("xopt", reason="run `make test-xopt`")


def make(function, kind=xopt.Xopt, workers=1, data=None, **fields):
    fields = {"variables": {"x": [0, 10]}, "objectives": {"loss": "MINIMIZE"}, **fields}
    return kind(
        generator=AskTellGenerator(VOCS(**fields), seed=1),
        evaluator=xopt.Evaluator(
            function=function, max_workers=workers, executor=ThreadPoolExecutor(workers)
        ),
        strict=False,
        data=data,
    )


def best_after(run, steps):
    for _ in range(steps):
        run.step()
    return run.generator.optimizer.best.params["x"]


def brittle(inputs):
    if inputs["x"] > 6:
        raise RuntimeError("the mesh did not converge")
    return {"loss": abs(inputs["x"] - 3), "heat": inputs["x"], "changed": False}


@pytest.mark.parametrize("workers", [1, 3])
@pytest.mark.parametrize("kind", [xopt.Xopt, xopt.AsynchronousXopt])
def test_an_evaluation_that_raises_is_a_failure(kind, workers):
    run = make(brittle, kind, workers, constraints={"heat": ["LESS_THAN", 2]})
    assert 1.95 < best_after(run, 120) < 2
    status = run.generator.optimizer.status
    assert (status.told, status.changes) == (len(run.data), 0)
    assert status.failures == run.data["xopt_error"].sum() > 0


def test_a_hint_that_only_some_evaluations_give_is_taken():
    evaluations = iter(range(1000))

    def moving(inputs):
        count = next(evaluations)
        hint = {"changed": True} if count == 99 else {}
        return {"loss": abs(inputs["x"] - 3 - (count >= 99)), **hint}

    run = make(moving, workers=2)
    best_after(run, 50)
    assert run.generator.optimizer.status.changes == 1
    assert best_after(run, 50) == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize("kind", [xopt.Xopt, xopt.AsynchronousXopt])
def test_the_data_of_an_earlier_run_gives_a_head_start(kind):
    earlier = make(brittle)
    earlier.random_evaluate(5, seed=1)
    best = best_after(earlier, 40)
    assert earlier.data["_id"].isna().any()
    run = make(brittle, kind, data=earlier.data)
    assert run.generator.optimizer.best.params["x"] == best
    assert best_after(run, 10) == pytest.approx(3, abs=0.05)


def test_earlier_data_may_lie_outside_narrower_bounds():
    earlier = make(brittle)
    earlier.grid_evaluate(11)
    run = make(brittle, data=earlier.data, variables={"x": [2.5, 3.5]})
    assert run.generator.optimizer.best.params["x"] == 3


def test_each_sample_of_an_evaluation_counts():
    run = make(lambda inputs: {"loss": [inputs["x"], inputs["x"] + 0.1]})
    best_after(run, 3)
    assert run.generator.optimizer.status.told == 6


def test_a_contextual_variable_comes_from_the_evaluation():
    plant = {"load": 2.0}
    variables = {"x": [0, 10], "load": ContextualVariable(domain=[0, 10])}
    run = make(
        lambda inputs: {"loss": abs(inputs["x"] - plant["load"]), "changed": False, **plant},
        variables=variables,
    )
    for plant["load"] in (2.0, 7.0):
        assert best_after(run, 60) == pytest.approx(plant["load"], abs=0.05)


def test_a_run_can_be_shown_and_dumped(tmp_path):
    run = make(brittle)
    run.step()
    run.dump(tmp_path / "run.yaml")
    assert "AskTellGenerator" in repr(run)
    assert "loss" in (tmp_path / "run.yaml").read_text()


def test_the_manuals_example_runs():
    [example] = blocks(ROOT / "docs" / "ecosystem.md", "py")  # not "python", which always runs
    exec(example, {})
