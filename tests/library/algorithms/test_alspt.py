"""ALSPT's mechanisms, each seen in the points that it asks for."""

import numpy as np
import pytest

from asktell import Optimizer

SUMMITS = np.array([[0.2, 0.2], [0.8, 0.3], [0.5, 0.8]])


def peaks(heights, shift=0.0):
    return lambda x: float(max(heights - np.linalg.norm(x - SUMMITS - [shift, 0], axis=1) * 100))


def make(algorithm="alspt", **options):
    return Optimizer([(0, 1)] * 2, goal="max", algorithm=algorithm, options=options, seed=1)


def run(optimizer, objective, steps, changed=False):
    """The points asked, and the phase in which each was."""
    points, phases = [], []
    for _ in range(steps):
        phases.append(optimizer.status.phase)
        points.append(optimizer.ask())
        optimizer.tell(points[-1], objective(points[-1].x), changed=changed)
    return np.array([point.x for point in points]), np.array(phases)


def nearest(points):
    return np.linalg.norm(points[:, None] - SUMMITS, axis=2).argmin(axis=1).tolist()


def tracking(optimizer, objective, steps=1500):
    optimizer.tell(changed=True)
    points, phases = run(optimizer, objective, steps)
    return points[phases == "tracking"]


def test_the_cube_is_halved_after_ten_failures():
    points, _ = run(make(), lambda x: 0.0, 41)
    reach = np.abs(points[1:] - points[0]).max(axis=1).reshape(4, 10).max(axis=1)
    assert (reach <= [0.2, 0.1, 0.05, 0.025]).all()
    assert (reach > [0.1, 0.05, 0.025, 0.0125]).all()


def test_each_optimum_is_archived_once_and_not_climbed_again():
    optimizer = make()
    run(optimizer, peaks([52, 51, 50]), 2000)
    assert np.array([peak.x for peak in optimizer.optima]) == pytest.approx(SUMMITS, abs=1e-4)
    points, _ = run(optimizer, peaks([52, 51, 50]), 1000)
    assert (np.linalg.norm(points[:, None] - SUMMITS, axis=2) < 1e-3).sum() == 0


def test_the_archive_keeps_the_highest():
    optimizer = make(archive_size=2)
    run(optimizer, peaks([50, 52, 51]), 2000)
    assert nearest(np.array([peak.x for peak in optimizer.optima])) == [1, 2]


def test_tracking_starts_from_the_archive_with_small_steps():
    optimizer = make()
    run(optimizer, peaks([52, 51, 50]), 2000)
    points = tracking(optimizer, peaks([52, 51, 50], 0.01))
    assert np.linalg.norm(points[:, None] - SUMMITS, axis=2).min(axis=1).max() < 0.02
    moved = np.array([peak.x for peak in optimizer.optima]) - SUMMITS
    assert moved == pytest.approx(np.array([[0.01, 0]] * 3), abs=1e-4)


@pytest.mark.parametrize(
    ("variant", "shift", "first"),
    [("PTF", 0.04, 0), ("PTC", 0.04, 2), ("PTC+F", 0.001, 2), ("PTC+F", 0.04, 1)],
)
def test_the_order_of_tracking(variant, shift, first):
    """The blend leans on the former fitness as much as the peaks have been seen to move."""
    optimizer, former, current = make(variant), [56, 55, 50], [50, 55, 56]
    run(optimizer, peaks(former, -shift), 2000)
    tracking(optimizer, peaks(former))
    assert nearest(tracking(optimizer, peaks(current)))[0] == first


def test_npt_tracks_in_the_order_found():
    optimizer, found = make("NPT"), []
    for _ in range(200):
        run(optimizer, peaks([52, 51, 50]), 10)
        found += [k for peak in optimizer.optima if (k := nearest(peak.x[None])[0]) not in found]
    assert found != [0, 1, 2]
    visits = nearest(tracking(optimizer, peaks([52, 51, 50])))
    assert sorted(found, key=lambda k: np.median(np.flatnonzero(np.equal(visits, k)))) == found


def test_resolution_coarsens_when_time_is_short_and_recovers():
    def lengths(variant, periods):
        optimizer = make(variant)
        run(optimizer, peaks([52, 51, 50]), 2000)
        return [len(tracking(optimizer, peaks([52, 51, 50]), steps)) for steps in periods]

    periods = [360] * 6 + [1000] * 6
    adaptive, fine, coarse = (lengths(variant, periods) for variant in ("AR", "FRlb", "FRub"))
    assert max(coarse) < 0.6 * min(fine)
    assert adaptive[5] < 0.85 * fine[5]
    assert adaptive[-1] > 0.9 * fine[-1]


@pytest.mark.parametrize(("timing", "fewest", "most"), [("any", 50, 50), ("neighbourhood", 30, 45)])
def test_checks_revisit_every_archived_optimum_at_a_limited_rate(timing, fewest, most):
    optimizer = make(check_timing=timing)
    run(optimizer, peaks([52, 51, 50]), 2000, changed=None)
    points, _ = run(optimizer, peaks([52, 51, 50]), 600, changed=None)
    checks = points[np.linalg.norm(points[:, None] - SUMMITS, axis=2).min(axis=1) < 1e-4]
    assert fewest <= len(checks) <= most
    assert set(nearest(checks)) == {0, 1, 2}


@pytest.mark.parametrize(
    ("options", "checks"), [({}, [11, 32]), ({"check_timing": "any"}, [11, 23, 35])]
)
def test_a_check_waits_for_the_end_of_a_neighbourhood(options, checks):
    """On flat ground a neighbourhood takes ten tries, which is one too few for a check."""
    points, _ = run(make(**options), lambda x: 0.0, 41, changed=None)
    assert np.flatnonzero((points == points[0]).all(axis=1)).tolist() == [0, *checks]


@pytest.mark.parametrize(("options", "length"), [({}, 3), ({"check_timing": "any"}, 5)])
def test_no_check_interrupts_the_ranking(options, length):
    optimizer = make(check_interval=1, **options)
    run(optimizer, peaks([52, 51, 50]), 2000)
    optimizer.tell(changed=True)
    _, phases = run(optimizer, peaks([52, 51, 50], 0.01), 10, changed=None)
    assert (phases == "ranking").sum() == length


def test_an_unfinished_first_climb_survives_a_change():
    optimizer = make()
    run(optimizer, peaks([52, 51, 50]), 40)
    best = optimizer.best
    optimizer.tell(changed=True)
    assert optimizer.ask().params == best.params
