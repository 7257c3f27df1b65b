"""Eliminating linear equalities, as GENOCOP does: some variables become functions of the others."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._base.types import EPS, BoolArray, FloatArray, IntArray
from .scales.guess import power_of_two

_RANK_TOLERANCE = 1e-11
_CONSISTENCY_TOLERANCE = 5e-10


@dataclass(frozen=True, eq=False)
class Elimination:
    """The map from free variables z to all variables: x[free] = z, x[basic] = offset[basic] + slopes @ z.

    The variables in neither set are fixed at their `offset`.
    """

    free: IntArray
    basic: IntArray
    slopes: FloatArray
    offset: FloatArray

    def expand(self, points: FloatArray) -> FloatArray:
        if len(self.free) == len(self.offset):
            return points.copy()
        full = np.empty((len(points), len(self.offset)))
        full[:] = self.offset
        full[:, self.free] = points
        full[:, self.basic] += points @ self.slopes.T
        return full

    def reduce(self, full: FloatArray) -> FloatArray:
        return full[..., self.free]

    def nearest(self, x: FloatArray, units: FloatArray) -> FloatArray:
        """The free variables of the point on the equalities that is nearest to `x`, in its own magnitudes."""
        point, sizes = self.reduce(x), np.where(x != 0, np.abs(x), units)
        misses = x[self.basic] - self.expand(point[None])[0, self.basic]
        if (np.abs(misses) <= 1e-12 * sizes[self.basic]).all():
            return point
        slopes = self.slopes * sizes[self.free] / sizes[self.basic, None]
        left, values, right = np.linalg.svd(slopes, full_matrices=False)
        return np.asarray(
            point
            + sizes[self.free] * ((misses / sizes[self.basic]) @ left * values / (1 + values**2) @ right)
        )

    def substitute(self, matrix: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Write matrix @ x as normals @ z + constants."""
        on_free, on_basic = matrix[:, self.free], matrix[:, self.basic]
        normals = on_free + on_basic @ self.slopes
        # What cancels must cancel exactly, or a row that the equalities imply would become a random facet.
        normals[np.abs(normals) <= 1e-13 * (np.abs(on_free) + np.abs(on_basic) @ np.abs(self.slopes))] = 0.0
        return normals, matrix @ self.offset


def eliminate(
    matrix: FloatArray,
    values: FloatArray,
    lower: FloatArray,
    upper: FloatArray,
    integers: BoolArray | None = None,
    units: FloatArray | None = None,
    x0: FloatArray | None = None,
) -> Elimination | None:
    """Solve matrix @ x = values, with x fixed where lower == upper. None if the rows conflict."""
    fixed = lower == upper
    offset = np.where(fixed, lower, 0.0)
    movable = np.flatnonzero(~fixed)
    rows, columns = _equilibrate(matrix[:, movable], 1.0 if units is None else units[movable])
    scaled = rows[:, None] * matrix[:, movable] * columns
    targets = rows * (values - matrix @ offset)
    widths = (
        upper - lower if x0 is None else np.minimum(upper - lower, np.where(x0 != 0, 10 * np.abs(x0), np.inf))
    )
    preference = _preference(widths[movable] / columns)
    weighted = scaled * np.maximum(preference, 1e-2)
    if integers is None or not integers[movable].any():
        pivots = independent_columns(weighted)
        if len(pivots) and preference.min() < 1e-2:
            pivots = np.sort(scipy.linalg.qr(scaled * preference, mode="r", pivoting=True)[1][: len(pivots)])
    else:
        pivots = _continuous_first(
            weighted, integers[movable], matrix[:, movable] * np.where(integers[movable], 1.0, columns)
        )
    others = np.setdiff1d(np.arange(len(movable)), pivots)
    slopes = np.zeros((len(pivots), len(others)))
    if len(pivots):
        kept = scipy.linalg.qr(scaled[:, pivots].T, mode="r", pivoting=True)[1][: len(pivots)]
        # LU rather than the QR factors: it is exact on the small integers of flow and balance rows.
        solved = np.linalg.solve(
            scaled[np.ix_(kept, pivots)], np.column_stack([-scaled[np.ix_(kept, others)], targets[kept]])
        )
        slopes = np.where(np.abs(solved[:, :-1]) > 8 * EPS, solved[:, :-1], 0.0)
        slopes *= columns[pivots, None] / columns[others]
        offset[movable[pivots]] = solved[:, -1] * columns[pivots]
    rounding = 64 * EPS * np.abs(targets).max(initial=0.0) / rows * scaled.any(axis=1)
    allowed = _CONSISTENCY_TOLERANCE * (np.abs(matrix) @ np.abs(offset) + np.abs(values)) + rounding
    if (np.abs(matrix @ offset - values) > allowed).any():
        return None
    return Elimination(movable[others], movable[pivots], slopes, offset)


def _equilibrate(matrix: FloatArray, units: FloatArray | float) -> tuple[FloatArray, FloatArray]:
    """Row and column factors, powers of two, so that units do not decide the rank."""
    sizes = np.abs(matrix) * units
    rows = 1 / power_of_two(sizes.max(axis=1, initial=0.0))
    return rows, units / power_of_two((rows[:, None] * sizes).max(axis=0, initial=0.0))


def _preference(widths: FloatArray) -> FloatArray:
    """Favour eliminating wide variables, whose bounds then cut the least off the others' box."""
    widest = widths[np.isfinite(widths)].max(initial=0.0)
    return np.clip(widths / (widest or 1.0), 1e-6, 2.0)


def _continuous_first(matrix: FloatArray, integers: BoolArray, unscaled: FloatArray) -> IntArray:
    """Independent columns with as few integers as can be, so that those depend on integers alone."""
    continuous = np.flatnonzero(~integers)[independent_columns(matrix[:, ~integers])]
    span = np.linalg.qr(matrix[:, continuous])[0] if len(continuous) else matrix[:, :0]
    rest = matrix[:, integers] - span @ (span.T @ matrix[:, integers])
    rest[:, np.linalg.norm(rest, axis=0) <= _RANK_TOLERANCE * np.linalg.norm(matrix[:, integers], axis=0)] = (
        0.0
    )
    # Solving for a variable with small coefficients leaves the fewest fractions.
    sizes = np.abs(
        unscaled[:, integers] / np.maximum(np.abs(unscaled).max(axis=1, keepdims=True), 1e-300)
    ).max(axis=0, initial=0.0)
    rest *= np.clip(sizes, 1e-3, 1.0) ** -0.5 / np.maximum(np.linalg.norm(rest, axis=0), 1e-300)
    whole = np.flatnonzero(integers)[independent_columns(rest)[: len(matrix) - len(continuous)]]
    return np.sort(np.concatenate([continuous, whole]))


def independent_columns(matrix: FloatArray) -> IntArray:
    if not matrix.any():
        return np.empty(0, dtype=np.intp)
    triangle, order = scipy.linalg.qr(matrix, mode="r", pivoting=True)
    diagonal = np.abs(np.diag(triangle))
    return np.sort(order[: np.count_nonzero(diagonal > _RANK_TOLERANCE * diagonal[0])]).astype(np.intp)
