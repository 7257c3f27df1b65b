"""The checks that Optuna publishes for samplers."""

import functools

import pytest

import genocop

checks = pytest.importorskip("optuna.testing.pytest_samplers")


class Ours:
    @pytest.fixture
    def sampler(self):
        return functools.partial(genocop.integrations.OptunaSampler, seed=0)


class TestBasic(Ours, checks.BasicSamplerTestCase):
    pass


class TestRelative(Ours, checks.RelativeSamplerTestCase):
    pass


class TestSeveralObjectives(Ours, checks.MultiObjectiveSamplerTestCase):
    pass
