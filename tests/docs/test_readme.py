import pytest

from tests.docs.pages import ROOT, blocks

README = ROOT / "README.md"


def test_the_control_loop_ends_where_it_says():
    namespace = {}
    exec("import random; random.seed(1)\n" + blocks(README, "python")[0], namespace)
    assert namespace["opt"].best.params["voltage"] == pytest.approx(34, abs=1)
