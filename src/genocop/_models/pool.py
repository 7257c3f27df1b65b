"""The training points: a bounded subset of the archive, so that a fit takes no longer in a long run."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._local.ranking import ranking
from .._run.run import Run
from .coordinates import Coordinates
from .regression import Memory
from .surrogates import Chooser, Surrogates

MOST_MODELLED = 100
"""The most free variables for which models are fitted. With more, a fit takes seconds."""
_MOST_FITTED = 330
_POOLED, _LEAST_POOLED = 3, 600  # The pool's size in multiples of one fit's points, and its least size.
_REPEATS = 3
# Of a long archive, only this many latest points are read, with the first ones and the best.
_LATEST = 20_000
_CROWDED = 1e-5  # In strides. Consecutive points that are closer than this belong to finite differences.


class Pool:
    """The points that models choose from. It reads the archive as it grows.

    Attributes:
        known: Oldest first. The objective is inf where only the constraints are known.
        failed: The points at which a function failed.
        size: The points in one fit: half as many again as a quadratic has terms, a few for small n, and
            more under noise.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._read = 0
        count = run.polytope.dimension
        size = 3 * (count + 1) * (count + 2) // 4 + 15
        self.size = min(5 * size // 4 + 30 if run.noisy else size, max(_MOST_FITTED, 4 * count))
        self.known: Population = run.archive.members(0, 0)
        self.failed: FloatArray = np.empty((0, count))

    def refresh(self, centre: FloatArray | None = None) -> None:
        """Read the new points. Of too many, it keeps those near `centre`, the best and the spread."""
        run, archive, most = self._run, self._run.archive, max(_POOLED * self.size, _LEAST_POOLED)
        start = self._read
        self._read = archive.total
        if archive.total - start > _LATEST:
            self.known = self.known.join(archive.members(start, start + most))
            start = archive.total - _LATEST
            self.known = self.known.join(run.best) if run.best is not None else self.known
        self.failed = np.vstack([self.failed, archive.failures(start)])[-most:]
        # Points with no objective need a separate fit, which is worthwhile only where the objective fails or
        # is forbidden.
        partial = len(self.failed) > 0 or (run.has_nonlinear_constraints and run.guard is not None)
        self.known = self.known.join(archive.members(start, partial=partial))
        if len(self.known) > 1.25 * most:
            self._thin(centre, most)

    def surrogates(self, centre: Population, choose: Chooser, memory: Memory) -> Surrogates:
        is_centre = (self.known.points == centre.points).all(axis=1) & (
            self.known.objective == centre.objective
        )
        return Surrogates(self._run, centre.join(self.known.take(~is_centre)), self.failed, choose, memory)

    @property
    def distinct(self) -> int:
        """The points with a value of the objective, not counting those of differences."""
        points = self.known.points[self.known.objective < np.inf]
        if not len(points):
            return 0
        return len(spread_out(Coordinates(self._run, points[0]).of(points), self.size, 100 * _CROWDED))

    def nearest(self, places: FloatArray) -> IntArray:
        """The rows for a local fit: the latest, and the nearest to the origin of `places`."""
        distances = np.linalg.norm(places, axis=1)
        distances[-1:] = 0.0
        # A few repeats show the noise, and many would crowd out the other points.
        distances[_REPEATS:][(places[_REPEATS:] == places[:-_REPEATS]).all(axis=1)] = np.inf
        return np.argsort(distances, kind="stable")[: self.size]

    def _thin(self, centre: FloatArray | None, most: int) -> None:
        known, order = self.known, ranking(self._run, self.known)
        places = Coordinates(self._run, known.points[order[0]] if centre is None else centre).of(known.points)
        is_crowded = np.abs(np.diff(places, axis=0, prepend=np.inf)).max(axis=1) < _CROWDED
        nearest = np.argsort(np.linalg.norm(places, axis=1) + is_crowded, kind="stable")[: most // 3]
        latest, sampled = np.arange(len(known))[-most // 4 :], order[:: len(order) // (2 * most) + 1]
        kept = order[: most // 10], nearest, latest, sampled[spread_out(places[sampled], most // 3)]
        self.known = known.take(np.unique(np.concatenate(kept)))


def spread_out(places: FloatArray, count: int, least: float = 0.0) -> IntArray:
    """Up to `count` rows, from the first on, each the farthest from those before it and over `least` away."""
    distances, chosen, squares = np.full(len(places), np.inf), [0], np.einsum("ij,ij->i", places, places)
    while len(chosen) < count:
        distances = np.minimum(distances, squares + squares[chosen[-1]] - 2 * places @ places[chosen[-1]])
        distances[chosen[-1]] = 0.0
        if distances.max() <= least**2:
            break
        chosen.append(int(distances.argmax()))
    return np.array(chosen)
