import numpy as np
import pytest
from numpy.testing import assert_allclose

from asktell.algorithms._parts.local import FINEST_STEP, DirectedSearch, RandomSearch


def turn(search, outcomes, whole_pass=True):
    """The steps of one turn, which must take exactly these outcomes."""
    search.begin(whole_pass)
    steps = []
    for better in outcomes:
        steps.append(search.trial(np.zeros(2)).tolist())
        assert search.trial(np.zeros(2)) is None, "two trials in flight"
        search.observe(better, discount=0.25)
    assert search.trial(np.zeros(2)) is None, "the turn goes on"
    return steps


def test_directed_search_turns_round_and_keeps_the_direction_that_worked():
    search = DirectedSearch(1.0, [1, 1], [0, 1])
    assert turn(search, [True, False, True]) == [[1, 0], [0, 1], [0, -1]]
    assert turn(search, [True, True]) == [[1, 0], [0, -1]]


def test_directed_search_drops_failed_axes_and_shrinks_when_none_is_left():
    search = DirectedSearch(1.0, [1, 1], [0, 1])
    turn(search, [False, False, True])
    assert turn(search, [False, False]) == [[0, 1], [0, -1]]
    assert turn(search, [True, True]) == [[-0.25, 0], [0, -0.25]]


def test_short_turns_take_the_axes_in_order():
    search = DirectedSearch(1.0, [1, -1], [0, 1])
    steps = [turn(search, [True], whole_pass=False) for _ in range(3)]
    assert steps == [[[1, 0]], [[0, -1]], [[1, 0]]]


@pytest.mark.parametrize("window", [1, 5])
@pytest.mark.parametrize(("successes", "trend"), [(0, -1), (1, 0), (2, 1)])
def test_the_step_is_steady_at_one_success_in_five(window, successes, trend):
    search = RandomSearch(0.01)
    for trial in range(5):
        search.observe(trial < successes, growth=2, window=window)
    assert np.sign(round(search.step - 0.01, 12)) == trend


@pytest.mark.parametrize(("better", "limit"), [(True, 1), (False, FINEST_STEP)])
def test_the_step_neither_overflows_nor_vanishes(better, limit):
    search = RandomSearch(0.01)
    for _ in range(2000):
        search.observe(better, growth=10, window=1)
    assert search.step == limit


@pytest.mark.parametrize("normal", [True, False])
def test_both_distributions_have_the_step_as_their_deviation(normal):
    steps = RandomSearch(0.1).trial(np.zeros(10_000), np.random.default_rng(0), normal)
    assert_allclose([steps.mean(), steps.std()], [0, 0.1], atol=0.005)
    assert (steps.max() > 0.2) == normal
