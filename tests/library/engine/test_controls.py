"""Holding and editing, beyond what the contract suite holds for every algorithm."""

import pickle
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest

from asktell import AskTellWarning, InvalidInput, Optimizer
from asktell._internal import edited, read_time


def plant(**spec):
    spec = {"goal": "max", "seed": 1, "start": [2, 2], "max_step": 0.5, **spec}
    return Optimizer({"a": (0, 10), "b": (0, 5)}, **spec)


def run(optimizer, steps):
    asked = []
    for _ in range(steps):
        point = optimizer.ask()
        optimizer.tell(point, -float(((point.x - 2) ** 2).sum()))
        asked.append(point.x)
    return np.array(asked)


def test_a_held_setting_is_reached_within_the_step_limit():
    optimizer = plant()
    optimizer.hold(at={"a": 3.75, "b": 1.5})
    assert run(optimizer, 5).tolist() == [[2.5, 1.5], [3, 1.5], [3.5, 1.5], *[[3.75, 1.5]] * 2]
    optimizer.resume()
    assert abs(optimizer.ask().x - [3.75, 1.5]).max() <= 0.5


def test_before_any_result_a_hold_is_at_the_last_point_or_the_start():
    optimizer = plant()
    optimizer.hold()
    assert optimizer.ask().x.tolist() == [2, 2]
    optimizer = plant(start=None, max_step=None)
    last = optimizer.ask(3)[-1]
    optimizer.hold()
    assert optimizer.ask().params == last.params


def test_a_plant_left_outside_walks_in_and_says_so():
    optimizer = plant()
    last = run(optimizer, 30)[-1, 0]
    optimizer.update(bounds={"a": (6, 8)})
    assert (optimizer.status.walking_in, optimizer.status.phase) == (True, "walking")
    a = run(optimizer, 12)[:, 0]
    assert a[:5] == pytest.approx(last + 0.5 * np.arange(1, 6))
    assert (a[-2:] >= 6).all()
    assert not optimizer.status.walking_in


def test_an_edit_changes_only_what_it_names():
    bounds = {"a": {"low": 0, "high": 10, "step": 0.5, "unit": "V"}, "b": (1, 5, "log")}
    limits = {"heat": (0, 9), "noise": (None, 3)}
    optimizer = Optimizer(bounds, goal="max", max_step=1, constraints=limits)
    optimizer.update({"a": (2, 4)}, {"heat": {"high": 7}, "noise": None}, {"b": None})
    spec = optimizer.spec
    assert spec["bounds"] == [
        {"name": "a", "low": 2, "high": 4, "scale": "linear", "step": 0.5, "unit": "V"},
        {"name": "b", "low": 1, "high": 5, "scale": "log"},
    ]
    assert spec["constraints"] == [{"name": "heat", "low": 0, "high": 7}, {"name": "noise"}]
    assert (spec["max_step"], spec["algorithm"]) == ([1, None], "pilot")
    assert Optimizer(**spec).spec == spec


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"bounds": {"c": (0, 1)}}, "no parameter is called 'c'"),
        ({"bounds": {"a": (3, 1)}}, "above high"),
        ({"max_step": 1}, "alspt has to jump"),
        ({"options": {"archive_size": 7}}, "options.archive_size: alspt cannot change this"),
    ],
)
def test_a_bad_edit_changes_nothing(edit, message):
    optimizer = plant(algorithm="alspt", max_step=None)
    run(optimizer, 5)
    before = optimizer.snapshot()
    with pytest.raises(InvalidInput, match=message):
        optimizer.update(**{"constraints": {"heat": (0, 1)}, **edit})
    assert optimizer.snapshot() == before


def test_forgetting_a_long_run_of_false_readings_brings_back_the_true_best():
    optimizer, luck = plant(algorithm="random", max_step=None), np.random.default_rng(0)
    run(optimizer, 50)
    best, stuck = optimizer.best, optimizer.ask(200)
    optimizer.tell(stuck, 99 + luck.random(200))
    optimizer.forget(stuck)
    assert optimizer.best == best


def test_a_readback_just_outside_means_the_bound():
    optimizer = Optimizer({"a": (0, 5), "b": (2, 2)}, goal="max", algorithm="alspt")
    optimizer.tell(optimizer.ask(), 1.0, x=[5.03, 2.001])
    assert optimizer.best.params == {"a": 5, "b": 2}
    assert optimizer.tell(optimizer.ask(), 9.0, x=[5.8, 2]).accepted == 1
    assert optimizer.best.fitness == 1
    with pytest.raises(InvalidInput, match=r"x\.a: 50\.0 is far outside"):
        optimizer.tell(optimizer.ask(), 1.0, x=[50, 2])


def test_an_instruments_offset_does_not_lead_out_of_the_bounds():
    optimizer = plant(start=[10, 2], max_step=0.01)
    for _ in range(20):
        point = optimizer.ask()
        assert point.x[0] <= 10
        optimizer.tell(point, point.x[0], x=point.x + np.array([0.03, 0]))


