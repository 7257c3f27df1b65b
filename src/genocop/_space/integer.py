"""Linear constraints with integer variables, by scipy's mixed-integer solver."""

import dataclasses
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from .._base.types import BoolArray, FloatArray
from .._input import LinearSystem
from .scales.guess import stated_sizes
from .solvers import OutOfTime, run_solver

_MOST_TESTED, _LARGE = 60, 500
_ROUGHLY, _EXACTLY = 0.5, 1e-9  # Relative gaps: for a nearest point, and for a lowest one.
_LIMIT_REACHED, _INFEASIBLE = 1, 2


@dataclass(frozen=True, eq=False)
class _Answer:
    x: FloatArray | None
    is_infeasible: bool


def with_integer_bounds(system: LinearSystem) -> LinearSystem:
    lower = np.where(system.integers, np.ceil(system.lower), system.lower)
    return dataclasses.replace(
        system, lower=lower, upper=np.where(system.integers, np.floor(system.upper), system.upper)
    )


def nearest_integer_point(system: LinearSystem, x: FloatArray, nodes: int | None = None) -> FloatArray | None:
    """A feasible point near `x`, by the sum of the differences in whole steps and, for the continuous
    variables, in their sizes. None if the solver finds none.

    `nodes` limits the work; unlike a time limit, it gives the same answer on every run.
    """
    system, units = _scaled(system)
    count, x = len(x), x / units
    # The distance from a bound is linear, and needs no rows. That spares a large program many seconds.
    pulls = ((x <= system.lower) * 1.0 - (x >= system.upper)) * (count > _LARGE)
    inner = np.flatnonzero(pulls == 0)
    picks, rows = scipy.sparse.identity(count, format="csr")[inner], scipy.sparse.csr_matrix(system.matrix)
    gaps = scipy.sparse.identity(len(inner), format="csr")
    endless = np.full(len(inner), np.inf)
    program = (
        np.append(pulls, np.ones(len(inner))),
        np.concatenate([system.integers, np.zeros(len(inner), dtype=bool)]),
        Bounds(np.append(system.lower, np.zeros(len(inner))), np.append(system.upper, endless)),
        LinearConstraint(
            scipy.sparse.bmat([[rows, None], [picks, -gaps], [-picks, -gaps]], format="csr"),
            np.concatenate([system.row_lower, -endless, -endless]),
            np.concatenate([system.row_upper, x[inner], -x[inner]]),
        ),
    )
    found = run_solver(partial(_highs, *program, nodes, _ROUGHLY)).x
    return None if found is None else np.where(system.integers, np.rint(found[:count]), found[:count] * units)


def lowest_integer_point(system: LinearSystem, costs: FloatArray, nodes: int) -> FloatArray | None:
    """The feasible point with the least costs @ x that the solver finds within so many nodes."""
    system, units = _scaled(system)
    costs = costs * units
    # The solver's tolerances are absolute.
    costs = costs * (1e3 / max(np.abs(costs).max(), 1e-300))
    if (
        not np.isfinite(costs.sum() + system.matrix.sum())
        or np.isnan([system.row_lower, system.row_upper]).any()
    ):
        return None
    # Where large entries magnify its tolerance on an integer, HiGHS repairs the point and prints a message.
    sizes = 10 * np.abs(system.matrix).max(axis=1, initial=1e-300)
    sizes = np.where(system.matrix[:, ~system.integers].any(axis=1), sizes, 1.0)
    rows = LinearConstraint(
        system.matrix / sizes[:, None], system.row_lower / sizes, system.row_upper / sizes
    )
    program = costs, system.integers, Bounds(system.lower, system.upper), rows
    found = run_solver(partial(_highs, *program, nodes, _EXACTLY)).x
    return None if found is None else np.where(system.integers, np.rint(found), found * units)


def integer_conflict(system: LinearSystem) -> list[str]:
    """The rows that no integers meet within the bounds: a minimal set, unless there are very many.

    It rests on the solver's verdict, for which there is no certificate. Empty if the solver gives no verdict.
    """
    rounded = _scaled(with_integer_bounds(system))[0]
    kept = np.ones(len(system.row_names), dtype=bool)
    if not _is_infeasible(rounded, kept):
        return []
    for row in range(len(kept) if len(kept) <= _MOST_TESTED else 0):
        kept[row] = False
        kept[row] = not _is_infeasible(rounded, kept)
    return [name for name, is_kept in zip(system.row_names, kept, strict=True) if is_kept]


def _is_infeasible(system: LinearSystem, kept: BoolArray) -> bool:
    if not kept.any():
        return False
    rows = LinearConstraint(system.matrix[kept], system.row_lower[kept], system.row_upper[kept])
    program = np.zeros(len(system.lower)), system.integers, Bounds(system.lower, system.upper), rows
    return run_solver(partial(_highs, *program, 10_000, _ROUGHLY)).is_infeasible


def _scaled(system: LinearSystem) -> tuple[LinearSystem, FloatArray]:
    """The system with its continuous variables in units of their sizes, and those units.

    The solver's tolerances are absolute. So a row's least entry becomes 1, unless its largest would then be
    too large to be met.
    """
    units = np.where(system.integers, 1.0, stated_sizes(system, None))
    entries = np.abs(system.matrix * units)
    most = entries.max(axis=1, initial=0.0)
    least = np.where(entries > 1e-15 * most[:, None], entries, np.inf).min(axis=1, initial=np.inf)
    factors = 1 / np.where(most > 0, np.maximum(least, 1e-6 * most), 1.0)
    scaled = dataclasses.replace(
        system,
        lower=system.lower / units,
        upper=system.upper / units,
        matrix=system.matrix * units * factors[:, None],
        row_lower=system.row_lower * factors,
        row_upper=system.row_upper * factors,
    )
    return scaled, units


def _highs(
    cost: FloatArray,
    integers: BoolArray,
    bounds: Bounds,
    rows: LinearConstraint,
    nodes: int | None,
    gap: float,
    seconds: float,
) -> _Answer:
    solution = milp(
        cost,
        integrality=integers.astype(int),
        bounds=bounds,
        constraints=rows,
        options={
            "mip_rel_gap": gap,
            "time_limit": seconds,
            "node_limit": nodes or 2**31 - 1,
            # A presolve also leads to points that HiGHS repairs with a message, often when minimizing a cost.
            "presolve": gap == _ROUGHLY,
        },
    )
    if solution.status == _LIMIT_REACHED and "time limit" in solution.message.lower():
        raise OutOfTime
    return _Answer(None if solution.x is None else np.asarray(solution.x), solution.status == _INFEASIBLE)
