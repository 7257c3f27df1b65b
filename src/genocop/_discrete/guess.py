"""A kernel regression model that predicts the outputs at integer assignments not yet evaluated."""

import numpy as np
from scipy.linalg import lapack

from .._base.types import FloatArray
from .assignments import Assignments

_LATEST, _FITTED = 1500, 160  # The choices that a model may use, and the nearest of them that it does.
# The kernel's width, in median squared distances. So wide a kernel acts like a low-order polynomial.
_WIDTH = 4.0
_NUGGET = 1e-5
# Outputs are capped this many spreads above the median, or above 0 for a residual if that is more.
_TAIL = 3.0


class Guess:
    """Kernel regression of the outputs on the choices nearest to one.

    Attributes:
        worst: The values that replace failed outputs.
        spreads: How much each output varies among those choices.
    """

    def __init__(self, assignments: Assignments, centre: FloatArray, units: FloatArray) -> None:
        self._centre = centre
        self._units = units
        offsets = (assignments.choices[-_LATEST:] - centre) / units
        squares = np.einsum("ij,ij->i", offsets, offsets)
        count = min(_FITTED, 20 + 8 * len(centre))
        rows = np.argsort(squares, kind="stable")[:count]
        self._offsets = offsets[rows]
        self._squares = squares[rows]
        outputs = assignments.outputs[-_LATEST:][rows]
        self._rate = 1 / (_WIDTH * 2 * (np.median(self._squares) or 1.0))
        is_finite = np.isfinite(outputs)
        least = np.where(is_finite.any(axis=0), outputs.min(axis=0, where=is_finite, initial=np.inf), 0.0)
        most = np.maximum(outputs.max(axis=0, where=is_finite, initial=-np.inf), least)
        middle = np.median(np.where(is_finite, outputs, most), axis=0)
        self.spreads = np.where(
            middle > least, middle - least, np.where(most > least, most - least, np.abs(most))
        )
        self.spreads[self.spreads == 0] = 1.0
        self.worst = np.append(most[0], np.maximum(most[1:], 0.0)) + self.spreads
        ceilings = np.append(middle[0], np.maximum(middle[1:], 0.0)) + _TAIL * self.spreads
        outputs = np.minimum(np.where(is_finite, outputs, self.worst), ceilings)
        self._means = outputs.mean(axis=0)
        covariance = self._kernel(self._offsets) + _NUGGET * np.eye(len(rows))
        self._weights = lapack.dposv(covariance, np.nan_to_num(outputs - self._means))[1]

    def outputs(self, choices: FloatArray) -> FloatArray:
        return np.asarray(self._means + self._kernel((choices - self._centre) / self._units) @ self._weights)

    def slopes(self) -> FloatArray:
        """The gradient of the objective's model at the centre."""
        pulls = self._weights[:, 0] * np.exp(-self._rate * self._squares)
        return np.asarray(2 * self._rate * pulls @ self._offsets / self._units)

    def _kernel(self, offsets: FloatArray) -> FloatArray:
        squares = (
            np.einsum("ij,ij->i", offsets, offsets)[:, None] + self._squares - 2 * offsets @ self._offsets.T
        )
        return np.asarray(np.exp(-self._rate * squares))