def test_a_periodic_step_goes_the_short_way():
    optimizer = Optimizer([(0, 360, "periodic")], goal="max", start=[350], max_step=8)
    optimizer.hold(at=[10])
    assert optimizer.ask(4).x[:, 0] == pytest.approx([358, 6, 10, 10])


def test_stepped_and_listed_values_come_out_as_written():
    bounds = [{"low": 0, "high": 0.75, "step": 0.1}, {"values": [4.7, 1, 2.2]}]
    x = Optimizer(bounds, goal="max", seed=1).ask(24).x
    assert sorted(set(x[:, 0])) == [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]
    assert sorted(set(x[:, 1])) == [1, 2.2, 4.7]


def test_a_context_that_has_moved_by_over_five_percent_is_a_change():
    optimizer = plant(algorithm="alspt", max_step=None, context={"load": (0, 10)})
    changes = []
    for load in [5, 5.3, 5.5, 5.6, 6.0, 6.2]:
        point = optimizer.ask(context={"load": load})
        changes.append(optimizer.tell(point, 1.0).changes)
    assert changes == [0, 0, 0, 1, 1, 2]
    late = optimizer.ask()
    optimizer.tell(optimizer.ask(context={"load": 0}), 2.0)
    optimizer.tell(late, 99.0)
    assert optimizer.best.fitness != 99


def test_a_reading_ranks_by_its_violation_and_then_its_fitness():
    optimizer = plant(algorithm="random", max_step=None, start=None, constraints={"t": (0, 5)})
    readings = [(9, None), (8, 7), (1, -1), (9, 6.5), (-50, 5), (99, 5.01), (-40, 0), (99, None)]
    bests = []
    for fitness, t in readings:
        optimizer.tell(optimizer.ask(), fitness, outputs={"t": t})
        bests.append(optimizer.best and optimizer.best.fitness)
    assert bests == [None, 8, 1, 1, -50, -50, -40, -40]


def test_a_start_outside_the_limits_warns_until_it_is_left():
    optimizer = plant(constraints={"t": (None, 5)})
    with pytest.warns(AskTellWarning, match=r"start is outside the limits \(t\)"):
        optimizer.tell(optimizer.ask(), 1.0, outputs={"t": 6})
    status = pickle.loads(pickle.dumps(optimizer.status))
    assert (len(status), status.feasible, len(status.warnings)) == (7, False, 1)
    optimizer.tell(optimizer.ask(), 1.0, outputs={"t": 4})
    assert optimizer.status.warnings == ()


@pytest.mark.parametrize(("fitness", "message"), [(None, "all failed"), (1.0, "not been told")])
def test_a_long_run_of_failures_or_of_missing_outputs_warns(fitness, message):
    optimizer = plant(constraints={"t": (None, 5)})
    with pytest.warns(AskTellWarning) as caught:
        optimizer.tell(optimizer.ask(60), [fitness] * 60)
    assert sum(message in str(warning.message) for warning in caught) == 1
    assert message in optimizer.status.warnings[0]


@pytest.mark.parametrize(
    "time",
    [
        "2026-12-23T10:00:00Z",
        "2026-12-23 10:00",
        datetime(2026, 12, 23, 10),
        datetime(2026, 12, 23, 11, tzinfo=timezone(timedelta(hours=1))),
        np.datetime64("2026-12-23T10:00:00.000"),
    ],
)
def test_time_may_be_a_date(time):
    assert read_time(time) == datetime(2026, 12, 23, 10, tzinfo=UTC).timestamp()
    optimizer = plant()
    assert optimizer.tell(optimizer.ask(), 1.0, time=time).accepted == 1


def test_earlier_measurements_do_not_move_the_start():
    optimizer = plant(constraints={"t": (None, 5)})
    optimizer.tell(x=[9, 4], fitness=1.0, outputs={"t": 6})
    assert optimizer.status.warnings == ()
    assert optimizer.ask().x.tolist() == [2, 2]


def test_the_readback_of_a_point_from_before_a_restart_does_not_move_the_new_start():
    optimizer = plant()
    point = optimizer.ask()
    optimizer._engine.locate(np.array([8.0, 4.0]))
    optimizer.tell(point, 1.0, x=point.x)
    assert optimizer.ask().x.tolist() == [8, 4]


def test_forgetting_withdraws_the_estimate_from_before_a_change():
    optimizer = plant()
    optimizer.tell(optimizer.ask(), 1.0)
    optimizer.tell(wrong := optimizer.ask(), 99.0)
    optimizer.tell(changed=True)
    assert optimizer.best.params == pytest.approx(wrong.params)
    optimizer.forget(wrong)
    assert optimizer.best.x == pytest.approx([2, 2])


def test_a_limit_added_later_does_not_blame_the_start():
    optimizer = plant()
    run(optimizer, 3)
    optimizer.update(constraints={"t": (None, 5)})
    optimizer.tell(optimizer.ask(), 1.0, outputs={"t": 6})
    assert optimizer.status.warnings == ()


