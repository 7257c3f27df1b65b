"""The runs of a design in its cases. No run is paid for twice."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._base.status import Status, Stop
from .._base.types import FloatArray
from .._evaluation.backend import Backend
from .._evaluation.budget import Budget
from .._evaluation.calls import Caller
from .._evaluation.evaluations import Evaluations, details_of, joined, with_details
from .._evaluation.journal.store import Journal
from .._evaluation.layout import Outgrown
from .._evaluation.notes import where_it_failed
from .._evaluation.requests import OBJECTIVE, Request
from .._evaluation.rows import Rows
from .._evaluation.tables import matching_rows
from .._input import StandardForm
from .._input.goal import Outputs
from .._input.variation import Variation, value_range
from .forms import run_form

_NAN = np.full(1, np.nan)


class Case(NamedTuple):
    """A scenario's index, and each varied variable's deviation in tolerances, from -1 to 1."""

    scenario: int
    deviation: tuple[float, ...]

    @property
    def is_nominal(self) -> bool:
        return not any(self.deviation)


@dataclass(eq=False)
class Reading:
    """What one run gave, by function, with the objectives minimized. A function that failed has no entry."""

    values: dict[int, FloatArray] = field(default_factory=dict)
    is_whole: bool = True
    """Whether `fun` has been asked for too."""

    def of(self, number: int) -> FloatArray:
        return self.values.get(number, _NAN)


def side_by_side(readings: Sequence[Reading], number: int) -> FloatArray:
    """One function's values, a row for each reading. A failure's lone NaN stands for all."""
    parts = [own.of(number) for own in readings]
    length = max(map(len, parts))
    return np.array([own if len(own) == length else np.full(length, np.nan) for own in parts])


class OffCourse(BaseException):
    """A new run is wanted where only recorded ones may be used, as before a replay has come to them all."""


class Runs:
    """It owns the workers, the checkpoint and the table of all runs.

    Attributes:
        unseen: How many recorded runs a replay has yet to come to.
        is_frozen: Whether it answers only from memory.
        calls_fun_everywhere: If not, a deviation asks only for the constraints' own functions.
    """

    def __init__(
        self,
        stated: StandardForm,
        variation: Variation,
        budget: Budget,
        ctol: float,
        backend: Backend | None,
        journal: Journal | None,
    ) -> None:
        self.form = run_form(stated, variation)
        self._stated = stated
        self._variation = variation
        self._range = value_range(stated)
        self.budget = budget
        self.caller = Caller(self.form, budget, ctol, backend, journal)
        self._known: dict[bytes, Reading] = {}
        self._recorded: dict[bytes, Reading] = {}
        self._given: list[Evaluations] = []
        self.unseen = 0
        self.is_frozen = False
        self.calls_fun_everywhere = stated.is_simulation

    @property
    def used(self) -> int:
        """The runs so far. A replay counts them as they came the first time."""
        return self.budget.nfev - self.unseen

    @property
    def rows(self) -> Rows | None:
        return self.caller.layout.rows

    def nominal(self, scenario: int) -> Case:
        return Case(scenario, (0.0,) * len(self._variation.varied))

    def inherit(self, given: Evaluations, is_replayed: bool) -> None:
        """Earlier runs, in the columns of `form`. Those of a warm start that lack a value are only listed."""
        blocks, fun = self.form.nonlinear, given.fun.reshape(len(given), given.fun[:1].size)
        tables = {
            number: given.constraints.get(block.name, fun[:, :0]) for number, block in enumerate(blocks)
        }
        tables[OBJECTIVE] = fun
        lengths = {own: table.shape[1] for own, table in tables.items() if not np.isnan(table).all()}
        self.caller.layout.assume(lengths, may_change=True)
        for row, x in enumerate(given.x):
            values = {own: table[row] for own, table in tables.items() if not np.isnan(table[row]).all()}
            has_fun, key = bool(given.has_fun[row]), _key(x)
            known = self._recorded if is_replayed else self._known
            is_usable = is_replayed or len(values) == len(tables) or (has_fun and OBJECTIVE not in values)
            if is_usable and (has_fun or key not in known):
                known[key] = Reading(values, has_fun)
        self.unseen = sum(reading.is_whole for reading in self._recorded.values())
        self._given.append(given)

    def end_replay(self) -> None:
        """All that is recorded is known from here on."""
        self._known |= {
            key: own for key, own in self._recorded.items() if own.is_whole or key not in self._known
        }
        self._recorded.clear()
        self.unseen = 0

    def _replay(self, key: bytes, with_fun: bool) -> None:
        """A recorded run becomes known only when it is asked for, as it did the first time."""
        if (reading := self._recorded.get(key)) is None:
            return
        if reading.is_whole and not with_fun:
            self._known.setdefault(key, Reading(reading.values, is_whole=False))
        elif reading.is_whole or key not in self._known:
            self._known[key] = self._recorded.pop(key)
            self.unseen -= reading.is_whole

    def points(self, designs: FloatArray, case: Case) -> FloatArray:
        """Where the functions are called, for designs in the user's numbers."""
        variation, xs = self._variation, designs.copy()
        xs[:, variation.varied] += np.array(case.deviation) * variation.sizes(designs)[:, variation.varied]
        xs = np.clip(xs, *self._range)
        if variation.scenarios:
            xs = np.column_stack([xs, np.full(len(xs), case.scenario)])
        return xs if self.form.coding is None else self.form.coding.columns(xs)

    def needs_fun(self, case: Case) -> bool:
        return self.calls_fun_everywhere or case.is_nominal

    def recall(self, designs: FloatArray, case: Case) -> list[Reading | None]:
        found = (self._known.get(_key(x)) for x in self.points(designs, case))
        return [own if own and (own.is_whole or not self.needs_fun(case)) else None for own in found]

    def readings_of(self, x: FloatArray, cases: Sequence[Case]) -> tuple[list[Case], list[Reading]]:
        """Those of these cases that the design has been run in."""
        found = {case: reading for case in cases if (reading := self.recall(x[None], case)[0])}
        return list(found), list(found.values())

    def table(self, readings: Sequence[Reading]) -> FloatArray:
        """The values of all constraints, a row for each reading."""
        rows = self.rows
        assert rows is not None
        return np.array([rows.joined([own.of(at) for at in range(len(rows.slices))]) for own in readings])

    def outputs(self, x: FloatArray, case: Case) -> Outputs | None:
        """None if the run has failed, or the archive has had to drop it."""
        point = self.points(x[None], case)
        for given in (self.caller.store.evaluations(), *self._given):
            if (records := details_of(given).records) is not None:
                for row in matching_rows(given.x, point)[0]:
                    if records[row]:
                        return dict(records[row])
        return None

    def run(self, designs: FloatArray, cases: Sequence[Case], wants_fun: bool = True) -> list[list[Reading]]:
        """For each design, a reading for each case. All that are new run side by side."""
        points = [self.points(designs, case) for case in cases]
        keys = [list(map(_key, own)) for own in points]
        waves: dict[tuple[bool, int], dict[bytes, FloatArray]] = defaultdict(dict)
        for design in range(len(designs)):
            for case, xs, own in zip(cases, points, keys, strict=True):
                self._replay(own[design], with_fun := wants_fun and self.needs_fun(case))
                known = self._known.get(own[design])
                if known is None or (with_fun and not known.is_whole):
                    waves[with_fun, case.scenario * self.form.vectorized][own[design]] = xs[design]
        for (with_fun, _), wave in sorted(waves.items(), key=lambda item: item[0]):
            if self.is_frozen or (with_fun and self.unseen):
                raise OffCourse
            self._perform(np.array(list(wave.values())), with_fun)
        return [[self._known[own[design]] for own in keys] for design in range(len(designs))]

    def _perform(self, xs: FloatArray, with_fun: bool) -> None:
        budget = self.budget
        affordable = int(min(budget.evaluations_left, len(xs))) if with_fun else len(xs)
        requests = self.caller.requests(xs[: max(affordable, 0)], with_fun, None)
        try:
            self.caller.dispatcher.perform(requests)
        finally:
            failure = self._keep([own for own in requests if own.has_succeeded or own.fatal_error])
        if failure is not None:
            failure[0].add_note(where_it_failed(self.form, failure[1]).strip())
            raise failure[0]
        if len(requests) < len(xs) or not all(request.has_succeeded for request in requests):
            raise Stop(Status.MAXFEV if budget.evaluations_left <= 0 else Status.MAXTIME)

    def _keep(self, requests: list[Request]) -> tuple[BaseException, FloatArray] | None:
        try:
            batch = self.caller.take_in(requests)
        except Outgrown as found:
            # Only failures have come before, which could not show how many values there are.
            old, dispatcher = self.caller, self.caller.dispatcher
            self._given.append(old.store.evaluations())
            self.caller = Caller(self.form, self.budget, old.ctol, dispatcher.backend, dispatcher.journal)
            self.caller.failures = old.failures
            self.caller.last_failure = old.last_failure
            self.caller.layout.assume(found.lengths)
            return self._keep(requests)
        for request in requests[: len(batch.objective)]:
            values = {own: np.asarray(value, np.float64) for own, value in request.outcome.values.items()}
            self._known[_key(request.x)] = Reading(values, request.wants_objective)
        return batch.failure

    def evaluations(self) -> Evaluations:
        """All runs, after those that it has inherited."""
        every = joined([*self._given, self.caller.store.evaluations()])
        return with_details(every, scenarios=self.form.scenarios)

    def designs(self) -> FloatArray:
        """The values of the variables at all known runs, any of which may have been a design."""
        xs = np.frombuffer(b"".join(key for key, own in self._known.items() if own.is_whole))
        return self.form.numbers(xs.reshape(-1, len(self.form.lower)))[:, : len(self._stated.codes)]


def _key(x: FloatArray) -> bytes:
    return (x + 0.0).tobytes()
