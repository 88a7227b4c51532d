import numpy as np
import pytest

from asktell_mpb._papers.catalogue import Figure, figures, papers
from asktell_mpb._papers.verdicts import ratio, verdict
from asktell_mpb._reports.statistics import Estimate


def published(mean, spread="", kind="", rounding=0.005):
    return Figure("Table 1", "A", {}, {}, "", "offline_error", mean, spread, kind, 50, rounding)


@pytest.mark.parametrize(
    ("ours", "figure", "expected"),
    [
        (Estimate(1.05, 0.02, 30), published("1.00", "0.14", "sd"), "equivalent"),
        (Estimate(1.05, 0.02, 30), published("1.00", "0.14", "se"), "undecided"),
        (Estimate(1.1, 0.001, 30), published("1.00"), "equivalent"),
        (Estimate(1.1, 0.001, 30), published("1", rounding=0.5), "undecided"),
        (Estimate(0.30, 0.02, 30), published("0.43", "0.14", "sd"), "lower"),
        (Estimate(0.60, 0.02, 30), published("0.43"), "higher"),
        (Estimate(0.407, 0.3, 5), published("0.14", "0.00", "se"), "undecided"),
        (Estimate(1.0, 0.0, 5), published("1.00"), "equivalent"),
        (Estimate(0.0, 0.0, 5), published("1.00"), "lower"),
        (Estimate(1.0, 0.1, 5), published("0.00"), "undecided"),
        (Estimate(9.0, None, 1), published("0.43"), "undecided"),
    ],
)
def test_verdicts(ours, figure, expected):
    assert verdict(ratio(ours, figure)) == expected


def test_a_figure_from_one_landscape_is_not_held_to_its_spread():
    ours, figure = Estimate(2.7, 0.1, 30), published("2.32", "0.01", "se")
    assert verdict(ratio(ours, figure)) == "higher"
    assert verdict(ratio(ours, figure, one_landscape=True)) == "undecided"


@pytest.mark.parametrize("with_spread", [True, False])
def test_the_interval_holds_the_true_ratio_of_skewed_errors(with_spread):
    rng, held = np.random.default_rng(1), []
    for _ in range(500):
        ours, theirs = rng.lognormal(0, 0.6, 30), rng.lognormal(0, 0.6, 50)
        spread = str(theirs.std(ddof=1)) * with_spread
        found = ratio(Estimate.of(ours.tolist()), published(str(theirs.mean()), spread, "sd", 0))
        held.append(found.low < 1 < found.high)
    assert 0.92 < np.mean(held) < 0.98


@pytest.mark.parametrize(
    ("paper", "measure", "printed", "rounding"),
    [
        ("alspt", "offline_error", "0.43", 0.005),
        ("alspt", "best_before_change", "0.50", 0.05),
        ("amso", "offline_error", "2", 0.05),
        ("amso", "offline_error", "25", 0.5),
    ],
)
def test_how_a_figure_was_rounded(paper, measure, printed, rounding):
    found = [f for f in figures(papers()[paper]) if (f.measure, f.mean) == (measure, printed)]
    assert found[-1].rounding == pytest.approx(rounding)
