"""The space that a run searches: the free variables, in a polytope that can grow and has a focus."""

import dataclasses

import numpy as np

from .._base.types import EPS, BoolArray, FloatArray
from .elimination import Elimination
from .interior import analytic_centre, is_interior, largest_ball
from .polytope import Polytope, row_rounding
from .scales.guess import NO_LIMIT

_LEAST_RADIUS = 10.0  # It only adds room to explore: steps and tolerances follow the scales.
_RADIUS = 3.0  # Of a window or an open box, in sizes.
_WIDE = 1e3  # A range of more sizes than this gets a window.
_NEAR_FACET = 0.05
_GROWTH = 3.0
_FARTHEST = 1e15
_DECADES = 1e4


class ReducedSpace:
    """Maps between the user's variables and the polytope of the free ones.

    A side of a range that nothing limits is open: the polytope has an artificial bound that `grow` moves out.

    Attributes:
        ranges: The true limits of the free variables, which may be infinite.
        units: Their sizes according to the problem's statement.
    """

    def __init__(
        self,
        elimination: Elimination,
        bounds: tuple[FloatArray, FloatArray],
        ranges: tuple[FloatArray, FloatArray],
        facets: tuple[FloatArray, FloatArray, BoolArray],
        interior: FloatArray,
        anchor: FloatArray,
        integers: BoolArray,
        units: FloatArray,
        logs: BoolArray | None = None,
    ) -> None:
        """`bounds`, `units` and `logs` are on the user's variables, the rest on the free ones. Open sides lie
        around `anchor`. `facets` are the normals, the limits, and which come from the user's rows.
        """
        self.elimination = elimination
        self.ranges = ranges
        self.all_units = units
        self.units = units = units[elimination.free]
        self.bounds = bounds
        self._facets = facets
        self._integers = integers if integers.any() else None
        anchor = np.clip(anchor, *ranges)
        radius = np.maximum(_LEAST_RADIUS, _RADIUS * np.maximum(np.abs(anchor), units * (anchor == 0)))
        lower = np.where(ranges[0] > -NO_LIMIT, ranges[0], np.minimum(anchor, interior) - radius)
        upper = np.where(ranges[1] < NO_LIMIT, ranges[1], np.maximum(anchor, interior) + radius)
        lower, upper = np.maximum(lower, ranges[0]), np.minimum(upper, ranges[1])
        self._open = lower > ranges[0], upper < ranges[1]
        self.is_open = bool(np.any(self._open))
        self._horizon = self._horizon_of(lower, upper)
        self._focus: tuple[FloatArray, FloatArray] | None = None
        near, far = np.sort(np.abs(ranges), axis=0)
        decades = (np.sign(ranges[0]) == np.sign(ranges[1])) & (far >= _DECADES * near) & (far < NO_LIMIT)
        self._declared = np.zeros(len(near), bool) if logs is None else logs[elimination.free]
        decades = (decades & ~integers) | self._declared
        decades &= ~elimination.slopes.any(axis=0) & (near > 0)
        self._decades = decades if decades.any() else None
        self.polytope = self._built(lower, upper, interior)

    def expand(self, points: FloatArray) -> FloatArray:
        """The user's variables at each point, exactly within their bounds."""
        full = self.elimination.expand(points)
        basic = self.elimination.basic
        if len(basic):
            # A value within rounding of its bound is set on it: to a fixed cost, 1e-17 is not 0.
            sizes = np.abs(points) @ np.abs(self.elimination.slopes).T + np.abs(
                self.elimination.offset[basic]
            )
            values, lower, upper = full[:, basic], self.bounds[0][basic], self.bounds[1][basic]
            values = np.where(values - lower <= 32 * EPS * sizes, lower, values)
            full[:, basic] = np.where(upper - values <= 32 * EPS * sizes, upper, values)
        return full

    def grow(self, point: FloatArray) -> bool:
        """Move out each artificial bound that `point` is near or beyond, and say whether any moved."""
        if not self.is_open:
            return False
        old = self.polytope
        down = (old.lower > self.ranges[0]) & (point - old.lower < _NEAR_FACET * old.width)
        up = (old.upper < self.ranges[1]) & (old.upper - point < _NEAR_FACET * old.width)
        if self.is_exhausted or not (down | up).any():
            return False
        lower = np.where(down, np.minimum(old.lower, point) - _GROWTH * old.width, old.lower)
        upper = np.where(up, np.maximum(old.upper, point) + _GROWTH * old.width, old.upper)
        self.polytope = self._built(
            np.maximum(lower, self.ranges[0]), np.minimum(upper, self.ranges[1]), old.centre
        )
        return True

    @property
    def assumed_decades(self) -> BoolArray:
        """The variables that span decades by their ranges alone, and not by the user's word."""
        return np.asarray((self._decades is not None and self._decades) & ~self._declared)

    def drop_decades(self, variables: BoolArray) -> None:
        if self._decades is not None:
            self._decades = decades if (decades := self._decades & ~variables).any() else None
            self.polytope = dataclasses.replace(self.polytope, decades=self._decades)

    def make_room(self, sizes: FloatArray) -> None:
        """Open the box to variables that have proved this large, which is no sign of running away."""
        old = self.polytope
        lower = np.maximum(np.minimum(old.lower, -_RADIUS * sizes), self.ranges[0])
        upper = np.minimum(np.maximum(old.upper, _RADIUS * sizes), self.ranges[1])
        if (upper - lower > 2 * old.width).any():
            self._horizon = np.maximum(self._horizon, self._horizon_of(lower, upper))
            self.polytope = self._built(lower, upper, old.centre)

    def focus(self, point: FloatArray, sizes: FloatArray) -> None:
        """Put a window around `point` where the ranges are far wider than `sizes`, unless one fits."""
        old = self.polytope
        is_wide = old.width > _WIDE * sizes
        focus = (point, np.where(is_wide, sizes, np.inf)) if is_wide.any() else None
        if focus is None and self._focus is None:
            return
        if focus is not None and self._focus is not None:
            centre, earlier = self._focus
            ratios = np.minimum(focus[1], old.width / _WIDE) / np.minimum(earlier, old.width / _WIDE)
            if (np.abs(point - centre) < _RADIUS * earlier).all() and (np.abs(np.log(ratios)) < 1.5).all():
                return
        self._focus = focus
        self.polytope = self._built(old.lower, old.upper, old.centre)

    @property
    def is_exhausted(self) -> bool:
        """Whether the box has grown so far that the problem counts as unbounded."""
        return self.is_open and bool((self.polytope.width > self._horizon).any())

    def is_far(self, point: FloatArray) -> bool:
        """Whether `point` has followed the artificial bounds out to the end of their growth."""
        return bool((np.abs(point) > 1e-3 * self._horizon)[self._open[0] | self._open[1]].any())

    def _horizon_of(self, lower: FloatArray, upper: FloatArray) -> FloatArray:
        return np.where(np.isfinite(self.ranges[1] - self.ranges[0]), np.inf, _FARTHEST * (upper - lower))

    def _built(self, lower: FloatArray, upper: FloatArray, interior: FloatArray) -> Polytope:
        normals, limits, is_row = self._facets
        low, high, sizes = lower, upper, np.minimum(np.maximum(-lower, upper), _WIDE * self.units)
        if (window := self._window(lower, upper)) is not None:
            low, high, interior = window
            sizes = np.minimum(np.maximum(-lower, upper), 10 * np.maximum(-low, high))
        # The user's rows are tightened by a rounding error, so that a point on one meets it exactly.
        margin = 3 * row_rounding(normals, limits, sizes) * is_row
        limits = limits - np.minimum(margin, 0.1 * (limits - normals @ interior))
        centre = analytic_centre(interior, low, high, normals, limits)
        inner = (
            None if window is None else Polytope(low, high, normals, limits, centre, self._integers, sizes)
        )
        return Polytope(lower, upper, normals, limits, centre, self._integers, sizes, inner, self._decades)

    def _window(
        self, lower: FloatArray, upper: FloatArray
    ) -> tuple[FloatArray, FloatArray, FloatArray] | None:
        """Its ranges, and a point inside."""
        if self._focus is None:
            return None
        (point, sizes), facets = self._focus, self._facets[:2]
        lower, upper = np.maximum(lower, point - _RADIUS * sizes), np.minimum(upper, point + _RADIUS * sizes)
        inside = (lower + upper) / 2
        if not is_interior(inside, lower, upper, *facets):
            ball = largest_ball(lower, upper, *facets, point, upper - lower)
            if ball is None or not is_interior(inside := ball.centre, lower, upper, *facets):
                return None
        return lower, upper, inside
