"""From linear constraints to a reduced space with an interior point."""

from dataclasses import dataclass

import numpy as np

from .._input import LinearSystem
from .._types import BoolArray, FloatArray, IntArray
from ..space.elimination import Elimination, eliminate
from ..space.interior import Ball, clear_walls, is_interior, largest_ball
from ..space.polytope import row_rounding
from ..space.ranges import close_ranges, propagate
from ..space.reduced import ReducedSpace
from .convex import least_violation

_FLAT = 2e-10  # A set that is thinner, in scaled coordinates, counts as having no interior.
_THIN = 2e-8  # A slab that is thinner has no room for a finite difference, so its middle plane stands for it.


@dataclass(eq=False)
class _Limits:
    """Limits on the variables, followed by those on the rows. Equal limits make an equality."""

    lower: FloatArray
    upper: FloatArray

    def pin(self, items: IntArray, values: FloatArray) -> None:
        self.lower[items] = np.clip(values, self.lower[items], self.upper[items])
        self.upper[items] = self.lower[items]


@dataclass(frozen=True, eq=False)
class _Walls:
    """normals @ z <= limits, with the item of `_Limits` and the side that each row comes from."""

    normals: FloatArray
    limits: FloatArray
    items: IntArray
    is_upper: BoolArray


def reduce_space(system: LinearSystem, x0: FloatArray | None) -> ReducedSpace | None:
    """Eliminate the equalities, hidden ones too, and centre what remains. None if no point is feasible."""
    count = len(system.lower)
    matrix, limits = _fold_single_variable_rows(system)
    if (limits.lower > limits.upper).any():
        return None
    # Each round pins at least one wall, and so takes away a dimension.
    for _ in range(count + 1):
        lower, upper = limits.lower[:count], limits.upper[:count]
        equal = limits.lower[count:] == limits.upper[count:]
        elimination = eliminate(matrix[equal], limits.lower[count:][equal], lower, upper, system.integers)
        walls = None if elimination is None else _walls(elimination, matrix, limits)
        if elimination is None or walls is None:
            return None
        free = elimination.free
        box = lower[free], upper[free]
        scale = np.minimum(box[1] - box[0], np.maximum(1.0, np.abs(np.clip(0.0, *box))))
        point = _interior_point(box, walls, scale, elimination.reduce(_guess(lower, upper)))
        if point is None:
            ball = largest_ball(*box, walls.normals, walls.limits, scale)
            if ball is None or ball.radius < -_FLAT:
                return None
            point, items = ball.centre, np.concatenate([walls.items, free, free])
            if ball.radius <= _FLAT:
                tight = ball.weights > 1e-9
                sides = np.concatenate([walls.is_upper, np.zeros(len(free), bool), np.ones(len(free), bool)])
                limits.pin(items[tight], np.where(sides, limits.upper[items], limits.lower[items])[tight])
                continue
            blurred = ~clear_walls(point, *box, walls.normals, walls.limits)
            if ball.radius <= _THIN:
                blurred[: len(walls.items)] |= _slab_walls(ball, box, walls)
            if len(near := items[blurred]):
                # The set has an inside, but too thin for floating point to tell these walls from it.
                x = elimination.expand(point[None])[0]
                limits.pin(near, np.concatenate([x, matrix @ x])[near])
                continue
        ranges = close_ranges(*propagate(*box, walls.normals, walls.limits), walls.normals, walls.limits)
        # The user's rows give up a rounding error, so that a point on one meets it with no tolerance.
        margin = 3 * row_rounding(walls.normals, walls.limits, *ranges) * (walls.items >= count)
        margin = np.minimum(margin, 0.1 * (walls.limits - walls.normals @ point))
        anchor = point if x0 is None else elimination.reduce(x0)
        return ReducedSpace(
            elimination,
            (lower, upper),
            ranges,
            (walls.normals, walls.limits - margin),
            point,
            anchor,
            system.integers[free],
        )
    return None


