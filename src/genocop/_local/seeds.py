"""Selecting initial points from a warm start or a checkpoint."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .ranking import ranking
from .sampling import follows_closely

_POOL = 2000
_CHOICE = 4  # Candidates for each initial point, among which the most widely spread are taken.


class Seeds:
    """The best points of earlier runs. A run shares one."""

    def __init__(self, run: Run) -> None:
        self._run = run
        known = run.archive.members(0, run.archive.inherited)
        order = ranking(run, known)
        # The best point is kept even if it belongs to a finite difference.
        is_kept = ~follows_closely(run, known)[order] | (np.arange(len(order)) == 0)
        self.pool: Population = known.take(order[is_kept][:_POOL])
        """Best first."""

    def spread(self, count: int) -> FloatArray:
        """Up to `count` points, led by the best. Each is the farthest good point from those before it."""
        points = self.pool.points[: _CHOICE * count]
        scaled, distances, chosen = points / self._run.polytope.span, np.full(len(points), np.inf), [0]
        while len(chosen) < min(count, len(points)):
            distances = np.minimum(distances, ((scaled - scaled[chosen[-1]]) ** 2).sum(axis=1))
            if not distances.any():
                break
            chosen.append(int(distances.argmax()))
        return points[chosen[: len(points)]]
