"""Linear inequalities with `keep_feasible=True`, which must hold with no rounding error."""

from collections.abc import Callable

import numpy as np

from .._base.types import EPS, BoolArray, FloatArray
from .._input import LinearBlock
from .polytope import Polytope


class ExactRows:
    def __init__(self, blocks: list[LinearBlock], integers: BoolArray) -> None:
        normals, limits = [np.empty((0, len(integers)))], [np.empty(0)]
        for block in blocks:
            if block.matrix is not None and block.keep_feasible is not None:
                kept = (
                    block.keep_feasible & (block.lower < block.upper) & block.matrix[:, ~integers].any(axis=1)
                )
                normals += [block.matrix[kept], -block.matrix[kept]]
                limits += [block.upper[kept], -block.lower[kept]]
        self._normals = np.vstack(normals)
        self._limits = np.concatenate(limits)
        # The user's own sum may be in any order.
        terms = np.count_nonzero(self._normals, axis=1)[:, None]
        self._rounding = EPS * np.sqrt(terms) * np.abs(self._normals)

    def __bool__(self) -> bool:
        return bool(len(self._limits))

    def enforce(
        self, points: FloatArray, polytope: Polytope, expand: Callable[[FloatArray], FloatArray]
    ) -> FloatArray:
        """Draw the points that rounding could put beyond a row towards the centre, as little as will do."""
        has_room = self._holds(expand(polytope.centre[None]))[0]
        inward, points = (polytope.centre - points) * polytope.continuous, points.copy()
        failing = np.flatnonzero(~self._holds(expand(points))[:, has_room].all(axis=1))
        for share in EPS * 4.0 ** np.arange(14):
            if not len(failing):
                break
            moved = polytope.clip(points[failing] + share * inward[failing])
            holds = self._holds(expand(moved))[:, has_room].all(axis=1)
            points[failing[holds]], failing = moved[holds], failing[~holds]
        return points

    def _holds(self, xs: FloatArray) -> BoolArray:
        return np.asarray(xs @ self._normals.T + np.abs(xs) @ self._rounding.T <= self._limits)
