"""Runs that fail, and limits that only pass or fail."""

import numpy as np
import pytest
from support import slow

import genocop

CUBE = [(0, 1)] * 3
# The point of the half-space x0 + x1 + x2 <= 1.2 nearest to AIM lies on its edge, at a distance of 0.9 / √3.
AIM, AT_THE_EDGE = np.array([0.6, 0.7, 0.8]), 0.27


def distance(x):
    return np.sum((x - AIM) ** 2)


@pytest.mark.parametrize("rng", [0, slow(1), slow(2)])
def test_it_follows_the_edge_of_failures_with_few_of_them(rng):
    res = genocop.minimize(
        lambda x: distance(x) if x.sum() <= 1.2 else np.nan, bounds=CUBE, maxfev=120, rng=rng
    )
    assert res.fun < AT_THE_EDGE + 0.02
    assert np.isnan(res.evaluations.fun[8:]).mean() < 0.35


@pytest.mark.parametrize(
    "limit", [(1, None), slow((0.5, None)), slow((1, 1))], ids=["at least", "between", "equal"]
)
def test_it_follows_a_limit_that_only_passes_or_fails(limit):
    def simulate(x):
        return {"cost": distance(x), "is stable": x.sum() <= 1.2}

    res = genocop.minimize(
        simulate, bounds=CUBE, objective="cost", limits={"is stable": limit}, maxfev=120, rng=0
    )
    assert res.success
    assert res.fun < AT_THE_EDGE + 0.02


def test_a_test_that_has_never_passed_is_sought_all_over_the_box():
    def simulate(x):
        return {"cost": x.sum(), "ignites": x[0] > 0.8 and x[1] > 0.7}

    res = genocop.minimize(
        simulate, bounds=CUBE[:2], objective="cost", limits={"ignites": (1, None)}, maxfev=90, rng=0
    )
    assert res.success
    assert res.fun < 1.6


@pytest.mark.parametrize("rng", range(4))
def test_most_of_a_few_calls_succeed_where_half_of_the_box_fails(rng):
    def fun(x):
        return np.nan if x[0] >= 0.5 else np.sum((x - [0.3, 0.6, 0.8]) ** 2)

    res = genocop.minimize(fun, bounds=CUBE, maxfev=24, rng=rng)
    assert np.isnan(res.evaluations.fun).sum() <= 12
    assert res.fun < 0.05
