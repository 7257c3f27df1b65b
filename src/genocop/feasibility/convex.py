"""Problem (3) for linear constraints, which is convex."""

import warnings

import numpy as np

from .._types import FloatArray


def least_violation(
    lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray, scale: FloatArray
) -> FloatArray:
    """The point within the bounds that minimizes the sum of max(0, normals @ z - limits)², rows normalized.

    The caller verifies it: if the solver fails, this is merely a point within the bounds.
    """
    origin: FloatArray = np.clip(0.0, lower, upper)
    if not len(limits):
        return origin
    import cvxpy  # Takes a second to import, and many problems never get here.

    norms = np.linalg.norm(normals * scale, axis=1)
    norms[norms == 0] = 1.0
    step = cvxpy.Variable(len(lower))
    excess = (normals * scale / norms[:, None]) @ step - (limits - normals @ origin) / norms
    low, high = (lower - origin) / scale, (upper - origin) / scale
    floored, capped = np.flatnonzero(low > -1e15), np.flatnonzero(high < 1e15)
    # The norm has the minimum of the sum of squares, and is found to twice as many digits.
    problem = cvxpy.Problem(
        cvxpy.Minimize(cvxpy.norm2(cvxpy.pos(excess))),
        ([step[floored] >= low[floored]] if len(floored) else [])
        + ([step[capped] <= high[capped]] if len(capped) else []),
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            # Left to itself, cvxpy may pick a first-order solver with loose tolerances.
            problem.solve(solver=cvxpy.CLARABEL)
    except cvxpy.SolverError:
        return origin
    return origin if step.value is None else np.asarray(np.clip(origin + scale * step.value, lower, upper))
