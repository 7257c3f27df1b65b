"""Getting each request its outcome: from the journal, from workers, or by a call in this process."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from .._base.status import Status, Stop
from .._base.threads import on_callers_thread
from .._base.types import FloatArray
from .._input import StandardForm
from .._input.arrays import BadOutput
from .._input.goal import MissingOutput
from . import returns
from .backend import Backend, Finished, Stream
from .budget import Budget
from .errstate import restored
from .functions import Functions
from .journal.store import Journal
from .requests import OBJECTIVE, Outcome, PackedError, Request

_UNSYNCED = 0.01  # Seconds: slow enough to commit, but no reason to sync.


class Dispatcher:
    """It counts and judges nothing, so a run cannot depend on where or when a value was computed."""

    def __init__(
        self, form: StandardForm, budget: Budget, backend: Backend | None, journal: Journal | None
    ) -> None:
        self.functions = Functions.of(form)
        self.backend = backend
        self.journal = journal
        self._form = form
        self._budget = budget
        self._durations: dict[int, float] = {}
        self._has_worked = False
        self._busy = self._slots = 0

    @property
    def stream(self) -> Stream | None:
        return self.backend if isinstance(self.backend, Stream) else None

    @property
    def workers(self) -> int:
        return 1 if self.backend is None else self.backend.size

    @property
    def idle_share(self) -> float:
        """Of the workers' places in the batches so far."""
        return 1 - self._busy / self._slots if self._slots else 0.0

    def perform(self, requests: list[Request], finished: Finished | None = None, blocks: bool = True) -> None:
        """Unless it `blocks`, the requests end while the stream waits."""
        waiting = [request for request in requests if not self._replay(request)]
        if waiting and self.journal is not None:
            self._check_journal()
            self.journal.check_replay(requests)
        for request in requests:
            if finished is not None and request.next_function() is None:
                finished(request)
        if not waiting:
            return
        if self.backend is None:
            on_callers_thread(partial(self._call_here, waiting))
        elif not blocks and self.stream is not None:
            self.stream.start(waiting, partial(self._finish, finished))
        else:
            self.backend.perform(waiting, partial(self._finish, finished), self._budget)
            paid = sum(request.wants_objective for request in waiting)
            self._busy += paid
            self._slots += self.workers * math.ceil(paid / self.workers)

    def jacobian(self, number: int, x: FloatArray, length: int) -> FloatArray:
        """From the function's own `jac`, in this process; NaN if it has none, or fails and is skipped."""
        form, journal = self._form, self.journal
        if journal is not None and (recorded := journal.jacobian(x, number)) is not None:
            return recorded
        owner = form if number == OBJECTIVE else form.nonlinear[number]
        name = "jac" if number == OBJECTIVE else f"the jac of {form.nonlinear[number].name}"
        jacobian = np.full((length, len(x)), np.nan)
        if not callable(owner.jac):
            return jacobian
        if journal is not None and number == OBJECTIVE:
            journal.check_replay([Request(x, [], True)])
        try:
            returned = self._as_the_user(partial(owner.jac, self.functions.argument(x), *owner.args))
            if returned is not NotImplemented:
                jacobian = returns.derivatives(name, returned, jacobian.shape, form.coding)
        except Exception as error:
            if isinstance(error, BadOutput) or not form.forgives:
                raise
        if journal is not None:
            journal.record_jacobian(x, number, jacobian)
        return jacobian

    def _call_here(self, requests: list[Request]) -> None:
        """A vectorized function takes all the points at once."""
        form, journal = self._form, self.journal
        # A batch that raises is run again point by point, which is too dear until a simulation has worked.
        is_together = form.vectorized and (self._has_worked or not (form.forgives and form.is_simulation))
        for group in [requests] if is_together else ([request] for request in requests):
            if self._budget.is_out_of_time():
                return
            for number in (*self._form.called, OBJECTIVE):
                if due := [request for request in group if request.next_function() == number]:
                    if journal is not None:
                        self._check_journal()
                        # Cheap calls must not wait behind a slow one.
                        journal.commit(unless_quick=min(self._durations.get(number, 1.0), _UNSYNCED))
                    earlier = due[0].outcome.seconds
                    self.functions.call(number, due)
                    self._durations[number] = due[0].outcome.seconds - earlier
                    self._record(due, self._durations[number])
            self._has_worked |= not group[0].outcome.errors
            self._budget.note_call(group[0].outcome.seconds)
            if any(request.fatal_error for request in group):
                return

    def _replay(self, request: Request) -> bool:
        """Whether nothing is left to do once the journal has been consulted."""
        if self.journal is None:
            return request.next_function() is None
        request.outcome = outcome = self.journal.outcome(request)
        self._apply_goal(outcome)
        if isinstance(outcome.errors.get(OBJECTIVE), MissingOutput):
            request.outcome = Outcome()  # The simulation may have gained that output since.
        if request.uses_evaluation:
            self.journal.note_replayed(request)
        return request.next_function() is None

    def _finish(self, finished: Finished | None, request: Request) -> None:
        outcome = request.outcome
        for number, error in outcome.errors.items():
            outcome.errors[number] = error.unpack() if isinstance(error, PackedError) else error
        if outcome.outputs:  # Arrays come back from another process writeable.
            outcome.outputs = {name: returns.output(own) for name, own in outcome.outputs.items()}
        self._budget.note_call(outcome.seconds)
        self._record([request], outcome.seconds)
        if finished is not None:
            finished(request)
        self._check_journal()

    def _record(self, requests: list[Request], seconds: float) -> None:
        for request in requests:
            self._apply_goal(request.outcome)
            if self.journal is not None:
                self.journal.record(request)
        if self.journal is not None:
            self.journal.commit(unless_quick=seconds)

    def _apply_goal(self, outcome: Outcome) -> None:
        goal, outputs = self._form.goal, outcome.outputs
        if goal is None or outputs is None:
            return
        try:
            for number, name in enumerate(goal.limited, len(self._form.called)):
                outcome.values[number] = goal.values("limits", name, outputs)
            with restored(self.functions.errstate):
                outcome.values[OBJECTIVE] = goal.objectives(outputs)
        except Exception as error:
            outcome.errors[OBJECTIVE] = error

    def _as_the_user(self, call: Callable[[], object]) -> object:
        def with_errstate() -> object:
            with restored(self.functions.errstate):
                return call()

        return on_callers_thread(with_errstate)

    def _check_journal(self) -> None:
        if self.journal is not None and self.journal.fault:
            raise Stop(Status.CHECKPOINT_FAILED)
