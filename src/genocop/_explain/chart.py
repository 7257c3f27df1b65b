"""The coordinates of the explanation's models, which do not depend on the variables' units."""

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._input.coding import Code
from .._space.scales.guess import NO_LIMIT

_FINE = 100  # Steps in a range, from which a variable moves as a real does.
_WIDE = 3.0  # The ratio of a variable's bounds beyond which a log scale makes a difference.
_FLOOR = 0.01  # Of the design's value. Nearer to 0, an optional log scale becomes linear.
_OPTION = 0.5**0.5  # Two options lie a whole range apart.


class Chart:
    """A step of 1 crosses a variable's range. A category has a coordinate for each option, after the others.

    Attributes:
        ordered: The variables that have one coordinate each.
        categories: The variables that have one for each option. A fixed variable is in neither.
        owners: For each coordinate, its variable.
        moving: The coordinates along which a derivative makes sense.
        steps: For each variable, its resolution; 0 for a real.
    """

    def __init__(
        self,
        codes: tuple[Code, ...],
        ends: FloatArray,
        design: FloatArray,
        extents: FloatArray,
        logs: BoolArray,
        prefers_logs: bool,
    ) -> None:
        """`ends` are the bounds. Where one is missing, the design's value or the points' `extents` serve.

        With `prefers_logs`, all positive variables are on a log scale, which suits power laws.
        """
        lower, upper = ends
        is_listed = np.array([bool(code.options) for code in codes])
        is_category = np.array([code.kind == "flags" for code in codes])
        self.steps: FloatArray = np.array([0.0 if code.is_continuous else code.unit for code in codes])
        self.ordered = np.flatnonzero(~is_category & (lower < upper))
        self.categories = np.flatnonzero(is_category & (lower < upper))
        self._counts = [len(codes[variable].options) for variable in self.categories]
        self.owners = np.append(self.ordered, np.repeat(self.categories, self._counts)).astype(np.intp)
        self.moving = np.flatnonzero((~is_listed & (upper - lower >= _FINE * self.steps))[self.ordered])
        is_bounded = upper - lower < NO_LIMIT
        widths = np.where(is_bounded, upper - lower, np.maximum(extents, np.abs(design)))
        logs = logs & is_bounded & (lower * upper > 0)
        chosen = prefers_logs & is_bounded & (lower >= 0) & (upper > _WIDE * lower) & ~logs
        floors = _FLOOR * np.where(design > _FLOOR**2 * upper, design, upper)
        shifts = np.where(chosen, np.maximum(floors - lower, 0.0), 0.0)
        decades = np.abs(np.log((upper + shifts) / (lower + shifts)))
        self.logs: BoolArray = (logs | chosen)[self.ordered]
        self._origin = design[self.ordered]
        self._shifts = shifts[self.ordered]
        self._lengths = np.where(logs | chosen, decades, np.where(widths > 0, widths, 1.0))[self.ordered]

    def of(self, xs: FloatArray) -> FloatArray:
        offsets = xs[:, self.ordered] - self._origin
        if self.logs.any():
            offsets[:, self.logs] = np.log1p(offsets[:, self.logs] / (self._origin + self._shifts)[self.logs])
        options = zip(self.categories, self._counts, strict=True)
        flags = [_OPTION * (xs[:, [variable]] == np.arange(count)) for variable, count in options]
        return np.hstack([offsets / self._lengths, *flags])

    def numbers(self, place: FloatArray, x: FloatArray) -> FloatArray:
        """The point at a place, with the categories and the fixed variables of `x`."""
        offsets, x = place[: len(self.ordered)] * self._lengths, x.copy()
        stretched = (self._origin + self._shifts) * np.expm1(offsets)
        x[self.ordered] = self._origin + np.where(self.logs, stretched, offsets)
        return x

    def rates(self, x: FloatArray) -> FloatArray:
        """The derivative of each ordered variable by its coordinate."""
        return np.asarray(self._lengths * np.where(self.logs, x[self.ordered] + self._shifts, 1.0))
