"""Linear constraints with integer variables, by scipy's mixed-integer solver."""

import dataclasses

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from .._input import LinearSystem
from .._types import BoolArray, FloatArray

_MOST_TESTED = 60
_INFEASIBLE = 2


def with_integer_bounds(system: LinearSystem) -> LinearSystem:
    lower = np.where(system.integers, np.ceil(system.lower), system.lower)
    return dataclasses.replace(
        system, lower=lower, upper=np.where(system.integers, np.floor(system.upper), system.upper)
    )


def nearest_integer_point(
    system: LinearSystem, x: FloatArray, scale: FloatArray, nodes: int | None = None
) -> FloatArray | None:
    """A feasible point near `x`, by the sum of |difference| / scale. None if the solver finds none.

    `nodes` limits the work; unlike a time limit, it gives the same answer on every run.
    """
    count, identity = len(x), scipy.sparse.identity(len(x), format="csr")
    matrix, lower, upper = _normalized(system)
    on_x = scipy.sparse.vstack([matrix, identity, -identity], format="csr")
    on_distance = scipy.sparse.vstack(
        [scipy.sparse.csr_matrix((len(lower), count)), -identity, -identity], format="csr"
    )
    distances = scipy.sparse.hstack([on_x, on_distance], format="csr")
    endless = np.full(2 * count, np.inf)
    solution = milp(
        np.concatenate([np.zeros(count), scale.min() / scale]),
        integrality=np.concatenate([system.integers, np.zeros(count, dtype=bool)]).astype(int),
        bounds=Bounds(np.append(system.lower, np.zeros(count)), np.append(system.upper, endless[:count])),
        constraints=LinearConstraint(distances, np.append(lower, -endless), np.concatenate([upper, x, -x])),
        options={"mip_rel_gap": 0.5} if nodes is None else {"mip_rel_gap": 0.5, "node_limit": nodes},
    )
    if solution.x is None:
        return None
    found = np.asarray(solution.x)[:count]
    return np.where(system.integers, np.rint(found), found)


def integer_conflict(system: LinearSystem) -> list[str]:
    """The rows that no integers meet within the bounds: a minimal set, unless there are very many."""
    rounded = with_integer_bounds(system)
    if len(empty := np.flatnonzero(rounded.lower > rounded.upper)):
        return [
            f"bounds[{empty[0]}] (no integer from {system.lower[empty[0]]:g} to {system.upper[empty[0]]:g})"
        ]
    kept = np.ones(len(system.row_names), dtype=bool)
    for row in range(len(kept) if len(kept) <= _MOST_TESTED else 0):
        kept[row] = False
        kept[row] = not _is_infeasible(rounded, kept)
    return [name for name, is_kept in zip(system.row_names, kept, strict=True) if is_kept]


def _is_infeasible(system: LinearSystem, kept: BoolArray) -> bool:
    if not kept.any():
        return False
    matrix, lower, upper = _normalized(system)
    solution = milp(
        np.zeros(len(system.lower)),
        integrality=system.integers.astype(int),
        bounds=Bounds(system.lower, system.upper),
        constraints=LinearConstraint(matrix[kept], lower[kept], upper[kept]),
        options={"node_limit": 10_000},
    )
    return bool(solution.status == _INFEASIBLE)


def _normalized(system: LinearSystem) -> tuple["scipy.sparse.csr_matrix[np.float64]", FloatArray, FloatArray]:
    """The solver's tolerances are absolute, so no row may be tiny, nor so large that it cannot be met."""
    sizes = np.abs(system.matrix).max(axis=1, initial=0.0)
    factors = np.where(sizes > 0, np.clip(sizes, 1.0, 1e6) / np.maximum(sizes, 1e-300), 1.0)
    return (
        scipy.sparse.csr_matrix(system.matrix * factors[:, None]),
        system.row_lower * factors,
        system.row_upper * factors,
    )
