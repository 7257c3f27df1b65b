"""What a noisy run does in place of trusting its best draw and polishing it."""

import math
from functools import cached_property

from .._evaluation.evaluator import Evaluator
from .._models.estimates import Estimates
from .._models.repeats import repeats_for
from .._run.run import Run
from .._space.solvers import time_limit

_NEWS = 1.12  # The growth of the archive after which the best point is estimated again.
_DESCENT = 20  # Calls for each variable, in a refinement by models.


class NoisyRun:
    """Keeps the evaluator's best point at the one that is estimated best."""

    def __init__(self, run: Run, evaluator: Evaluator) -> None:
        self._run = run
        self._evaluator = evaluator
        self._next_estimate = 0.0

    @cached_property
    def _estimates(self) -> Estimates:
        """It needs the constraints' layout, which may cost a call."""
        return Estimates(self._run)

    def reserve(self, descends: bool) -> int:
        """The calls that `refine` needs."""
        return repeats_for(self._run, self._run.maxfev or math.inf) + self._descent * descends

    def follow(self) -> None:
        if self._run.archive.total >= self._next_estimate:
            self.estimate()
            self._evaluator.check_goals()

    def estimate(self) -> None:
        """It calls no function, and must finish even if the time is up."""
        run, evaluator = self._run, self._evaluator
        self._next_estimate = _NEWS * run.archive.total + 1
        with time_limit(None):
            estimate = None if evaluator.layout.rows is None else self._estimates.best()
        if estimate is not None:
            x, rows = evaluator.as_recorded(estimate.member.points)[0], len(evaluator.all_rows.signs)
            evaluator.incumbent.estimate(estimate.member, x, rows, float(estimate.errors[0, 0]))

    def refine(self, descends: bool) -> None:
        run, budget = self._run, self._evaluator.budget
        repeats = int(min(repeats_for(run, budget.basis), budget.evaluations_left))
        if descends:
            self._estimates.descend(int(min(self._descent, budget.evaluations_left - repeats)))
        self._estimates.confirm(repeats)
        self.estimate()
        self._evaluator.check_goals()

    @property
    def _descent(self) -> int:
        return _DESCENT * (self._run.polytope.dimension + 1)
