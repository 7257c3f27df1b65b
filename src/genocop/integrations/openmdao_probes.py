"""What a few runs show of a model: whether its derivatives are right, and its linear rows' coefficients.

A model of OpenMDAO gives total derivatives whether or not its parts have any, and calls a constraint linear
on its author's word. So both are checked.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

ROUNDING = 1e-12
_STEP, _MISMATCH = 1e-3, 1e-3


class Probes:
    """It runs the model at a random point near the start, since terms can vanish at the start itself."""

    def __init__(
        self, run: Callable[[Array], Array], start: Array, bounds: Array, is_integer: NDArray[np.bool_]
    ) -> None:
        self._run, (lower, upper) = run, bounds
        sizes = np.where(upper - lower < np.inf, upper - lower, np.maximum(np.abs(start), 1.0))
        room = np.where(upper - start >= start - lower, upper - start, lower - start)
        # Only the checks draw from it, so it need not follow the user's seed.
        shares = np.random.default_rng(0).uniform(0.5, 1.0, (2, len(start)))
        self.point: Array = start + 0.02 * shares[0] * np.clip(room, -sizes, sizes) * ~is_integer
        reach = 0.9 * shares[1] * np.clip(room, -sizes, sizes)
        self._strides = np.where(is_integer, np.sign(reach), reach / 2)
        self._leap = np.where(is_integer, np.sign(reach) * np.ceil(np.abs(reach)), reach)
        self.values = run(self.point)

    def confirm(self, totals: Array) -> bool:
        """Whether a central difference agrees with the total derivatives at `point`, in every row."""
        step = _STEP * self._strides
        change = (self._run(self.point + step) - self._run(self.point - step)) / 2
        allowed = _MISMATCH * np.abs(totals) @ np.abs(step) + ROUNDING * np.abs(self.values)
        return bool((np.abs(change - totals @ step) <= allowed).all())

    def coefficients(self, rows: NDArray[np.bool_], totals: Array | None) -> Array | None:
        """Those of the rows that are said to be linear, if they predict a distant point up to rounding."""
        values, strides, leap = self.values[rows], self._strides, self._leap
        change = self._run(self.point + leap)[rows] - values

        if np.isnan(change).any():
            return None

        def predicts(matrix: Array) -> bool:
            sizes = np.abs(matrix) @ (np.abs(self.point) + np.abs(leap)) + np.abs(values)
            return bool((np.abs(change - matrix @ leap) <= ROUNDING * sizes).all())

        if totals is not None and predicts(totals[rows]):
            return totals[rows]
        matrix = np.zeros((len(values), len(strides)))
        for at in np.flatnonzero(strides):
            moved = self.point + strides * (np.arange(len(strides)) == at)
            matrix[:, at] = (self._run(moved)[rows] - values) / strides[at]
        return matrix if predicts(matrix) else None
