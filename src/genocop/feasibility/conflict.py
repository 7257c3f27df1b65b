"""Why linear constraints cannot hold together."""

import numpy as np
import scipy.sparse

from .._input import LinearSystem
from .._types import FloatArray
from ..space.elimination import balance
from ..space.lp import solve_lp
from .convex import least_violation


def least_violating_point(system: LinearSystem) -> FloatArray:
    """The answer to problem (3) in the user's variables."""
    normals = np.vstack([system.matrix, -system.matrix])
    limits = np.concatenate([system.row_upper, -system.row_lower])
    finite = np.isfinite(limits)
    return least_violation(
        system.lower, system.upper, normals[finite], limits[finite], np.ones(len(system.lower))
    )


def find_conflict(system: LinearSystem) -> list[str]:
    """Name a minimal set of rows and bounds that conflict; empty if the conflict is within rounding.

    The extreme rays of Farkas' cone are exactly such sets (Gleeson and Ryan), and the simplex method ends
    on one.
    """
    count, row_count = len(system.lower), len(system.row_names)
    factors, units = balance(system.matrix)
    scaled = scipy.sparse.csr_matrix(system.matrix * factors[:, None] * units)
    rows = scipy.sparse.vstack([scaled, scipy.sparse.identity(count, format="csr")])
    limits = np.concatenate(
        [system.row_upper * factors, system.upper / units, -system.row_lower * factors, -system.lower / units]
    )
    # The solver's tolerances are absolute.
    if len(sizes := np.abs(limits[np.isfinite(limits) & (limits != 0)])):
        limits /= min(float(np.quantile(sizes, 0.25, method="lower")), 1.0)
    sides = np.flatnonzero(np.isfinite(limits))
    normals = scipy.sparse.vstack([rows, -rows], format="csr")[sides]
    vertex = solve_lp(
        limits[sides],
        scipy.sparse.vstack([normals.T, scipy.sparse.csr_matrix(np.ones((1, len(sides))))]),
        np.append(np.zeros(count), 1.0),
        np.zeros(len(sides)),
        np.full(len(sides), np.inf),
        equal=True,
    )
    if vertex is None or limits[sides] @ vertex.x >= 0:
        return []
    names = []
    for side in sorted(sides[vertex.x > 1e-13], key=lambda side: side % (row_count + count)):
        is_lower, item = divmod(int(side), row_count + count)
        if item < row_count:
            names.append(system.row_names[item])
        else:
            names.append(system.bound_name(item - row_count, bool(is_lower)))
    return names