def _fold_single_variable_rows(system: LinearSystem) -> tuple[FloatArray, _Limits]:
    lower, upper = system.lower.copy(), system.upper.copy()
    single = np.count_nonzero(system.matrix, axis=1) == 1
    rows, variables = np.nonzero(system.matrix * single[:, None])
    ends = np.array([system.row_lower[rows], system.row_upper[rows]]) / system.matrix[rows, variables]
    np.maximum.at(lower, variables, ends.min(axis=0))
    np.minimum.at(upper, variables, ends.max(axis=0))
    # The division can leave limits that meet a rounding error apart.
    meet = np.isfinite(lower) & (np.abs(lower - upper) <= 1e-14 * np.abs(lower))
    lower[meet] = upper[meet] = np.clip(lower, system.lower, system.upper)[meet]
    return system.matrix[~single], _Limits(
        np.concatenate([lower, system.row_lower[~single]]), np.concatenate([upper, system.row_upper[~single]])
    )


def _walls(elimination: Elimination, matrix: FloatArray, limits: _Limits) -> _Walls | None:
    """The inequalities and eliminated variables' bounds, in the free variables. None if one fails."""
    count, basic = len(elimination.offset), elimination.basic
    rows = np.flatnonzero(limits.lower[count:] < limits.upper[count:])
    on_rows, row_constants = elimination.substitute(matrix[rows])
    items = np.concatenate([basic, count + rows])
    normals = np.vstack([elimination.slopes, on_rows])
    constants = np.concatenate([elimination.offset[basic], row_constants])
    # An offset that should be 0 carries the rounding error of the others.
    offsets = np.abs(elimination.offset) + 1e-4 * np.abs(elimination.offset).max()
    sizes = np.concatenate([offsets[basic], np.abs(matrix[rows]) @ offsets])
    normals = np.vstack([normals, -normals])
    room = np.concatenate([limits.upper[items] - constants, constants - limits.lower[items]])
    constant = ~normals.any(axis=1)
    if (room < -5e-10 * np.tile(sizes, 2))[constant].any():
        return None
    kept = np.isfinite(room) & ~constant
    norms = np.ldexp(1.0, np.frexp(np.abs(normals[kept]).max(axis=1, initial=0.0))[1])
    is_upper = np.arange(len(room)) < len(items)
    return _Walls(normals[kept] / norms[:, None], room[kept] / norms, np.tile(items, 2)[kept], is_upper[kept])


def _slab_walls(ball: Ball, box: tuple[FloatArray, FloatArray], walls: _Walls) -> BoolArray:
    """The walls that hem in the ball, if the set is far longer than it is thick, and not merely small."""
    lower, upper = propagate(*box, walls.normals, walls.limits)
    extent = np.abs(walls.normals) @ np.minimum(upper - lower, 1e300)
    is_close = walls.limits - walls.normals @ ball.centre <= _THIN * extent
    return np.asarray(is_close & (ball.weights[: len(extent)] > 1e-9))


def _guess(lower: FloatArray, upper: FloatArray) -> FloatArray:
    """The middle of each finite range, else a point near 0."""
    bounded = np.isfinite(lower) & np.isfinite(upper)
    middle = (np.where(bounded, lower, 0.0) + np.where(bounded, upper, 0.0)) / 2
    near_zero = np.clip(0.0, lower * (1 + 0.1 * np.sign(lower)) + 1, upper * (1 - 0.1 * np.sign(upper)) - 1)
    return np.asarray(np.where(bounded, middle, near_zero))


def _interior_point(
    box: tuple[FloatArray, FloatArray], walls: _Walls, scale: FloatArray, guess: FloatArray
) -> FloatArray | None:
    """The guess, or else the answer to problem (3), if it is clear of every wall."""
    clearance = 1e-6 * scale
    inner = (
        box[0] + clearance,
        box[1] - clearance,
        walls.normals,
        walls.limits - np.abs(walls.normals) @ clearance,
    )
    if not len(walls.limits) or is_interior(guess, *inner):
        return guess
    point = least_violation(*box, walls.normals, walls.limits, scale)
    return point if is_interior(point, *inner) else None
