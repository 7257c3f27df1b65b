"""The best point so far."""

import copy
import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._base.population import Population
from .._base.types import EPS, BoolArray, FloatArray, IntArray
from .._input import LinearBlock
from .._space.scales.scales import ObservedScales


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
    """Whether it meets every inequality with no tolerance."""
    has_objective: bool
    shown: IntArray | slice
    """The rows that handlers see."""

    @cached_property
    def member(self) -> Population:
        point, objective = self.point[None], np.fmin([self.fun], np.inf)
        return Population(
            point, point, objective, self.residuals[self.shown][None], self.violations[self.shown][None]
        )


class _Batch(NamedTuple):
    points: FloatArray
    xs: FloatArray
    objective: FloatArray
    called: BoolArray
    residuals: FloatArray
    violations: FloatArray
    equalities: BoolArray


class Incumbent:
    """Keeps guarantees 3 and 5 of `minimize`. Feasible means within `ctol` and the scales' tolerances."""

    def __init__(
        self, linear: list[LinearBlock], ctol: float, shown: IntArray | slice, scales: ObservedScales
    ) -> None:
        self._linear = linear
        self._ctol = ctol
        self._shown = shown
        self._scales = scales
        self.feasible: Record | None = None
        self.strict: Record | None = None
        self.rounded: Record | None = None
        """The best point that is feasible, or misses only by a rounding error that exceeds `ctol`."""
        self.least_violating: Record | None = None
        """Among the points where the objective gave a number, while none of them is feasible."""
        self.closest: Record | None = None
        """The least violating of the other points, while none is feasible."""
        self.estimated: Record | None = None
        """In a noisy run, the point estimated best, with estimates for its values. It outranks every draw."""
        self.error = 0.0
        """The standard error of its objective."""
        self._first_batches: list[_Batch] = []
        """They are judged again when the measure of a violation changes."""
        self._measure = scales.typical_residuals

    @property
    def best(self) -> Record | None:
        """The result."""
        feasible, strict = self.feasible, self.strict
        if self.estimated is not None:
            return self.estimated
        if feasible is None:
            return self.rounded or self.least_violating or self.closest
        # A gain that comes from the tolerance alone is no reason to return a violated inequality.
        return feasible if strict is None or self._is_notably_better(feasible, strict) else strict

    @property
    def unsettled(self) -> Record | None:
        """A point that only rounding keeps from being the result."""
        rounded, feasible = self.rounded, self.feasible
        if self.estimated is not None:
            return None
        if rounded is None or feasible is None or self._is_notably_better(rounded, feasible):
            return rounded
        return None

    @property
    def leader(self) -> Record | None:
        """The point that the search builds on."""
        return self.best if self.rounded is self.feasible or self.estimated is not None else self.rounded

    def adopt(self, earlier: "Incumbent", reduce: Callable[[FloatArray], FloatArray]) -> None:
        for name in ("feasible", "strict", "rounded", "least_violating", "closest"):
            if (record := getattr(earlier, name)) is not None:
                setattr(self, name, dataclasses.replace(record, point=reduce(record.x), shown=self._shown))

    def estimate(self, member: Population, x: FloatArray, rows: int, error: float) -> None:
        """`rows` counts the detected linear rows too, which a point of the polytope meets."""
        residuals, violations = np.zeros((2, rows))
        residuals[self._shown], violations[self._shown] = member.residuals[0], member.violations[0]
        misses = [violations, *(block.violations(x) for block in self._linear)]
        maxcv, fun = float(np.concatenate(misses).max(initial=0.0)), float(member.objective[0])
        self.estimated = Record(
            member.points[0], x, fun, residuals, violations, maxcv, not maxcv, True, self._shown
        )
        self.error = error

    def update(
        self,
        points: FloatArray,
        xs: FloatArray,
        objective: FloatArray,
        called: BoolArray,
        residuals: FloatArray,
        violations: FloatArray,
        equalities: BoolArray,
    ) -> None:
        promising = objective < (math.inf if self.strict is None else self.strict.fun)
        if self.feasible is not None and not promising.any():
            return
        batch = _Batch(points, xs, objective, called, residuals, violations, equalities)
        is_near = (violations[:, self._shown] <= self._scales.attainable).all(axis=1)
        candidates = np.flatnonzero(promising & is_near)
        for index in candidates[np.argsort(objective[candidates], kind="stable")]:
            self._consider(new := self._record(batch, index))
            if new is self.strict:
                break
        if self.feasible is None:
            is_new_measure = self._measure is not self._scales.typical_residuals
            self._measure = self._scales.typical_residuals
            for each in [*self._first_batches * is_new_measure, batch]:
                self._compare_violations(each)
            if self._scales.has_settled_residuals:
                self._first_batches = []
            else:
                self._first_batches.append(copy.deepcopy(batch))

    def _compare_violations(self, batch: _Batch) -> None:
        order = np.lexsort((batch.objective, self._scales.shortfalls(batch.violations[:, self._shown])))
        has_value = batch.objective[order] < math.inf
        if len(valued := order[has_value]):
            self.least_violating = self._less_violating(self.least_violating, self._record(batch, valued[0]))
        if len(others := order[~has_value]):
            self.closest = self._less_violating(self.closest, self._record(batch, others[0]))

    def _record(self, batch: _Batch, index: int) -> Record:
        x, own = batch.xs[index].copy(), batch.violations[index].copy()
        maxcv = float(own.max(initial=0.0))
        is_strict = not (maxcv and own[~batch.equalities].any())
        for block in self._linear:
            if worst := float((missed := block.violations(x)).max(initial=0.0)):
                maxcv = max(maxcv, worst)
                is_strict = is_strict and not missed[block.lower < block.upper].any()
        return Record(
            batch.points[index].copy(),
            x,
            float(batch.objective[index]),
            batch.residuals[index].copy(),
            own,
            maxcv,
            is_strict,
            bool(batch.called[index]),
            self._shown,
        )

    def shortfall(self, record: Record) -> float:
        return float(self._scales.shortfalls(record.violations[self._shown]))

    def follow_scales(self) -> None:
        """Let the scales learn from the best point, and judge the records again by their new tolerances."""
        leader = self.leader
        if leader is None or not self._scales.follow(leader.point, leader.fun, leader.residuals[self._shown]):
            return
        records = [self.strict, self.feasible, self.rounded, self.least_violating]
        self.strict = self.feasible = self.rounded = None
        for record in filter(None, records):
            self._consider(record)
            self.least_violating = self._less_violating(self.least_violating, record)

    def _consider(self, new: Record) -> None:
        violations, scales = new.violations[self._shown], self._scales
        if not (violations <= scales.attainable).all():
            return
        if self.rounded is None or new.fun < self.rounded.fun:
            self.rounded = new
        if new.maxcv <= self._ctol and (violations <= scales.tolerance).all():
            if self.feasible is None or new.fun < self.feasible.fun:
                self.feasible = new
            if new.is_strict and (self.strict is None or new.fun < self.strict.fun):
                self.strict = new

    def _is_notably_better(self, one: Record, other: Record) -> bool:
        # The objective's size keeps an offset on f from making a real gain look small.
        size = abs(one.fun)
        negligible = 1e-7 * min(self._scales.objective, max(size, 1.0)) + 4 * EPS * size
        return other.fun - one.fun > negligible or other.fun > one.fun == -math.inf

    def _less_violating(self, old: Record | None, new: Record) -> Record:
        def key(record: Record) -> tuple[float, float, bool, float]:
            shortfall = self.shortfall(record)
            return shortfall, 0.0 if shortfall else record.maxcv, not record.has_objective, record.fun

        return new if old is None or key(new) < key(old) else old
