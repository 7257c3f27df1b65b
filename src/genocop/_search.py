"""The one loop that every method runs in."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from ._history import HistoryRecorder
from ._population import Population
from ._report import report
from ._result import OptimizeResult
from ._run import Run
from ._schedule import Schedule
from ._status import Status, Stop
from .engines import Engine
from .evaluation.evaluator import Evaluator
from .evaluation.incumbent import Record
from .handlers import ConstraintHandler, HandlerState
from .local.polish import make_feasible, polish


class Search:
    """One run, from the first generation to the result."""

    def __init__(
        self,
        evaluator: Evaluator,
        rng: np.random.Generator,
        polishes: bool,
        callback: Callable[[OptimizeResult], object] | None,
    ) -> None:
        self._evaluator, self._polishes, self._callback = evaluator, polishes, callback
        self._schedule = Schedule(evaluator.budget)
        self._run = Run(evaluator, self._schedule, rng)
        self._history = HistoryRecorder()
        self._population: Population | None = None

    def complete(self, engine: Engine, handler: ConstraintHandler, size: int | None) -> OptimizeResult:
        # NaN and inf are ordinary values here. The user's functions run under the user's own settings.
        with np.errstate(all="ignore"):
            try:
                ending = self._evolve(engine, handler, size)
            except Stop as stop:
                ending = stop.status
            self._evaluate_closest()
            return report(self._evaluator, ending, self._population, self._history)

    def _evolve(self, engine: Engine, handler: ConstraintHandler, size: int | None) -> Status:
        run, schedule, budget = self._run, self._schedule, self._evaluator.budget
        dimension = run.polytope.dimension
        if dimension == 0:
            self._population = run.evaluate(np.empty((1, 0)))
            return Status.CONVERGED
        state = handler.start(run)
        breeder = engine.start(run, state, size)
        generations = state.stages * (30 + 10 * dimension)
        reserve = 100 * (dimension + 2) if self._polishes else 2 * run.has_nonlinear_constraints
        schedule.begin_cycle(generations, reserve)
        self._population = breeder.initialize()
        self._record()
        while True:
            while schedule.progress < 1:
                self._population = state.advance(breeder.step(self._population))
                self._end_generation(state, self._population)
            self._refine(state, self._population)
            if (ending := self._verdict()) is not None:
                return ending
            schedule.begin_cycle(generations, reserve)
            if self._polishes and not budget.is_limited:
                # The polish has reached the bottom of this basin, so look for another.
                self._population = breeder.initialize()

    def _end_generation(self, state: HandlerState, population: Population) -> None:
        evaluator = self._evaluator
        evaluator.budget.nit += 1
        self._record()
        if self._callback is not None:
            self._call_back(self._callback)
        if evaluator.space.is_open:
            evaluator.space.grow(population.points[state.order(population)[0]])
        if self._schedule.is_idle():
            self._refine(state, population)
            raise Stop(Status.CONVERGED)

    def _call_back(self, callback: Callable[[OptimizeResult], object]) -> None:
        so_far = report(self._evaluator, Status.RUNNING, self._population, self._history)
        try:
            with np.errstate(**self._evaluator.caller.user_errstate):
                wants_stop = callback(so_far)
        except StopIteration:
            wants_stop = True
        if wants_stop:
            raise Stop(Status.CALLBACK)

    def _refine(self, state: HandlerState, population: Population) -> None:
        """Make the handler's favourite feasible, as a penalty or band leaves it outside; then polish."""
        run = self._run
        favourite = make_feasible(run, population.take(state.order(population)[:1]))
        if self._polishes:
            best = self._evaluator.incumbent.best
            is_new = best is not None and self._schedule.cycle == 0 and best.fun < favourite.objective[0]
            if is_new and best is not None and not np.array_equal(best.point, favourite.points[0]):
                polish(run, self._member(best))
            polish(run, favourite)
        best = self._evaluator.incumbent.best
        if best is not None and best.maxcv <= run.ctol and not best.is_strict:
            make_feasible(run, self._member(best))

    def _member(self, record: Record) -> Population:
        probed = self._run.probe(record.point[None])
        return Population(
            probed.genes, probed.points, np.fmin([record.fun], np.inf), probed.residuals, probed.violations
        )

    def _verdict(self) -> Status | None:
        evaluator = self._evaluator
        incumbent, space = evaluator.incumbent, evaluator.space
        if (feasible := incumbent.feasible) is not None:
            if space.is_exhausted and space.is_far(feasible.point):
                return Status.UNBOUNDED
            return self._schedule.verdict(0.0, feasible.fun, incumbent.spread, 2)
        maxcv = math.inf if incumbent.best is None else incumbent.best.maxcv
        return self._schedule.verdict(maxcv, math.inf, 0.0, 2)

    def _record(self) -> None:
        budget, best = self._evaluator.budget, self._evaluator.incumbent.best
        fun, maxcv = (math.nan, math.nan) if best is None else (best.fun, best.maxcv)
        self._history.add(budget.nit, budget.nfev, fun, maxcv)

    def _evaluate_closest(self) -> None:
        """If the least violating point was only probed, get its objective, so that it can be the result."""
        incumbent = self._evaluator.incumbent
        closest, rival = incumbent.closest, incumbent.least_violating
        if incumbent.feasible is not None or closest is None or closest.has_objective:
            return
        if rival is None or closest.maxcv < rival.maxcv:
            with contextlib.suppress(Stop):
                self._run.evaluate(closest.point[None])
