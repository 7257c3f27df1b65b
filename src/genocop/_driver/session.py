"""From a problem to its result: set up the space, search it, and start again if it proves wrong."""

import copy
import dataclasses
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from .._base.status import Status, Stop
from .._base.types import FloatArray
from .._evaluation.affine import Affine, NotAffine
from .._evaluation.backend import Backend
from .._evaluation.budget import Budget
from .._evaluation.calls import Caller
from .._evaluation.detection import detect_affine, recheck, with_affine_rows
from .._evaluation.evaluations import Evaluations, take_rows
from .._evaluation.evaluator import Evaluator
from .._evaluation.inheritance import Inheritance
from .._evaluation.journal.replay import Diverged
from .._evaluation.journal.store import Journal
from .._evaluation.layout import Outgrown
from .._evaluation.requests import Request
from .._evaluation.stall import Stall
from .._evaluation.warm_start import WarmStart
from .._input import LinearSystem, StandardForm
from .._results.conflict import is_explained, report_conflict, report_no_start
from .._results.history import HistoryRecorder
from .._results.progress import Progress, logger
from .._results.remarks import IDLE_WORKERS, on_warm_start
from .._results.result import OptimizeResult
from .._run.rounds import Rounds
from .._space.feasibility.linear import reduce_space
from .._space.integer import nearest_integer_point, with_integer_bounds
from .._space.lattice import Lattice
from .._space.solvers import time_limit
from ..engines import Engine
from ..handlers import ClosedOperators, ConstraintHandler, EpsilonLevel
from .front_loop import FrontSearch
from .loop import Search


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The optimizer's settings, checked."""

    engine: Engine
    handler: ConstraintHandler
    population_size: int | None
    polish: bool
    target: float | FloatArray | None
    maxstall: int | None
    ctol: float
    detect_linear: bool
    disp: bool
    callback: Callable[[OptimizeResult], object] | None
    warm_start: WarmStart | None
    batch_size: int | None = None
    streams: bool = False
    """Whether a new point goes out as each call ends."""
    what_ran: str = ""
    """For the result's message, if the engine is not the one that the method's name suggests."""

    @property
    def has_batches(self) -> bool:
        return self.batch_size is not None or self.streams


@dataclass
class _Carried:
    """What an attempt leaves to the next when a function proves to have another number of values."""

    lengths: dict[int, int] = field(default_factory=dict)
    evaluations: list[Evaluations] = field(default_factory=list)
    stranded: list[Request] = field(default_factory=list)


def solve(
    form: StandardForm,
    settings: Settings,
    budget: Budget,
    rng: np.random.Generator,
    backend: Backend | None,
    journal: Journal | None,
) -> OptimizeResult:
    progress, first_rng = Progress(form, budget, settings.disp), copy.deepcopy(rng)
    result, carried = None, _Carried()
    while result is None:
        caller = Caller(form, budget, settings.ctol, backend, journal)
        attempt = _Attempt(caller, settings, rng, progress, carried)
        # NaN and inf are ordinary values here. The user's functions run under the user's own settings.
        with np.errstate(all="ignore"), time_limit(budget.seconds_left):
            result = attempt.result()
        rng = copy.deepcopy(first_rng)
    progress.close(result.fun, result.maxcv)
    logger.info("%s fun = %.10g after %d evaluations", result.message, form.sign * result.fun, result.nfev)
    return result


