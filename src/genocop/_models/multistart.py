"""Descents from other places than the best point, to find out what other basins and categories are worth."""

import numpy as np
from scipy.spatial.distance import cdist

from .._base.population import Population
from .._base.types import FloatArray
from .._local.ranking import rank_key, ranking
from .._run.run import Run
from .coordinates import Coordinates
from .pool import Pool
from .regression import Memory
from .trust_region import FIRST_RADIUS, TrustRegion

# In strides. A start is this far from where descents have been, and a descent ends this near to such a place.
_NEW, _JOINED = 0.2, 0.03
_OF_THE_GAP = 0.2  # A descent goes on while n + 1 calls gain this share of what it is behind.
_LESS_VIOLATION = 0.7
_REMEMBERED = 500


class Multistart:
    """One descent at a time, each from the best point that is far from all that descents have visited.

    Models fitted around one category misjudge the others, so untried categories go first and are held.

    Attributes:
        region: The descent that is under way.
    """

    def __init__(self, run: Run, pool: Pool) -> None:
        self._run = run
        self._pool = pool
        self._memory = Memory()
        self._binaries = ~run.polytope.continuous & (run.polytope.width <= 1)
        self._visited: FloatArray = np.empty((0, run.polytope.dimension))
        self.region: TrustRegion | None = None

    def visit(self, points: FloatArray) -> None:
        self._visited = np.vstack([self._visited, points])[-_REMEMBERED:]

    def advance(self, best: Population, count: int) -> Population | None:
        """None if no start is left."""
        if self.region is None or self._is_hopeless(self.region, best):
            self.region = self._begin(best)
        return None if self.region is None else self.region.advance(count)

    def _begin(self, best: Population) -> TrustRegion | None:
        run, known = self._run, self._pool.known
        self.visit(best.points if self.region is None else np.vstack([best.points, self.region.iterates]))
        starts = known.take(known.objective < np.inf)
        starts = starts.take(ranking(run, starts))
        starts = starts.take(self._distances(starts.points) > _NEW)
        if not len(starts):
            return None
        categories = starts.points[:, self._binaries], self._visited[:, self._binaries]
        is_untried = cdist(*categories).min(axis=1) > 0 if self._binaries.any() else np.zeros(1, dtype=bool)
        start = starts.take(np.array([is_untried.argmax()]))
        self._standing = rank_key(run, start)
        self._review = 2 * (run.polytope.dimension + 1)
        return TrustRegion(run, self._pool, start, FIRST_RADIUS, self._binaries, self._memory)

    def _is_hopeless(self, region: TrustRegion, best: Population) -> bool:
        if self._distances(region.centre.points)[0] < _JOINED or region.has_collapsed:
            return True
        if region.calls < self._review:
            return False
        self._review = region.calls + self._run.polytope.dimension + 1
        before, after = self._standing, rank_key(self._run, region.centre)
        self._standing = after
        if after[0] < _LESS_VIOLATION * before[0]:
            return False
        return bool(before[1] - after[1] <= _OF_THE_GAP * abs(after[1] - best.objective[0]))

    def _distances(self, points: FloatArray) -> FloatArray:
        here = Coordinates(self._run, self._visited[-1])
        return np.asarray(cdist(here.of(points), here.of(self._visited), "chebyshev").min(axis=1))
