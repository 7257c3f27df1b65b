"""Matching told points to those that a study knows."""

from collections.abc import Callable, Sequence

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._input import StandardForm

_DIGITS = 1e-10  # The relative change that writing to a text file and reading back may cause.
_STANDS_IN = 0.05  # Of each range. A told point this near to a pending one takes its place.
_COARSEST = 0.1001  # Of a range. A value such as 0 or 80 is no sign of a coarser rounding than this.
_COARSEST_OF_STEPS = 0.02  # With few steps, a round value is another setting.


class Matcher:
    """Each of the known points can be taken once. A method gives its place in the list, or None."""

    def __init__(self, form: StandardForm, known: Sequence[FloatArray]) -> None:
        self._form = form
        self._known = form.numbers(np.reshape(known, (-1, len(form.lower))))
        self.is_free = np.ones(len(known), dtype=bool)

    def same(self, x: FloatArray) -> int | None:
        sizes = np.abs(self._known).max(axis=0, initial=0.0)
        return self._take(x, lambda numbers: _DIGITS * sizes * ~_is_discrete(self._form))

    def rounded(self, x: FloatArray) -> int | None:
        return self._take(x, lambda numbers: 0.5001 * last_digits(self._form, numbers))

    def near(self, x: FloatArray) -> int | None:
        def reach(numbers: FloatArray) -> FloatArray:
            widths = _widths(self._form) * [code.kind != "flags" for code in self._form.codes]
            return _STANDS_IN * np.where(widths < np.inf, widths, np.maximum(abs(self._known), abs(numbers)))

        return self._take(x, reach)

    def _take(self, x: FloatArray, reach: Callable[[FloatArray], FloatArray]) -> int | None:
        if not self.is_free.any():
            return None
        numbers = self._form.numbers(x[None])[0]
        with np.errstate(over="ignore"):
            distances = (np.abs(self._known - numbers) / np.maximum(reach(numbers), 1e-300)).max(axis=1)
        distances[~self.is_free] = np.inf
        if distances.min(initial=np.inf) > 1:
            return None
        self.is_free[place := int(distances.argmin())] = False
        return place


def last_digits(form: StandardForm, numbers: FloatArray) -> FloatArray:
    """The unit of the last decimal digit of each of a point's numbers; 0 for an option of a `Choice`."""
    units, widths = [], _widths(form)
    steps = np.maximum(_COARSEST_OF_STEPS * widths, [code.unit for code in form.codes])
    coarsest = np.where(_is_discrete(form), steps, _COARSEST * widths)
    for number, most, code in zip(numbers.tolist(), coarsest.tolist(), form.codes, strict=True):
        digits, _, exponent = f"{number:.11e}".partition("e")
        unit = 10.0 ** (int(exponent) - len(digits.rstrip("0").partition(".")[2]))
        units.append(
            0.0 if code.options or not most else min(unit, 10.0 ** np.floor(np.log10(min(most, 1e300))))
        )
    return np.array(units)


def _widths(form: StandardForm) -> FloatArray:
    lower, upper = form.numbers(np.array([form.lower, form.upper]))
    return np.asarray(upper - lower)


def _is_discrete(form: StandardForm) -> BoolArray:
    return np.array([not code.is_continuous for code in form.codes])
