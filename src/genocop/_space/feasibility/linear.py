"""From linear constraints to a reduced space with an interior point."""

from dataclasses import dataclass

import numpy as np

from ..._base.types import EPS, BoolArray, FloatArray, IntArray
from ..._input import LinearSystem
from ..elimination import Elimination, eliminate
from ..interior import Ball, clear_facets, is_interior, largest_ball
from ..lp import implied_room
from ..ranges import close_ranges, propagate
from ..reduced import ReducedSpace
from ..scales.guess import NO_LIMIT, power_of_two, stated_sizes
from .convex import least_violation

_FLAT = 2e-10  # A set that is thinner, against the numbers that define it, counts as having no interior.
_THIN = 2e-8  # A slab that is thinner has no room for a finite difference, so its middle plane stands for it.
_ENDLESS = 1e150  # Sums and squares of a larger limit overflow.
_ZOOMS = 6

Box = tuple[FloatArray, FloatArray]


@dataclass(eq=False)
class _Limits:
    """Limits on the variables, followed by those on the rows. Equal limits make an equality."""

    lower: FloatArray
    upper: FloatArray

    def pin(self, items: IntArray, values: FloatArray) -> None:
        self.lower[items] = np.clip(values, self.lower[items], self.upper[items])
        self.upper[items] = self.lower[items]


@dataclass(frozen=True, eq=False)
class _Facets:
    """normals @ z <= limits, with the item of `_Limits` and the side that each row comes from."""

    normals: FloatArray
    limits: FloatArray
    items: IntArray
    is_upper: BoolArray
    constants: FloatArray
    """The size of the numbers that each limit was computed from."""


def reduce_space(system: LinearSystem, x0: FloatArray | None) -> ReducedSpace | None:
    """Eliminate the equalities, hidden ones too, and centre what remains. None if no point is found."""
    count = len(system.lower)
    matrix, limits = _fold_single_variable_rows(system)
    limits.lower[(limits.lower < -_ENDLESS) & (limits.upper > -_ENDLESS)] = -np.inf
    limits.upper[(limits.upper > _ENDLESS) & (limits.lower < _ENDLESS)] = np.inf
    units = stated_sizes(system, x0)
    if (limits.lower > limits.upper).any():
        return None
    # Each round pins at least one inequality, and so takes away a dimension.
    for _ in range(count + 1):
        lower, upper = limits.lower[:count], limits.upper[:count]
        equal = limits.lower[count:] == limits.upper[count:]
        values = limits.lower[count:][equal]
        elimination = eliminate(matrix[equal], values, lower, upper, system.integers, units, x0)
        facets = None if elimination is None else _facets(elimination, matrix, limits, units)
        if elimination is None or facets is None:
            return None
        free = elimination.free
        box = lower[free], upper[free]
        scale = np.minimum(box[1] - box[0], units[free])
        point = _interior_point(box, facets, scale)
        if point is None:
            if (found := _resolved_ball(box, facets, scale)) is None:
                return None
            ball, is_flat = found
            point, items = ball.centre, np.concatenate([facets.items, free, free])
            if is_flat:
                tight = ball.weights > 0
                sides = np.concatenate([facets.is_upper, np.zeros(len(free), bool), np.ones(len(free), bool)])
                limits.pin(items[tight], np.where(sides, limits.upper[items], limits.lower[items])[tight])
                continue
            blurred = ~clear_facets(point, *box, facets.normals, facets.limits)
            blurred[: len(facets.items)] |= _slab_facets(ball, box, facets, units[free])
            if len(near := items[blurred]):
                # The set has an inside, but too thin for floating point to tell these facets from it.
                x = elimination.expand(point[None])[0]
                limits.pin(near, np.concatenate([x, matrix @ x])[near])
                continue
        rows = facets.normals, facets.limits
        return ReducedSpace(
            elimination,
            (lower, upper),
            close_ranges(*propagate(*box, *rows), *rows, units[free]),
            (*rows, facets.items >= count),
            point,
            point if x0 is None else elimination.reduce(x0),
            system.integers[free],
            units,
            system.logs,
        )
    return None


