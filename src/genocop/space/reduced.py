"""The space that a run searches: the free variables, in a polytope that can grow."""

import numpy as np

from .._types import EPS, BoolArray, FloatArray
from .elimination import Elimination
from .interior import analytic_centre
from .polytope import Polytope

_START_RADIUS = 10.0
_NEAR_WALL = 0.05
_GROWTH = 3.0
_FARTHEST = 1e15


class ReducedSpace:
    """Maps between the user's variables and the polytope of the free ones.

    A side of a range that nothing limits is open: the polytope has a wall there that `grow` moves out.
    """

    def __init__(
        self,
        elimination: Elimination,
        bounds: tuple[FloatArray, FloatArray],
        ranges: tuple[FloatArray, FloatArray],
        walls: tuple[FloatArray, FloatArray],
        interior: FloatArray,
        anchor: FloatArray,
        integers: BoolArray,
    ) -> None:
        """`bounds` are on the user's variables, the rest on the free ones. Open sides lie around `anchor`."""
        self.elimination = elimination
        self._bounds = bounds
        self._open = np.isinf(ranges[0]), np.isinf(ranges[1])
        self.is_open = bool(np.any(self._open))
        anchor = np.clip(anchor, *ranges)
        radius = np.maximum(_START_RADIUS, 2 * np.abs(anchor))
        lower = np.where(self._open[0], np.minimum(anchor, interior) - radius, ranges[0])
        upper = np.where(self._open[1], np.maximum(anchor, interior) + radius, ranges[1])
        self.polytope = Polytope(
            lower,
            upper,
            *walls,
            analytic_centre(interior, lower, upper, *walls),
            integers if integers.any() else None,
        )
        self._horizon = _FARTHEST * self.polytope.width

    def expand(self, points: FloatArray) -> FloatArray:
        """The user's variables at each point, exactly within their bounds."""
        full = self.elimination.expand(points)
        basic = self.elimination.basic
        if len(basic):
            # A value within rounding of its bound is set on it: to a fixed cost, 1e-17 is not 0.
            sizes = np.abs(points) @ np.abs(self.elimination.slopes).T + np.abs(
                self.elimination.offset[basic]
            )
            values, lower, upper = full[:, basic], self._bounds[0][basic], self._bounds[1][basic]
            values = np.where(values - lower <= 32 * EPS * sizes, lower, values)
            full[:, basic] = np.where(upper - values <= 32 * EPS * sizes, upper, values)
        return full

    def grow(self, point: FloatArray) -> bool:
        """Move out each open wall that `point` is near, and say whether any moved."""
        if not self.is_open:
            return False
        old = self.polytope
        down = self._open[0] & (point - old.lower < _NEAR_WALL * old.width)
        up = self._open[1] & (old.upper - point < _NEAR_WALL * old.width)
        if self.is_exhausted or not (down | up).any():
            return False
        lower, upper = old.lower - _GROWTH * old.width * down, old.upper + _GROWTH * old.width * up
        centre = analytic_centre(old.centre, lower, upper, old.normals, old.limits)
        self.polytope = Polytope(lower, upper, old.normals, old.limits, centre, old.integers)
        return True

    @property
    def is_exhausted(self) -> bool:
        """Whether the box has grown so far that the problem counts as unbounded."""
        return self.is_open and bool((self.polytope.width > self._horizon).any())

    def is_far(self, point: FloatArray) -> bool:
        """Whether `point` has followed the walls out to the end of their growth."""
        return bool((np.abs(point) > 1e-3 * self._horizon)[self._open[0] | self._open[1]].any())
