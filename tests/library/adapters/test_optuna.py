import copy
import math
import pickle
from pathlib import Path

import optuna
import pytest

from asktell import AskTellWarning, InvalidInput
from asktell.adapters.optuna import AskTellSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)

PICKLES = Path(__file__).parents[2] / "fixtures" / "pickles"


def moving(trial, hints=True, jump_at=300):
    x = trial.suggest_float("x", 0, 10)
    gain = trial.suggest_float("gain", 0.01, 100, log=True)
    if hints:
        trial.set_user_attr("changed", trial.number == jump_at)
    centre, floor = (3, 0) if trial.number < jump_at else (3.5, 5)
    return floor + abs(x - centre) + abs(gain - 1) / (gain + 1)


@pytest.mark.parametrize("hints", [True, False])
def test_a_study_follows_a_change(hints):
    sampler = AskTellSampler(seed=1)
    study = optuna.create_study(sampler=sampler)
    study.optimize(lambda trial: moving(trial, hints), n_trials=700)
    assert sampler.best_params == pytest.approx({"x": 3.5, "gain": 1}, abs=0.05)
    assert study.best_params["x"] == pytest.approx(3, abs=0.05)


def test_the_hint_reaches_the_optimizer():
    sampler = AskTellSampler("random", seed=1)  # which never detects a change itself
    study = optuna.create_study(sampler=sampler, direction="maximize")
    study.optimize(lambda trial: trial.suggest_float("x", 0, 1), n_trials=50)
    assert sampler.best_params["x"] > 0.9

    def reversed_and_lower(trial):
        trial.set_user_attr("changed", trial.number == 50)
        return -trial.suggest_float("x", 0, 1)

    study.optimize(reversed_and_lower, n_trials=50)
    assert sampler.best_params["x"] < 0.1


def test_a_training_epoch_is_not_taken_for_a_count_of_changes():
    def objective(trial):
        trial.set_user_attr("epoch", 100 - trial.number)
        return trial.suggest_float("x", 0, 1)

    sampler = AskTellSampler("random", seed=1)
    optuna.create_study(sampler=sampler).optimize(objective, n_trials=50)
    assert sampler.best_params["x"] < 0.1


def test_an_existing_study_goes_on_from_its_last_trial(tmp_path):
    storage = f"sqlite:///{tmp_path}/study.db"
    old = optuna.create_study(study_name="plant", storage=storage)
    old.optimize(moving, n_trials=3)
    study = optuna.load_study(study_name="plant", storage=storage, sampler=AskTellSampler())
    study.optimize(moving, n_trials=1)
    assert study.trials[3].params == study.trials[2].params


def test_steps_failures_threads_and_enqueued_trials():
    def objective(trial):
        n = trial.suggest_int("n", 0, 40, step=2)
        width = trial.suggest_float("width", 0, 2, step=0.1)
        if trial.number % 7 == 3:
            raise optuna.TrialPruned
        return float("nan") if n > 34 else abs(n - 12) + abs(width - 0.7)

    sampler = AskTellSampler(seed=1)
    study = optuna.create_study(sampler=sampler)
    study.optimize(objective, n_trials=40, n_jobs=3)
    study.enqueue_trial({"n": 12, "width": 0.7})
    study.optimize(objective, n_trials=1)
    assert sampler.best_params == pytest.approx({"n": 12, "width": 0.7})


def test_a_pickled_study_goes_on_alike():
    study = optuna.create_study(sampler=AskTellSampler(seed=1))
    study.optimize(moving, n_trials=20)
    twin = pickle.loads(pickle.dumps(study))
    for each in (study, twin):
        each.optimize(moving, n_trials=10)
    assert twin.trials[-1].params == study.trials[-1].params


def test_a_wrong_algorithm_is_refused_at_once():
    with pytest.raises(InvalidInput, match="did you mean 'alspt'"):
        AskTellSampler("alstp")


def test_a_released_pickle_goes_on_from_its_best():
    sampler = pickle.loads((PICKLES / "82fe632" / "sampler.pickle").read_bytes())
    assert sampler.best_params == pytest.approx({"x": 3, "n": 12}, abs=0.01)

    def objective(trial):
        x, n = trial.suggest_float("x", 0, 10), trial.suggest_int("n", 0, 40, step=2)
        return abs(x - 3) + abs(n - 12)

    optuna.create_study(study_name="old", sampler=sampler).optimize(objective, n_trials=10)
    assert sampler.best_params == pytest.approx({"x": 3, "n": 12}, abs=0.01)


def distinct(trials):
    return len({tuple(trial.params.items()) for trial in trials})


def bowl(trial):
    return (trial.suggest_float("x", 0, 10) - 3) ** 2 + (trial.suggest_float("y", 0, 10) - 6) ** 2


