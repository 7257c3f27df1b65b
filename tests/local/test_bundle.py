"""Cutting planes finish what SQP starts on a piecewise linear objective."""

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog

import genocop


@pytest.mark.parametrize("seed", range(3))
def test_a_worst_case_of_planes_reaches_the_optimum_of_its_linear_program(seed):
    n = 20
    planes = np.random.default_rng(seed).normal(size=(80, n))
    expected = linprog(
        np.eye(n + 1)[n],
        np.column_stack([planes, -np.ones(80)]),
        np.zeros(80),
        [[1] * n + [0]],
        [1],
        [(0, 1)] * n + [(None, None)],
    )
    res = genocop.minimize(
        lambda x: (planes @ x).max(),
        LinearConstraint(np.ones(n), 1, 1),
        bounds=[(0, 1)] * n,
        maxfev=4000,
        target=expected.fun + 1e-5,
        rng=seed,
    )
    assert res.status is genocop.Status.TARGET_REACHED
