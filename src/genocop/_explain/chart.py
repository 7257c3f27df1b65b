"""The coordinates of the explanation's models, which do not depend on the variables' units."""

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._input.coding import Code

_FINE = 100  # Steps in a range, from which a variable moves as a real does.
_DECADES = 30.0  # The ratio of a catalogue's ends from which its sizes count by their logarithms.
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
        ends: tuple[FloatArray, FloatArray],
        design: FloatArray,
        strides: FloatArray,
        logs: BoolArray,
    ) -> None:
        lower, upper = ends
        is_listed = np.array([bool(code.options) for code in codes])
        is_category = np.array([code.kind == "flags" for code in codes])
        self.steps: FloatArray = np.array([0.0 if code.is_continuous else code.unit for code in codes])
        self.ordered = np.flatnonzero(~is_category & (lower < upper))
        self.categories = np.flatnonzero(is_category & (lower < upper))
        self._counts = [len(codes[variable].options) for variable in self.categories]
        self.owners = np.append(self.ordered, np.repeat(self.categories, self._counts))
        self.moving = np.flatnonzero((~is_listed & (upper - lower >= _FINE * self.steps))[self.ordered])
        logs = (logs | (is_listed & (lower > 0) & (upper > _DECADES * lower))) & (lower * upper > 0)
        self._logs = (logs & np.isfinite(upper - lower))[self.ordered]
        self._origin = design[self.ordered]
        lengths = np.where(np.isfinite(strides) & (self.steps == 0), strides, upper - lower)
        lengths = np.where(lengths < 1e29, lengths, np.maximum(10 * np.abs(design), 10 * self.steps))
        lengths = np.where(lengths > 0, lengths, 1.0)[self.ordered]
        self._lengths = np.where(self._logs, np.abs(np.log(upper / lower))[self.ordered], lengths)

    def of(self, xs: FloatArray) -> FloatArray:
        numbers = xs[:, self.ordered]
        offsets = numbers - self._origin
        if self._logs.any():
            offsets[:, self._logs] = np.log(numbers[:, self._logs] / self._origin[self._logs])
        options = zip(self.categories, self._counts, strict=True)
        flags = [_OPTION * (xs[:, [variable]] == np.arange(count)) for variable, count in options]
        return np.hstack([offsets / self._lengths, *flags])

    def numbers(self, place: FloatArray, x: FloatArray) -> FloatArray:
        """The point at a place, with the categories and the fixed variables of `x`."""
        offsets, x = place[: len(self.ordered)] * self._lengths, x.copy()
        x[self.ordered] = np.where(self._logs, self._origin * np.exp(offsets), self._origin + offsets)
        return x

    def rates(self, x: FloatArray) -> FloatArray:
        """The derivative of each ordered variable by its coordinate."""
        return np.asarray(self._lengths * np.where(self._logs, x[self.ordered], 1.0))
