"""From points to requests, and from their outcomes to the counts and the archive."""

import dataclasses
from itertools import takewhile

import numpy as np

from .._base.status import Stop
from .._base.types import FloatArray
from .._input import StandardForm
from .._input.arrays import BadOutput
from .backend import Backend
from .batches import Batch, call_plainly
from .budget import Budget
from .dispatch import Dispatcher
from .journal.store import Journal
from .layout import Layout, Outgrown
from .requests import OBJECTIVE, Gate, Request, describe
from .rows import Rows
from .store import Store, leading

_NAN = np.full(1, np.nan)


class Caller:
    """It goes through the outcomes in the order of their points, whenever each has ended.

    Attributes:
        stranded: Requests that were paid for, but that the search has not come to.
        failures: The exceptions that have been skipped, and `last_failure` the words of the last.
    """

    def __init__(
        self,
        form: StandardForm,
        budget: Budget,
        ctol: float,
        backend: Backend | None = None,
        journal: Journal | None = None,
        keeps_points: bool = True,
    ) -> None:
        self.form = form
        self.budget = budget
        self.ctol = ctol
        self.store = Store(form)
        self._keeps_points = keeps_points
        self.layout = Layout(form, self.store, ctol)
        self.dispatcher = Dispatcher(form, budget, backend, journal)
        self.stranded: list[Request] = []
        self.failures = 0
        self.last_failure = ""
        # The limits alone, since a gate travels to the workers with each request.
        self._limits = {
            number: dataclasses.replace(form.nonlinear[number], fun=None, args=(), jac=None)
            for number in form.called
        }
        self._has_guard = any(block.keep_feasible.any() for block in form.nonlinear)
        has_records = form.is_costly or form.jac is True
        self._is_plain = not (has_records or form.is_multiobjective or form.forgives or backend or journal)

    def call(
        self,
        xs: FloatArray,
        objective: bool,
        within: FloatArray | None = None,
        constraints: list[int] | None = None,
    ) -> Batch:
        """Call the constraints, or these of them, and `fun` where `within` and `keep_feasible` allow it."""
        budget = self.budget
        is_affordable = not objective or len(xs) <= budget.evaluations_left
        if self._is_plain and is_affordable and constraints is None and self.layout.is_confirmed:
            functions = self.dispatcher.functions
            batch = call_plainly(functions, self.layout, budget, xs, objective, self._tolerance(within))
            budget.nfev += int(np.count_nonzero(batch.called))
            budget.ncev += len(batch.called) if self._limits else 0
            if self._keeps_points:
                self.store.add(xs[: len(batch.called)], batch.objective, batch.called, batch.values)
            return batch
        requests = self.requests(xs, objective, within, constraints)
        start, left = 0, budget.evaluations_left if objective else len(xs)
        try:
            # Only a point's constraints tell whether it uses up an evaluation, hence the waves.
            while start < len(requests) and left > 0 and not budget.is_out_of_time():
                wave = requests[start : start + int(min(left, len(requests)))]
                start += len(wave)
                self.dispatcher.perform(wave)
                left -= sum(request.uses_evaluation for request in wave)
                if not all(request.has_succeeded for request in wave):
                    break
        except (KeyboardInterrupt, Stop) as error:
            batch = self.take_in(requests[:start])
            batch.failure = batch.failure or (error, xs)
            return batch
        return self.take_in(requests[:start])

    def residuals(self, xs: FloatArray) -> tuple[Rows, FloatArray]:
        """For those who call the constraints outside a run."""
        try:
            batch = self.call(xs, self.form.is_simulation)
        except Outgrown as found:
            self.layout = Layout(self.form, Store(self.form), self.ctol)
            self.layout.assume(found.lengths)
            return self.residuals(xs)
        if batch.failure is not None:
            raise batch.failure[0]
        rows = self.layout.rows
        assert rows is not None
        with np.errstate(all="ignore"):
            return rows, rows.residuals(batch.values)

    def requests(
        self, xs: FloatArray, objective: bool, within: FloatArray | None, constraints: list[int] | None = None
    ) -> list[Request]:
        form, journal, gate = self.form, self.dispatcher.journal, None
        if (tolerance := self._tolerance(within)) is not None and not form.is_simulation:
            gate = Gate(self._limits, self.ctol, self.layout.rows, tolerance)
        elif self._has_guard:
            gate = Gate(self._limits, self.ctol)
        called = form.called if constraints is None else constraints
        requests = [Request(x, called, objective, gate, form.forgives) for x in xs]
        if journal is not None:
            for request in requests:
                request.draw = journal.next_draw(request)
        return requests

    def take_in(self, requests: list[Request]) -> Batch:
        """Count and keep the outcomes, up to the first request that is undone or ends the run."""
        layout, count, failure = self.layout, 0, None
        try:
            if not layout.is_confirmed or OBJECTIVE not in layout.lengths:
                layout.learn([own.outcome for own in takewhile(lambda own: own.has_succeeded, requests)])
            for request in requests:
                if not request.has_succeeded:
                    failure = None if (error := request.fatal_error) is None else (error, request.x)
                    break
                for number, values in request.outcome.values.items():
                    request.outcome.values[number] = layout.checked(number, values)
                count += 1
        except BadOutput as error:
            failure = error, requests[count].x
        except Outgrown:
            self.stranded += [request for request in requests if request.uses_evaluation]
            raise
        self.stranded += [own for own in requests[count:] if own.uses_evaluation and own.has_succeeded]
        batch = self._keep(requests[:count])
        batch.failure = failure
        return batch

    def _keep(self, requests: list[Request]) -> Batch:
        form, rows, count = self.form, self.layout.rows, len(requests)
        called = np.array([request.uses_evaluation for request in requests], dtype=bool)
        values = np.empty((count, 0 if rows is None else rows.component_count))
        objectives = np.full((count, self.layout.lengths.get(OBJECTIVE, 0)), np.nan)
        outputs, jacobians = np.empty((2, count), dtype=object)
        errors = {}
        for row, request in enumerate(requests):
            outcome = request.outcome
            if rows is not None:
                values[row] = rows.joined([outcome.values.get(own, _NAN) for own in range(len(rows.slices))])
            if called[row]:
                outputs[row], jacobians[row] = outcome.outputs, outcome.jacobian
                if len(own := outcome.values.get(OBJECTIVE, _NAN)) == objectives.shape[1]:
                    objectives[row] = own
            for number, error in outcome.errors.items():
                if number in request.constraints or (number == OBJECTIVE and called[row]):
                    errors[row] = self.last_failure = describe(error)
                    self.failures += 1
        self.budget.nfev += int(called.sum())
        self.budget.ncev += count if form.nonlinear else 0
        fun = leading(objectives)
        xs = np.array([request.x for request in requests]).reshape(count, len(form.lower))
        if self._keeps_points:
            further = {"objectives": objectives, "outputs": outputs, "jacobians": jacobians}
            self.store.add(xs, fun, called, values, errors, **further)
        return Batch(values, fun, called)

    def _tolerance(self, within: FloatArray | None) -> FloatArray | None:
        guard = None if self.layout.rows is None else self.layout.rows.guard
        return within if guard is None else guard if within is None else np.minimum(guard, within)
