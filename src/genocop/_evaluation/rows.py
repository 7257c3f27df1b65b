"""From the values of the nonlinear constraints to residuals and violations."""

import copy
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._base.violations import violations
from .._input import NonlinearBlock
from .._input.arrays import stretch


class Rows:
    """One row g <= 0 for each finite limit of a constraint's component, or h = 0 where both limits meet."""

    def __init__(self, blocks: Sequence[NonlinearBlock], lengths: Sequence[int], ctol: float) -> None:
        def gather(arrays: list[FloatArray]) -> FloatArray:
            parts = zip(blocks, arrays, lengths, strict=True)
            return np.concatenate([np.empty(0), *(stretch(b.name, a, n, "values") for b, a, n in parts)])

        lower, upper = gather([b.lower for b in blocks]), gather([b.upper for b in blocks])
        keep = gather([b.keep_feasible.astype(np.float64) for b in blocks]) > 0
        edges = np.cumsum([0, *lengths])
        self.slices = [slice(start, end) for start, end in pairwise(edges)]
        self.lower = lower
        self.upper = upper
        self.component_count = len(lower)
        # A component with no limit keeps a row, since a NaN in it is still a violation.
        sides = np.array([np.isfinite(upper) | np.isinf(lower), np.isfinite(lower) & (lower < upper)])
        self.components, side = np.nonzero(sides.T)
        self.signs: FloatArray = 1.0 - 2.0 * side
        self.limits: FloatArray = np.minimum(np.array([upper, lower])[side, self.components], 1e300)
        self.widths: FloatArray = (upper - lower)[self.components]
        self.equalities: BoolArray = self.widths == 0
        self.is_simulated: BoolArray = (
            gather([np.full(1, float(b.fun is None)) for b in blocks])[self.components] > 0
        )
        self._has_equalities = bool(self.equalities.any())
        self.strict_tolerance: FloatArray = np.where(self.equalities, ctol, 0.0)
        self.guard: FloatArray | None = None
        """The violations up to which the objective may be called, if `keep_feasible` limits them."""
        if keep.any():
            self.guard = np.where(keep[self.components], self.strict_tolerance, np.inf)

    def only(self, kept: IntArray) -> "Rows":
        """The same layout with these rows alone."""
        part = copy.copy(self)
        for name in (
            "components",
            "signs",
            "limits",
            "widths",
            "equalities",
            "is_simulated",
            "strict_tolerance",
        ):
            setattr(part, name, getattr(self, name)[kept])
        part.guard = (
            self.guard[kept] if self.guard is not None and np.isfinite(self.guard[kept]).any() else None
        )
        return part

    def joined(self, parts: list[FloatArray]) -> FloatArray:
        """One point's values from those of each constraint, with NaN for one of another length."""
        values = np.full(self.component_count, np.nan)
        for own, part in zip(parts, self.slices, strict=True):
            if len(own) == part.stop - part.start:
                values[part] = own
        return values

    def residuals(self, values: FloatArray) -> FloatArray:
        # fmin turns NaN into inf.
        return np.asarray(np.fmin((values.take(self.components, axis=-1) - self.limits) * self.signs, np.inf))

    def violations(self, residuals: FloatArray) -> FloatArray:
        return violations(residuals, self.equalities) if self._has_equalities else np.maximum(residuals, 0.0)

    def admits(self, values: FloatArray, tolerance: FloatArray) -> BoolArray:
        return np.asarray((self.violations(self.residuals(values)) <= tolerance).all(axis=-1))

    def by_constraint(self, violations: FloatArray) -> list[FloatArray]:
        """One point's violations, as one array for each of the user's constraints."""
        by_component = np.zeros(self.component_count)
        np.maximum.at(by_component, self.components, violations)
        return [by_component[part] for part in self.slices]
