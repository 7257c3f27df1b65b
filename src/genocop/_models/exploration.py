"""Global sampling: the initial design, and infill points by constrained expected improvement."""

import numpy as np
from scipy.spatial.distance import cdist

from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._local.ranking import rank_key, ranking
from .._run.run import Run
from .._space.sliding import slide
from .._space.solvers import check_time
from .acquisition import Improvement
from .calling import call
from .coordinates import Coordinates
from .infill import Claims, Infill
from .pool import Pool, spread_out
from .regression import Memory
from .surrogates import Surrogates

# In strides.
APART = 0.02  # The least distance from known points. Nearer ones are left to the trust-region method.
WIDE_SPREADS = APART, 0.5
_AROUND_X0 = 0.1  # About the size of each variable.
# The random candidates and a generation's. It takes far longer to place one on a lattice with constraints.
_CANDIDATES, _ON_A_LATTICE = (80, 150), (20, 50)
_REMEMBERED = 300


def design(
    run: Run, known: FloatArray, count: int, around: FloatArray | None, reach: float = _AROUND_X0
) -> FloatArray:
    """Points that keep away from each other and from `known`: all over the polytope, or near `around`."""
    polytope = run.polytope.window or run.polytope
    points = polytope.sample(4 * count, run.rng)
    if around is not None:
        here = Coordinates(run, around)
        wanted = here.points(run.rng.uniform(-reach, reach, points.shape))
        for end in wanted.min(axis=0), wanted.max(axis=0):
            run.grow(np.clip(end, *run.ranges))
        points = slide(run.polytope, wanted, np.broadcast_to(around, wanted.shape))
    here = Coordinates(run, points[0] if around is None else around)
    places, taken = here.of(points), here.of(known)
    # The best of a few, since the farthest of many all lie in corners.
    chosen = []
    for rows in np.arange(4 * count).reshape(count, 4):
        check_time()
        chosen.append(rows[cdist(places[rows], taken).min(axis=1, initial=np.inf).argmax()])
        taken = np.vstack([taken, places[chosen[-1]]])
    return points[chosen]


class Explorer:
    """Fits models to well-spread points, and picks the candidates with the greatest expected improvement."""

    def __init__(self, run: Run, pool: Pool) -> None:
        self._run = run
        self._pool = pool
        self._memory = Memory()
        self._proposed: FloatArray = np.empty((0, run.polytope.dimension))
        """The latest proposals, whose evaluation may not have finished."""

    def advance(self, best: Population, count: int) -> Population:
        models = self._fit(best)
        new = call(self._run, self._choose(models, count))
        self._memory.note(models.have_failed(new))
        return new

    def propose(self, best: Population, count: int) -> FloatArray:
        return self._choose(self._fit(best), count)

    def _fit(self, best: Population) -> Surrogates:
        return self._pool.surrogates(best, lambda places: spread_rows(places, self._pool.size), self._memory)

    def _choose(self, models: Surrogates, count: int) -> FloatArray:
        run, best, fitted = self._run, models.centre, models.fitted
        known = np.vstack([self._pool.known.points, self._pool.failed, self._proposed])
        good = fitted.points[ranking(run, fitted)[: max(len(fitted) // 4, 3)]]
        acquisition = Improvement(models, best.points[0], rank_key(run, best)[0] == 0)
        acquisition.wariness = self._memory.wariness
        claims = Claims(run, known)
        anywhere, claims.brood = (
            _ON_A_LATTICE if run.has_integers and len(run.polytope.limits) else _CANDIDATES
        )
        claims.anywhere = anywhere + count
        infill = Infill(run, claims, acquisition, good, WIDE_SPREADS, known, APART)
        points = infill.choose(known[:0], count, generations=(1, 0))
        if len(points) < count:
            points = np.vstack([points, design(run, np.vstack([known, points]), count - len(points), None)])
        self._proposed = np.vstack([self._proposed, points])[-_REMEMBERED:]
        return points


def spread_rows(places: FloatArray, size: int) -> IntArray:
    """The rows for a global fit, which leaves out near repeats."""
    if not len(places):
        return np.empty(0, dtype=np.intp)
    rows = spread_out(np.vstack([np.zeros(places.shape[1]), places]), max(size, 100), APART)
    return rows[1:] - 1 if len(rows) > 1 else np.arange(len(places))[:size]
