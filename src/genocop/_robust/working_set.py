"""The problem that a search sees: each design in the few cases that are known to bind."""

from collections.abc import Sequence

import numpy as np

from .._base.types import FloatArray
from .._evaluation.backend import Finished
from .._evaluation.budget import Budget
from .._evaluation.evaluations import Evaluations
from .._evaluation.requests import OBJECTIVE, Request
from .._input import StandardForm
from .forms import in_cases
from .runs import Case, Reading, Runs, side_by_side


class WorkingSet:
    """To a search it is the backend, which does each request by the runs of its cases.

    Attributes:
        known_cases: All that have been in it.
        designs: All that have been given to the objective, in the columns of `form`.
    """

    size = 1

    def __init__(self, runs: Runs, form: StandardForm) -> None:
        self._runs = runs
        self._plain = form
        self._margins: dict[int, FloatArray] = {}
        self._dropped: set[Case] = set()
        self.cases = [runs.nominal(0)]
        self.known_cases = dict.fromkeys(self.cases)
        self.designs: dict[bytes, FloatArray] = {}

    @property
    def form(self) -> StandardForm:
        return self.form_for(self.cases)

    def form_for(self, cases: Sequence[Case]) -> StandardForm:
        return in_cases(self._plain, len(cases), self._margins)

    @property
    def cost(self) -> int:
        """The runs for one design."""
        return sum(map(self._runs.needs_fun, self.cases))

    def revise(self, binding: Sequence[Case]) -> bool:
        """Take these cases, if any is new. None is dropped twice, so the set cannot go round in circles."""
        if not set(binding) - set(self.cases):
            return False
        kept = [case for case in self.cases if case in binding or case in self._dropped]
        self._dropped |= set(self.cases) - set(kept)
        self.cases = list(dict.fromkeys([*kept, *binding]))
        self.known_cases |= dict.fromkeys(binding)
        return True

    def tighten(self, margins: FloatArray) -> None:
        """Each side by its margin."""
        if margins.any():
            rows = self._runs.rows
            assert rows is not None
            by_side = np.zeros((2, rows.component_count))
            by_side[(rows.signs > 0).astype(int), rows.components] = margins
            for number, part in enumerate(rows.slices):
                self._margins[number] = self._margins.get(number, 0.0) + by_side[:, part]

    def remember(self, xs: FloatArray) -> None:
        self.designs |= {x.tobytes(): x for x in xs}

    def perform(self, requests: list[Request], finished: Finished, budget: Budget) -> None:
        # Where the constraints may bar the objective, they go first.
        gated = [own for own in requests if own.constraints and (own.gate or not own.wants_objective)]
        self._answer(gated, wants_fun=False)
        self._answer([own for own in requests if own.next_function() is not None], wants_fun=True)
        for request in requests:
            finished(request)

    def _answer(self, requests: list[Request], wants_fun: bool) -> None:
        if not requests:
            return
        xs = np.array([request.x for request in requests])
        for request, readings in zip(
            requests, self._runs.run(self._plain.numbers(xs), self.cases, wants_fun), strict=True
        ):
            values = self._values(readings, self.cases)
            request.outcome.values |= (
                values if wants_fun else {own: values[own] for own in request.constraints}
            )
        if wants_fun:
            self.remember(xs)

    def close(self) -> None:
        """The runs own the workers."""

    def _values(self, readings: Sequence[Reading], cases: Sequence[Case]) -> dict[int, FloatArray]:
        values = {}
        for number in range(len(self._plain.nonlinear)):
            own = side_by_side(readings, number).ravel()
            values[number] = own[:1] if np.isnan(own).all() else own
        nominal = [own for own, case in zip(readings, cases, strict=True) if case.is_nominal]
        values[OBJECTIVE] = side_by_side(nominal, OBJECTIVE).max(axis=0)
        if self._plain.is_simulation and any(np.isnan(own.of(OBJECTIVE)).all() for own in readings):
            values[OBJECTIVE] = np.full(len(values[OBJECTIVE]), np.nan)
        return values

    def evaluations(self, cases: Sequence[Case], around: FloatArray | None = None) -> Evaluations:
        """The designs that have been run in all these cases, as a search would have them.

        With a design that has, `around`, the others come too if they lack only deviations. Those are
        estimated to change the values by as much as they do there.
        """
        xs = np.reshape(list(self.designs.values()), (-1, len(self._plain.lower)))
        numbers = self._plain.numbers(xs)
        found = [self._runs.recall(numbers, case) for case in cases]
        for case, readings in zip(cases, found, strict=True):
            if around is not None and not case.is_nominal:
                nominal = self._runs.nominal(case.scenario)
                shifts = _shifts(*self._runs.run(around[None], [nominal, case])[0])
                for row, base in enumerate(self._runs.recall(numbers, nominal)):
                    readings[row] = readings[row] or (base and _shifted(base, shifts))
        whole = {
            row: Reading(self._values(list(filter(None, own)), cases))
            for row, own in enumerate(zip(*found, strict=True))
            if all(own)
        }
        if not whole:
            return Evaluations(xs[:0], [])
        summaries = list(whole.values())
        tables = {block.name: side_by_side(summaries, at) for at, block in enumerate(self._plain.nonlinear)}
        return Evaluations(
            xs[list(whole)], side_by_side(summaries, OBJECTIVE), np.ones(len(whole), bool), tables
        )


def _shifts(start: Reading, end: Reading) -> dict[int, FloatArray] | None:
    if start.values.keys() - {OBJECTIVE} != end.values.keys() - {OBJECTIVE}:
        return None
    shifts = {own: end.of(own) - start.of(own) for own in end.values}
    return shifts if all(np.isfinite(own).all() for own in shifts.values()) else None


def _shifted(base: Reading, shifts: dict[int, FloatArray] | None) -> Reading | None:
    return Reading({own: base.of(own) + shift for own, shift in shifts.items()}) if shifts else None
