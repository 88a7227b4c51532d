"""Our landscapes against two independent implementations: DEAP's and the `gmpb` package's."""

import itertools
import random

import numpy as np
import pytest
from deap.benchmarks import movingpeaks
from gmpb import GMPB, GMPBConfig
from gmpb._testing import load_environment_snapshot
from scipy import stats

from asktell_mpb import Landscape, Scenario
from asktell_mpb._landscapes.landscape import Stream
from asktell_mpb._landscapes.peaks import succession

DEAP = {
    "scenario1": movingpeaks.SCENARIO_1,
    "scenario2": movingpeaks.SCENARIO_2 | {"lambda_": 0.0},
    "scenario2,lambda=0.5": movingpeaks.SCENARIO_2,
    "scenario2,peaks=200,dims=20": movingpeaks.SCENARIO_2 | {"npeaks": 200},
    "scenario3": movingpeaks.SCENARIO_3,
}


def history(scenario, seed, count):
    return list(itertools.islice(succession(scenario, Stream.PEAKS.of(seed)), count))


def probes(scenario, peaks, rng):
    """Points all over the box, and at many distances from the summits."""
    anywhere = rng.uniform(scenario.low, scenario.high, (scenario.period // 2, scenario.dims))
    centres = peaks.centres[rng.integers(len(peaks.centres), size=len(anywhere))]
    offsets = rng.standard_normal(centres.shape) * 10 ** rng.uniform(-4, 1, (len(centres), 1))
    return np.concatenate([anywhere, centres + offsets])


@pytest.mark.parametrize("name", DEAP)
def test_values_and_offline_error_agree_with_deap(name):
    scenario = Scenario.parse(name, period=40, environments=4)
    ours, rng = Landscape(scenario, seed=3), np.random.default_rng(0)
    theirs = movingpeaks.MovingPeaks(scenario.dims, random.Random(0), **DEAP[name] | {"period": 40})
    for peaks in history(scenario, 3, 4):
        theirs.peaks_position = peaks.centres.tolist()
        theirs.peaks_height = peaks.heights.tolist()
        theirs.peaks_width = peaks.widths[:, 0].tolist()
        for x in probes(scenario, peaks, rng):
            assert ours(x) == pytest.approx(theirs(x.tolist())[0], rel=1e-12, abs=1e-12)
    assert ours.result().offline_error == pytest.approx(theirs.offlineError(), rel=1e-12)


def statistics_of(centres, heights, widths):
    """Samples, by name, from arrays of (run, landscape, peak, ...)."""
    moves = np.diff(centres, axis=1)
    return {
        "first heights": heights[:, 0],
        "first widths": widths[:, 0],
        "last heights": heights[:, -1],
        "last widths": widths[:, -1],
        "last centres": centres[:, -1],
        "height steps": np.diff(heights, axis=1),
        "width steps": np.diff(widths, axis=1),
        "move lengths": np.linalg.norm(moves, axis=-1).round(9),
        # This tells directions drawn from a cube from those drawn from a sphere.
        "largest component": np.abs(moves).max(axis=-1),
        "turns": (moves[:, 1:] * moves[:, :-1]).sum(axis=-1),
    }


@pytest.mark.parametrize("name", [name for name in DEAP if "dims" not in name])
def test_changes_have_the_statistics_of_deaps(name):
    scenario = Scenario.parse(name)
    seeds, count = range(500 // scenario.peaks), 12
    ours = [history(scenario, seed, count) for seed in seeds]
    theirs = []
    for seed in seeds:
        benchmark = movingpeaks.MovingPeaks(scenario.dims, random.Random(seed), **DEAP[name])
        theirs.append([])
        for _ in range(count):
            state = benchmark.peaks_position, benchmark.peaks_height, benchmark.peaks_width
            theirs[-1].append([np.array(part) for part in state])
            benchmark.changePeaks()

    fields = ("centres", "heights", "widths")
    mine = statistics_of(*(np.array([[getattr(p, f) for p in r] for r in ours]) for f in fields))
    deaps = statistics_of(*(np.array([[p[i] for p in r] for r in theirs]) for i in range(3)))
    for quantity in mine:
        test = stats.ks_2samp(mine[quantity].ravel(), deaps[quantity].ravel(), method="asymp")
        assert test.pvalue > 0.001, quantity


@pytest.mark.parametrize("name", ["F1", "F5", "F10"])
def test_rugged_values_agree_with_the_gmpb_package(name):
    scenario = Scenario.parse(name, period=20, environments=3)
    ours, rng = Landscape(scenario, seed=5), np.random.default_rng(0)
    config = GMPBConfig(d=scenario.dims, m=scenario.peaks, lb=-50, ub=50, eta_range=(0, 50))
    theirs = GMPB(config, seed=0)
    for peaks in history(scenario, 5, 3):
        load_environment_snapshot(
            theirs,
            centers=peaks.centres,
            heights=peaks.heights,
            widths=peaks.widths,
            theta=peaks.angles[:, 0],
            tau=peaks.ripple_depths[:, 0],
            eta=peaks.ripple_rates,
            rotations=peaks.axes,
        )
        for x in probes(scenario, peaks, rng):
            assert ours(x) == pytest.approx(theirs.evaluate(x), rel=1e-9, abs=1e-8)


def test_rugged_axes_turn_from_the_first_ones_by_the_present_angle():
    for peaks in history(Scenario.parse("F2,dims=2"), 1, 4)[1:]:
        turns = peaks.first_axes.transpose(0, 2, 1) @ peaks.axes
        assert np.arctan2(turns[:, 0, 1], turns[:, 0, 0]) == pytest.approx(peaks.angles[:, 0])
    axes = history(Scenario.parse("F9"), 1, 3)[-1].axes
    assert np.allclose(axes @ axes.transpose(0, 2, 1), np.eye(10))
