"""`pareto` where the scales that it measures first are misleading."""

import numpy as np
import pytest
from scipy.optimize import NonlinearConstraint
from support import in_most_runs

import genocop


@pytest.mark.parametrize("seed", range(3))
def test_objectives_that_underflow_over_most_of_the_box(seed):
    def fun(x):
        return np.array([1 - x[0], x[0] ** 1000, x[1] ** 1000 + x[2] ** 1000])

    ring = NonlinearConstraint(lambda x: x @ x, 0.1, 1.5)
    res = genocop.pareto(fun, ring, bounds=[(0, 1)] * 3, maxfev=700, rng=seed)
    assert res.success
    assert res.fun.min(axis=0) == pytest.approx(0, abs=1e-3)


def test_a_tiny_lower_bound_does_not_hide_a_feasible_region_of_ordinary_size():
    # A plateau, whose feasible corner is a ninth of the box and next to nothing of its decades.
    corner = NonlinearConstraint(lambda x: float(x.min() < 2 / 3), -np.inf, 0.5)

    def finds_it(rng):
        res = genocop.pareto(lambda x: x, corner, bounds=[(1e-25, 1)] * 2, maxfev=100, rng=rng)
        assert not res.success or (res.x >= 2 / 3).all()
        return res.success

    assert in_most_runs(finds_it)
