"""Finding the inside of a polytope, or that it has none."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from .._types import BoolArray, FloatArray
from .ellipsoid import Ellipsoid
from .lp import solve_lp


@dataclass(frozen=True, eq=False)
class Ball:
    """The largest ball inside, in scaled coordinates; its radius is negative if the set is empty.

    `weights` are the LP's multipliers for the rows, then the lower bounds, then the upper bounds. If the
    radius is 0, the walls with weight are met with equality at every point of the set.
    """

    centre: FloatArray
    radius: float
    weights: FloatArray


def largest_ball(
    lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray, scale: FloatArray
) -> Ball | None:
    """Solve the Chebyshev LP, up to a radius of 1. None if the solver fails."""
    count = len(lower)
    origin = np.clip(0.0, lower, upper)
    norms = np.linalg.norm(normals * scale, axis=1)
    identity = scipy.sparse.identity(count, format="csr")
    rows = scipy.sparse.csr_matrix(normals * scale / norms[:, None])
    walls = scipy.sparse.vstack([rows, -identity, identity], format="csr")
    room = np.concatenate(
        [(limits - normals @ origin) / norms, (origin - lower) / scale, (upper - origin) / scale]
    )
    finite = np.flatnonzero(room < 1e15)
    vertex = solve_lp(
        np.append(np.zeros(count), -1.0),
        scipy.sparse.hstack([walls[finite], scipy.sparse.csr_matrix(np.ones((len(finite), 1)))]),
        room[finite],
        np.full(count + 1, -np.inf),
        np.append(np.full(count, np.inf), 1.0),
    )
    if vertex is None:
        return None
    weights = np.zeros(len(room))
    weights[finite] = vertex.weights
    return Ball(origin + scale * vertex.x[:-1], float(vertex.x[-1]), weights)


def clear_walls(
    point: FloatArray, lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray
) -> BoolArray:
    """Which rows, lower bounds and upper bounds are further off than rounding could explain."""
    clear = 1e-12 * np.abs(point)
    rows = limits - normals @ point > np.abs(normals) @ clear + 1e-12 * np.abs(limits)
    return np.concatenate([rows, point - lower > clear, upper - point > clear])


def is_interior(
    point: FloatArray, lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray
) -> bool:
    return bool(clear_walls(point, lower, upper, normals, limits).all())


def analytic_centre(
    point: FloatArray, lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray
) -> FloatArray:
    """Move an interior point to near the minimum of the walls' log barrier, by Newton steps."""
    if not len(limits):
        return (lower + upper) / 2
    for _ in range(60):
        slack = limits - normals @ point
        gradient = 1 / (upper - point) - 1 / (point - lower) + (1 / slack) @ normals
        step = -Ellipsoid.at(point, lower, upper, normals, limits).solve(gradient)
        if -gradient @ step < max(0.05, 1e-3 * len(point)):
            break
        usage = np.concatenate([normals @ step / slack, step / (upper - point), -step / (point - lower)])
        lengths = np.geomspace(min(0.5, 0.01 / usage.max()), 0.9 / usage.max(), 30)
        moved = point + lengths[np.log1p(-lengths[:, None] * usage).sum(axis=1).argmax()] * step
        if not is_interior(moved, lower, upper, normals, limits):
            break
        point = moved
    return point
