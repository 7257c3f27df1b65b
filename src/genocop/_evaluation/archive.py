"""The archive as a search sees it: in its own coordinates, and only what it could have evaluated itself."""

from collections.abc import Callable

import numpy as np

from .._base.display import readable
from .._base.population import Population
from .._base.types import BoolArray, FloatArray, IntArray
from .._space.reduced import ReducedSpace
from .rows import Rows
from .store import Store

_CHUNK = 1 << 16  # Numbers at a time, which stay in the cache.
_ON_EQUALITIES = 1e-9  # Relative to their terms.


@readable
class Archive:
    """The points evaluated so far, as a handler or an engine reads them from `Run.archive`.

    It has the points at which the objective and the constraints are known and finite, from this run and
    from those that it was resumed or warm-started from. They are in the coordinates of `Run.polytope`, and
    are numbered in the order of their evaluation. Earlier runs' points outside the polytope are left out,
    and beyond a memory cap only the best and the latest are kept. In each `Population` that it returns,
    the genes are the points.

    See Also
    --------
    genocop.Evaluations : The same data in the user's variables, as a result holds it.

    Examples
    --------
    This handler looks up what a warm start has brought.

    >>> import numpy as np
    >>> import genocop
    >>> class Inspector:
    ...     def start(self, run):
    ...         print(run.archive.inherited, run.archive.members().objective.tolist())
    ...         print(run.archive.nearest(np.array([2.8]), 2).points.tolist())
    ...         return genocop.HandlerState(run)
    >>> earlier = genocop.Evaluations([[1.0], [2.0], [3.0]], [1.0, 4.0, 9.0])
    >>> res = genocop.minimize(
    ...     lambda x: x @ x, bounds=[(0, 5)], handler=Inspector(), warm_start=earlier, maxfev=100, rng=0
    ... )
    3 [1.0, 4.0, 9.0]
    [[3.0], [2.0]]
    """

    def __init__(self, store: Store, space: ReducedSpace, rows: Callable[[], Rows]) -> None:
        self._store = store
        self._space = space
        self._rows = rows
        self._first_own = store.total

    def __repr__(self) -> str:
        return f"<Archive with total={self.total}, inherited={self.inherited}>"

    @property
    def total(self) -> int:
        """The number that the next point will get. Probes and dropped points have numbers too."""
        return self._store.total

    @property
    def inherited(self) -> int:
        """The count of points from earlier runs, which have the first numbers."""
        return self._store.inherited

    def members(self, start: int = 0, stop: int | None = None, *, partial: bool = False) -> Population:
        """Return the points in a range of numbers.

        Parameters
        ----------
        start : int, default: 0
            The first number. Pass an earlier value of `total` to get only what is new since then.
        stop : int, optional
            The first number to leave out. By default, the range goes to the end.
        partial : bool, default: False
            Whether to include the points at which only the constraints are known. Their objective is inf.

        Returns
        -------
        Population
            The points, oldest first.
        """
        return self._population(self._usable(self._between(start, stop), partial))

    def objectives(self, start: int = 0, stop: int | None = None) -> FloatArray:
        """Return all the objectives of the points in a range of numbers, in a run of `pareto`.

        Parameters
        ----------
        start, stop : int, optional
            The range, as for `members`.

        Returns
        -------
        ndarray of shape (points, objectives)
            A row for each of ``members(start, stop)``.
        """
        return self._store.objectives[self._usable(self._between(start, stop))]

    def failures(self, start: int = 0, stop: int | None = None) -> FloatArray:
        """Return the points at which a function failed or gave no finite number.

        Parameters
        ----------
        start, stop : int, optional
            The range of numbers, as for `members`.

        Returns
        -------
        ndarray of shape (points, dimension)
            The points, one a row.
        """
        store, rows = self._store, self._between(start, stop)
        is_missing = ~np.isfinite(store.values[rows])
        # A probe may have called only some of the constraints.
        has_failed = np.where(
            store.has_fun[rows],
            ~np.isfinite(store.fun[rows]) | is_missing.any(axis=1),
            is_missing.all(axis=1) & is_missing.any(axis=1),
        )
        return self._space.elimination.reduce(store.x[self._inside(rows[has_failed])])

    def nearest(self, point: FloatArray, count: int, lengths: FloatArray | None = None) -> Population:
        """Return the points nearest to a given one.

        Parameters
        ----------
        point : ndarray of shape (dimension,)
            The point to measure from.
        count : int
            The most points to return.
        lengths : ndarray of shape (dimension,), optional
            The unit of each variable in the Euclidean distance. The default is the polytope's ``span``.

        Returns
        -------
        Population
            Up to `count` points, nearest first.
        """
        store, free, polytope = self._store, self._space.elimination.free, self._space.polytope
        point = np.asarray(point, dtype=np.float64)
        if point.shape != (polytope.dimension,):
            raise ValueError(f"point must have shape ({polytope.dimension},), got {point.shape}")
        xs, step = store.x, _CHUNK // store.x.shape[1] + 1
        centre, weights, distances = np.zeros(xs.shape[1]), np.zeros(xs.shape[1]), np.empty(len(xs))
        centre[free], weights[free] = point, 1 / (polytope.span if lengths is None else lengths)
        for start in range(0, len(xs), step):
            offsets = xs[start : start + step] - centre
            offsets *= weights
            distances[start : start + step] = np.einsum("ij,ij->i", offsets, offsets)
        distances[~np.isfinite(store.fun)] = np.inf
        tried = max(count, 1)
        while True:
            rows = np.arange(len(xs)) if tried >= len(xs) else np.sort(distances.argpartition(tried)[:tried])
            rows = self._usable(rows[distances[rows].argsort(kind="stable")])
            if len(rows) >= count or tried >= len(xs):
                return self._population(rows[: max(count, 0)])
            tried *= 4

    def _between(self, start: int, stop: int | None) -> IntArray:
        store = self._store
        end = len(store) if stop is None else min(store.first_row_from(stop), len(store))
        return np.arange(store.first_row_from(max(start, 0)), end)

    def _usable(self, rows: IntArray, partial: bool = False) -> IntArray:
        store = self._store
        needs_fun = not (partial and store.values.shape[1])
        return self._inside(
            rows[np.isfinite(store.values[rows].sum(axis=1) + (store.fun[rows] if needs_fun else 0))]
        )

    def _inside(self, rows: IntArray) -> IntArray:
        store = self._store
        is_foreign = store.serials(rows) < max(self._first_own, store.inherited)
        if is_foreign.any():
            is_foreign[is_foreign] = ~lie_in(self._space, store.x[rows[is_foreign]])
        return np.asarray(rows[~is_foreign])

    def _population(self, chosen: IntArray) -> Population:
        store, rows = self._store, self._rows()
        points = self._space.elimination.reduce(store.x[chosen])
        residuals = rows.residuals(store.values[chosen].reshape(len(chosen), rows.component_count))
        return Population(
            points, points, np.fmin(store.fun[chosen], np.inf), residuals, rows.violations(residuals)
        )


def lie_in(space: ReducedSpace, xs: FloatArray) -> BoolArray:
    """Which of these points in the user's variables are points of the polytope."""
    return np.asarray(are_reducible(space, xs) & space.polytope.contains(space.elimination.reduce(xs)))


def are_reducible(space: ReducedSpace, xs: FloatArray) -> BoolArray:
    """Which points meet the linear equalities and have whole integers."""
    elimination, polytope = space.elimination, space.polytope
    points, allowed = elimination.reduce(xs), np.zeros(xs.shape)
    terms = np.abs(points) @ np.abs(elimination.slopes).T + np.abs(elimination.offset[elimination.basic])
    allowed[:, elimination.basic] = _ON_EQUALITIES * terms
    is_whole = (points == np.rint(points))[:, ~polytope.continuous].all(axis=1)
    is_on = (np.abs(elimination.expand(points) - xs) <= allowed).all(axis=1)
    return np.asarray(is_whole & is_on)
