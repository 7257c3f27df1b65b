"""The one loop that every method runs in."""

import contextlib
import math
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from .._base.frames import users_level
from .._base.population import Population
from .._base.status import BROKEN_OFF, Status, Stop
from .._evaluation.affine import NotAffine
from .._evaluation.errstate import restored
from .._evaluation.evaluator import Evaluator
from .._evaluation.incumbent import Record
from .._evaluation.layout import Outgrown
from .._evaluation.settling import settle
from .._evaluation.terms import Terms
from .._fits.descent import polish_fit, suits_descents
from .._fits.linearization import Linearizer
from .._local.feasible_start import compromise
from .._local.polish import polish
from .._local.ranking import rank_key
from .._local.restore import make_feasible
from .._local.sizes import estimate_sizes, first_point
from .._local.spare import spare_points
from .._models.repeats import LEAST_REPEATS
from .._results.fit_report import FIT, analyse
from .._results.history import HistoryRecorder
from .._results.report import report
from .._results.result import OptimizeResult
from .._run.findings import findings
from .._run.rounds import Rounds
from .._run.run import Run
from .._run.schedule import Schedule
from ..engines import Engine, EngineState
from ..engines.turns import first_generation, next_generation
from ..handlers.protocol import ConstraintHandler, HandlerState, start_handler
from .census import take_census
from .noise import NoisyRun

_QUIET = 5  # Generations with no call, after which a small lattice may have been seen whole.
_PATIENT = (Status.STALLED, Status.CONVERGED, Status.MAXFEV, Status.MAXITER, Status.MAXTIME, Status.RUNNING)


