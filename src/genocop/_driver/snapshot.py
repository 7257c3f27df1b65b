"""Finished evaluations as a run that calls no objective: to report on them, or to plan from them."""

import dataclasses

import numpy as np

from .._base.status import Status, Stop
from .._evaluation.budget import Budget
from .._evaluation.calls import Caller
from .._evaluation.evaluations import Evaluations
from .._evaluation.inheritance import Inheritance, are_allowed
from .._evaluation.layout import Outgrown
from .._evaluation.store import leading
from .._input import StandardForm
from .._results.conflict import report_conflict
from .._results.history import HistoryRecorder
from .._results.remarks import on_warm_start
from .._results.result import OptimizeResult
from .front_loop import FrontSearch
from .loop import Search
from .session import Settings, open_evaluator


class Snapshot:
    """Make it, and use it, with NumPy's warnings off.

    Attributes:
        evaluator: None if no point meets the linear constraints.
        ending: What the evaluations alone settle, such as that the target is reached.
    """

    def __init__(
        self, caller: Caller, settings: Settings, evaluations: Evaluations, rng: np.random.Generator
    ) -> None:
        form = caller.form
        self._caller = caller
        self._warm = settings.warm_start
        self._inheritance = Inheritance(settings.warm_start, [evaluations], simulates=False)
        self._history = HistoryRecorder()
        self.evaluator = evaluator = open_evaluator(
            caller, settings, rng, form.linear_system(), form.x0, None
        )
        self.ending = Status.INFEASIBLE if evaluator is None else None
        if evaluator is None:
            return
        for given in (
            evaluations,
            *([self._warm.evaluations] if self._warm else ()),
        ) * evaluator.space.is_open:
            for point in evaluator.space.elimination.reduce(given.x[are_allowed(form, given.x)]):
                evaluator.space.grow(point)
        self.search = (FrontSearch if form.is_multiobjective else Search)(
            evaluator, rng, False, None, self._history
        )
        try:
            self._inheritance.enter(evaluator)
            caller.layout.guess_simulated()
            _ = evaluator.rows
        except Stop as stop:
            self.ending = stop.status
        self._evaluations = evaluations

    @classmethod
    def of(
        cls,
        form: StandardForm,
        settings: Settings,
        used: Budget,
        evaluations: Evaluations,
        rng: np.random.Generator,
    ) -> "Snapshot":
        lengths: dict[int, int] = {}
        while True:
            budget = dataclasses.replace(used, maxtime=None, ncev=used.nfev * bool(form.nonlinear))
            caller = Caller(form, budget, settings.ctol)
            caller.layout.assume(lengths)
            try:
                with np.errstate(all="ignore"):
                    return cls(caller, settings, evaluations, rng)
            except Outgrown as found:
                lengths |= found.lengths

    def result(self, ending: Status) -> OptimizeResult:
        form = self._caller.form
        if self.evaluator is None:
            return report_conflict(form, form.linear_system(), self._caller)
        self._record_history()
        self.search.conclude()
        result = self.search.result(ending)
        result.message += self._inheritance.notes
        if self._warm is not None:
            result.message += on_warm_start(result, self.evaluator.store, self._warm.evaluations)
        return result

    def _record_history(self) -> None:
        """A row for each result that improves on those before it."""
        assert self.evaluator is not None
        store, rows, given = self.evaluator.store, self.evaluator.layout.rows, self._evaluations
        own = slice(max(len(store) - len(given), 0), None)
        if rows is None or self._caller.form.is_noisy or not len(given):
            return
        misses = rows.violations(rows.residuals(store.values[own])).max(axis=1, initial=0.0)
        shortfalls = self.evaluator.shortfalls(store.values[own])
        fun, best = leading(store.fun[own]), (np.inf, np.inf)
        for row in np.flatnonzero(are_allowed(self._caller.form, store.x[own]) & (fun < np.inf)).tolist():
            if (key := (shortfalls[row], fun[row])) < best:
                best = key
                self._history.add(min(row + 1, self._caller.budget.nit), row + 1, fun[row], misses[row])
