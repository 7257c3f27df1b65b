"""Global sampling: the initial design, and infill points by constrained expected improvement."""

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import log_ndtr, ndtr

from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._local.ranking import ranking
from .._run.run import Run
from .._space.sliding import slide
from .._space.solvers import check_time
from .coordinates import Coordinates
from .pool import Pool, spread_out
from .regression import Memory
from .surrogates import Surrogates

_AVERSION = 1e13
_CANDIDATES = 300
# In strides.
APART = 0.02  # The least distance from known points. Nearer ones are left to the trust-region method.
_AROUND_X0 = 0.1  # About the size of each variable.
_AROUND_GOOD, _AROUND_PROMISING = (0.03, 0.3), (0.05, 0.015)
_BATCH_APART = 0.05
_LAST_RESORT = 1e20  # Subtracted from the acquisition value of a candidate that is not that far apart.
_BAND = 0.05  # A fraction of a constraint's spread. No candidate meets an equality, so it is widened by this.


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
        self.memory = Memory()
        self._proposed: FloatArray = np.empty((0, run.polytope.dimension))
        """The latest proposals, whose evaluation may not have finished."""

    def propose(self, best: Population, count: int) -> FloatArray:
        run = self._run
        problem = self._pool.surrogates(
            best, lambda places: spread_rows(places, self._pool.size), self.memory
        )
        self.models = problem
        here, fitted = problem.coordinates, problem.fitted
        known = here.of(np.vstack([self._pool.known.points, self._pool.failed, self._proposed]))
        good = fitted.points[ranking(run, fitted)[: max(len(fitted) // 4, 3)]]
        domain = problem.faces.domain(best.points[0])

        def inside(points: FloatArray) -> FloatArray:
            return (
                points
                if domain is run.polytope
                else slide(domain, points, np.broadcast_to(best.points, points.shape))
            )

        points = inside(self._candidates(here, good, max(_CANDIDATES, 3 * count)))
        acquisition = self._acquisition(problem, points, known)
        for spread in _AROUND_PROMISING:
            tops = points[np.argsort(-acquisition, kind="stable")[: max(count, 3)]]
            near = inside(self._near(here, tops[run.rng.integers(len(tops), size=_CANDIDATES // 5)], spread))
            points, acquisition = (
                np.vstack([points, near]),
                np.append(acquisition, self._acquisition(problem, near, known)),
            )
        places, chosen = here.of(points), []
        for _ in range(count):
            chosen.append(int(acquisition.argmax()))
            distances = np.linalg.norm(places - places[chosen[-1]], axis=1)
            acquisition = np.where(
                distances > 0, acquisition - _LAST_RESORT * (distances < _BATCH_APART), -np.inf
            )
        self._proposed = np.vstack([self._proposed, points[chosen]])[-_CANDIDATES:]
        return points[chosen]

    def _near(self, here: Coordinates, origins: FloatArray, spread: FloatArray | float) -> FloatArray:
        wanted = here.points(here.of(origins) + spread * self._run.rng.standard_normal(origins.shape))
        return slide(self._run.polytope, wanted, origins)

    def _candidates(self, here: Coordinates, good: FloatArray, count: int) -> FloatArray:
        """A third each: anywhere, near good points, and the best with a few variables drawn anew."""
        rng, polytope, third = self._run.rng, self._run.polytope, count // 3
        anywhere = polytope.sample(2 * third, rng)
        near = self._near(
            here, good[rng.integers(len(good), size=third)], np.geomspace(*_AROUND_GOOD, third)[:, None]
        )
        is_redrawn = rng.random((third, polytope.dimension)) < 0.5 / polytope.dimension
        is_redrawn[np.arange(third), rng.integers(polytope.dimension, size=third)] = True
        mixed = np.where(is_redrawn, anywhere[third:], good[0])
        return np.vstack(
            [anywhere[:third], near, slide(polytope, mixed, np.broadcast_to(good[0], mixed.shape))]
        )

    def _acquisition(self, problem: Surrogates, points: FloatArray, known: FloatArray) -> FloatArray:
        """The logarithm of the expected improvement, times the chance that the constraints are met."""
        means, errors = problem.predict(points)
        # Polynomials are least certain in the corners, which would otherwise get most of the calls.
        errors[:, 0] = np.minimum(errors[:, 0], problem.smoothed()[:, 0].std())
        errors = np.maximum(errors, 1e-200)
        acquisition = log_chances(problem.floors, means[:, 1:], errors[:, 1:])
        risks = np.maximum(ndtr(self.memory.wariness) - problem.chances_from(means, errors), 0.0)
        if not (problem.centre.violations > self._run.tolerance).any():
            acquisition += log_improvements(means[:, 0], errors[:, 0])
        is_crowded = cdist(problem.coordinates.of(points), known).min(axis=1) < APART
        return np.asarray(
            np.nan_to_num(acquisition, nan=-1e30) - _AVERSION * risks - _LAST_RESORT * is_crowded
        )


def log_chances(floors: FloatArray, means: FloatArray, errors: FloatArray) -> FloatArray:
    """That all the limited outputs lie between their floors and 0."""
    slack = _BAND * np.ptp(means, axis=0) * (floors > -np.inf)
    return np.asarray(log_ndtr(np.minimum(slack - means, means - floors + slack) / errors).sum(axis=1))


def log_improvements(means: FloatArray, errors: FloatArray) -> FloatArray:
    """The expected amounts by which they fall below 0."""
    scores = np.clip(-means / errors, -1e6, 1e6)
    tame = np.maximum(scores, -6.0)
    gains = tame * ndtr(tame) + np.exp(-(tame**2) / 2) / (2 * np.pi) ** 0.5
    return np.asarray(np.log(errors * gains) - (scores**2 - tame**2) / 2)


def spread_rows(places: FloatArray, size: int) -> IntArray:
    """The rows for a global fit, which leaves out near repeats."""
    if not len(places):
        return np.empty(0, dtype=np.intp)
    rows = spread_out(np.vstack([np.zeros(places.shape[1]), places]), max(size, 100), APART)
    return rows[1:] - 1 if len(rows) > 1 else np.arange(len(places))[:size]