class _Attempt:
    """A run from its seed and from what it inherits. It is given up if a replay diverges."""

    def __init__(
        self,
        caller: Caller,
        settings: Settings,
        rng: np.random.Generator,
        progress: Progress,
        carried: _Carried,
    ) -> None:
        self._caller = caller
        self._form = caller.form
        self._settings = settings
        self._rng = rng
        self._progress = progress
        self._carried = carried
        self._history = HistoryRecorder()
        self._loop = FrontSearch if caller.form.is_multiobjective else Search
        self._current: tuple[Evaluator, Search] | None = None
        caller.layout.assume(carried.lengths)
        journal, recorded = caller.dispatcher.journal, list[Evaluations | None](carried.evaluations)
        if settings.streams and journal is not None:
            journal.set_mark()  # A run that follows its workers cannot repeat.
        if journal is not None and (settings.streams or not carried.lengths) and journal.mark is not None:
            # The mark covers all that has been paid for.
            caller.budget.carry(*journal.mark.used)
            recorded = []
            carried.evaluations = []
            carried.stranded = []
        if journal is not None:
            recorded = [journal.inherited(), *recorded]
        self._inheritance = Inheritance(settings.warm_start, recorded)

    def result(self) -> OptimizeResult | None:
        """None if the run must start again."""
        form, system, caller = self._form, self._form.linear_system(), self._caller
        declared = None
        try:
            if (declared := self._open(system, form.x0, None)) is None:
                return report_conflict(form, system, caller)
            ending = self._search_or_give_up(declared, system)
        except Stop as stop:
            ending = stop.status
        except KeyboardInterrupt:
            ending = Status.INTERRUPTED
        if not isinstance(ending, Status):
            return ending
        if declared is None:
            return report_no_start(form, system, caller, ending)
        evaluator, search = self._current or (
            declared,
            self._loop(declared, self._rng, False, None, self._history),
        )
        evaluator.take_in_stranded(caller.stranded)
        if (journal := caller.dispatcher.journal) is not None:
            journal.commit()
            if (left_over := journal.left_over()) is not None:
                self._inheritance.add_left_over(evaluator, left_over)
            ending = Status.CHECKPOINT_FAILED if journal.fault else ending
        search.conclude()
        result = search.result(ending)
        if remarks := self._remarks(evaluator, result):
            # The message may end with the text of a skipped exception, which has no full stop.
            result.message = f"{result.message.removesuffix('.')}.{remarks}"
        return result

    def _remarks(self, evaluator: Evaluator, result: OptimizeResult) -> str:
        settings, dispatcher, text = self._settings, self._caller.dispatcher, self._inheritance.notes
        if settings.warm_start is not None:
            text += on_warm_start(result, evaluator.store, settings.warm_start.evaluations)
        if settings.what_ran and self._current is not None and evaluator.space.polytope.dimension:
            text += f" {settings.what_ran}"
        if not settings.has_batches and dispatcher.idle_share > 0.5:
            text += IDLE_WORKERS
        if dispatcher.journal is not None and dispatcher.journal.fault:
            text += f" SQLite said: {dispatcher.journal.fault}."
        return text

    def _search_or_give_up(self, declared: Evaluator, system: LinearSystem) -> Status | OptimizeResult | None:
        caller, carried, journal = self._caller, self._carried, self._caller.dispatcher.journal
        try:
            if journal is not None and not carried.lengths and journal.has_only_failures:
                raise Diverged
            self._inheritance.enter(declared)
            declared.take_in_stranded(carried.stranded)
            if caller.budget.evaluations_left <= 0:
                return Status.MAXFEV
            return self._search(declared, system)
        except Diverged:
            logger.info("the replay of the checkpoint has diverged; the search goes on from its points")
            assert journal is not None
            journal.set_mark()
            carried.lengths.clear()
        except Outgrown as found:
            store = caller.store
            own = np.arange(store.first_row_from(store.inherited), len(store))
            carried.evaluations.append(take_rows(store.evaluations(), own))
            carried.lengths |= found.lengths
            carried.stranded = caller.stranded
            caller.budget.held = 0
        return None

    def _search(self, declared: Evaluator, system: LinearSystem) -> Status | OptimizeResult:
        """Why the search ended, or the result if the detected rows conflict."""
        form, settings = self._form, self._settings
        # Probes draw from a copy, so that they do not change the run where they find nothing.
        probing = copy.deepcopy(self._rng)
        if inherited := declared.store.inherited:
            # The seed of the earlier run would draw its points again, or others a rounding error away.
            self._rng = np.random.default_rng([int(self._rng.integers(2**63)), inherited])
        detects = settings.detect_linear and form.nonlinear and not form.is_simulation
        stream = self._caller.dispatcher.stream if settings.streams else None
        width = settings.batch_size or (1 if stream is None else stream.size)
        affine = detect_affine(declared, probing, width) if detects else None
        previous: Evaluator | None = None
        while True:
            best = None if previous is None else previous.incumbent.best
            x0 = form.x0 if best is None else best.x
            rows = with_affine_rows(system, affine, declared) if affine else system
            evaluator = declared if previous is None and not affine else self._open(rows, x0, affine or None)
            if evaluator is None:
                assert affine is not None
                # Before a verdict of infeasible rests on the probes, take many more.
                if len(confirmed := recheck(declared, affine, 64, probing)) < len(affine):
                    affine = confirmed
                elif is_explained(rows):
                    return report_conflict(form, rows, self._caller, (affine, declared.all_rows))
                else:
                    affine = None
                continue
            engine, handler = settings.engine, settings.handler
            if previous is not None:
                evaluator.adopt(previous.incumbent)
                # It was accepted for a linear problem, and a refusal now would lose the run.
                handler = EpsilonLevel() if isinstance(handler, ClosedOperators) else handler
            audit = partial(_audit, declared, affine, probing) if affine else None
            rounds = Rounds(evaluator, settings.batch_size) if settings.has_batches else None
            search = self._loop(
                evaluator, self._rng, settings.polish, settings.callback, self._history, audit, rounds
            )
            self._current = evaluator, search
            evaluator.observer = self._progress.observer
            self._progress.front_size = search.front_size
            try:
                if evaluator is not declared:
                    self._inheritance.show(evaluator)
                self._inheritance.approach(evaluator)
                return search.complete(engine, handler, settings.population_size)
            except NotAffine as found:
                logger.info("a constraint that was taken to be linear is not; the search starts again")
                previous, affine = evaluator, found.remaining

    def _open(self, system: LinearSystem, x0: FloatArray | None, affine: Affine | None) -> Evaluator | None:
        return open_evaluator(self._caller, self._settings, self._rng, system, x0, affine)


def open_evaluator(
    caller: Caller,
    settings: Settings,
    rng: np.random.Generator,
    system: LinearSystem,
    x0: FloatArray | None,
    affine: Affine | None,
) -> Evaluator | None:
    """An evaluator for the points that meet `system`, or None if none is found."""
    anchor = None
    if system.integers.any():
        system = with_integer_bounds(system)
        if (system.lower > system.upper).any():
            return None
        anchor = np.clip(
            0.0 if x0 is None else np.where(system.integers, np.rint(x0), x0), system.lower, system.upper
        )
        if len(system.row_names):
            anchor = nearest_integer_point(system, anchor)
        if anchor is None:
            return None
    space = reduce_space(system, x0 if anchor is None else anchor)
    if space is None:
        return None
    lattice = None if anchor is None else Lattice(system, space, anchor)
    form = dataclasses.replace(caller.form, x0=x0)
    evaluator = Evaluator(
        form, space, caller, settings.target, copy.deepcopy(rng), lattice, affine, settings.has_batches
    )
    if settings.maxstall is not None:
        evaluator.stall = Stall(caller, evaluator.scales, settings.maxstall)
    return evaluator


def _audit(declared: Evaluator, affine: Affine, rng: np.random.Generator) -> None:
    """The search never leaves the detected rows, so only probes can show that more is feasible."""
    if len(confirmed := recheck(declared, affine, 16, rng)) < len(affine):
        raise NotAffine(confirmed)
