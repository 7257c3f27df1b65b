"""Cutting planes finish what SQP starts on a piecewise linear objective."""

import cvxpy
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, NonlinearConstraint, linprog
from support import in_most_runs, open_run, slow

import genocop
from genocop._local.bundle import cut_afresh


def reaches_the_optimum_of_its_linear_program(seed):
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
    return res.status is genocop.Status.TARGET_REACHED


def test_a_worst_case_of_planes_reaches_the_optimum_of_its_linear_program():
    assert in_most_runs(reaches_the_optimum_of_its_linear_program)


@pytest.mark.parametrize(
    "limits", [{"lb": -np.inf}, slow({"lb": -np.inf, "keep_feasible": True}), slow({"lb": 4})]
)
def test_a_worst_case_on_a_ball_reaches_the_optimum_of_its_convex_program(limits):
    n, rng = 10, np.random.default_rng(0)
    planes, x = rng.normal(size=(30, n)), cvxpy.Variable(n)
    aims = planes.sum(axis=1) + rng.normal(size=30)
    program = cvxpy.Problem(cvxpy.Minimize(cvxpy.norm_inf(planes @ x - aims)), [cvxpy.sum_squares(x) <= 4])
    problem = genocop.Problem(
        lambda x: np.abs(planes @ x - aims).max(),
        NonlinearConstraint(lambda x: x @ x, ub=4, **limits),
        bounds=[(-3, 3)] * n,
    )
    options = {"maxfev": 6000, "target": program.solve(solver=cvxpy.CLARABEL) + 1e-5}
    # The cost has a long tail, and which seed lies in it depends on rounding. So the median run is judged.
    ends = [genocop.EvolutionaryOptimizer(rng=seed, **options).minimize(problem).status for seed in range(3)]
    assert sum(status is genocop.Status.TARGET_REACHED for status in ends) >= 2


def test_fresh_planes_leave_a_kink_but_not_a_smooth_minimum():
    def from_the_diagonal(fun):
        run = open_run(genocop.Problem(fun, bounds=[(-1, 1)] * 3))
        run.evaluate(run.polytope.sample(20, run.rng))  # Shows the scale of the values.
        return cut_afresh(run, run.evaluate(np.full((1, 3), 0.5)))

    assert from_the_diagonal(lambda x: np.abs(x).max()).objective[0] < 1e-4
    assert from_the_diagonal(lambda x: np.sum((x - 0.5) ** 2)) is None
