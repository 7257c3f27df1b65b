"""Bringing many points into a polytope at once, without stopping them at the first wall."""

import numpy as np

from .._types import FloatArray
from .polytope import Polytope

_ROUNDS = 8


def slide(polytope: Polytope, points: FloatArray, origins: FloatArray) -> FloatArray:
    """Project each point onto the wall that it crosses most, a few times; what is still outside then backs
    off towards its origin, which must be inside. Cheaper than the nearest point, and close to it.
    """
    points = polytope.clip(points)
    if not len(polytope.limits):
        return points
    norms, left = polytope.wall_norms, np.arange(len(points))
    for _ in range(_ROUNDS):
        outside = points[left]
        depths = polytope.slack(outside) / norms
        walls = depths.argmin(axis=1)
        depth = depths[np.arange(len(left)), walls]
        if not (crossed := depth < -1e-15).all():
            left, outside, walls, depth = left[crossed], outside[crossed], walls[crossed], depth[crossed]
        if not len(left):
            return points
        inward = -polytope.normals[walls] * polytope.width / norms[walls, None]
        # A variable on a bound cannot help, so the others go further.
        inward *= np.where(inward > 0, outside < polytope.upper, outside > polytope.lower)
        lengths = -depth / np.maximum((inward * inward).sum(axis=1), 1e-12)
        points[left] = polytope.clip(outside + lengths[:, None] * inward * polytope.width)
    points[left] = polytope.move(origins[left], points[left] - origins[left])
    return points
