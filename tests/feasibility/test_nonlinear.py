"""Problem (3) finds a start where sampling rarely does."""

import dataclasses

import numpy as np
import pytest
from support import bound_arrays, violation

import genocop
from genocop import problems


@pytest.mark.parametrize("make", [problems.g5, problems.g7, problems.g10])
@pytest.mark.parametrize("seed", range(3))
def test_the_first_point_is_interior(make, seed):
    problem = make()
    lower, upper = bound_arrays(problem)
    x0 = np.random.default_rng(seed).uniform(lower, upper) if seed else None
    # The decoder's first evaluation is x0 if there is one, and the basepoint otherwise.
    res = genocop.EvolutionaryOptimizer(
        method="rgenocop5", maxfev=2 if seed else 1, polish=False, rng=seed
    ).minimize(dataclasses.replace(problem, x0=x0))
    assert res.success
    assert violation(problem, res.x) <= 1e-8
    if x0 is None:
        linear, nonlinear = problem.constraints
        assert (np.minimum(res.x - lower, upper - res.x) > 1e-4 * (upper - lower)).all()
        assert (linear.A @ res.x < linear.ub - 1e-4).all()
        assert nonlinear.lb == nonlinear.ub or (nonlinear.fun(res.x) < -1e-2).all()
