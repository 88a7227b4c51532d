import numpy as np
import pytest
from scipy import stats

from asktell_mpb._reports import statistics
from asktell_mpb._reports.statistics import Estimate, holm, standings

TESTS = list(statistics.Test)


def test_holm_steps_down_and_keeps_the_order():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])
    assert holm([0.7, 0.8]) == [1, 1]


@pytest.mark.parametrize("test", TESTS)
def test_a_rank_counts_those_that_are_significantly_better(test):
    base = np.random.default_rng(0).random(12)
    samples = [base + 5 + base**2, base, base[::-1] + 1e-3]
    ranks, p_values = standings([sample.tolist() for sample in samples], test)
    assert ranks == [3, 1, 1]
    assert p_values[0] < 0.05 < p_values[2]
    assert p_values[1] is None


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("samples", [[[1.0], [2.0]], [[0.0] * 6, [0.0] * 6]])
def test_single_or_equal_runs_tie(test, samples):
    assert standings(samples, test)[0] == [1, 1]


def test_pairing_finds_a_difference_that_the_landscapes_hide():
    first = np.arange(10.0)
    samples = [first.tolist(), (first + 0.1 + first / 100).tolist()]
    assert standings(samples, statistics.Test.MANN_WHITNEY)[0] == [1, 1]
    assert standings(samples, statistics.Test.WILCOXON)[0] == [1, 2]


def test_a_test_of_ranks_is_not_turned_round_by_one_outlier():
    steady, lucky = [5.0 + n / 100 for n in range(15)], [n / 100 for n in range(14)] + [1e3]
    assert standings([steady, lucky], statistics.Test.MANN_WHITNEY)[0] == [2, 1]


def test_friedman_ranks_within_each_setting():
    ranks, p = statistics.friedman([[1, 10, 100, 5], [2, 20, 200, 6], [3, 30, 300, 7]])
    assert ranks == [1, 2, 3]
    assert p == pytest.approx(stats.chi2.sf(8, 2))


def test_the_interval_from_summaries_is_welchs_on_the_samples():
    first, second = [1.0, 2.0, 4.0], [3.0, 5.0, 6.0, 9.0]
    low, high = stats.ttest_ind(first, second, equal_var=False).confidence_interval()
    errors = [(each.error, each.runs) for each in map(Estimate.of, (first, second))]
    assert statistics.half_width(errors) == pytest.approx((high - low) / 2)


@pytest.mark.parametrize(
    ("algorithms", "test", "runs"),
    [(1, "t", 1), (2, "t", 2), (2, "mann-whitney", 4), (2, "wilcoxon", 6), (7, "mann-whitney", 6)],
)
def test_the_runs_that_a_ranking_needs(algorithms, test, runs):
    assert statistics.runs_needed(algorithms, statistics.Test(test)) == runs
