import itertools
import math

import numpy as np
import pytest

from asktell import InvalidInput
from asktell_mpb import Landscape, Scenario
from asktell_mpb._landscapes.scenario import NAMED

MIDDLE = [50.0] * 5


def summits_by_evaluation(text, seed=1, **changes):
    landscape = Landscape(Scenario.parse(text, **{"period": 1} | changes), seed)
    seen = []
    while landscape.remaining:
        landscape(np.zeros(landscape.scenario.dims))
        seen.append(landscape.summits)
    return seen


def as_set(summits):
    return set(map(tuple, summits))


def changes_at(landscape):
    """The numbers of the evaluations that were the first of a new landscape."""
    flags = [(landscape(MIDDLE), landscape.changed)[1] for _ in range(landscape.remaining)]
    return [number for number, changed in enumerate(flags, 1) if changed]


@pytest.mark.parametrize("dims", [1, 5])
@pytest.mark.parametrize("name", NAMED)
def test_the_optimum_is_at_the_first_summit_and_nothing_is_higher(name, dims):
    scenario = Scenario.parse(name, dims=dims, period=20, environments=3, noise=0)
    landscape, rng = Landscape(scenario, 2), np.random.default_rng(0)
    while landscape.remaining:
        x = landscape.summits[0] + rng.standard_normal(dims) * 10 ** rng.uniform(-3, 2)
        assert landscape(x) <= landscape.optimum
        assert landscape.peek(landscape.summits[0]) == pytest.approx(landscape.optimum, abs=1e-9)
        assert np.all((scenario.low <= landscape.summits) & (landscape.summits <= scenario.high))


def test_evaluation_5001_is_the_first_of_the_second_landscape():
    assert changes_at(Landscape("scenario2,environments=3")) == [5001, 10001]


def test_a_run_ends_when_its_evaluations_are_spent():
    landscape = Landscape("period=2,environments=1")
    with pytest.raises(InvalidInput, match="before the first"):
        landscape.result()
    assert landscape(MIDDLE) == landscape(MIDDLE)
    with pytest.raises(InvalidInput, match="over"):
        landscape(MIDDLE)


@pytest.mark.parametrize("name", ["scenario2", "scenario3", "F2", "bell"])
@pytest.mark.parametrize("x", [[1.0] * 4, [[1.0] * 5], 3.0, [math.nan] * 5, "five", None])
def test_a_bad_point_is_refused_and_not_counted(name, x):
    landscape = Landscape(name)
    before = landscape.remaining
    with pytest.raises(InvalidInput, match=r"^x: "):
        landscape(x)
    assert landscape.remaining == before


def test_the_seed_alone_fixes_the_peaks_whatever_the_noise():
    plain = summits_by_evaluation("environments=5")
    assert np.array_equal(plain, summits_by_evaluation("environments=5,noise=2"))
    assert not np.array_equal(plain, summits_by_evaluation("environments=5", seed=2))


def test_noise_is_on_the_reading_and_not_in_the_score():
    landscape = Landscape("noise=0.5,period=2000,environments=1")
    readings = [landscape(MIDDLE) for _ in range(2000)]
    assert np.std(readings) == pytest.approx(0.5, rel=0.1)
    true_error = landscape.optimum - landscape.peek(MIDDLE)
    assert landscape.result().offline_error == pytest.approx(true_error)


@pytest.mark.parametrize(("share", "moving"), [(0.1, 1), (0.3, 3), (0.9, 9)])
def test_only_a_share_of_the_peaks_change_and_the_highest_is_among_them(share, moving):
    seen = summits_by_evaluation("height_start=none,environments=20", changing_peaks=share)
    for before, after in itertools.pairwise(seen):
        gone = as_set(before) - as_set(after)
        assert len(gone) == moving
        assert tuple(before[0]) in gone


def test_a_still_landscape_never_reports_a_change():
    landscape = Landscape("still,period=3,environments=4")
    first = landscape.peek(MIDDLE)
    assert changes_at(landscape) == []
    assert landscape.peek(MIDDLE) == first


def test_the_number_of_peaks_varies_as_in_the_amso_paper():
    def counts(rule):
        return [len(each) for each in summits_by_evaluation("environments=60", peak_count=rule)]

    assert counts("var1")[:20] == [*range(10, 101, 10), *range(90, 9, -10), 20]
    steps = np.abs(np.diff(swinging := counts("var2")))
    assert (min(swinging), max(swinging)) == (10, 100)
    assert all(
        5 <= step <= 25 or count in (10, 100)
        for step, count in zip(steps, swinging[1:], strict=True)
    )
    assert 10 <= min(drawn := counts("var3")) <= max(drawn) <= 100
    assert np.abs(np.diff(drawn)).max() > 50


def test_the_newest_peaks_go_first():
    seen = summits_by_evaluation("peak_count=var1,shift=0,environments=19")
    assert len(seen[9]) == 100
    assert sorted(seen[-1].tolist()) == sorted(seen[0].tolist())


