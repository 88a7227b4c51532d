"""scout through `Optimizer`: what it adds to the contract that every algorithm keeps."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest

import asktell_mpb
from asktell import AskTellWarning, Optimizer
from tests.library.algorithms import scout_figures as figures

pytestmark = pytest.mark.filterwarnings("ignore::asktell.AskTellWarning")

DIMS = 5
TURN = np.linalg.qr(np.random.default_rng(0).standard_normal((DIMS, DIMS)))[0]
SUMMIT = np.array([0.31, 0.62, 0.45, 0.73, 0.24])


def scout(dims=DIMS, seed=1, **spec):
    return Optimizer([(0, 1)] * dims, goal="max", algorithm="scout", seed=seed, **spec)


def cone(x, summit=SUMMIT):
    return -float(np.linalg.norm(x - summit))


def stretched(x, summit=SUMMIT):
    return -float(np.linalg.norm(np.geomspace(0.1, 10, DIMS) * (TURN @ (x - summit))))


def rosenbrock(x):
    x = 10 * x - 5
    return -float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def run(optimizer, objective, steps, hint=None):
    """Returns the points asked."""
    asked = []
    for _ in range(steps):
        point = optimizer.ask()
        optimizer.tell(point, objective(point.x), changed=hint)
        asked.append(point.x)
    return np.array(asked)


def steps_to(goal, optimizer, objective, budget, hint=None):
    for step in range(1, budget + 1):
        point = optimizer.ask()
        fitness = objective(point.x)
        optimizer.tell(point, fitness, changed=hint)
        if fitness is not None and fitness > goal:
            return step
    raise AssertionError(f"the best after {budget} evaluations is {optimizer.best}")


def walk(steps, length, seed=0):
    """The places of a summit that moves by `length` in random directions."""
    moves = np.random.default_rng(seed).standard_normal((steps, DIMS))
    return SUMMIT + np.cumsum(length * moves / np.linalg.norm(moves, axis=1)[:, None], axis=0)


# Each budget is two to four times what a typical run needs.
STILL = {
    "cone": (cone, 100),
    "sphere": (lambda x: -100 * cone(x) ** 2, 100),
    "ellipsoid": (lambda x: -np.geomspace(1e2, 1e8, DIMS) @ (TURN @ (x - SUMMIT)) ** 2, 200),
    "stretched": (stretched, 200),
    "rosenbrock": (rosenbrock, 4000),
    "kinked": (lambda x: -np.abs(TURN @ (x - SUMMIT)).sum(), 2500),
    "levels off": (lambda x: math.exp(-50 * cone(x) ** 2) - 1, 1500),
    "at bounds": (lambda x: 2 + 3 * math.cosh(1) - np.cosh(5 * x - [6, 2, -1, 3, 6]).sum(), 800),
}


@pytest.mark.parametrize("shape", STILL)
def test_climbs_a_still_peak_to_six_decimals(shape):
    objective, budget = STILL[shape]
    assert steps_to(-1e-6, scout(), objective, budget) <= budget


@pytest.mark.parametrize("name", ["sphere", "ellipsoid", "rosenbrock"])
def test_needs_at_most_three_times_the_evaluations_of_cmaes(name):
    function = figures.still_functions(1)[name]
    assert figures.scout_needs(function, 1) <= 3 * figures.cmaes_needs(function, 1) < math.inf


@pytest.mark.parametrize("seed", range(1, 5))
def test_learns_a_shape_in_more_dimensions_than_its_model_takes(seed):
    """A long valley must be taken neither for ripples nor for a row of peaks."""
    weights = np.geomspace(1, 1e4, 14)
    assert steps_to(-1e-6, scout(14, seed), lambda x: -weights @ (x - 0.3) ** 2, 5000) <= 5000


def test_climbs_in_more_dimensions_than_a_sweep_spans():
    optimizer = scout(150)
    run(optimizer, lambda x: cone(x, 0.3), 6000, hint=False)
    assert optimizer.best.fitness > cone(np.full(150, 0.5), 0.3) / 3


def test_keeps_a_shape_over_changes():
    optimizer, spent = scout(), []
    for summit in walk(5, 0.01):
        optimizer.tell(changed=True)
        spent.append(steps_to(-1e-6, optimizer, lambda x, s=summit: stretched(x, s), 300, False))
        run(optimizer, lambda x, s=summit: stretched(x, s), 100, hint=False)
    assert np.median(spent[1:]) <= 2 * DIMS + 2  # a sweep and a leap; a new shape takes three


def test_steps_over_ripples():
    result = asktell_mpb.run("scout", "F2,peaks=1,period=600,environments=12", seed=1, hints=True)
    assert np.median(result.environment_errors) < 0.5


def test_finds_and_reports_every_peak():
    summits = np.array([[0.2, 0.2], [0.8, 0.3], [0.5, 0.85]])
    optimizer = scout(2)
    run(optimizer, lambda x: max(k / 10 + cone(x, s) for k, s in enumerate(summits)), 800)
    assert np.array([peak.x for peak in optimizer.optima]) == pytest.approx(summits[::-1], abs=1e-3)


def test_keeps_the_highest_peaks_when_it_may_keep_few():
    summits = np.array([[0.2, 0.2], [0.8, 0.3], [0.5, 0.85]])
    optimizer = scout(2, options={"max_peaks": 2})
    run(optimizer, lambda x: max(k / 10 + cone(x, s) for k, s in enumerate(summits)), 800)
    assert [peak.fitness for peak in optimizer.optima] == pytest.approx([0.2, 0.1], abs=1e-3)


def test_notices_a_rise_of_a_peak_that_is_not_the_best():
    optimizer = scout(2)
    run(optimizer, lambda x: max(cone(x, 0.2), cone(x, 0.8) - 0.1), 600)
    run(optimizer, lambda x: max(cone(x, 0.2), cone(x, 0.8) + 0.1), 120)
    assert optimizer.status.changes == 1
    assert optimizer.best.x == pytest.approx([0.8, 0.8], abs=1e-3)


def test_follows_a_summit_that_jumps_anywhere():
    optimizer = scout()
    for summit in np.random.default_rng(0).random((6, DIMS)):
        assert steps_to(-1e-4, optimizer, lambda x, s=summit: cone(x, s), 150) <= 150
        run(optimizer, lambda x, s=summit: cone(x, s), 100)
    assert optimizer.status.changes == 5


@pytest.mark.parametrize("hints", [False, True])
def test_waits_at_the_summit_for_a_punctual_change(hints):
    optimizer, firsts = scout(), []
    for summit in walk(10, 0.01):
        point = optimizer.ask()
        firsts.append(cone(point.x, summit))
        optimizer.tell(point, firsts[-1], changed=hints or None)
        run(optimizer, lambda x, s=summit: cone(x, s), 299, hint=False if hints else None)
    assert firsts[-4:] == pytest.approx([-0.01] * 4, abs=1e-4)


def test_climbs_from_the_start_before_looking_elsewhere():
    start = SUMMIT + 0.02
    asked = run(scout(start=start), cone, 12, hint=False)
    assert np.linalg.norm(asked - start, axis=1).max() < 0.05
    assert asked[-1] == pytest.approx(SUMMIT, abs=1e-6)


def test_climbs_from_a_measurement_that_it_never_asked_for():
    def needle(x):
        return max(cone(x), 1 + 10 * cone(x, 0.9))

    optimizer = scout()
    run(optimizer, needle, 300)
    optimizer.tell(x=[0.91] * DIMS, fitness=needle(np.full(DIMS, 0.91)))
    assert steps_to(1 - 1e-6, optimizer, needle, 200) <= 200


def test_finds_a_small_peak_on_a_level_floor():
    assert steps_to(-1e-6, scout(2), lambda x: max(cone(x, 0.85), -0.05), 1500) <= 1500


def test_climbs_though_a_fifth_of_the_evaluations_fail():
    luck = np.random.default_rng(0)
    optimizer = scout()
    steps_to(-1e-6, optimizer, lambda x: None if luck.random() < 0.2 else stretched(x), 1000)
    assert optimizer.status.changes == 0


def test_climbs_to_the_edge_of_a_region_that_fails():
    edge = SUMMIT[0] + 0.1
    assert steps_to(-0.1001, scout(), lambda x: cone(x) if x[0] > edge else None, 4000) <= 4000


def test_does_not_take_a_point_on_a_line_for_a_summit():
    assert steps_to(0.89, scout(1, start=[0.1]), lambda x: x[0] if x[0] < 0.9 else None, 60) <= 60


def test_takes_its_peaks_up_again_after_an_outage():
    optimizer = scout()
    run(optimizer, cone, 300, hint=False)
    optimizer.tell(changed=True)
    run(optimizer, lambda x: None, 200, hint=False)
    run(optimizer, lambda x: cone(x, SUMMIT + 0.01) - 0.1, 300, hint=False)
    assert optimizer.optima[0].fitness == pytest.approx(-0.1, abs=1e-6)


NOISES = {
    "normal": lambda rng, value: value + 0.01 * rng.standard_normal(),
    "heavy tails": lambda rng, value: value + 0.005 * rng.standard_t(3),
    "relative": lambda rng, value: (value + 2) * (1 + 0.005 * rng.standard_normal()) - 2,
    "rounded": lambda rng, value: round(value + 0.01 * rng.standard_normal(), 2),
}


@pytest.mark.parametrize("kind", NOISES)
def test_does_not_take_noise_for_change(kind):
    rng, optimizer = np.random.default_rng(0), scout()
    run(optimizer, lambda x: NOISES[kind](rng, cone(x)), 3000)
    assert optimizer.status.changes == 0
    assert cone(optimizer.best.x) > -0.02


@pytest.mark.parametrize("hint", [None, False])
def test_best_is_not_the_luckiest_reading(hint):
    rng, optimizer = np.random.default_rng(0), scout()
    run(optimizer, lambda x: 0.005 * rng.standard_normal() - cone(x) ** 2, 2000, hint)
    assert optimizer.best.fitness == pytest.approx(-(cone(optimizer.best.x) ** 2), abs=0.006)
    assert cone(optimizer.best.x) ** 2 < 0.002


def test_sees_changes_through_noise():
    rng, optimizer = np.random.default_rng(0), scout()
    for summit in walk(4, 0.08):
        run(optimizer, lambda x, s=summit: cone(x, s) + 0.005 * rng.standard_normal(), 700)
        assert cone(optimizer.best.x, summit) > -0.015
    assert optimizer.status.changes == 3


@pytest.mark.parametrize("hint", [None, False])
@pytest.mark.parametrize(("noise", "expected"), [(0.01, 1), (1e-9, 0), (0, 0)])
def test_warns_once_of_noise_that_is_more_than_a_solver_tolerance(hint, noise, expected):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AskTellWarning)
        run(scout(), lambda x: cone(x) + noise * rng.standard_normal(), 800, hint)
    assert ["pilot" in str(one.message) for one in caught] == [True] * expected


@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize("at", [0, 8, 40, 300])
def test_a_false_record_is_measured_again_and_unlearnt(at, noise):
    rng, optimizer = np.random.default_rng(0), scout()

    def objective(x):
        return cone(x) + noise * rng.standard_normal()

    run(optimizer, objective, at, hint=False)
    run(optimizer, lambda x: 100.0, 1, hint=False)
    run(optimizer, objective, 120 if noise else 25, hint=False)
    assert optimizer.best.fitness < 1
    run(optimizer, objective, 700, hint=False)
    assert cone(optimizer.best.x) > -1e-6 - 5 * noise
    assert optimizer.optima[0].fitness == pytest.approx(0, abs=1e-6 + 5 * noise)
    assert optimizer.status.changes == 0


@pytest.mark.parametrize("shape", ["sphere", "stretched", "kinked", "levels off"])
@pytest.mark.parametrize("imported", [False, True])
def test_earlier_measurements_halve_the_evaluations(shape, imported):
    objective, budget = STILL[shape]
    xs = SUMMIT + 0.05 * np.random.default_rng(0).standard_normal((30, DIMS))
    optimizer = scout()
    if imported:
        rows = [",".join(map(str, [*x, objective(x)])) for x in xs]
        optimizer.import_history("\n".join(["x0,x1,x2,x3,x4,fitness", *rows]).encode())
    else:
        optimizer.tell(x=xs, fitness=[objective(x) for x in xs])
    afresh = steps_to(-1e-4, scout(), objective, budget)
    assert steps_to(-1e-4, optimizer, objective, budget) <= afresh / 2


@pytest.mark.parametrize("name", figures.LIMITED)
def test_reaches_an_optimum_on_its_limits(name):
    assert figures.limited_needs(name, 1) <= 3000


def run_limited(optimizer, output, steps):
    for _ in range(steps):
        point = optimizer.ask()
        optimizer.tell(point, cone(point.x, 0.8), outputs={"heat": output(point.x)})


def test_follows_a_limit_that_moves_while_the_fitness_does_not():
    optimizer = scout(2, constraints={"heat": (None, 1)})
    for changes, extra in enumerate([0, 0.1, -0.1]):
        run_limited(optimizer, lambda x, extra=extra: x.sum() + extra, 500)
        assert optimizer.status.changes == changes
        assert optimizer.best.x == pytest.approx([(1 - extra) / 2] * 2, abs=0.01)
    optimizer.update(constraints={"heat": (None, 0.5)})
    run_limited(optimizer, lambda x: x.sum() - 0.1, 500)
    assert optimizer.best.x == pytest.approx([0.3, 0.3], abs=0.01)


def test_heads_for_the_least_violation():
    optimizer = scout(2, constraints={"heat": (None, 1)})
    run_limited(optimizer, lambda x: 2 + cone(x, 0.3) ** 2, 800)
    assert optimizer.best.x == pytest.approx([0.3, 0.3], abs=0.01)


def two_peaks(x):
    return max(cone(x, 0.2), cone(x, 0.8) - 0.1)


@pytest.mark.parametrize(
    ("edit", "best"),
    [
        ({"bounds": {"x0": (0.5, 1)}}, [0.8, 0.8]),
        ({"bounds": {"x0": (0.25, 1)}}, [0.25, 0.2]),
        ({"bounds": {"x0": (-3, 2)}}, [0.2, 0.2]),
        ({"bounds": {"x0": (0.75, 0.75)}}, [0.75, 0.8]),
        ({"options": {"max_peaks": 1}}, [0.2, 0.2]),
    ],
    ids=str,
)
def test_keeps_its_peaks_over_an_edit(edit, best):
    optimizer = scout(2)
    run(optimizer, two_peaks, 500)
    optimizer.update(**edit)
    assert len(optimizer.optima) == edit.get("options", {}).get("max_peaks", 2)
    run(optimizer, two_peaks, 40)
    assert optimizer.best.x == pytest.approx(best, abs=0.005)
    assert optimizer.status.changes == 0


def test_climbs_along_a_parameter_that_is_freed():
    optimizer = Optimizer([(0, 1), (0.1, 0.1)], goal="max", seed=1)
    run(optimizer, lambda x: cone(x, 0.6), 200)
    optimizer.update(bounds={"x1": (0, 1)})
    assert steps_to(-1e-6, optimizer, lambda x: cone(x, 0.6), 100) <= 100


def test_keeps_the_peaks_of_a_format_1_snapshot():
    path = Path(__file__).parents[2] / "fixtures" / "snapshots" / "format-1" / "scout.json"
    stored = json.loads(path.read_text())["optima"]
    assert len(Optimizer.load(path).optima) == len(stored) > 0


def test_follows_a_summit_round_a_periodic_axis():
    optimizer = Optimizer([(0, 360, "periodic"), (0, 1)], goal="max", seed=1)
    for step, angle in enumerate(range(345, 385, 5)):

        def objective(x, angle=angle):
            return -math.hypot(((x[0] - angle + 180) % 360 - 180) / 360, x[1] - 0.4)

        optimizer.tell(changed=True)
        steps_to(-1e-6, optimizer, objective, 20 if step else 200, hint=False)
        run(optimizer, objective, 200, hint=False)
        assert len(optimizer.optima) == 1


def test_tracks_moving_peaks_closely_without_hints():
    result = asktell_mpb.run("scout", "scenario2,period=2000,environments=12", seed=1)
    assert np.median(result.environment_errors) < 0.15


def test_goes_on_exploring_under_drift():
    result = asktell_mpb.run("scout", "drift,environments=3", seed=1000)
    assert result.offline_error < 0.5  # it takes a second peak to get there


def test_tracks_in_shuffled_batches():
    result = asktell_mpb.run("scout", "scenario2,period=2000,environments=12", seed=1, batch=8)
    assert np.median(result.environment_errors) < 0.3


def test_each_part_of_the_ablation_can_be_taken_out():
    def points(part):
        return run(figures.without([(0, 1)] * DIMS, 1, part), stretched, 60).tobytes()

    try:
        asked = {part: points(part) for part in figures.PARTS}
    finally:
        usual = points("nothing")
    assert asked["leaps"] != usual == run(scout(), stretched, 60).tobytes() == asked["nothing"]
