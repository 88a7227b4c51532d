import numpy as np
import pytest
from scipy import stats

from asktell_mpb._papers.catalogue import Figure
from asktell_mpb._papers.verdicts import verdict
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


def test_welch_from_summaries_agrees_with_the_test_on_the_samples():
    first, second = [1.0, 2.0, 4.0], [3.0, 5.0, 6.0, 9.0]
    expected = stats.ttest_ind(first, second, equal_var=False).pvalue
    assert statistics.welch(Estimate.of(first), Estimate.of(second)) == pytest.approx(expected)


def published(mean, spread="", kind="", measure="offline_error"):
    return Figure("Table 1", "A", {}, {}, "", measure, mean, spread, kind, 50)


@pytest.mark.parametrize(
    ("ours", "figure", "expected"),
    [
        (Estimate(0.30, 0.02, 30), published("0.43", "0.14", "sd"), "better"),
        (Estimate(0.30, 0.02, 30), published("0.43", "0.14", "se"), "matches"),
        (Estimate(0.60, 0.02, 30), published("0.43"), "worse"),
        (Estimate(1.44, 0.001, 30), published("1.4"), "matches"),
        (Estimate(1.44, 0.001, 30), published("1.40"), "worse"),
        (Estimate(0.99, 0.001, 30), published("0.90", measure="tracked_ratio"), "better"),
        (Estimate(1.0, 0.0, 5), published("1.00", measure="tracked_ratio"), "matches"),
        (Estimate(9.0, None, 1), published("0.43"), ""),
    ],
)
def test_verdicts(ours, figure, expected):
    assert verdict(ours, figure) == expected


def test_a_figure_from_one_landscape_is_not_held_to_its_spread():
    ours, figure = Estimate(2.6, 0.1, 30), published("2.32", "0.01", "se")
    assert verdict(ours, figure) == "worse"
    assert verdict(ours, figure, one_landscape=True) == "matches"
