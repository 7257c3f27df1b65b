"""Bringing many points into a polytope at once, without stopping them at the first wall."""

import numpy as np

from .._types import FloatArray
from .polytope import Polytope


def slide(polytope: Polytope, points: FloatArray, origins: FloatArray) -> FloatArray:
    """Project each point onto the wall that it crosses most, a few times; what is still outside then backs
    off towards its origin, which must be inside. Cheaper than the nearest point, and close to it.
    """
    points = polytope.clip(points)
    if not len(polytope.limits):
        return points
    rows, width, norms = np.arange(len(points)), polytope.width, polytope.wall_norms
    inwards = polytope.normals * (-width / norms[:, None])
    slack = polytope.slack(points)
    for _ in range(min(max(len(norms) // 2 + polytope.dimension // 20, 1), 8)):
        depths = slack / norms
        walls = depths.argmin(axis=1)
        depth = np.minimum(depths[rows, walls], 0.0)
        if depth.min() > -1e-15:
            return points
        inward = inwards.take(walls, axis=0)
        # A variable on a bound cannot help, so the others go further.
        inward *= points != np.where(inward > 0, polytope.upper, polytope.lower)
        lengths = depth / np.maximum(np.einsum("ij,ij->i", inward, inward), 1e-12)
        points = polytope.clip(points - lengths[:, None] * inward * width)
        slack = polytope.slack(points)
    # Both ends are within the ranges, so only the other walls limit the way between them.
    room = np.maximum(polytope.slack(origins), 0.0)
    kept = np.where(slack < -1e-15 * norms, room / (room - np.minimum(slack, -1e-300)), 1.0).min(axis=1)
    return polytope.clip(points - (1 - kept)[:, None] * (points - origins))
