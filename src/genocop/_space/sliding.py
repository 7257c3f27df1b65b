"""Bringing many points into a polytope at once, without stopping them at the first facet."""

import numpy as np

from .._base.types import FloatArray
from .polytope import Polytope


def slide(polytope: Polytope, points: FloatArray, origins: FloatArray) -> FloatArray:
    """Project each point onto the facet that it crosses most, a few times; what is still outside then backs
    off towards its origin, which must be inside. Cheaper than the nearest point, and close to it.
    """
    if not len(polytope.limits):
        return polytope.clip(points)
    # One point a column: NumPy is slow along short rows.
    lower, upper, width = polytope.lower[:, None], polytope.upper[:, None], polytope.span[:, None]
    normals, limits, inwards = polytope._unit_facets

    def clipped(columns: FloatArray) -> FloatArray:
        return np.minimum(np.maximum(columns, lower, out=columns), upper, out=columns)

    columns = clipped(points.T.copy())
    depths = limits - normals @ columns
    for _ in range(min(max(len(limits) // 2 + polytope.dimension // 20, 1), 8)):
        depth = depths.min(axis=0, initial=0.0)
        if depth.min(initial=0.0) > -1e-15:
            return columns.T.copy()
        inward = inwards.take(depths.argmin(axis=0), axis=1)
        # A variable on a bound cannot help, so the others go further.
        inward *= columns != np.where(inward > 0, upper, lower)
        inward *= depth / np.maximum(np.einsum("ij,ij->j", inward, inward), 1e-12)
        columns = clipped(columns - inward * width)
        depths = limits - normals @ columns
    # Both ends are within the ranges, so only the inequalities limit the way between them.
    room = np.maximum(limits - normals @ origins.T, 0.0)
    excess = (depths / (np.minimum(depths, -1e-15) - room) * (depths < -1e-15)).max(axis=0)
    return clipped(columns - excess * (columns - origins.T)).T.copy()
