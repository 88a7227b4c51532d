from pathlib import Path

from tests.released.surface import surface


def test_nothing_released_has_gone(server):
    released = Path(__file__).with_name("surface.txt").read_text().splitlines()
    assert len(released) > 700
    assert sorted(set(released) - set(surface(server.url))) == []
