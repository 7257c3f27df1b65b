"""The range that linear rows leave to each variable."""

import numpy as np

from .._base.types import EPS, FloatArray
from .lp import implied_room, solve_lp

_MAX_RANGE_PROGRAMS = 40


def propagate(
    lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Narrow the ranges by interval arithmetic on normals @ z <= limits. No feasible point is cut off."""
    rows, columns = np.nonzero(normals)
    entries, count = normals[rows, columns], len(limits)
    rising = entries > 0
    for _ in range(10):
        least = entries * np.where(rising, lower[columns], upper[columns])
        endless = np.isinf(least)
        least[endless] = 0.0
        total, size = np.bincount(rows, least, count), np.bincount(rows, np.abs(least), count)
        room = (limits - total + 8 * EPS * (size + np.abs(limits)))[rows] + least
        known = np.bincount(rows, endless, count)[rows] == endless
        new_lower, new_upper = lower.copy(), upper.copy()
        np.minimum.at(new_upper, columns[known & rising], (room / entries)[known & rising])
        np.maximum.at(new_lower, columns[known & ~rising], (room / entries)[known & ~rising])
        # A range that closes means an empty or flat set, which an LP decides more reliably.
        if (new_upper - new_lower <= 1e-9 * np.minimum(np.abs(new_lower), np.abs(new_upper))).any():
            break
        settled = (new_upper - new_lower >= 0.9 * (upper - lower)).all()
        settled &= (np.isinf(new_lower) == np.isinf(lower)).all() & (
            np.isinf(new_upper) == np.isinf(upper)
        ).all()
        lower, upper = new_lower, new_upper
        if settled:
            break
    return lower, upper


def close_ranges(
    lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray, units: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Find by LP the finite ends that propagation missed, if there are few. The rest stay infinite."""
    ends, normals = np.array([lower, upper]) / units, normals * units
    blocked = np.array([(normals < 0).any(axis=0), (normals > 0).any(axis=0)])
    missing = np.argwhere(np.isinf(ends) & blocked)
    if 0 < len(missing) <= _MAX_RANGE_PROGRAMS:
        norms = np.abs(normals).max(axis=1)
        normals, limits = normals / norms[:, None], limits / norms
        for side, variable in missing:
            cost = np.zeros(len(lower))
            cost[variable] = 1 - 2 * side
            if (vertex := solve_lp(cost, normals, limits, ends[0], ends[1])) is not None:
                # The end is what the multipliers prove, whatever the solver has dropped.
                weights = np.append(np.maximum(vertex.weights, 0.0), 1.0)
                room = implied_room(weights, np.vstack([normals, cost]), np.append(limits, 0.0), *ends)
                ends[side, variable] = -cost[variable] * (room + 1e-6 * (1 + abs(room)))
    return ends[0] * units, ends[1] * units