def test_a_range_that_depends_on_another_parameter_goes_to_the_independent_sampler():
    def objective(trial):
        x = trial.suggest_float("x", 0.1, 10)
        trial.suggest_float("y", 0, x)
        return (x - 3) ** 2

    sampler = AskTellSampler(seed=1)
    study = optuna.create_study(sampler=sampler)
    with pytest.warns(AskTellWarning, match="range of 'y' keeps changing"):
        study.optimize(objective, n_trials=200)
    assert distinct(study.trials) >= 195
    assert sampler.best_params == pytest.approx({"x": 3}, abs=0.01)


def test_branches_with_no_parameter_in_common_go_to_the_independent_sampler():
    def objective(trial):
        return trial.suggest_float(trial.suggest_categorical("branch", ["a", "b"]), 0, 1)

    study = optuna.create_study(sampler=AskTellSampler(seed=1))
    study.optimize(objective, n_trials=100)
    assert distinct(study.trials) >= 95


@pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")
@pytest.mark.parametrize("edits", [[(60, 10)], [(60, 10), (3, 9), (3, 8)]], ids=["once", "often"])
def test_an_edited_range_and_a_new_parameter_are_searched(edits):
    sampler = AskTellSampler(seed=1)
    study = optuna.create_study(sampler=sampler)
    for trials, high in edits:
        study.optimize(lambda t, high=high: abs(t.suggest_float("x", 0, high) - 7), trials)

    def objective(trial):
        return abs(trial.suggest_float("x", 0, 5) - 4) + abs(trial.suggest_float("y", 0, 1) - 0.5)

    study.optimize(objective, n_trials=200)
    assert sampler.best_params == pytest.approx({"x": 4, "y": 0.5}, abs=0.02)


@pytest.mark.parametrize("head_start", [0, 1, 2, 25])
@pytest.mark.parametrize("twin", ["same seed", "pickled copy"])
def test_two_samplers_on_one_study_try_different_points(twin, head_start):
    storage = optuna.storages.InMemoryStorage()
    first = optuna.create_study(study_name="s", storage=storage, sampler=AskTellSampler(seed=1))
    first.optimize(bowl, n_trials=head_start)
    other = AskTellSampler(seed=1) if twin == "same seed" else copy.deepcopy(first.sampler)
    second = optuna.load_study(study_name="s", storage=storage, sampler=other)
    for _ in range(50):
        first.optimize(bowl, n_trials=1)
        second.optimize(bowl, n_trials=1)
    points = [tuple(trial.params.values()) for trial in first.trials[head_start:]]
    assert len(set(points[::2]) & set(points[1::2])) <= 1  # the trial that the second goes on from


def test_a_new_sampler_for_each_trial_does_not_stay_at_one_point():
    study = optuna.create_study()
    for _ in range(20):
        study.sampler = AskTellSampler(seed=1)
        study.optimize(bowl, n_trials=1)
    assert distinct(study.trials) >= 10


def test_a_seed_gives_the_same_trials_again():
    def trials(seed):
        study = optuna.create_study(sampler=AskTellSampler(seed=seed))
        study.optimize(bowl, n_trials=20)
        return [trial.params for trial in study.trials]

    assert trials(0) == trials(0) != trials(1)


def test_constraints_func_is_kept_to_and_stored_with_the_trial():
    sampler = AskTellSampler(seed=1, constraints_func=lambda t: [t.params["y"] - 5, -math.inf])
    study = optuna.create_study(sampler=sampler)
    study.optimize(bowl, n_trials=400)
    assert sampler.best_params == pytest.approx({"x": 3, "y": 5}, abs=0.05)
    assert sampler.best_params["y"] <= 5
    assert study.best_params["y"] <= 5


@pytest.mark.skipif(not hasattr(optuna.Trial, "set_constraint"), reason="needs Optuna 5")
@pytest.mark.parametrize(
    ("others", "only_when_broken"), [(0, False), (0, True), (70, False)], ids=str
)
def test_a_constraint_that_a_trial_sets_is_kept_to(others, only_when_broken):
    def objective(trial):
        x = trial.suggest_float("x", 0, 10)
        for other in range(others):
            trial.set_constraint(str(other), -1)
        if x > 9 or not only_when_broken:
            trial.set_constraint("heat", x - 9)
        return x

    sampler = AskTellSampler("random", seed=1)
    study = optuna.create_study(sampler=sampler, direction="maximize")
    study.enqueue_trial({"x": 1})
    study.optimize(objective, n_trials=100)
    assert max(trial.params["x"] for trial in study.trials) > 9
    assert 8.5 < sampler.best_params["x"] <= 9


def test_a_constraint_of_nan_is_refused_as_in_optuna():
    study = optuna.create_study(sampler=AskTellSampler(constraints_func=lambda _: [math.nan]))
    with pytest.raises(ValueError, match="constraints_func"):
        study.optimize(bowl, n_trials=1)
