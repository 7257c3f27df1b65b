"""A study's whole state: its results and the points that are out, in memory and in any checkpoint."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._base.types import FloatArray
from .._evaluation.budget import Budget
from .._evaluation.evaluations import Evaluations, with_details
from .._evaluation.journal.study import Result, StudyJournal
from .._evaluation.requests import OBJECTIVE, describe
from .._evaluation.tables import as_records, by_name
from .._evaluation.warm_start import with_goal
from .._input import StandardForm


class Ledger:
    """Each change is on the disk, whole or not at all, when `change` returns.

    Attributes:
        withdrawn: Points that were out and have been taken back. They come last among new points.
        is_free: Whether the study has left the steps of a serial search.
    """

    def __init__(self, form: StandardForm, path: Path | None, budget: Budget) -> None:
        self.results: list[Result] = []
        self.pending: list[FloatArray] = []
        self.withdrawn: list[FloatArray] = []
        self.is_free = False
        self._form = form
        self._budget = budget
        self.journal = journal = None if path is None else StudyJournal(path, form, budget)
        if journal is not None:
            self.results, self.pending = journal.load()
            self.withdrawn = [np.array(x) for x in journal.meta.get("withdrawn", [])]
            self.is_free = journal.meta.get("streams", False)
            budget.nit = journal.meta.get("used", [0, 0, 0])[2] * self.is_free
        budget.nfev = len(self.results)

    def change(
        self,
        pending: Sequence[FloatArray],
        added: Sequence[Result] = (),
        replaced: Sequence[tuple[Result, Result | None]] = (),
    ) -> None:
        """`pending` is the whole new list. A result that is replaced by None is taken back."""
        successors = dict(replaced)
        kept = (successors.get(result, result) for result in self.results)
        self.results = [*filter(None, kept), *added]
        self.pending = list(pending)
        self._budget.nfev = len(self.results)
        if self.journal is not None:
            for result in successors:
                self.journal.retract(result)
            for result in (*filter(None, successors.values()), *added):
                self.journal.add(result)
            self.journal.save(self.pending, self.withdrawn, self.is_free)

    def evaluations(self) -> Evaluations:
        """In the form that `Store.evaluations` has."""
        form, outcomes = self._form, [result.outcome for result in self.results]
        names = {OBJECTIVE: "fun"} | {n: b.name for n, b in enumerate(form.nonlinear) if b.output is None}
        tables = by_name({names[n]: v for n, v in own.values.items() if n in names} for own in outcomes)
        fun = tables.pop("fun", np.full((len(outcomes), 1), np.nan))
        errors = {row: describe(error) for row, own in enumerate(outcomes) for error in own.errors.values()}
        xs = np.reshape([result.judged for result in self.results], (-1, len(form.lower)))
        given = Evaluations(xs, fun, np.ones(len(outcomes), dtype=bool), tables, errors)
        records = as_records([own.outputs for own in outcomes])
        return given if form.goal is None else with_goal(with_details(given, records=records), form)