class Search:
    """One run, from the first generation to the result."""

    _most_held: float | None = None
    front_size: Callable[[], int] | None = None

    def __init__(
        self,
        evaluator: Evaluator,
        rng: np.random.Generator,
        polishes: bool,
        callback: Callable[[OptimizeResult], object] | None,
        history: HistoryRecorder,
        audit: Callable[[], None] | None = None,
        rounds: Rounds | None = None,
    ) -> None:
        """`audit` checks what the search rests on, after its first cycle."""
        self._history = history
        self._audit = audit
        self._evaluator = evaluator
        self._polishes = polishes
        self._callback = callback
        self._schedule = Schedule(evaluator.budget)
        self._run = Run(evaluator, self._schedule, rng, rounds)
        self._rounds = rounds
        self.population: Population | None = None
        self._polished: Population | None = None
        self._focused: Record | None = None
        self._settled = math.inf
        self._needs_polish = polishes
        self._reported: Record | None = None
        self._noise: NoisyRun | None = None
        self._loss = evaluator.form.loss
        self._prepare()

    def _prepare(self) -> None:
        self._noise = NoisyRun(self._run, self._evaluator) if self._run.noisy else None
        if (goal := self._evaluator.form.goal) is not None and goal.is_composite:
            findings(self._run).terms = Terms(self._evaluator)

    @property
    def run(self) -> Run:
        return self._run

    def result(self, ending: Status) -> OptimizeResult:
        result = report(self._evaluator, ending, self.population, self._history)
        if self._loss is not None:
            result[FIT] = analyse(self._evaluator, self._run.shared(Linearizer), self._loss)
        return result

    def complete(self, engine: Engine, handler: ConstraintHandler, size: int | None) -> Status:
        """Run to the end, and say why it came."""
        ending = None
        try:
            ending = self._evolve(engine, handler, size)
        except Stop as stop:
            ending = stop.status
        except (NotAffine, Outgrown):
            ending = Status.RUNNING
            raise
        finally:
            herald = self._evaluator.herald
            self._evaluator.herald = None
            ending = self._close_rounds(ending)
        assert ending is not None
        if ending not in BROKEN_OFF:
            self._evaluate_closest()
            if herald is not None and ending is not Status.CALLBACK:
                with contextlib.suppress(Stop):  # The run is over, whatever the callback answers.
                    herald()
        return ending

    def _open_rounds(self, rounds: Rounds) -> None:
        run, evaluator = self._run, self._evaluator
        rounds.spare = partial(spare_points, run)
        if evaluator.layout.rows is None:
            # Requests need the constraints' layout. A simulation shows it with its first point.
            if not evaluator.form.is_simulation or (evaluator.form.forgives and evaluator.form.called):
                _ = evaluator.all_rows
            else:
                run.probe(run.polytope.centre[None] if run.x0 is None else run.x0[None])

    def _close_rounds(self, ending: Status | None) -> Status | None:
        """Calls that are still running are waited for, unless the run must stop at once."""
        if self._rounds is None:
            return ending
        try:
            self._rounds.close(drains=ending in _PATIENT)
        except Stop as stop:
            return stop.status if ending in _PATIENT else ending
        return ending

    def conclude(self) -> None:
        """Take in the last calls, however the run has ended."""
        if self._noise is not None:
            self._noise.estimate()

    def _evolve(self, engine: Engine, handler: ConstraintHandler, size: int | None) -> Status:
        run, schedule, budget = self._run, self._schedule, self._evaluator.budget
        dimension = run.polytope.dimension
        if dimension == 0:
            self.population = run.evaluate(np.empty((2 * LEAST_REPEATS if run.noisy else 1, 0))).take(
                slice(1)
            )
            if self._audit is not None:
                self._audit()
            return Status.CONVERGED
        if self._rounds is not None:
            self._open_rounds(self._rounds)
        state = start_handler(handler, run)
        breeder = engine.start(run, state, size)
        if self._rounds is not None:
            self._rounds.fill = breeder.fill_round
            self._rounds.spare = breeder.spare_points
            if size is None:
                breeder.fit_to_batch(run.batch_size)
        elif 0 < 2 * breeder.size <= (workers := self._evaluator.caller.dispatcher.workers):
            warnings.warn(
                f"This search asks for few points at a time, so most of the {workers} workers will be idle. "
                f"Set batch_size={workers}, or batch_size='workers', to keep them busy",
                stacklevel=users_level(),
            )
        generations = state.stages * (30 + 10 * dimension)
        self._needs_polish = self._polishes and not breeder.refines_itself
        reserve = self._reserve(breeder)
        budget.held = 0
        self._evaluator.herald = self._herald if breeder.has_long_steps else None
        while True:
            schedule.begin_cycle(generations, breeder.cycle_evaluations, reserve, self._most_held)
            try:
                self._cycle(breeder, state)
            except Stop as stop:
                if stop.status is Status.STALLED and run.noisy:
                    # The estimates still need their repeats.
                    with self._alone():
                        self._refine(state)
                if stop.status is not Status.MAXFEV or not budget.held:
                    raise
            if self._audit is not None and schedule.cycle == 0:
                self._audit()
            with self._alone():
                self._refine(state)
            if (ending := self._verdict()) is Status.CONVERGED and run.has_integers and schedule.has_repeated:
                return take_census(run, self._evaluator)
            if ending is not None:
                return ending

    def _reserve(self, breeder: EngineState) -> int:
        """The calls that the refinement may need."""
        run = self._run
        for_errors = 0 if self._loss is None else 2 * (run.polytope.dimension + 4)
        if self._noise is not None:
            return self._noise.reserve(self._needs_polish) + for_errors
        if breeder.refines_itself:
            return for_errors
        return 100 * (run.polytope.dimension + 2) if self._polishes else 2 * run.has_nonlinear_constraints

    @contextlib.contextmanager
    def _alone(self) -> Iterator[None]:
        """Other searches would use up the refinement's reserve. Streaming workers must stay busy, though."""
        rounds = self._rounds
        if rounds is not None:
            rounds.is_exclusive = self._evaluator.budget.is_limited and not rounds.is_streaming
        try:
            yield
        finally:
            if rounds is not None:
                rounds.is_exclusive = False

    def _cycle(self, breeder: EngineState, state: HandlerState) -> None:
        # A polish has reached the bottom of its basin, so the next cycle looks for another.
        restarts = (
            self._polishes and not self._evaluator.budget.is_limited and breeder.cycle_evaluations is None
        )
        if self.population is None or restarts:
            is_first = self.population is None
            self.population = first_generation(breeder)
            if is_first:
                self._record()
        while self._schedule.progress < 1:
            self.population = next_generation(breeder, self.population)
            self._end_generation(state, self.population)

    def _end_generation(self, state: HandlerState, population: Population) -> None:
        evaluator = self._evaluator
        if self._polishes and self._noise is None:
            self._settle()
        evaluator.budget.nit += 1
        self._record()
        if self._callback is not None:
            self._call_back(self._callback)
        if evaluator.space.is_open:
            evaluator.space.grow(population.points[state.order(population)[0]])
        if (leader := evaluator.incumbent.leader) is not None and leader is not self._focused:
            self._focused = leader
            evaluator.scales.focus(leader.point)
        if self._schedule.is_idle():
            self._refine(state)
            raise Stop(take_census(self._run, evaluator) if self._run.has_integers else Status.CONVERGED)
        is_quiet = self._run.has_integers and self._schedule.quiet_generations == _QUIET
        if is_quiet and take_census(self._run, evaluator) is Status.CONVERGED:
            raise Stop(Status.CONVERGED)

    def _herald(self) -> None:
        """Report a new best point that the end of a generation has not."""
        if self.population is not None and self._evaluator.incumbent.best is not self._reported:
            self._record()
            if self._callback is not None:
                self._call_back(self._callback)

    def _call_back(self, callback: Callable[[OptimizeResult], object]) -> None:
        so_far = self.result(Status.RUNNING)
        try:
            with restored(self._evaluator.caller.dispatcher.functions.errstate):
                wants_stop = callback(so_far)
        except StopIteration:
            wants_stop = True
        if wants_stop:
            raise Stop(Status.CALLBACK)

    def _refine(self, state: HandlerState) -> None:
        """Make the top-ranked member feasible, as a penalty or tolerance leaves it outside; then polish."""
        run, population, incumbent = self._run, self.population, self._evaluator.incumbent
        self._evaluator.budget.held = 0
        polishes = self._polishes and not (self._loss is not None and suits_descents(run))
        if self._polishes and not polishes:
            polish_fit(run)
        if self._noise is not None:
            self._noise.refine(self._needs_polish)
            return
        was_feasible = incumbent.rounded is not None
        estimate_sizes(run, objective=self._polishes)
        starts = (
            [] if population is None else [make_feasible(run, population.take(state.order(population)[:1]))]
        )
        best = incumbent.leader
        if best is not None and self._schedule.cycle == 0:
            if not (starts and rank_key(run, starts[0]) <= rank_key(run, best.member)):
                starts.insert(0, make_feasible(run, best.member))
            if polishes and run.x0 is not None and findings(run).opening.first_point is None:
                # No local solve has started from x0 yet, and a population may have lost its basin.
                # One that never met the constraints must not use up the reserve first.
                starts.insert(1 if was_feasible else 0, first_point(run))
        for start in starts if polishes else ():
            if self._polished is None or not np.array_equal(start.points, self._polished.points):
                polish(run, start)
                self._polished = run.best
        if (best := incumbent.leader) is not None and incumbent.rounded is not None and not best.is_strict:
            make_feasible(run, best.member)
        elif best is not None and incumbent.rounded is None and self._polishes:
            compromise(run, best.member)
        self._settle()

    def _settle(self) -> None:
        """Try to make the best point meet `ctol`, if it misses by rounding and beats the last try."""
        record = self._evaluator.incumbent.unsettled
        if record is not None and record.fun < self._settled - 1e-8 * self._run.scales.objective:
            self._settled = record.fun
            settle(self._evaluator, self._run.rng)

    def _verdict(self) -> Status | None:
        evaluator = self._evaluator
        incumbent, space = evaluator.incumbent, evaluator.space
        if (feasible := incumbent.estimated or incumbent.rounded) is not None:
            if space.is_exhausted and space.is_far(feasible.point):
                return Status.UNBOUNDED
            return self._schedule.verdict(
                0.0,
                feasible.fun,
                evaluator.scales.objective,
                float(np.fmax(incumbent.error, evaluator.scales.jitter[0])),
            )
        shortfall = math.inf if incumbent.best is None else incumbent.shortfall(incumbent.best)
        return self._schedule.verdict(shortfall, math.inf, 0.0, 0.0)

    def _record(self) -> None:
        if self._noise is not None:
            self._noise.follow()
        budget, best = self._evaluator.budget, self._evaluator.incumbent.best
        fun, maxcv = (math.nan, math.nan) if best is None else (best.fun, best.maxcv)
        self._reported = best
        self._history.add(budget.nit, budget.nfev, fun, maxcv)

    def _evaluate_closest(self) -> None:
        """If the least violating point was only probed, get its objective, so that it can be the result."""
        incumbent = self._evaluator.incumbent
        closest, rival = incumbent.closest, incumbent.least_violating
        if (
            self._noise is not None
            or incumbent.feasible is not None
            or closest is None
            or closest.has_objective
        ):
            return
        if rival is None or incumbent.shortfall(closest) < incumbent.shortfall(rival):
            with contextlib.suppress(Stop, NotAffine, Outgrown):
                self._run.evaluate(closest.point[None])
