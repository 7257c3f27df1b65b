"""Components of the user's constraint functions that are taken to be linear, for as long as they act so."""

from dataclasses import dataclass

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray

TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Affine:
    """values[components] = matrix @ x + constants, among the values of all nonlinear constraints in a row."""

    components: IntArray
    matrix: FloatArray
    constants: FloatArray
    units: FloatArray
    """The variables' sizes, by which their rounding errors compare."""

    def __len__(self) -> int:
        return len(self.components)

    def predict(self, xs: FloatArray) -> FloatArray:
        return xs @ self.matrix.T + self.constants

    def sizes(self, xs: FloatArray) -> FloatArray:
        """The magnitude that rounding in each value is relative to."""
        terms = np.abs(xs) + 1e-4 * np.abs(xs / self.units).max(axis=-1, keepdims=True) * self.units
        return np.asarray(terms @ np.abs(self.matrix).T + np.abs(self.constants))

    def fits(self, xs: FloatArray, values: FloatArray, tolerance: float = TOLERANCE) -> BoolArray:
        """Which components match at all these points. `values` has a column for each component."""
        return np.asarray((np.abs(values - self.predict(xs)) <= tolerance * self.sizes(xs)).all(axis=0))

    def only(self, kept: BoolArray) -> "Affine":
        return Affine(self.components[kept], self.matrix[kept], self.constants[kept], self.units)


class NotAffine(BaseException):
    """Unwinds a search that rests on a component which has turned out not to be linear."""

    def __init__(self, remaining: Affine) -> None:
        super().__init__()
        self.remaining = remaining
