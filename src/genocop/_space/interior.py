"""Finding the inside of a polytope, or that it has none."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse

from .._base.types import BoolArray, FloatArray
from .ellipsoid import Ellipsoid
from .lp import solve_lp
from .solvers import check_time

_NEAR = 1e6


@dataclass(frozen=True, eq=False)
class Ball:
    """The largest ball inside, in scaled coordinates; its radius is negative if the set is empty.

    `weights` are the LP's multipliers for the rows, then the lower bounds, then the upper bounds. If the
    radius is 0, the constraints with weight are tight at every point of the set. `row_weights` are
    those of the rows as they were given, before scaling.
    """

    centre: FloatArray
    radius: float
    weights: FloatArray
    row_weights: FloatArray


def largest_ball(
    lower: FloatArray,
    upper: FloatArray,
    normals: FloatArray,
    limits: FloatArray,
    origin: FloatArray,
    scale: FloatArray,
) -> Ball | None:
    """Solve the Chebyshev LP in (z − origin) / scale, up to a radius of 1. None if the solver fails."""
    count = len(lower)
    norms = np.linalg.norm(normals * scale, axis=1)
    identity = scipy.sparse.identity(count, format="csr")
    rows = scipy.sparse.csr_matrix(normals * scale / norms[:, None])
    facets = scipy.sparse.vstack([rows, -identity, identity], format="csr")
    room = np.concatenate(
        [(limits - normals @ origin) / norms, (origin - lower) / scale, (upper - origin) / scale]
    )
    program = scipy.sparse.hstack([facets, scipy.sparse.csr_matrix(np.ones((len(room), 1)))], format="csr")
    cost, endless = np.append(np.zeros(count), -1.0), np.full(count + 1, np.inf)
    # A vertex on a far facet has no digits left for the near ones, so those join only if they are crossed.
    for reach in (_NEAR, 1e15):
        kept = np.flatnonzero(room < reach)
        vertex = solve_lp(cost, program[kept], room[kept], -endless, np.append(endless[1:], 1.0))
        if vertex is None or (program @ vertex.x <= room)[room >= reach].all():
            break
    if vertex is None:
        return None
    weights = np.zeros(len(room))
    weights[kept] = np.where(vertex.weights > 1e-9, vertex.weights, 0.0)
    return Ball(origin + scale * vertex.x[:-1], float(vertex.x[-1]), weights, weights[: len(norms)] / norms)


def clear_facets(
    point: FloatArray, lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray
) -> BoolArray:
    """Which rows, lower bounds and upper bounds are further off than rounding could explain."""
    clear = 1e-12 * np.abs(point)
    rows = limits - normals @ point > np.abs(normals) @ clear + 1e-12 * np.abs(limits)
    return np.concatenate([rows, point - lower > clear, upper - point > clear])


def is_interior(
    point: FloatArray, lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray
) -> bool:
    return bool(clear_facets(point, lower, upper, normals, limits).all())


def analytic_centre(
    point: FloatArray, lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray
) -> FloatArray:
    """Move an interior point to near the minimum of the constraints' log barrier, by Newton steps."""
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
        check_time()
    return point