def test_the_start_of_the_first_spec_or_the_present_one_is_no_news():
    engine = plant()._engine
    engine.update(edited(engine.spec, {"a": (6, 8)}))
    assert all(engine.locate(np.array([7, b])) for b in np.linspace(0, 1, 150))
    assert engine.spec.start == (6, 2)
    assert not engine.locate(np.array([6.0, 2.0]))
    assert not engine.locate(np.array([2.0, 2.0]))


@pytest.mark.parametrize(("algorithm", "max_step"), [("pilot", 5), ("scout", None), ("amso", None)])
def test_a_phase_narrowed_across_its_seam_stays_where_it_is(algorithm, max_step):
    spec = {"goal": "max", "seed": 1, "start": [350], "max_step": max_step}
    optimizer = Optimizer({"phase": (0, 360, "periodic")}, algorithm=algorithm, **spec)
    for _ in range(100):
        point = optimizer.ask()
        optimizer.tell(point, np.cos(np.radians(point.x[0] - 350)))
    before = optimizer.best
    optimizer.update(bounds={"phase": (-40, 40)})
    assert optimizer.best.x == pytest.approx(before.x - 360)
    assert optimizer.best.fitness == pytest.approx(before.fitness, abs=1e-3)
    assert not optimizer.status.walking_in
    optimizer.update(bounds={"phase": (5, 5)})
    optimizer.update(bounds={"phase": (0, 360)})
    assert optimizer.spec["bounds"][0]["scale"] == "periodic"


def test_a_step_limit_must_cross_every_gap_on_the_way_in():
    optimizer = Optimizer([{"values": [1, 2, 50, 51]}], goal="max", start=[1], max_step=48)
    with pytest.raises(InvalidInput, match="cannot cross the gap of 48"):
        optimizer.update(bounds=[(50, 51)], max_step=1)


def test_fixing_a_parameter_does_not_make_its_instrument_more_exact():
    optimizer = Optimizer({"a": (0, 1), "b": (0, 100)}, goal="max", algorithm="random")
    optimizer.update(bounds={"b": (0, 0)})
    optimizer.tell(optimizer.ask(), 1.0, x=[0.5, 0.4])
    assert optimizer.best.params == {"a": 0.5, "b": 0}


def test_a_corrected_context_holds_for_the_whole_batch():
    optimizer = plant(algorithm="random", max_step=None, context={"load": (0, 10)})
    batch = optimizer.ask(3, context={"load": 2})
    optimizer.tell(batch, [9, 1, 1], measured_context={"load": 8})
    assert (optimizer.best.fitness, optimizer.status.context) == (9, {"load": 8})


@pytest.mark.parametrize("details", [{"measured_context": {"load": 8}}, {"x": [[11, 2]] * 25}])
def test_a_long_run_of_results_that_cannot_be_used_warns(details):
    optimizer = plant(algorithm="random", max_step=None, context={"load": (0, 10)})
    late = optimizer.ask(25, context={"load": 0})
    batch = optimizer.ask(26, context={"load": 2})
    optimizer.tell(late, [1] * 25)
    assert optimizer.status.warnings == ()
    with pytest.warns(AskTellWarning, match="taught nothing"):
        optimizer.tell(batch[:25], [1] * 25, **details)
    optimizer.tell(batch[25], 1.0)
    assert optimizer.status.warnings == ()


def test_pandas_goes_by_name_and_may_lack_values():
    optimizer = plant(algorithm="random", max_step=None, constraints={"t": (None, 5)})
    table = pd.DataFrame({"b": [1, 2, 3], "a": [7, 8, 9], "f": [None, 6, 5], "t": [1, None, 2]})
    table = table.convert_dtypes()
    optimizer.tell(optimizer.ask(3), table.f, x=table[["b", "a"]], outputs=table[["t"]])
    assert (optimizer.best.params, optimizer.status.failures) == ({"a": 9, "b": 3}, 1)
    optimizer.tell(x=table[["b", "a"]].iloc[0], fitness=6, outputs=table[["t"]].iloc[0])
    assert optimizer.best.params == {"a": 7, "b": 1}
    assert plant(max_step=table[["b", "a"]].iloc[0]).spec["max_step"] == [7, 1]
    optimizer.hold(at=optimizer.best)
    assert optimizer.ask().x.tolist() == [7, 1]


@pytest.mark.parametrize("ids", [{3, 2}, np.array([2.0, 3.0])])
def test_ids_to_forget_may_be_a_set_or_a_column_of_a_history(ids):
    optimizer = plant(algorithm="random", max_step=None)
    optimizer.tell(optimizer.ask(3), [1, 2, 3])
    optimizer.forget(ids)
    assert optimizer.best.fitness == 1


def test_a_status_keeps_its_attributes_when_an_item_is_replaced():
    optimizer = plant()
    optimizer.hold()
    status = optimizer.status._replace(asked=7)
    assert (status.asked, status.holding) == (7, True)
