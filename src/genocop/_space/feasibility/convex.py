"""Problem (3) for linear constraints, which is convex."""

from functools import partial

import numpy as np

from ..._base.types import FloatArray
from ..solvers import OutOfTime, run_solver

_FAR = 1e9  # In scaled coordinates. Facets that are further off would only cost the solver its digits.


def least_violation(
    lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray, scale: FloatArray
) -> FloatArray:
    """The point within the bounds that minimizes the sum of max(0, normals @ z - limits)², rows normalized.

    The caller verifies it: if the solver fails, this is merely a point within the bounds.
    """
    origin: FloatArray = np.clip(0.0, lower, upper)
    if not len(limits):
        return origin
    norms = np.linalg.norm(normals * scale, axis=1)
    norms[norms == 0] = 1.0
    rows, room = normals * scale / norms[:, None], (limits - normals @ origin) / norms
    near = room < _FAR
    low, high = (lower - origin) / scale, (upper - origin) / scale
    step = run_solver(partial(_clarabel, rows[near], room[near], low, high)) if near.any() else None
    return origin if step is None else np.asarray(np.clip(origin + scale * step, lower, upper))


def _clarabel(
    rows: FloatArray, room: FloatArray, low: FloatArray, high: FloatArray, seconds: float
) -> FloatArray | None:
    import cvxpy  # Takes a second to import, and many problems never get here.

    step = cvxpy.Variable(len(low))
    floored, capped = np.flatnonzero(low > -_FAR), np.flatnonzero(high < _FAR)
    # The norm has the minimum of the sum of squares, and is found to twice as many digits.
    problem = cvxpy.Problem(
        cvxpy.Minimize(cvxpy.norm2(cvxpy.pos(rows @ step - room))),
        ([step[floored] >= low[floored]] if len(floored) else [])
        + ([step[capped] <= high[capped]] if len(capped) else []),
    )
    # Left to itself, cvxpy may pick a first-order solver with loose tolerances. And `problem.solve` warns of
    # an inaccurate solution, which only a filter for the whole process could silence.
    options = {"time_limit": seconds}
    try:
        data, chain, inverse = problem.get_problem_data(cvxpy.CLARABEL, solver_opts=options)
        solution = chain.invert(chain.solve_via_data(problem, data, solver_opts=options), inverse)
    except cvxpy.SolverError:
        return None
    if solution.attr["solve_time"] >= seconds:
        raise OutOfTime
    return solution.primal_vars.get(step.id)
