"""The Dikin ellipsoid: the shape of a polytope as seen from a point inside it."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg

from .._base.types import FloatArray


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    """A factor L with L Lᵀ = H⁻¹, for the Hessian H of the constraints' log barrier.

    It is a diagonal with a low-rank correction, so that few rows cost little in many variables.
    """

    radii: FloatArray
    axes: FloatArray
    shrinkage: FloatArray

    @classmethod
    def at(
        cls, point: FloatArray, lower: FloatArray, upper: FloatArray, normals: FloatArray, limits: FloatArray
    ) -> "Ellipsoid":
        radii = 1 / np.hypot(1 / (point - lower), 1 / (upper - point))
        if not len(limits):
            return cls(radii, normals, limits)
        facets = normals * radii / (limits - normals @ point)[:, None]
        _, values, axes = scipy.linalg.svd(facets, full_matrices=False)
        return cls(radii, axes, 1 - 1 / np.hypot(1.0, values))

    def stretch(self, vectors: FloatArray) -> FloatArray:
        """L v for each row: maps the unit ball onto the ellipsoid."""
        return self._squeeze(vectors) * self.radii

    def solve(self, gradient: FloatArray) -> FloatArray:
        """H⁻¹ g."""
        return self.stretch(self._squeeze(gradient * self.radii))

    def _squeeze(self, vectors: FloatArray) -> FloatArray:
        return vectors - (vectors @ self.axes.T * self.shrinkage) @ self.axes
