"""Calling the user's functions, and checking what they return."""

import copy
import dataclasses
import reprlib
import time
import warnings
from dataclasses import dataclass

import numpy as np

from .._core.status import Stop
from .._input import NonlinearBlock, StandardForm
from .._input.arrays import float_array, has_flags
from .._input.simulation import SEVERAL_VALUES, BadOutput
from .._types import BoolArray, FloatArray, IntArray
from .budget import Budget
from .dispatch import Dispatcher
from .errstate import current_errstate, restored
from .rows import Rows
from .store import Store
from .tasks import Task


@dataclass(frozen=True, eq=False, slots=True)
class Batch:
    """What the functions returned for the first points of a batch: all of them, unless a budget ran out."""

    values: FloatArray
    objective: FloatArray
    called: BoolArray
    failure: tuple[BaseException, FloatArray] | None = None
    """The exception that cut the batch short, and where it was raised."""
    beyond: FloatArray | None = None
    """The values of vectorized constraints at the next points, where the objective's budget had run out."""


class Caller:
    """Calls the functions, each on its own copy of the points, and copies what they return at once."""

    def __init__(
        self,
        form: StandardForm,
        budget: Budget,
        ctol: float,
        store: Store | None = None,
        dispatcher: Dispatcher | None = None,
    ) -> None:
        """With no `store`, the points are not kept."""
        self.store, self._keeps_points = Store(form) if store is None else store, store is not None
        self._dispatcher = dispatcher
        self._columns_in_store: IntArray | None = None
        """Where its values belong, if it calls only some of the constraints."""
        self._is_fetched = dispatcher is not None and dispatcher.fetches
        self._form, self._blocks, self.budget, self.ctol = form, form.nonlinear, budget, ctol
        # The run silences NumPy's warnings for its own arithmetic, but not for the user's.
        self.user_errstate = current_errstate()
        self._lengths: list[int] = []
        self._first_source = "as at first"
        self.rows: Rows | None = None if self._blocks else Rows([], [], ctol)
        """Known once the constraints have been called."""

    def call(self, points: FloatArray, objective: bool, within: FloatArray | None) -> Batch:
        """Call the constraints, and the objective where `within` and `keep_feasible` allow it."""
        if self._form.is_noisy and (count := _distinct_head(points)) < len(points):
            return self._call_in_waves(points, objective, within, count)
        batch = self._answers(points, objective, within)
        if done := len(batch.objective):
            self._keep(points[:done], batch.objective, batch.called, batch.values)
        if batch.beyond is not None and (more := len(batch.beyond)):
            self._keep(points[done : done + more], np.full(more, np.nan), np.zeros(more, bool), batch.beyond)
        return batch

    @property
    def fetcher(self) -> Dispatcher | None:
        """The way to the workers, if there are any."""
        return self._dispatcher if self._is_fetched else None

    @property
    def workers(self) -> int:
        return 1 if self._dispatcher is None else self._dispatcher.workers

    def tasks(self, points: FloatArray, objective: bool, within: FloatArray | None) -> list[Task]:
        tolerance, constraints = self._tolerance(within), list(range(len(self._blocks)))
        gate = None if tolerance is None or self.rows is None else (self.rows, tolerance)
        return [Task(x, constraints, objective, gate) for x in points]

    def _call_in_waves(
        self, points: FloatArray, objective: bool, within: FloatArray | None, count: int
    ) -> Batch:
        """Workers, journals and simulations know a call by its point, so a repeat waits for the next wave."""
        waves: list[Batch] = []
        while len(points):
            waves.append(self.call(points[:count], objective, within))
            if len(waves[-1].objective) < count or waves[-1].failure is not None:
                break
            count = _distinct_head(points := points[count:])
        parts = [(wave.values, wave.objective, wave.called) for wave in waves if len(wave.objective)]
        if not parts:
            return waves[-1]
        values, results, called = map(np.concatenate, zip(*parts, strict=True))
        return Batch(values, results, called, waves[-1].failure)

    def _keep(self, points: FloatArray, fun: FloatArray, called: BoolArray, values: FloatArray) -> None:
        if not self._keeps_points:
            return
        if self._columns_in_store is not None:
            own, values = values, np.full((len(points), self.store.values.shape[1]), np.nan)
            values[:, self._columns_in_store] = own
        self.store.add(points, fun, called, values)

    def assume(self, lengths: list[int]) -> None:
        """Take the constraints' lengths from earlier evaluations."""
        self._measure([np.empty(length) for length in lengths])
        self._first_source = "as in the earlier evaluations"
        if self._dispatcher is not None:
            self._dispatcher.lengths |= dict(enumerate(lengths))

    def _answers(self, points: FloatArray, objective: bool, within: FloatArray | None) -> Batch:
        if self._dispatcher is not None:
            self._dispatcher.begin(points)
        with restored(self.user_errstate):
            if self._dispatcher is None or not self._is_fetched:
                return self._call(points, objective, within)
            ready, interruption = self._fetch(self._dispatcher, points, objective, within)
            batch = self._call(points[:ready], objective, within) if ready else _nothing()
            if interruption is None or batch.failure is not None:
                return batch
            return dataclasses.replace(batch, failure=(interruption, points))

    def _fetch(
        self, dispatcher: Dispatcher, points: FloatArray, objective: bool, within: FloatArray | None
    ) -> tuple[int, BaseException | None]:
        must_measure = (
            objective and self.rows is None and any(block.keep_feasible.any() for block in self._blocks)
        )
        if must_measure:
            # The workers need the layout of the constraints to apply `keep_feasible`.
            ready, interruption = dispatcher.fetch(points[:1], self._blocks, False, None)
            if not ready or interruption is not None:
                return 0, interruption
            x = points[:1].T if self._form.vectorized else points[0]
            self._measure([self._values(block, x) for block in self._blocks])
        tolerance = self._tolerance(within)
        gate = None if tolerance is None or self.rows is None else (self.rows, tolerance)
        screens_all = self._form.vectorized and (self.rows is None or tolerance is not None)
        return dispatcher.fetch(points, self._blocks, objective, gate, must_measure, screens_all)

    def _call(self, points: FloatArray, objective: bool, within: FloatArray | None) -> Batch:
        if not self._form.vectorized:
            return self._call_in_turn(points, objective, within)
        try:
            return self._call_together(points, objective, within)
        except Exception as error:
            return _nothing((error, points[0] if len(points) == 1 else points))

    def restricted_to(self, components: IntArray) -> tuple["Caller", IntArray]:
        """A caller of only the constraints with these components, and their columns among its values."""
        assert self.rows is not None
        owners = np.repeat(np.arange(len(self._blocks)), self._lengths)
        needed = np.unique(owners[components])
        part, is_called = copy.copy(self), np.isin(owners, needed)
        part.narrow(needed, np.flatnonzero(is_called))
        return part, np.cumsum(is_called)[components] - 1

    def narrow(self, blocks: IntArray, columns: IntArray) -> None:
        self._blocks, self._columns_in_store = [self._blocks[i] for i in blocks], columns
        self._measure([np.empty(self._lengths[i]) for i in blocks])

    def _call_in_turn(self, points: FloatArray, objective: bool, within: FloatArray | None) -> Batch:
        budget, fun, args = self.budget, self._form.fun, self._form.args
        count, timed = len(points), budget.maxtime is not None and not self._is_fetched
        results, called = np.full(count, np.nan), np.zeros(count, dtype=bool)
        if timed and budget.is_out_of_time():
            return _nothing()
        started = time.monotonic()
        try:
            first = (
                None
                if self.rows
                else self._measure([self._values(b, points[0].copy()) for b in self._blocks])
            )
        except Exception as error:
            return _nothing((error, points[0]))
        assert self.rows is not None
        rows, tolerance = self.rows, self._tolerance(within)
        values = np.empty((count, rows.component_count))
        plan = [
            (block, points.copy(), values[:, part], (length,))
            for block, part, length in zip(self._blocks, rows.slices, self._lengths, strict=True)
        ]
        own, left, done, failure = points.copy(), budget.evaluations_left, 0, None
        try:
            for index in range(count):
                if objective and left <= 0:
                    break
                if first is not None:
                    values[0], first = first, None
                else:
                    for block, copies, out, shape in plan:
                        value = block.fun(copies[index], *block.args)
                        if type(value) is np.ndarray and value.shape == shape and value.dtype.char == "d":
                            out[index] = value
                        elif isinstance(value, float) and shape == (1,):
                            out[index, 0] = value
                        else:
                            out[index] = self._checked(block, value, shape[0])
                if objective and (tolerance is None or rows.admits(values[index], tolerance)):
                    value = fun(own[index], *args)
                    results[index] = value if isinstance(value, float) else _one_number(value)
                    called[index] = True
                    left -= 1
                done += 1
                if timed:
                    started, previous = time.monotonic(), started
                    budget.note_call(started - previous)
                    if budget.is_out_of_time():
                        break
        except (Exception, KeyboardInterrupt, Stop) as error:
            failure = error, points[done]
        finally:
            budget.nfev += int(np.count_nonzero(called))
            budget.ncev += done if plan else 0
        return Batch(values[:done], results[:done], called[:done], failure)

    def _call_together(self, points: FloatArray, objective: bool, within: FloatArray | None) -> Batch:
        budget = self.budget
        left = budget.evaluations_left
        # Where the constraints can bar the objective, only they show how far the budget reaches.
        may_bar = self.rows is None or self._tolerance(within) is not None
        if objective and len(points) > left and not (may_bar and left > 0):
            points = points[: int(left)]
        if not len(points) or (budget.is_out_of_time() and not self._is_fetched):
            return _nothing()
        started, count = time.monotonic(), len(points)
        parts = [self._columns(block, points) for block in self._blocks]
        if self.rows is None:
            self._measure([part[:, 0] for part in parts])
        assert self.rows is not None
        for block, part, length in zip(self._blocks, parts, self._lengths, strict=True):
            self._check_length(block, len(part), length)
        values = np.concatenate(parts).T if parts else np.empty((count, 0))
        budget.ncev += count if parts else 0
        results, called, beyond = np.full(count, np.nan), np.full(count, objective), None
        if objective:
            if (tolerance := self._tolerance(within)) is not None:
                called = self.rows.admits(values, tolerance)
            if count > left:
                paid = slice(np.searchsorted(np.cumsum(called), left) + 1)
                beyond = values[paid.stop :] if parts else None
                points, values, results, called = points[paid], values[paid], results[paid], called[paid]
            if wanted := int(np.count_nonzero(called)):
                chosen = slice(None) if wanted == len(called) else called
                returned = self._form.fun(points[chosen].T.copy(), *self._form.args)
                array = float_array("the value of fun", returned)
                if array.size != wanted or max(array.shape, default=1) != wanted:
                    raise BadOutput(
                        f"fun must return one value for each of the {wanted} columns of x when "
                        f"vectorized=True, got shape {array.shape}{SEVERAL_VALUES * (array.size > wanted)}"
                    )
                results[chosen] = array.reshape(-1)
                budget.nfev += wanted
        budget.note_call(time.monotonic() - started)
        return Batch(values, results, called, beyond=beyond)

    def _tolerance(self, within: FloatArray | None) -> FloatArray | None:
        guard = None if self.rows is None else self.rows.guard
        return within if guard is None else guard if within is None else np.minimum(guard, within)

    def _measure(self, first_values: list[FloatArray]) -> FloatArray:
        self._lengths = [len(values) for values in first_values]
        self.rows = Rows(self._blocks, self._lengths, self.ctol)
        if self._columns_in_store is None:
            self.store.lay_out(self.rows, self.ctol)
        return np.concatenate(first_values)

    def _values(self, block: NonlinearBlock, point: FloatArray) -> FloatArray:
        return self._numbers(block, block.fun(point, *block.args)).reshape(-1)

    def _numbers(self, block: NonlinearBlock, value: object) -> FloatArray:
        if self.rows is None and has_flags(value) and ((block.lower <= 0) & (block.upper >= 1)).any():
            warnings.warn(
                f"{block.name} returns True or False, and both count as met: False is 0, which lies within "
                "its limits. Return a difference instead, such as 0.5 - x[0] for an 'ineq' of x[0] <= 0.5",
                stacklevel=2,
            )
        return float_array(f"the value of {block.name}", value)

    def _checked(self, block: NonlinearBlock, value: object, length: int) -> FloatArray:
        array = float_array(f"the value of {block.name}", value).reshape(-1)
        self._check_length(block, len(array), length)
        return array

    def _check_length(self, block: NonlinearBlock, length: int, expected: int) -> None:
        if length != expected:
            raise ValueError(
                f"{block.name} must always return {expected} values, {self._first_source}, got {length}"
            )

    def _columns(self, block: NonlinearBlock, points: FloatArray) -> FloatArray:
        count = len(points)
        array = self._numbers(block, block.fun(points.T.copy(), *block.args))
        if array.ndim < 2 and count in (1, array.size):
            return array.reshape(-1, count)
        if array.ndim != 2 or array.shape[1] != count:
            raise ValueError(
                f"{block.name} must return shape (m, {count}) for x of {count} columns when "
                f"vectorized=True, got shape {array.shape}"
            )
        return array


def _distinct_head(points: FloatArray) -> int:
    """How many points come before the first repeat."""
    seen: set[bytes] = set()
    for point in points:
        if (key := point.tobytes()) in seen:
            break
        seen.add(key)
    return len(seen)


def _nothing(failure: tuple[BaseException, FloatArray] | None = None) -> Batch:
    return Batch(np.empty((0, 0)), np.empty(0), np.empty(0, dtype=bool), failure)


def _one_number(value: object) -> float:
    array = float_array("the value of fun", value)
    if array.size != 1:
        raise BadOutput(
            f"fun must return one number, got shape {array.shape}: {reprlib.repr(value)}"
            + (SEVERAL_VALUES if array.size else "")
        )
    return float(array.item())