def test_the_pendulum_swings_without_repeating_its_ends():
    seen = [each.tobytes() for each in summits_by_evaluation("pendulum=4,environments=10")]
    assert [seen.index(each) for each in seen] == [0, 1, 2, 3, 2, 1, 0, 1, 2, 3]


def test_drift_passes_through_the_landscapes_that_a_jump_would_reach():
    jumping = np.array(summits_by_evaluation("peaks=1,environments=3"))
    drifting = np.array(summits_by_evaluation("drift,peaks=1,environments=3", period=10))
    assert np.array_equal(drifting[::10], jumping)
    assert np.linalg.norm(np.diff(drifting, axis=0), axis=2) == pytest.approx(0.1)


def test_changes_come_at_uneven_times():
    lengths = np.diff(changes_at(Landscape("uneven-times,period=50")))
    assert 10 <= lengths.min() < 20
    assert 80 < lengths.max() <= 90


@pytest.mark.parametrize(
    ("name", "least", "most"),
    [("uneven-sizes", (0, 0.2), (5, 10)), ("anywhere", (10, 60), (100, 224))],
)
def test_the_sizes_of_moves(name, least, most):
    moves = np.linalg.norm(np.diff(summits_by_evaluation(name, peaks=1), axis=0), axis=2)
    assert least[0] < moves.min() < least[1]
    assert most[0] < moves.max() < most[1]


def test_summits_stay_on_a_bound():
    seen = np.array(summits_by_evaluation("bound,environments=10"))
    assert np.all(np.isin(seen, [0, 100]).sum(axis=2) == 2)


def falls(name, distance):
    """How far one peak falls at a distance from its summit, in directions all around it."""
    landscape = Landscape(Scenario.parse(name, dims=2, peaks=1, width_start=5))
    angles = np.linspace(0, 2 * np.pi, 4000)
    ring = landscape.summits[0] + distance * np.column_stack([np.cos(angles), np.sin(angles)])
    return np.array([landscape.optimum - landscape.peek(x) for x in ring])


def test_each_shape_is_what_its_name_says():
    assert falls("stretched", 1).max() / falls("stretched", 1).min() == pytest.approx(100, rel=0.01)
    assert falls("kinked", 1).max() / falls("kinked", 1).min() == pytest.approx(2**0.5, rel=0.01)
    assert falls("paraboloid", 2) == pytest.approx(4 * falls("paraboloid", 1))
    assert falls("bell", 100) == pytest.approx(50)
    # Along a straight ridge the least fall would lie in the same direction at every distance.
    bend = (falls("curved", 20).argmin() - falls("curved", 0.1).argmin()) % 2000
    assert 300 < bend < 1700


def test_the_measures_of_a_scripted_run():
    landscape = Landscape("peaks=2,dims=1,period=1500,environments=2,height_start=none", 4)
    regrets = []
    # In the first landscape both summits are visited, in the second only the lower one, roughly.
    for number in range(3000):
        summits = landscape.summits
        x = {700: summits[0], 1200: summits[1], 2900: summits[1] + 0.05}.get(number, [-200.0])
        reading = landscape(x)
        regrets.append(landscape.optimum - reading)
        if number == 2000:
            landscape.result()  # looking must not disturb the score
    errors = np.minimum.accumulate(np.reshape(regrets, (2, 1500)), axis=1)

    result = landscape.result()
    assert result.evaluations == 3000
    assert result.offline_error == pytest.approx(errors.mean())
    assert result.environment_errors == pytest.approx(errors.mean(axis=1))
    assert result.best_before_change == pytest.approx(errors[:, -1].mean())
    assert result.mean_regret == pytest.approx(np.mean(regrets))
    assert (result.tracked_ratio, result.global_ratio, result.tracked_peaks) == (0.75, 0.5, 1.0)
    assert dict(result.recovery) == pytest.approx(
        {n: errors[:, n - 1].mean() for n, _ in result.recovery}
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenario4", "did you mean 'scenario"),
        ("F2,peeks=3", "did you mean 'peaks'"),
        ("peaks=0", "peaks=0"),
        ("peaks=2.5", "peaks=2.5"),
        ("peaks=true", "peaks=True"),
        ("shift=nan", "shift=nan"),
        ("shift=1,5", "decimal mark"),
        ("shift=1,shift=2", "twice"),
        ("shape=dome", "shape='dome'"),
        ("low=5,high=5", "low must be below high"),
        ("F2,drift=true", "cannot drift"),
        ("peak_count=var1,peaks=5", "from 10 to 100"),
        ("F2,dims=1000,peaks=1000", "lower peaks, dims"),
    ],
)
def test_a_wrong_setting_is_named(text, message):
    with pytest.raises(InvalidInput, match=message):
        Scenario.parse(text)


def test_settings_are_read_as_people_write_them():
    expected = Scenario.parse("F2").but(peaks=20, correlation=0.5, relocate=True)
    assert Scenario.parse(" f2, peaks = 20, lambda=.5,relocate=True") == expected
