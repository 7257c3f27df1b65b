"""The feasible points of the archive that no other dominates. It keeps guarantees 3 to 5 for `pareto`."""

from dataclasses import dataclass

import numpy as np

from .._base.dominance import is_nondominated
from .._base.types import BoolArray, FloatArray, IntArray
from .evaluator import Evaluator


@dataclass(frozen=True, eq=False)
class Solutions:
    """Points in the user's variables, one a row, with their objectives and every constraint's violations."""

    x: FloatArray
    fun: FloatArray
    errors: FloatArray
    violations: FloatArray

    def take(self, rows: IntArray | BoolArray) -> "Solutions":
        return Solutions(*(array[rows] for array in vars(self).values()))


class ParetoSet:
    """It reads the store as that grows."""

    def __init__(self, evaluator: Evaluator) -> None:
        self._evaluator = evaluator
        self._store = evaluator.store
        self._kept: Solutions | None = None
        self._read = 0
        self._tolerance = np.empty(0)

    def keep_up(self) -> None:
        """Read the rows before the store can drop them."""
        if self._store.total - self._read > self._store.latest_kept // 4:
            self.solutions()

    def solutions(self, exactly: bool = False) -> Solutions | None:
        """None while there is no feasible point. Unless `exactly`, the tolerances may be a little stale."""
        store, evaluator = self._store, self._evaluator
        if evaluator.layout.rows is None or not store.objectives.shape[1]:
            return None
        tolerance, old = evaluator.accepted_violations(), self._tolerance
        if old.shape != tolerance.shape or not np.allclose(old, tolerance, 0.0 if exactly else 0.5, 0.0):
            self._read = 0
            self._tolerance = tolerance
        if self._read < store.total:
            found = self._new()
            self._read = store.total
            if self._kept is not None:
                pairs = zip(vars(self._kept).values(), vars(found).values(), strict=True)
                found = Solutions(*map(np.concatenate, pairs))
            found = found.take(np.asarray((found.violations <= self._tolerance).all(axis=1)))
            self._kept = found.take(is_nondominated(found.fun)) if len(found.x) else None
        return self._kept

    def _new(self) -> Solutions:
        store, evaluator = self._store, self._evaluator
        rows, layout = np.arange(store.first_row_from(self._read), len(store)), evaluator.all_rows
        rows = rows[np.isfinite(store.fun[rows])]
        rows = rows[evaluator.form.admits(store.x[rows], evaluator.ctol)]
        fun, violations = store.objectives[rows], layout.violations(layout.residuals(store.values[rows]))
        return Solutions(store.x[rows], fun, np.zeros(fun.shape), violations)
