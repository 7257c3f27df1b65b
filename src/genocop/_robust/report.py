"""The result of a search with tolerances or scenarios. Only a design that has passed its audit succeeds."""

import dataclasses
import math

import numpy as np

from .._base.status import Status
from .._base.types import FloatArray
from .._driver.session import Settings
from .._driver.snapshot import Snapshot
from .._evaluation.evaluations import Evaluations, details_of, with_details
from .._evaluation.requests import OBJECTIVE
from .._evaluation.tables import as_records
from .._input import StandardForm
from .._input.variation import Variation
from .._results.history import HistoryRecorder
from .._results.names import shown_evaluations
from .._results.report import MESSAGES, violations_at
from .._results.result import FRONT, OptimizeResult
from .audit import Audit
from .runs import Case, Reading, Runs, side_by_side
from .working_set import WorkingSet
from .worst_cases import by_case, worst_cases, worst_values

_MAY_HIDE = " An output that is not monotone over the tolerances can hide a worse case."


class Report:
    """It gathers the audits.

    Attributes:
        latest: The result of the last search, in its own terms.
    """

    def __init__(
        self, form: StandardForm, variation: Variation, settings: Settings, runs: Runs, working: WorkingSet
    ) -> None:
        self._form = form
        self._variation = variation
        self._settings = settings
        self._runs = runs
        self._working = working
        self._history = HistoryRecorder()
        self._passed: dict[bytes, Audit] = {}
        self._least = math.inf
        self.latest: OptimizeResult | None = None

    @property
    def has_passed(self) -> bool:
        return bool(self._passed)

    def add(self, audit: Audit) -> None:
        fun, maxcv = float(audit.objectives[:, 0].max()), float(audit.residuals.max(initial=0.0))
        if audit.passes:
            self._passed[audit.x.tobytes()] = audit
        if not self._passed or (audit.passes and fun < self._least):
            self._least = fun if audit.passes else self._least
            self._history.add(self._runs.budget.nit, self._runs.used, fun, maxcv)

    def has_reached_target(self) -> bool:
        target = self._settings.target
        audits = () if target is None else self._passed.values()
        return any((audit.objectives.max(axis=0) <= target).all() for audit in audits)

    def result(self, ending: Status, so_far: OptimizeResult | None = None) -> OptimizeResult:
        """A callback's result rests on what the running search has `so_far`."""
        runs, audits, cases = self._runs, list(self._passed.values()), self._working.cases
        if audits:
            result = self._judged([(own.x, own.cases, own.readings) for own in audits], ending)
            x = self._form.numbers(result.x[None])[0]
            best = audits[-1] if self._form.is_multiobjective else self._passed.get(x.tobytes(), audits[-1])
            cases = cases if so_far else list(dict.fromkeys([*best.working, *best.binding()]))
            designs = so_far or self._designs(cases, ending)
            self._say(result, self._checks(best))
        else:
            designs = so_far or self._designs(cases, ending)
            result = self._unchecked(designs, ending)
        statement = details_of(designs.evaluations).statement
        assert statement is not None
        found = tuple(worst_cases(self._form, self._variation, runs, audit) for audit in audits)
        statement = dataclasses.replace(by_case(statement, len(cases)), worst=found)
        explained = with_details(
            shown_evaluations(self._working.form, designs.evaluations), statement=statement
        )
        result.evaluations = with_details(shown_evaluations(runs.form, runs.evaluations()), designs=explained)
        budget = runs.budget
        result.update(nfev=budget.nfev, ncev=budget.ncev, nit=budget.nit)
        result.history = self._history.ending_in(budget.nit, budget.nfev, result.fun, result.maxcv)
        if self.latest is not None:
            result.update({name: self.latest[name] for name in ("population", "population_energies")})
        if self._settings.warm_start is not None:
            self._say(result, self._settings.warm_start.notes)
        if (journal := runs.caller.dispatcher.journal) is not None and journal.fault:
            self._say(result, f" SQLite said: {journal.fault}.")
        return result

    def _snapshot(self, form: StandardForm, evaluations: Evaluations) -> Snapshot:
        settings = dataclasses.replace(self._settings, warm_start=None, target=None, maxstall=None)
        budget = dataclasses.replace(self._runs.budget, carried=0)
        return Snapshot.of(form, settings, budget, evaluations, np.random.default_rng(0))

    def _designs(self, cases: list[Case], ending: Status) -> OptimizeResult:
        return self._snapshot(self._working.form_for(cases), self._working.evaluations(cases)).result(ending)

    def _judged(
        self, designs: list[tuple[FloatArray, list[Case], list[Reading]]], ending: Status
    ) -> OptimizeResult:
        """As an ordinary run would report these designs, if each had given its worst values."""
        form, runs = self._form, self._runs
        summaries, records = [], []
        for x, cases, readings in designs:
            nominal = [at for at, case in enumerate(cases) if case.is_nominal]
            objectives = side_by_side([readings[at] for at in nominal], OBJECTIVE)
            summaries.append(Reading(worst_values(runs, readings) | {OBJECTIVE: objectives.max(axis=0)}))
            records.append(runs.outputs(x, cases[nominal[int(objectives[:, 0].argmax())]]))
        xs = np.array([x for x, _, _ in designs])
        evaluations = Evaluations(
            xs if form.coding is None else form.coding.columns(xs),
            side_by_side(summaries, OBJECTIVE),
            np.ones(len(xs), dtype=bool),
            {block.name: side_by_side(summaries, number) for number, block in enumerate(form.nonlinear)},
        )
        snapshot = self._snapshot(form, with_details(evaluations, records=as_records(records)))
        if (evaluator := snapshot.evaluator) is not None:
            evaluator.caller.failures = runs.caller.failures
            evaluator.caller.last_failure = runs.caller.last_failure
        result = snapshot.result(ending)
        if result.status is Status.STALLED and (maxstall := self._settings.maxstall) is not None:
            stall = f"No gain that matters came in {maxstall} evaluations (maxstall)."
            result.message = result.message.replace(MESSAGES[Status.STALLED], stall)
        return result

    def _unchecked(self, designs: OptimizeResult, ending: Status) -> OptimizeResult:
        """The best design under the working cases, with its worst in all that it has been run in."""
        x = self._form.numbers(designs.x[None])[0]
        cases, readings = self._runs.readings_of(x, list(self._working.known_cases))
        if not any(case.is_nominal for case in cases):
            result = OptimizeResult(designs, constr=violations_at(self._form, designs.x, None))
            self._say(result, " That allows for the tolerances." * bool(len(self._variation.varied)))
            return result
        result = self._judged([(x, cases, readings)], ending)
        if result.success:
            result.success = False
            result.pop(FRONT, None)
            self._say(result, " No design has been checked in all its cases, so this one may fail in some.")
        elif result.status is Status.NOT_FINITE and (failed := self._failing_case(cases, readings)):
            result.message = result.message.replace(
                "Every point failed or gave no number.", "No design worked in all its cases."
            )
            self._say(result, failed)
        elif ending is not Status.RUNNING:
            self._say(result, " Each value is the worst among the cases that were run.")
        return result

    def _failing_case(self, cases: list[Case], readings: list[Reading]) -> str:
        """In words, if the design fails in one case and not in another."""
        failed = [
            case
            for case, own in zip(cases, readings, strict=True)
            if np.isnan(own.of(OBJECTIVE)).all() and own.is_whole
        ]
        if not 0 < len(failed) < len(cases):
            return ""
        names = list(self._variation.scenarios)
        where = [f"in the scenario {names[failed[0].scenario]!r}"] if names else []
        return (
            f" The best one fails {' '.join(where + ['within its tolerances'] * (not failed[0].is_nominal))}."
        )

    def _checks(self, audit: Audit) -> str:
        count, checks = len(self._variation.scenarios), []
        if count:
            checks.append(f"in {'its scenario' if count == 1 else f'all {count} scenarios'}")
        if deviations := sum(not case.is_nominal for case in audit.cases):
            corners = "all corners" if audit.has_all_corners else "each limit's worst known"
            checks.append(f"at {deviations} deviations within the tolerances, which include {corners}")
        subject = "Each point" if self._form.is_multiobjective else "The design"
        if self._form.is_multiobjective and deviations:
            checks[-1] = "at each limit's worst known deviation within the tolerances"
        return f" {subject} was checked {', and '.join(checks)}." * bool(checks) + _MAY_HIDE * bool(
            deviations
        )

    @staticmethod
    def _say(result: OptimizeResult, text: str) -> None:
        if text:
            result.message = f"{result.message.removesuffix('.')}.{text}"
