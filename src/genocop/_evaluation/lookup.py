"""Evaluating only once a point that comes up again, as points do on a lattice or from an earlier run."""

from collections.abc import Callable

import numpy as np

from .._base.types import BoolArray, FloatArray, IntArray
from .._space.reduced import ReducedSpace
from .archive import are_reducible
from .batches import Batch
from .budget import Budget
from .store import Store


class Lookup:
    """An index of the archive's rows that have an objective: all of them, or only the inherited ones."""

    def __init__(self, store: Store, space: ReducedSpace, budget: Budget, covers_all: bool) -> None:
        self._store = store
        self._space = space
        self._budget = budget
        self._covers_all = covers_all
        self._rows: dict[int, int] = {}
        self._indexed = 0
        self._thinnings = store.thinnings

    def call(self, xs: FloatArray, call: Callable[[FloatArray], Batch]) -> tuple[FloatArray, Batch]:
        """The points as they were evaluated, and their values. `call` gets those that are new."""
        store, budget = self._store, self._budget
        keys, rows = self._find(xs)
        is_known = rows >= 0
        first: dict[bytes, int] = {}
        places = [first.setdefault(keys[index], index) for index in np.flatnonzero(~is_known).tolist()]
        if len(first) == len(keys):
            return xs, call(xs)
        budget.repeats += len(keys) - len(first)
        rows, new = rows[is_known], np.array(list(first.values()), dtype=np.intp)
        xs, values, results = xs.copy(), np.empty((len(xs), store.values.shape[1])), np.empty(len(xs))
        xs[is_known], results[is_known], called = store.x[rows], store.fun[rows], np.ones(len(xs), dtype=bool)
        values[is_known] = store.values[rows]
        if not len(new):
            done = slice(0 if budget.is_out_of_time() else None)
            return xs, Batch(values[done], results[done], called[done])
        batch = call(xs[new])
        paid = new[: len(batch.objective)]
        if len(paid):
            if values.shape[1] != batch.values.shape[1]:  # Every call until now had failed.
                values = np.full((len(xs), batch.values.shape[1]), np.nan)
            values[paid], results[paid], called[paid] = batch.values, batch.objective, batch.called
            for array in values, results, called:
                array[~is_known] = array[places]
        done = slice(None if len(paid) == len(new) else new[len(paid)])
        return xs, Batch(values[done], results[done], called[done], batch.failure)

    def knows(self, xs: FloatArray) -> BoolArray:
        return self.rows(xs) >= 0

    def rows(self, xs: FloatArray) -> IntArray:
        """Each point's latest row in the store, or -1."""
        return self._find(xs)[1]

    def _find(self, xs: FloatArray) -> tuple[list[bytes], IntArray]:
        """Each point's key, and its row or -1."""
        store, reduce = self._store, self._space.elimination.reduce
        self._catch_up()
        # Eliminated variables are no part of a key, since their last digits vary with the processor.
        points = reduce(xs) + 0.0
        keys = [point.tobytes() for point in points]
        rows = np.array([self._rows.get(hash(key), -1) for key in keys], dtype=np.intp)
        if (is_known := rows >= 0).any():
            is_known[is_known] = (reduce(store.x[rows[is_known]]) == points[is_known]).all(axis=1)
        return keys, np.where(is_known, rows, -1)

    def _catch_up(self) -> None:
        store = self._store
        if store.thinnings != self._thinnings:
            self._rows = {}
            self._indexed = 0
            self._thinnings = store.thinnings
        inherited = store.first_row_from(store.inherited)
        end = len(store) if self._covers_all else inherited
        if self._indexed >= end:
            return
        rows = self._indexed + np.flatnonzero(store.has_fun[self._indexed : end])
        if self._indexed < inherited:
            # An inherited NaN among the constraints may only mean that they were not called.
            is_whole = ~np.isnan(store.values[rows]).any(axis=1) | np.isnan(store.fun[rows])
            # Points beyond the polytope are indexed too, since its artificial bounds may move out to them.
            rows = rows[(rows >= inherited) | (is_whole & are_reducible(self._space, store.x[rows]))]
        points = self._space.elimination.reduce(store.x[rows]) + 0.0
        self._rows.update(zip([hash(point.tobytes()) for point in points], rows.tolist(), strict=True))
        self._indexed = end
