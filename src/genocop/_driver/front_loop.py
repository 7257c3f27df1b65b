"""What the loop does differently with several objectives: it refines, judges and reports a front."""

import math

import numpy as np

from .._base.dominance import is_nondominated
from .._base.population import Population
from .._base.refusal import Refusal
from .._base.status import Status
from .._base.types import FloatArray
from .._evaluation.pareto_set import ParetoSet, Solutions
from .._fronts.front import Front
from .._fronts.opening import measure_outputs
from .._models.repeats import Replications, repeats_for
from .._results.front_report import report_front
from .._results.result import OptimizeResult
from .._space.solvers import time_limit
from ..engines import EngineState
from ..engines.front_searches import filling_searches, local_searches
from ..engines.front_shares import Team
from ..handlers.protocol import HandlerState
from .loop import Search

_STILL = 1e-3  # The hypervolume's relative gain in a cycle, below which the front has stopped growing.
_POLISH = 100  # Gradients' worth of calls.


class FrontSearch(Search):
    _most_held = 0.35

    def _prepare(self) -> None:
        self._set = ParetoSet(self._evaluator)
        self._team: Team | None = None
        self._replications = Replications(self._run)
        self._final: Solutions | None = None
        self.front_size = self._size

    @property
    def _front(self) -> Front:
        return self._run.shared(Front)

    def _size(self) -> int:
        found = self._final or (self._estimated(False) if self._run.noisy else self._set.solutions())
        return 0 if found is None else len(found.x)

    def result(self, ending: Status) -> OptimizeResult:
        is_over = ending is not Status.RUNNING
        found = self._estimated(is_over) if self._run.noisy else self._set.solutions(exactly=is_over)
        self._final = found if is_over else None
        return report_front(self._evaluator, ending, found, self._history)

    def _reserve(self, breeder: EngineState) -> int:
        if not breeder.finds_fronts:
            raise Refusal(
                "pareto needs an engine that finds fronts, such as FrontPortfolio or NondominatedSorting"
            )
        if self._run.noisy:
            return repeats_for(self._run, self._run.maxfev or math.inf)
        return _POLISH * (self._run.polytope.dimension + 2) * self._needs_polish

    def _refine(self, state: HandlerState) -> None:
        run, budget = self._run, self._evaluator.budget
        budget.held = 0
        if run.noisy:
            self._front.confirm(int(min(repeats_for(run, budget.basis), budget.evaluations_left)))
        elif self._needs_polish:
            self._polish()

    def _polish(self) -> None:
        run, front = self._run, self._front
        front.refresh()
        if len(front) and self._team is None:
            jitter = measure_outputs(run, front.members.take(slice(1)))
            searches = filling_searches(run, front) + local_searches(run, front, jitter, explores=False)
            self._team = Team(run, front, searches)
        if self._team is not None:
            self._team.work(_POLISH * (run.polytope.dimension + 2))

    def _end_generation(self, state: HandlerState, population: Population) -> None:
        self._set.keep_up()
        super()._end_generation(state, population)

    def _settle(self) -> None:
        if not self._run.noisy:
            super()._settle()

    def _verdict(self) -> Status | None:
        front, space = self._front, self._evaluator.space
        front.refresh()
        if not front.is_feasible:
            return super()._verdict()
        if space.is_exhausted and any(map(space.is_far, front.members.points[front.values.argmin(axis=0)])):
            return Status.UNBOUNDED
        return self._schedule.verdict(0.0, -front.growth, 0.0, _STILL)

    def _estimated(self, is_over: bool) -> Solutions | None:
        """The means of the repeats or, if there have been none, what the regression gives."""
        run, evaluator = self._run, self._evaluator
        if evaluator.layout.rows is None:
            return None
        if is_over and (means := self._replications.every()) is not None:
            return self._solutions(
                means.member, means.objectives, means.errors[:, : means.objectives.shape[1]]
            )
        front = self._front
        if is_over and run.polytope.dimension:
            with time_limit(None):
                front.refresh(anew=True)
        return self._solutions(front.members, front.values, front.values * np.nan) if len(front) else None

    def _solutions(self, members: Population, values: FloatArray, errors: FloatArray) -> Solutions | None:
        evaluator, xs = self._evaluator, self._evaluator.as_recorded(members.points)
        found = Solutions(xs, values, errors, evaluator.on_all_rows(members.violations))
        is_met = (found.violations <= evaluator.accepted_violations()).all(axis=1)
        found = found.take(np.asarray(is_met & evaluator.form.admits(xs, evaluator.ctol)))
        return found.take(is_nondominated(found.fun)) if len(found.x) else None
