"""Random points for workers that would otherwise be idle."""

import numpy as np

from .._base.types import FloatArray
from .._run.run import Run
from .._space.sliding import slide

_NEAR = 0.7  # The share around the best point. The others lie anywhere.
_NEAREST, _FARTHEST = 1e-3, 0.3  # In strides.


def spare_points(run: Run, count: int) -> FloatArray:
    """Like any other points, they can become the result and be used in models."""
    polytope, best = run.polytope, run.best
    points = polytope.sample(count, run.rng)
    if best is None:
        return points
    spreads = _NEAREST * (_FARTHEST / _NEAREST) ** run.rng.random((count, 1))
    strides = np.minimum(run.scales.strides(best.points[0]), polytope.width)
    origins = np.broadcast_to(polytope.pull_inside(best.points), points.shape)
    near = slide(polytope, origins + spreads * strides * run.rng.standard_normal(points.shape), origins)
    return np.where(run.rng.random((count, 1)) < _NEAR, near, points)
