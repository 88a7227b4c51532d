import math

import numpy as np
import pytest

from asktell import InvalidInput, Optimizer

UNIT = [(0, 1)]


@pytest.mark.parametrize(
    ("arguments", "field", "words"),
    [
        ({"bounds": {"gain": (2, 1)}}, "bounds.gain", "low (2.0) is above high (1.0)"),
        ({"bounds": [(0, 1), (0, math.inf)]}, "bounds.x1.high", "finite"),
        ({"bounds": [(math.nan, 1)]}, "bounds.x0.low", "finite"),
        ({"bounds": [(-1e308, 1e308)]}, "bounds.x0", "too wide"),
        ({"bounds": {"rate": (0, 1, "log")}}, "bounds.rate", "above 0"),
        ({"bounds": [(0, 1.5, "int")]}, "bounds.x0.high", "whole number"),
        ({"bounds": [(0, 1, "ln")]}, "bounds.x0.scale", "'log'"),
        ({"bounds": [("0", 1)]}, "bounds.x0.low", "expected a number"),
        ({"bounds": [0, 48]}, "bounds.x0", "expected (low, high)"),
        ({"bounds": {"metal": ["iron", "tin"]}}, "bounds.metal", "categories"),
        ({"bounds": []}, "bounds", "from 1 to 1000"),
        ({"bounds": UNIT * 1001}, "bounds", "from 1 to 1000"),
        ({"bounds": None}, "bounds", "expected a list"),
        ({"bounds": {1: (0, 1)}}, "bounds", "a name is"),
        ({"bounds": [{"name": "a", "low": 0, "high": 1}] * 2}, "bounds", "two parameters"),
        ({"bounds": [{"low": 0, "hihg": 1}]}, "bounds.x0", "did you mean 'high'"),
        ({"goal": "best"}, "goal", "'max' or 'min'"),
        ({"algorithm": "alsp"}, "algorithm", "did you mean 'alspt'"),
        ({"algorithm": "os:system"}, "algorithm", "choose from"),
        ({"options": {"neighbors": 5}}, "options", "did you mean 'neighbours'"),
        ({"options": {"neighbours": 10**9}}, "options.neighbours", "10000"),
        ({"options": {"neighbours": True}}, "options.neighbours", "expected a number"),
        ({"options": {"track_step": math.nan}}, "options.track_step", "nan"),
        ({"seed": -1}, "seed", "from 0"),
        ({"seed": 1.5}, "seed", "whole number"),
        ({"start": [1.001]}, "start.x0", "outside the bounds"),
        ({"start": [0.1, 0.2]}, "start", "expected 1 values"),
        ({"bounds": {"gain": (0, 1)}, "start": {"gian": 0}}, "start", "did you mean 'gain'"),
        ({"bounds": [(0, 5, "int")], "start": [2.5]}, "start.x0", "whole number"),
        ({"bounds": [(1e6, 1e6 + 1)], "start": [1e6 - 0.1]}, "start.x0", "outside"),
        ({"max_step": 0.1}, "max_step", "alspt has to jump"),
    ],
)
def test_a_bad_spec_names_its_field(arguments, field, words):
    with pytest.raises(InvalidInput) as caught:
        Optimizer(**{"bounds": UNIT, "goal": "max", "algorithm": "alspt", **arguments})
    assert caught.value.field == field
    assert str(caught.value).startswith(f"{field}: ")
    assert words in str(caught.value)


def test_bounds_may_be_an_array_and_names_any_letter_case():
    plain = Optimizer([(0, 1), (2, 3)], goal="max", algorithm="ptc+f", seed=3)
    other = Optimizer(np.array([[0, 1], [2, 3]]), goal="MAX", algorithm="PTC+F", seed=np.int64(3))
    assert plain.ask(5) == other.ask(5)


@pytest.mark.parametrize("start", [np.float32(0.1), math.nextafter(0.1, 1)])
def test_a_start_outside_by_rounding_is_pulled_in(start):
    assert Optimizer([(0, 0.1)], goal="max", start=[start]).ask().x[0] == 0.1


def test_each_decade_and_each_integer_is_as_likely_as_the_next():
    bounds = [(1e-4, 1, "log"), (1, 4, "int")]
    x = Optimizer(bounds, goal="max", algorithm="random", seed=1).ask(4000).x
    for cell in (np.floor(np.log10(x[:, 0])), x[:, 1]):
        assert np.unique(cell, return_counts=True)[1] == pytest.approx([1000] * 4, rel=0.1)


def test_without_a_seed_each_optimizer_differs():
    assert Optimizer(UNIT, goal="max").ask(30) != Optimizer(UNIT, goal="max").ask(30)
