"""The survey's search space S, and the points of it at which the user's functions may be called."""

import dataclasses

import numpy as np

from .._base.types import BoolArray, FloatArray
from .._base.violations import violations
from .._input import LinearSystem
from .._space.feasibility.linear import reduce_space
from .._space.integer import nearest_integer_point, with_integer_bounds

_ROUNDING = 1e-10  # Relative, and a tenth of the error that a run allows in a linear constraint.


class SearchSpace:
    """The bounds, cut by the linear equalities among continuous variables, which no sample would meet."""

    def __init__(self, system: LinearSystem) -> None:
        self.system = with_integer_bounds(system)
        is_equal = system.row_lower == system.row_upper
        # One row g <= 0 for each finite limit, or h = 0, as `Rows` has for the nonlinear constraints.
        sides = np.array([np.isfinite(system.row_upper), np.isfinite(system.row_lower) & ~is_equal])
        rows, side = np.nonzero(sides.T)
        signs = 1.0 - 2.0 * side
        self._normals = system.matrix[rows] * signs[:, None]
        self._limits = np.array([system.row_upper, system.row_lower])[side, rows] * signs
        self.equalities: BoolArray = is_equal[rows]
        self.names = [system.row_names[row] for row in rows]

        flat = is_equal & ~system.matrix[:, system.integers].any(axis=1)
        # Equalities that conflict stay as constraints, which every sample then fails.
        space = reduce_space(_only(system, flat), None) or reduce_space(_only(system, flat & False), None)
        if space is None or space.is_open:
            open_sides = np.flatnonzero(np.isinf(system.upper - system.lower))
            raise ValueError(
                f"bounds must be finite to measure a share of them, but bounds[{open_sides[0]}] is not"
            )
        self._space = space

    def sample(self, count: int, rng: np.random.Generator) -> FloatArray:
        xs, system = self._space.expand(self._space.polytope.sample(count, rng)), self.system
        lower, upper = system.lower[system.integers], system.upper[system.integers]
        xs[:, system.integers] = lower + np.floor((upper - lower + 1) * rng.random((count, len(lower))))
        return xs

    def residuals(self, xs: FloatArray) -> FloatArray:
        return np.asarray(xs @ self._normals.T - self._limits)

    def violations(self, xs: FloatArray) -> FloatArray:
        """By linear row, with rounding errors set to 0."""
        excess = violations(self.residuals(xs), self.equalities)
        return np.where(excess > _ROUNDING * np.abs(xs) @ np.abs(self._normals).T, excess, 0.0)

    def is_within_bounds(self, xs: FloatArray) -> BoolArray:
        """For each variable of each point; an integer must also be whole."""
        system = self.system
        return np.asarray(
            (xs >= system.lower) & (xs <= system.upper) & ((xs == np.rint(xs)) | ~system.integers)
        )

    def allowed_points(self) -> FloatArray:
        """One point that meets every linear constraint, or none, where sampling has found none."""
        system = self.system
        if (space := reduce_space(system, None)) is None:
            return np.empty((0, len(system.lower)))
        xs = space.expand(space.polytope.centre[None])
        if system.integers.any():
            whole = nearest_integer_point(system, xs[0])
            xs = xs if whole is None else whole[None]
        return np.asarray(xs[self.is_within_bounds(xs).all(axis=1) & ~self.violations(xs).any(axis=1)])


def _only(system: LinearSystem, rows: BoolArray) -> LinearSystem:
    return dataclasses.replace(
        system,
        matrix=system.matrix[rows],
        row_lower=system.row_lower[rows],
        row_upper=system.row_upper[rows],
        row_names=tuple(name for name, is_kept in zip(system.row_names, rows, strict=True) if is_kept),
    )
