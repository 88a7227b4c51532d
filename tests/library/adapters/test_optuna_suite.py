"""The tests that Optuna offers to the authors of samplers."""

import pytest

from asktell.adapters.optuna import AskTellSampler

suite = pytest.importorskip("optuna.testing.pytest_samplers", reason="needs a later Optuna")


class TestOptunaSuite(
    suite.BasicSamplerTestCase, suite.RelativeSamplerTestCase, suite.SingleOnlySamplerTestCase
):
    # Categorical parameters are left to the independent sampler.
    test_sample_relative_categorical = test_sample_relative_mixed = None

    @pytest.fixture
    def sampler(self):
        return lambda: AskTellSampler(seed=1)
