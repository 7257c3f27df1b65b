"""The best point so far."""

import dataclasses
import math
import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._input import LinearBlock
from .._population import Population
from .._types import EPS, BoolArray, FloatArray, IntArray

_SPREAD_SAMPLE = 64


@dataclass(frozen=True, eq=False)
class Record:
    """One evaluated point: `point` in the polytope, `x` in the user's variables."""

    point: FloatArray
    x: FloatArray
    fun: float
    residuals: FloatArray
    violations: FloatArray
    maxcv: float
    is_strict: bool
    has_objective: bool
    shown: IntArray | slice
    """The rows that handlers see."""

    @cached_property
    def member(self) -> Population:
        point, objective = self.point[None], np.fmin([self.fun], np.inf)
        return Population(
            point, point, objective, self.residuals[self.shown][None], self.violations[self.shown][None]
        )


class Incumbent:
    """Keeps promises 3 and 5. A point is feasible if maxcv <= ctol, and strict if it meets every
    inequality with no tolerance as well.
    """

    def __init__(self, linear: list[LinearBlock], ctol: float, shown: IntArray | slice) -> None:
        self._linear, self._ctol, self._shown = linear, ctol, shown
        self.feasible: Record | None = None
        self.strict: Record | None = None
        self.least_violating: Record | None = None
        """Among the points where the objective gave a number, while none of them is feasible."""
        self.closest: Record | None = None
        """The least violating of the other points, while none is feasible."""
        self._first_values: list[float] = []
        self._values_to_see = _SPREAD_SAMPLE

    @property
    def best(self) -> Record | None:
        feasible, strict = self.feasible, self.strict
        if feasible is None:
            return self.least_violating or self.closest
        if strict is None or strict is feasible:
            return feasible
        # What the tolerance alone can buy is no reason to return a violated inequality.
        gain = strict.fun - feasible.fun
        # The spread keeps an offset on f from making a real gain look small.
        size = abs(feasible.fun)
        negligible = gain <= 1e-7 * min(self.spread, max(size, 1.0)) + 4 * EPS * size
        return strict if negligible and math.isfinite(gain) else feasible

    @property
    def spread(self) -> float:
        """How far the first values of the objective lie above the best: a scale that ignores an offset."""
        best = self.feasible or self.least_violating
        if best is None or not self._first_values:
            return 0.0
        return float(statistics.median([abs(value - best.fun) for value in self._first_values]))

    def adopt(self, earlier: "Incumbent", reduce: Callable[[FloatArray], FloatArray]) -> None:
        for name in ("feasible", "strict", "least_violating", "closest"):
            if (record := getattr(earlier, name)) is not None:
                setattr(self, name, dataclasses.replace(record, point=reduce(record.x), shown=self._shown))

    def _note_first_values(self, values: FloatArray) -> None:
        """Near repeats are skipped, or a local solve would fill the sample with its last value."""
        noted = self._first_values
        for value in values[np.isfinite(values)][: max(0, self._values_to_see)].tolist():
            self._values_to_see -= 1
            if not noted or min(abs(value - other) for other in noted) > 1e-3 * (max(noted) - min(noted)):
                noted.append(value)

    def update(
        self,
        points: FloatArray,
        xs: FloatArray,
        objective: FloatArray,
        called: BoolArray,
        residuals: FloatArray,
        violations: FloatArray,
        strict_tolerance: FloatArray,
    ) -> None:
        def record(index: int) -> Record:
            x, own = xs[index].copy(), violations[index].copy()
            maxcv, is_strict = float(own.max(initial=0.0)), bool((own <= strict_tolerance).all())
            for block in self._linear:
                missed = block.violations(x)
                maxcv = max(maxcv, float(missed.max(initial=0.0)))
                is_strict = is_strict and not missed[block.lower < block.upper].any()
            fun = float(objective[index])
            return Record(
                points[index].copy(),
                x,
                fun,
                residuals[index].copy(),
                own,
                maxcv,
                is_strict,
                bool(called[index]),
                self._shown,
            )

        if self._values_to_see > 0:
            self._note_first_values(objective)
        promising = objective < (math.inf if self.strict is None else self.strict.fun)
        if self.feasible is not None and not promising.any():
            return
        worst = violations.max(axis=1, initial=0.0)
        candidates = np.flatnonzero(promising & (worst <= self._ctol))
        for index in candidates[np.argsort(objective[candidates], kind="stable")]:
            new = record(index)
            if new.maxcv <= self._ctol:
                if self.feasible is None or new.fun < self.feasible.fun:
                    self.feasible = new
                if new.is_strict:
                    self.strict = new
                    break
        if self.feasible is None:
            order = np.lexsort((objective, worst))
            if len(valued := order[promising[order]]):
                self.least_violating = _less_violating(self.least_violating, record(valued[0]))
            if len(others := order[~promising[order]]):
                self.closest = _less_violating(self.closest, record(others[0]))


def _less_violating(old: Record | None, new: Record) -> Record:
    if old is None or (new.maxcv, not new.has_objective, new.fun) < (
        old.maxcv,
        not old.has_objective,
        old.fun,
    ):
        return new
    return old
