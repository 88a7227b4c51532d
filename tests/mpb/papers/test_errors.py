"""Each published algorithm still follows moving peaks about as well as it did."""

import pytest

from asktell_mpb import run

# A third above the offline error of seed 3. Random points have over 50.
BOUNDS = {
    "alspt": 1.35,
    "dyns3": 1.85,
    "amso": 3.9,
    "hdpso": 1.45,
    "psols": 1.25,
    "gilsas": 11,
    "rpso": 21,
    "mqso": 6.1,
}


@pytest.mark.parametrize(("algorithm", "bound"), BOUNDS.items())
def test_the_error_of_a_short_run(algorithm, bound):
    assert run(algorithm, "peaks=3,period=1500,environments=10", seed=3).offline_error < bound
