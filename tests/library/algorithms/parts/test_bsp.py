import numpy as np
import pytest

from asktell.algorithms import FAILED
from asktell.algorithms._parts.bsp import BspTree


def test_a_box_is_cut_midway_along_the_axis_of_greatest_difference():
    tree = BspTree()
    assert tree.insert(np.array([0.1, 0.8]), 1.0) == FAILED
    assert tree.predict(np.array([0.9, 0.0])) == 1.0
    assert tree.insert(np.array([0.4, 0.2]), 2.0) == 1.0
    assert tree.predict(np.array([1.0, 0.51])) == 1.0
    assert tree.predict(np.array([0.0, 0.49])) == 2.0


@pytest.mark.parametrize("dims", [1, 5])
def test_every_point_stays_in_its_own_box(dims):
    tree, points = BspTree(), np.random.default_rng(dims).random((300, dims))
    for index, x in enumerate(points):
        tree.insert(x, float(index))
    assert [tree.predict(x) for x in points] == list(range(300))


def test_a_point_measured_again_takes_no_room():
    tree = BspTree()
    for _ in range(3):
        tree.insert(np.array([0.5, 0.5]), 1.0)
    assert len(tree.points) == 1


def test_a_tree_with_a_loop_is_refused():
    with pytest.raises(ValueError, match="downwards"):
        BspTree(forks=[(0, 0.5, 1, ~0), (0, 0.2, 0, ~1)])