def _resolved_ball(box: Box, facets: _Facets, scale: FloatArray) -> tuple[Ball, bool] | None:
    """A ball inside the set, and whether the set is flat. None if it is empty, or the solver fails.

    A radius near 0 may only mean that the scale is wrong. The multipliers, once checked, tell how
    much room there is, and so at what scale to look again.
    """
    origin, entries = np.clip(0.0, *box), np.abs(facets.normals)
    for _ in range(_ZOOMS):
        ball = largest_ball(*box, facets.normals, facets.limits, origin, scale)
        if ball is None or ball.radius > 1e3 * _THIN:
            return None if ball is None else (ball, False)
        weights = ball.row_weights
        room = implied_room(weights, facets.normals, facets.limits, *box)
        terms = weights @ entries
        reach = min(terms @ scale, weights @ facets.constants + terms @ np.abs(ball.centre))
        noise = _FLAT * reach + 16 * EPS * weights @ facets.constants
        if abs(room) <= noise or 0 < -room <= _typing_error(terms, box):
            return ball, True
        if room < 0:
            return None
        if ball.radius > _FLAT and room < np.inf:
            return ball, False
        if room < terms @ scale:
            origin, scale = np.clip(ball.centre, *box), scale * room / (terms @ scale)
        else:
            # The solver has dropped entries as too small, so their variables must be larger.
            lost = np.abs(weights @ facets.normals) * (ball.weights[len(weights) :].reshape(2, -1) == 0).all(
                axis=0
            )
            wanted = np.where(lost > 1e-13 * terms, terms @ scale / lost, 0.0)
            scale = np.minimum(np.maximum(scale, wanted), box[1] - box[0])
    return None


def _typing_error(terms: FloatArray, box: Box) -> float:
    """A limit such as 0.3 − 0.1 − 0.2 stands for 0, if it is rounding against both the bounds and 1."""
    width = box[1] - box[0]
    return float(16 * EPS * terms @ np.where(width < np.inf, np.minimum(width, 1.0), 0.0))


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


def _facets(
    elimination: Elimination, matrix: FloatArray, limits: _Limits, units: FloatArray
) -> _Facets | None:
    """The inequalities and eliminated variables' bounds, in the free variables. None if one fails."""
    count, basic = len(elimination.offset), elimination.basic
    rows = np.flatnonzero(limits.lower[count:] < limits.upper[count:])
    on_rows, row_constants = elimination.substitute(matrix[rows])
    items = np.concatenate([basic, count + rows])
    normals = np.vstack([elimination.slopes, on_rows])
    constants = np.concatenate([elimination.offset[basic], row_constants])
    # An offset that should be 0 carries the rounding error of the others.
    offsets = np.abs(elimination.offset) + 1e-4 * np.abs(elimination.offset / units).max() * units
    sizes = np.concatenate([offsets[basic], np.abs(matrix[rows]) @ offsets])
    normals = np.vstack([normals, -normals])
    room = np.concatenate([limits.upper[items] - constants, constants - limits.lower[items]])
    constant = ~normals.any(axis=1)
    if (room < -5e-10 * np.tile(sizes, 2))[constant].any():
        return None
    kept = np.isfinite(room) & ~constant
    norms = power_of_two(np.abs(normals[kept]).max(axis=1, initial=0.0))
    is_upper = np.arange(len(room)) < len(items)
    constants = (np.abs(room) + np.tile(sizes, 2))[kept] / norms
    return _Facets(
        normals[kept] / norms[:, None], room[kept] / norms, np.tile(items, 2)[kept], is_upper[kept], constants
    )


def _slab_facets(ball: Ball, box: Box, facets: _Facets, units: FloatArray) -> BoolArray:
    """The facets that confine the ball, if the set is far longer than it is thick, and not merely small."""
    lower, upper = propagate(*box, facets.normals, facets.limits)
    extent = np.abs(facets.normals) @ np.minimum(upper - lower, units)
    is_close = facets.limits - facets.normals @ ball.centre <= _THIN * extent
    return np.asarray(is_close & (ball.weights[: len(extent)] > 0))


def _guess(box: Box, scale: FloatArray) -> FloatArray:
    """The middle of each finite range, else a point near 0."""
    lower, upper = box
    is_bounded = np.maximum(-lower, upper) < NO_LIMIT
    near_zero = np.clip(0.0, lower + scale / 2, upper - scale / 2)
    return np.where(is_bounded, np.where(is_bounded, lower, 0.0) / 2 + upper / 2, near_zero)


def _interior_point(box: Box, facets: _Facets, scale: FloatArray) -> FloatArray | None:
    """The guess, or else the answer to problem (3), if it is clear of every facet."""
    guess, clearance = _guess(box, scale), 1e-6 * scale
    inner = (
        box[0] + clearance,
        box[1] - clearance,
        facets.normals,
        facets.limits - np.abs(facets.normals) @ clearance,
    )
    if not len(facets.limits) or is_interior(guess, *inner):
        return guess
    point = least_violation(*box, facets.normals, facets.limits, scale)
    return point if is_interior(point, *inner) else None
