"""The one call of scipy's linear programming."""

from dataclasses import dataclass
from typing import cast

import numpy as np
from scipy.optimize import linprog

from .._types import FloatArray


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

    `matrix` may be sparse. None if there is no optimum, or the solver fails.
    """
    rows = cast(FloatArray, matrix)  # scipy's stubs leave out the sparse matrices that it takes.
    a_ub, b_ub, a_eq, b_eq = (None, None, rows, limits) if equal else (rows, limits, None, None)
    program = cost, a_ub, b_ub, a_eq, b_eq, list(zip(lower.tolist(), upper.tolist(), strict=True))
    solution = linprog(
        *program,
        method="highs-ds",
        options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
    )
    if solution.status not in (0, 3):  # Neither solved nor unbounded.
        solution = linprog(
            *program,
            method="highs-ipm",
            options={"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10},
        )
    if solution.status != 0:
        return None
    return Vertex(np.asarray(solution.x), -np.asarray(solution["eqlin" if equal else "ineqlin"].marginals))
