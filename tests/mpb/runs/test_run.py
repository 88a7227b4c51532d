import numpy as np
import pytest

import asktell_mpb
from asktell import AskTellWarning, InvalidInput

SHORT = "period=300,environments=3"


class Recorder:
    """A foreign optimizer that asks plain arrays and notes what it is told."""

    def __init__(self):
        self.asked, self.told = 0, []

    def __call__(self, bounds, seed, **options):
        self.arguments = (bounds, seed, options)
        return self

    def ask(self, n=None):
        if n is not None:
            return [self.ask() for _ in range(n)]
        self.asked += 1
        return np.full(5, float(self.asked))

    def tell(self, point, fitness, **hint):
        self.told.append((int(point[0]), hint))


def test_a_factory_sees_only_bounds_seed_options_and_fitness():
    recorder = Recorder()
    asktell_mpb.run(recorder, "period=3,environments=2", seed=7, options={"size": 3})
    assert recorder.arguments == ([(0, 100)] * 5, 7, {"size": 3})
    assert recorder.told == [(number, {}) for number in range(1, 7)]


@pytest.mark.parametrize("batch", [1, 4])
def test_a_hint_comes_with_the_first_result_of_a_new_landscape(batch):
    recorder = Recorder()
    asktell_mpb.run(recorder, "period=3,environments=2", hints=True, batch=batch)
    assert [hint["changed"] for _, hint in recorder.told] == [False] * 3 + [True] + [False] * 2


def test_batches_are_told_shuffled_and_every_evaluation_counts():
    recorder = Recorder()
    result = asktell_mpb.run(recorder, "period=10,environments=2", batch=8)
    order = [number for number, _ in recorder.told]
    assert result.evaluations == len(order) == 20
    assert order[:8] != sorted(order[:8]) == list(range(1, 9))


def test_points_outside_the_bounds_warn():
    with pytest.warns(AskTellWarning, match="20% of its points outside"):
        result = asktell_mpb.run(Recorder(), "period=125,environments=1")
    assert result.outside_bounds == 0.2


def test_a_seed_repeats_and_options_are_read_from_the_name():
    named = asktell_mpb.run("alspt,neighbours=3", SHORT)
    assert named == asktell_mpb.run("alspt", SHORT, options={"neighbours": 3})
    assert named != asktell_mpb.run("alspt", SHORT)


@pytest.mark.parametrize(("hints", "batch"), [(False, 1), (True, 1), (False, 8)])
def test_the_cma_es_peer_follows_a_single_peak(hints, batch):
    setting = "peaks=1,dims=2,period=500,environments=3,shift=5"
    result = asktell_mpb.run("cma-es", setting, hints=hints, batch=batch)
    assert result.best_before_change < 0.01


@pytest.mark.parametrize(
    ("algorithm", "arguments", "message"),
    [
        ("cma-es,sigmma=1", {}, "did you mean 'sigma'"),
        ("alspt", {"batch": 0}, "batch"),
        ("alspt", {"seed": -1}, "seed"),
        ("cma-es", {"url": "unused"}, "only its own algorithms"),
    ],
)
def test_wrong_arguments_are_named(algorithm, arguments, message):
    with pytest.raises(InvalidInput, match=message):
        asktell_mpb.run(algorithm, SHORT, **arguments)
