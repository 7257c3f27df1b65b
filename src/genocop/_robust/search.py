"""Search under the cases that bind, look for a worse one, add it, and go on."""

import contextlib
import copy
import dataclasses
import math

import numpy as np

from .._base.status import BROKEN_OFF, Status, Stop
from .._base.types import FloatArray
from .._driver.session import Settings, solve
from .._evaluation.budget import Budget
from .._evaluation.inheritance import are_allowed
from .._evaluation.store import leading
from .._evaluation.warm_start import WarmStart
from .._fronts.choosing import even_subset
from .._input import StandardForm
from .._input.coding import Coding
from .._input.variation import Variation
from .._models.pool import spread_out
from .._results.progress import Progress
from .._results.result import FRONT, OptimizeResult
from ..engines import AutoPortfolio
from .audit import Audit
from .forms import design_form
from .report import Report
from .runs import Case, OffCourse, Runs
from .working_set import WorkingSet

# Counts of designs are in units of n + 1.
_BRIEF_PATIENCE, _FIRST_DESIGN = 2.5, 1.5
_BRIEF_FRONT = 15
_BRIEF_SHARE = 0.4
_REPAIR = 10  # What a full search leaves, in case its result fails in a new case.
_MOST_HELD, _HELD_FOR_FRONT = 0.3, 0.4
_LEAST_STAGE = 0.25  # Of what is left.
_PATIENCE = 500  # With no budget, in runs.
_SHORT = 4  # Fewer designs hardly make a search.
_SAFETY = 1.25  # A factor on a miss that becomes a margin.
_SMALL_MISS = 0.02  # Of the tolerances' effect.
_MOST_AUDITED = 100  # Points of a front.
_MOST_ROUNDS = 60


