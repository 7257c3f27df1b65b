"""The course of a study: in step with a serial search for as long as it can be, and then from its ledger."""

import warnings
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from .._base.status import Status
from .._base.types import FloatArray
from .._driver.session import Settings, solve
from .._evaluation.budget import Budget
from .._evaluation.functions import Functions
from .._evaluation.requests import Outcome
from .._input import StandardForm
from .._results.progress import Progress
from .._results.report import MESSAGES
from .._results.result import OptimizeResult
from ..engines import AutoPortfolio, FrontPortfolio
from .ledger import Ledger
from .lockstep import Lockstep
from .reading import check_lengths
from .study import Study

_MOST_BY_HAND = 20  # Variables. With more and no budget, the experiments are taken to be computed.
_ONE_BY_ONE, _GROWTH = 100, 0.1  # A plain `ask` gives this share of the results beyond the first.


class Course:
    """It holds the checkpoint until the study is over.

    Attributes:
        ending: Why it is over, as far as is known without a wait.
    """

    def __init__(
        self,
        form: StandardForm,
        settings: Settings,
        budget: Budget,
        path: Path | None,
        rng: np.random.Generator | None,
        is_free: bool,
    ) -> None:
        self.study = Study(form, settings, budget, path, rng)
        self.ending: Status | None = None
        self._path = path
        self._lockstep: Lockstep | None = None
        self._report: OptimizeResult | None = None
        self._progress = Progress(form, budget, settings.disp)
        self._last_count = settings.batch_size
        self._is_closed = self._is_released = self._is_settled = False
        is_default = isinstance(settings.engine, AutoPortfolio | FrontPortfolio)
        # Only differences can meet a measured equality to the last digits.
        has_equalities = any((own.lower == own.upper).any() for own in form.nonlinear if own.fun is None)
        has_no_count = budget.maxfev is None and budget.maxiter is None
        is_by_hand = is_default and has_no_count and len(form.codes) <= _MOST_BY_HAND
        self.study.ledger.is_free |= is_free or (is_by_hand and not has_equalities)

    def begin(self) -> None:
        """A new study shows at once what is wrong with it. An old one is not replayed before it must be."""
        try:
            if not self.study.ledger.results:
                self.is_over()
        except BaseException:
            self.release()
            raise

    def is_over(self) -> bool:
        if not (self._is_settled or self._is_closed):
            self._keep_step()
            if self.ending is None and self._lockstep is None:
                self.ending = self.study.ending()
            self._is_settled = True
            if self.ending is not None:
                self.release()
        return self.ending is not None

    def waiting_points(self) -> list[FloatArray]:
        ledger = self.study.ledger
        if self.is_over():
            return []
        if self._lockstep is not None and len(self._lockstep.waiting) > len(ledger.pending):
            self.study.budget.nit += 1
            ledger.change([request.x for request in self._lockstep.waiting])
        return ledger.pending or list(self.new_points(None, {}))

    def new_points(self, count: int | None, fixed: Mapping[int, float]) -> FloatArray:
        if self.ending is None:
            self._leave_step()
        if self.is_over():
            return np.empty(0)
        self._last_count = count or self._last_count
        # So many results are computed ones, and a fit of the models for each would take most of the time.
        grown = int(_GROWTH * (len(self.study.ledger.results) - _ONE_BY_ONE))
        points = self.study.propose(self._last_count or max(grown, 1), fixed)
        self._is_settled = len(points) > 0
        return points

    def tell(self, points: FloatArray, outcomes: list[Outcome]) -> None:
        study = self.study
        if self._is_closed or (not study.ledger.pending and self._is_over_without_replay()):
            raise RuntimeError("the run is done, and waits for no points")
        self._reopen()
        check_lengths(outcomes, [result.outcome for result in study.ledger.results], study.form)
        results, notes = study.tell(points, outcomes)
        if self._lockstep is not None:
            self._lockstep.offer(results)
        self._after_change()
        for note in notes:
            warnings.warn(note, stacklevel=3)

    def amend(self, points: FloatArray, outcomes: list[Outcome]) -> None:
        self._reopen()
        check_lengths(outcomes, [result.outcome for result in self.study.ledger.results], self.study.form)
        self.study.amend(points, outcomes)
        self._after_change()

    def withdraw(self, points: FloatArray) -> None:
        self._reopen()
        self.study.withdraw(points)
        self._after_change()

    def report(self) -> OptimizeResult:
        if self._report is None:
            self._report = self.study.report(Status.INTERRUPTED if self.ending is None else self.ending)
            if self.ending is None and self._report.status is Status.INTERRUPTED:
                self._report.status = Status.RUNNING
                self._report.message = self._report.message.replace(
                    MESSAGES[Status.INTERRUPTED], "The study is open."
                )
        return self._report

    def close(self) -> None:
        try:
            if not self._is_closed and not self._is_over_without_replay():
                self.ending, self._report = Status.INTERRUPTED, None
        finally:
            self.ending = Status.INTERRUPTED if self.ending is None else self.ending
            self._is_closed = True
            self.release()

    def release(self) -> None:
        if self._lockstep is not None:
            self._lockstep.stop()
            self._lockstep = None
        if not self._is_released and (journal := self.study.ledger.journal) is not None:
            self._is_released = True
            journal.close()

    def _is_over_without_replay(self) -> bool:
        if not self._is_settled and self._lockstep is None and self.ending is None:
            self.ending = self.study.ending()
        return self.ending is not None

    def _reopen(self) -> None:
        """Another program may have used the checkpoint since the study ended."""
        study = self.study
        if self._is_closed:
            raise RuntimeError("the study is closed")
        if self._is_released and study.ledger.journal is not None and not study.ledger.journal.fault:
            study.ledger = Ledger(study.form, self._path, study.budget)
            study.ledger.is_free = True
            self._is_released = False

    def _after_change(self) -> None:
        study = self.study
        study.ledger.is_free |= self.ending is not None
        self.ending = self._report = None
        self._is_settled = False
        if study.ledger.is_free and (study.settings.callback is not None or study.settings.disp):
            so_far = self.report()
            self._progress.close(so_far.fun, so_far.maxcv)
            self._report = None
            try:
                stops = study.settings.callback is not None and study.settings.callback(so_far)
            except StopIteration:
                stops = True
            self.ending = Status.CALLBACK if stops else None
        self.is_over()

    def _keep_step(self) -> None:
        study, ledger = self.study, self.study.ledger
        if ledger.is_free or (ledger.journal is not None and ledger.journal.fault):
            self._leave_step()
            return
        if self._lockstep is None:
            form, settings, rng = study.form, study.settings, study.rng
            budget = Budget(study.budget.maxfev, study.budget.maxiter, study.budget.maxtime)
            self._lockstep = Lockstep(
                lambda opened: solve(form, settings, budget, rng, opened(Functions.of(form)), None),
                ledger.results,
            )
        step = self._lockstep
        try:
            step.catch_up()
        except Exception:
            self._leave_step()
            raise
        waiting = {request.x.tobytes() for request in step.waiting}
        if step.unused or any(x.tobytes() not in waiting for x in ledger.pending):
            self._leave_step()
        elif step.result is not None:
            self.ending, self._report = step.result.status, step.result

    def _leave_step(self) -> None:
        self.study.ledger.is_free = True
        if self._lockstep is not None:
            self._lockstep.stop()
            self._lockstep = None
