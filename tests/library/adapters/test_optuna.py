import pickle

import optuna
import pytest

from asktell import InvalidInput
from asktell.adapters.optuna import AskTellSampler

optuna.logging.set_verbosity(optuna.logging.ERROR)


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