class RobustSearch:
    """A brief search only has to show which cases bind. A full one follows once no new case is found."""

    def __init__(
        self,
        form: StandardForm,
        variation: Variation,
        settings: Settings,
        runs: Runs,
        rng: np.random.Generator,
    ) -> None:
        self._variation = variation
        self._settings = settings
        self._runs = runs
        self._budget = runs.budget
        self._first_rng = rng
        self._stated = form
        self._form = design_form(form, variation)
        self._unit = len(form.codes) + 1
        self._progress = Progress(form, runs.budget, settings.disp)
        self._begin()

    def _begin(self) -> None:
        self._rng = copy.deepcopy(self._first_rng)
        self._working = WorkingSet(self._runs, self._form)
        self._report = Report(self._stated, self._variation, self._settings, self._runs, self._working)
        count, varied = (
            self._variation.scenario_count,
            len(self._variation.varied) * self._runs.calls_fun_everywhere,
        )
        self._audit_cost = count + 3 * varied + 2 * (count - 1) * bool(varied)
        self._budget.nit = 0

    def result(self) -> OptimizeResult:
        runs = self._runs
        try:
            try:
                ending = self._course()
                if runs.unseen and ending not in BROKEN_OFF:
                    raise OffCourse
            except OffCourse:
                runs.end_replay()
                self._begin()
                ending = self._course()
        except Stop as stop:
            ending = stop.status
        except KeyboardInterrupt:
            ending = Status.INTERRUPTED
        result = self._report.result(ending)
        self._progress.close(result.fun, result.maxcv)
        return result

    def _course(self) -> Status:
        self._take_over()
        is_full, is_limited = False, self._budget.is_limited
        for _ in range(_MOST_ROUNDS):
            if (ending := self._spent()) is not None:
                return ending
            found = self._report.latest = self._search(is_full)
            if found.status in (*BROKEN_OFF, Status.CALLBACK) or not len(found.evaluations):
                return found.status
            audits = self._audited(found, is_full)
            if self._report.has_reached_target():
                return Status.TARGET_REACHED
            if self._revise(audits, found.success):
                is_full = False
            elif not is_full:
                is_full = True
            elif found.status is Status.UNBOUNDED:
                return found.status
            elif self._settings.maxstall is not None and found.status in (Status.STALLED, Status.INFEASIBLE):
                return Status.STALLED
            elif not is_limited or found.status in (Status.CONVERGED, Status.STALLED):
                return Status.CONVERGED
        return Status.STALLED

    def _take_over(self) -> None:
        """Of inherited runs, audits that cost nothing show which designs pass, and which cases bind."""
        numbers = self._runs.designs()
        xs = Coding(self._form.codes).columns(numbers)
        is_design = np.isfinite(xs).all(axis=1) & are_allowed(self._form, xs)
        self._working.remember(xs[is_design])
        numbers = self._form.numbers(np.reshape(list(self._working.designs.values()), (-1, xs.shape[1])))
        for case in map(self._runs.nominal, range(self._variation.scenario_count)):
            numbers = numbers[[own is not None for own in self._runs.recall(numbers, case)]]
        self._runs.is_frozen = True
        for x in numbers[-2 * _MOST_AUDITED :]:
            with contextlib.suppress(OffCourse):
                self._revise([self._audit(x)])
        self._runs.is_frozen = False

    def _spent(self) -> Status | None:
        budget = self._budget
        if self._runs_left < self._working.cost + self._audit_cost * self._report.has_passed:
            return Status.MAXFEV
        if budget.maxiter is not None and budget.nit >= budget.maxiter and self._report.latest is not None:
            return Status.MAXITER
        is_late = budget.maxtime is not None and budget.elapsed > 0.97 * budget.maxtime
        return Status.MAXTIME if is_late or budget.is_out_of_time() else None

    @property
    def _runs_left(self) -> float:
        return math.inf if self._budget.maxfev is None else self._budget.maxfev - self._runs.used

    def _search(self, is_full: bool) -> OptimizeResult:
        settings, working, outer = self._settings, self._working, self._budget
        warm, cost = self._warm_start(is_full), working.cost
        budget = self._allowance(is_full)
        workers = self._runs.caller.dispatcher.workers if settings.streams else settings.batch_size or 1
        inner = dataclasses.replace(
            settings,
            maxstall=self._patience(is_full),
            disp=False,
            callback=self._watch if settings.callback or settings.disp else None,
            warm_start=warm,
            batch_size=workers // cost if workers >= 2 * cost else None,
            streams=False,
            what_ran="",
        )
        found = solve(
            working.form, inner, budget, np.random.default_rng(self._rng.integers(2**63)), working, None
        )
        outer.nit += max(found.nit, 1)
        return found

    def _allowance(self, is_full: bool) -> Budget:
        """For one search, in designs."""
        outer, cost = self._budget, self._working.cost
        left = max(self._runs_left - self._audit_cost, self._runs_left / 2) / cost
        if not is_full:
            share = _BRIEF_SHARE
            most = _BRIEF_FRONT * self._unit if self._form.is_multiobjective else math.inf
        elif self._form.is_multiobjective:
            share, most = 1 - _HELD_FOR_FRONT, math.inf
        else:
            # The search may move to where other cases bind, so audits come at growing intervals.
            share = 1 - min(_MOST_HELD, _REPAIR * self._unit / left or _MOST_HELD)
            most = max(self._runs.used / cost, _REPAIR * self._unit, _LEAST_STAGE * left)
        # A search that can hardly take a step may as well have all that is left.
        most = min(most, max(share * left, min(left, _SHORT * self._unit)))
        return Budget(
            None if most == math.inf else max(int(most), 1),
            None if outer.maxiter is None else math.ceil(share * (outer.maxiter - outer.nit)),
            None if outer.seconds_left is None else share * outer.seconds_left,
        )

    def _patience(self, is_full: bool) -> int | None:
        """In designs. Other methods than the default gain in bursts, so only their budget ends them."""
        cost, own = self._working.cost, math.inf
        if isinstance(self._settings.engine, AutoPortfolio) and not is_full:
            own = (_BRIEF_PATIENCE + _FIRST_DESIGN * (self._report.latest is None)) * self._unit
        elif isinstance(self._settings.engine, AutoPortfolio) and not self._budget.is_limited:
            own = _PATIENCE * self._unit / max(cost, 2)
        least = min(own, (self._settings.maxstall or math.inf) / cost)
        return None if least == math.inf else math.ceil(least)

    def _warm_start(self, is_full: bool) -> WarmStart:
        """Run the best design in the new cases, and some spread ones in the new scenarios. That is cheaper
        than new designs. A brief search may also use estimates, since its result is audited.
        """
        latest, working, around = self._report.latest, self._working, None
        if latest is not None and len(seen := latest.evaluations):
            xs = np.vstack([self._candidates(latest), seen.x[np.isfinite(leading(seen.fun))]])
            spans = np.ptp(xs, axis=0)
            count = max(int(min(2 * self._unit, self._runs_left / (4 * working.cost))), 1)
            numbers = self._form.numbers(xs[spread_out(xs / np.where(spans > 0, spans, 1.0), count, 1e-3)])
            self._runs.run(numbers[:1], working.cases)
            if not is_full:
                self._runs.run(numbers, [case for case in working.cases if case.is_nominal])
                around = numbers[0]
        given = self._settings.warm_start
        starts = (
            given.starts if given is not None and latest is None else np.empty((0, len(self._form.lower)))
        )
        return WarmStart(working.evaluations(working.cases, around), starts, "")

    def _candidates(self, found: OptimizeResult) -> FloatArray:
        """The result or, of a front, the points in the order in which they spread over it."""
        if not isinstance(front := found.get(FRONT), tuple):
            return found.x[None]
        xs, values = front[:2]
        ends = list(dict.fromkeys(values.argmin(axis=0).tolist()))
        others = np.setdiff1d(even_subset(values, min(_MOST_AUDITED, len(xs))), ends)
        rows = np.append(ends, others).astype(int)
        spread = spread_out(values[rows] / (np.ptp(values, axis=0) + 1e-300), len(rows))
        return np.asarray(xs[rows[list(dict.fromkeys([*range(len(ends)), *spread.tolist()]))]])

    def _audited(self, found: OptimizeResult, is_full: bool) -> list[Audit]:
        """Of a front, a few spread points show the worst deviations. Those serve the rest, if need be."""
        if not (found.success or found.status is Status.UNBOUNDED):
            # The compromise, and what to relax, must allow for its worst cases too.
            is_due = is_full and found.status is Status.INFEASIBLE and self._runs_left >= self._audit_cost
            return [self._audit(self._form.numbers(found.x[None])[0])] if is_due else []
        audits, known = list[Audit](), dict[Case, None]()
        few = 2 * found.evaluations.fun[0].size
        candidates = self._form.numbers(self._candidates(found))[: None if is_full else few - 1]
        for place, x in enumerate(candidates):
            is_thorough = place < few or self._runs_left >= self._audit_cost * (len(candidates) - place)
            cost = self._audit_cost if is_thorough else self._variation.scenario_count + len(known)
            if audits and self._runs_left < cost:
                break
            before = self._runs.used
            audits.append(audit := self._audit(x, None if is_thorough else list(known)))
            self._audit_cost = max(self._runs.used - before, self._audit_cost)
            known |= dict.fromkeys(audit.worst_known())
            if sum(not own.passes for own in audits) > len(candidates) / 4:
                break
        return audits

    def _audit(self, x: FloatArray, known: list[Case] | None = None) -> Audit:
        audit = Audit(self._runs, self._variation, x, self._working.cases, self._settings.ctol, known)
        self._report.add(audit)
        return audit

    def _revise(self, audits: list[Audit], may_tighten: bool = False) -> bool:
        if not audits:
            return False
        working, misses = self._working, np.max([audit.misses for audit in audits], axis=0)
        misses = misses if may_tighten else np.zeros(len(misses))
        is_short = self._runs_left < _SHORT * self._unit * (working.cost + 1)
        if is_short and misses.any() and np.isfinite(misses).all() and len(working.cases) > 1:
            # A design that holds is now worth more than the best one, and margins keep all that is known.
            working.tighten(_SAFETY * misses)
            return True
        if not working.revise([case for audit in audits for case in audit.binding()]):
            return False
        # A miss that is small for the tolerances, as by jitter, could be followed by ever more.
        reach = np.max([audit.reach for audit in audits], axis=0)
        working.tighten(np.where(misses < _SMALL_MISS * reach, misses, 0.0))
        return True

    def _watch(self, so_far: OptimizeResult) -> object:
        self._progress.show(so_far.fun, so_far.maxcv)
        callback = self._settings.callback
        return callback is not None and callback(self._report.result(Status.RUNNING, so_far))
