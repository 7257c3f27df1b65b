"""Why linear constraints cannot hold together."""

import numpy as np
import scipy.sparse

from ..._base.types import EPS, FloatArray
from ..._input import LinearSystem
from ..lp import implied_room, solve_lp
from ..scales.guess import natural_sizes, power_of_two, stated_sizes
from .convex import least_violation


def least_violating_point(system: LinearSystem) -> FloatArray:
    """The answer to problem (3) in the user's variables."""
    normals = np.vstack([system.matrix, -system.matrix])
    limits = np.concatenate([system.row_upper, -system.row_lower])
    finite = np.isfinite(limits)
    units = natural_sizes(system, None)
    return least_violation(system.lower, system.upper, normals[finite], limits[finite], units)


def find_conflict(system: LinearSystem) -> list[str]:
    """Name a minimal set of rows and bounds that conflict; empty unless the conflict is proved.

    The extreme rays of Farkas' cone are exactly such sets (Gleeson and Ryan), and the simplex method ends
    on one.
    """
    count, row_count = len(system.lower), len(system.row_names)
    units = stated_sizes(system, None)
    factors = 1 / power_of_two(np.abs(system.matrix * units).max(axis=1, initial=0.0))
    scaled = scipy.sparse.csr_matrix(system.matrix * factors[:, None] * units)
    rows = scipy.sparse.vstack([scaled, scipy.sparse.identity(count, format="csr")])
    limits = np.concatenate(
        [system.row_upper * factors, system.upper / units, -system.row_lower * factors, -system.lower / units]
    )
    # The solver's tolerances are absolute.
    if len(sizes := np.abs(limits[np.isfinite(limits) & (limits != 0)])):
        limits /= np.clip(np.quantile(sizes, 0.25, method="lower"), 1e-6, 1.0)
    sides = np.flatnonzero(limits < 1e15)
    normals = scipy.sparse.vstack([rows, -rows], format="csr")[sides]
    vertex = solve_lp(
        np.maximum(limits[sides], -1e15),
        scipy.sparse.vstack([normals.T, scipy.sparse.csr_matrix(np.ones((1, len(sides))))]),
        np.append(np.zeros(count), 1.0),
        np.zeros(len(sides)),
        np.full(len(sides), np.inf),
        equal=True,
    )
    if vertex is None:
        return []
    weights = np.zeros((2, row_count + count))
    weights.flat[sides] = np.where(vertex.x > 1e-13, vertex.x, 0.0)
    if not _is_proof(system, weights[:, :row_count] * factors):
        return []
    names = []
    for side in sorted(sides[vertex.x > 1e-13], key=lambda side: side % (row_count + count)):
        is_lower, item = divmod(int(side), row_count + count)
        if item < row_count:
            names.append(system.row_names[item])
        else:
            names.append(system.bound_name(item - row_count, bool(is_lower)))
    return names


def _is_proof(system: LinearSystem, weights: FloatArray) -> bool:
    """Whether the rows, with these weights on their upper and lower limits, add up to a contradiction."""
    sides, rows = np.nonzero(weights)
    signs, weights = 1.0 - 2.0 * sides, weights[sides, rows]
    limits = signs * np.array([system.row_upper, system.row_lower])[sides, rows]
    room = implied_room(weights, system.matrix[rows] * signs[:, None], limits, system.lower, system.upper)
    return room < -8 * EPS * float(weights @ np.abs(limits))
