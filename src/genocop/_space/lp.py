"""The one call of scipy's linear programming, and the check of what it claims."""

from dataclasses import dataclass
from functools import partial
from typing import Literal, cast

import numpy as np
from scipy.optimize import linprog

from .._base.types import FloatArray
from .solvers import OutOfTime, run_solver

_SOLVED, _LIMIT_REACHED, _UNBOUNDED = 0, 1, 3
_CANCELLED = 1e-13  # The share of its terms below which a sum is rounding.


@dataclass(frozen=True, eq=False)
class Vertex:
    """An optimal vertex, with the multiplier of each row."""

    x: FloatArray
    weights: FloatArray


def solve_lp(
    cost: FloatArray,
    matrix: object,
    limits: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    *,
    equal: bool = False,
) -> Vertex | None:
    """Minimize cost @ x within the bounds, with matrix @ x <= limits, or = limits if `equal`.

    `matrix` may be sparse. The program must be scaled: HiGHS drops entries under 1e-9, and takes 1e20 for
    infinity. None if there is no optimum or the solver fails, which proves nothing.
    """
    if not all(np.isfinite(part.sum()) for part in (cost, cast(FloatArray, matrix), limits)):
        return None
    return run_solver(partial(_highs, cost, matrix, limits, np.column_stack([lower, upper]), equal))


def implied_room(
    weights: FloatArray, normals: FloatArray, limits: FloatArray, lower: FloatArray, upper: FloatArray
) -> float:
    """The most that the weighted slacks of normals @ z <= limits can add up to within the bounds.

    It holds for any weights >= 0, so a solver's multipliers need no trust. Below 0, it is Farkas' proof that
    no point meets the rows.
    """
    combined = weights @ normals
    remains = np.abs(combined) > _CANCELLED * (weights @ np.abs(normals))
    return float(weights @ limits - combined[remains] @ np.where(combined > 0, lower, upper)[remains])


def _highs(
    cost: FloatArray, matrix: object, limits: FloatArray, bounds: FloatArray, equal: bool, seconds: float
) -> Vertex | None:
    rows = cast(FloatArray, matrix)  # scipy's stubs leave out the sparse matrices that it takes.
    a_ub, b_ub, a_eq, b_eq = (None, None, rows, limits) if equal else (rows, limits, None, None)
    program = cost, a_ub, b_ub, a_eq, b_eq, [(low, high) for low, high in bounds.tolist()]
    methods: tuple[Literal["highs-ds", "highs-ipm"], ...] = ("highs-ds", "highs-ipm")
    for method in methods:
        solution = linprog(
            *program,
            method=method,
            options={
                "primal_feasibility_tolerance": 1e-10,
                "dual_feasibility_tolerance": 1e-10,
                "time_limit": seconds,
            },
        )
        if solution.status == _LIMIT_REACHED:
            raise OutOfTime
        if solution.status == _SOLVED:
            marginals = solution["eqlin" if equal else "ineqlin"].marginals
            return Vertex(np.asarray(solution.x), -np.asarray(marginals))
        if solution.status == _UNBOUNDED:
            break
    return None
