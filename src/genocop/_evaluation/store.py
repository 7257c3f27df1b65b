"""The rows of the archive: every evaluation, in the user's variables, under a cap on memory."""

import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.dominance import is_nondominated
from .._base.types import BoolArray, FloatArray, IntArray, ObjectArray
from .._input import StandardForm
from .evaluations import Evaluations, with_details
from .rows import Rows

MEMORY_CAP = 200_000_000
"""Bytes. The rows get half, since thinning them makes a second table."""
_OVERHEAD = 160  # Bytes that a row costs in the index and in the work of thinning.
_BEST, _LATEST = 1 / 8, 3 / 8  # The shares of a full table that thinning keeps.
_FIRST_ROWS = 256
_GROWTH = 16  # Rows take no memory until they are written, whereas each move writes them all again.


class Store:
    """Rows are only ever appended to a table, or copied to a new one, so views of it stay true.

    Attributes:
        total: The rows ever added. A row's serial is the number that came before it.
        thinnings: How often rows have been dropped, which moves the others.
        inherited: How many of the first serials come from earlier runs.
    """

    def __init__(self, form: StandardForm) -> None:
        self._form = form
        self._variables = len(form.lower)
        self._rows = Rows([], [], 0.0)
        self._ctol = 0.0
        self._table: FloatArray = np.empty((0, self._variables + 1))
        self._called: BoolArray = np.empty(0, dtype=bool)
        self._further: dict[str, NDArray[Any]] = {}
        """The columns that only some problems have."""
        if form.is_multiobjective:
            self._further["objectives"] = np.empty((0, 0))
        if form.goal is not None:
            self._further["outputs"] = np.empty(0, dtype=object)
        if form.jac is True:
            self._further["jacobians"] = np.empty(0, dtype=object)
        self._old_serials: IntArray = np.empty(0, dtype=np.intp)
        self._errors: dict[int, str] = {}
        self._largest_record = 0
        self._count = self.total = self.thinnings = self.inherited = 0

    def lay_out(self, rows: Rows, ctol: float) -> None:
        """Make room for the constraints' values. Only failed calls can have come before."""
        self._rows = rows
        self._ctol = ctol
        self._table = np.hstack(
            [self._table[: len(self)], np.full((len(self), rows.component_count), np.nan)]
        )

    def lay_out_objectives(self, count: int) -> None:
        self._further["objectives"] = np.full((len(self._table), count), np.nan)

    def __len__(self) -> int:
        return self._count

    @property
    def x(self) -> FloatArray:
        return self._table[: self._count, : self._variables]

    @property
    def fun(self) -> FloatArray:
        return self._table[: self._count, self._variables]

    @property
    def objectives(self) -> FloatArray:
        """Where there are several, of which `fun` has the first. It has no columns until one is known."""
        return self._further.get("objectives", self._table[:, :0])[: self._count]

    @property
    def values(self) -> FloatArray:
        return self._table[: self._count, self._variables + 1 :]

    @property
    def has_fun(self) -> BoolArray:
        return self._called[: self._count]

    def records(self, kind: str) -> ObjectArray | None:
        """Each call's "outputs" or "jacobians", if the problem has them."""
        return self._further[kind][: self._count] if kind in self._further else None

    def serials(self, rows: IntArray) -> IntArray:
        serials, is_old = rows + (self.total - self._count), rows < len(self._old_serials)
        serials[is_old] = self._old_serials[rows[is_old]]
        return serials

    def first_row_from(self, serial: int) -> int:
        """The first row with this serial or a later one."""
        row = serial - (self.total - self._count)
        return row if row >= len(self._old_serials) else int(self._old_serials.searchsorted(serial))

    def add(
        self,
        xs: FloatArray,
        fun: FloatArray,
        called: BoolArray,
        values: FloatArray,
        errors: dict[int, str] | None = None,
        **further: NDArray[Any] | None,
    ) -> None:
        given = {name: own for name, own in further.items() if name in self._further and own is not None}
        if errors:
            self._errors |= {self.total + row: text for row, text in errors.items()}
        if given or errors:
            records = [record for own in given.values() if own.dtype == object for record in own]
            sizes = map(_bytes_of, [*records, *(errors or {}).values()])
            self._largest_record = max(self._largest_record, *sizes, 0)
        start, end = self._count, self._count + len(xs)
        if end > len(self._table) or (self._largest_record and end > self._capacity):
            if len(xs) > (most := self._capacity // 2):
                for part in (slice(first, first + most) for first in range(0, len(xs), most)):
                    own = {name: column[part] for name, column in given.items()}
                    self.add(xs[part], fun[part], called[part], values[part], None, **own)
                return
            self._make_room(len(xs))
            start, end = self._count, self._count + len(xs)
        table, variables = self._table, self._variables
        table[start:end, :variables] = xs
        table[start:end, variables] = fun
        table[start:end, variables + 1 :] = values
        self._called[start:end] = called
        for name, column in given.items():
            self._further[name][start:end] = column
        self._count = end
        self.total += len(xs)

    def evaluations(self) -> Evaluations:
        """As the searches have them: in columns, minimized, and with a table for each of a goal's limits."""
        x, values, has_fun = self.x, self.values, self.has_fun
        fun = self.objectives if self._form.is_multiobjective else self.fun
        for view in x, fun, values, has_fun:
            view.flags.writeable = False
        blocks = self._form.nonlinear
        slices = self._rows.slices or [slice(0)] * len(blocks)
        tables = {block.name: values[:, part] for block, part in zip(blocks, slices, strict=True)}
        errors = self._errors
        if self.thinnings:
            errors = {self.first_row_from(serial): text for serial, text in errors.items()}
        evaluations = Evaluations(x, fun, has_fun, tables, errors)
        return with_details(evaluations, records=self.records("outputs"), jacobians=self.records("jacobians"))

    @property
    def latest_kept(self) -> int:
        """How many of the latest rows outlast a thinning."""
        return int(_LATEST * self._capacity)

    @property
    def _capacity(self) -> int:
        numbers = self._table.shape[1] + self.objectives.shape[1]
        return max(MEMORY_CAP // 2 // (8 * numbers + _OVERHEAD + self._largest_record), 8)

    def _make_room(self, count: int) -> None:
        capacity, kept = self._capacity, np.arange(self._count)
        if self._count + count > capacity:
            kept = self._best_and_latest(capacity)
            self._old_serials = self.serials(kept)
            self.thinnings += 1
            alive = set(self._old_serials.tolist()) if self._errors else set()
            self._errors = {s: text for s, text in self._errors.items() if s in alive or s >= self.total}
        length = min(max(_GROWTH * (self._count + count), _FIRST_ROWS), capacity)
        self._table = _moved(self._table, kept, length)
        self._called = _moved(self._called, kept, length)
        self._further = {name: _moved(column, kept, length) for name, column in self._further.items()}
        if "objectives" in self._further:
            self._further["objectives"][len(kept) :] = np.nan
        self._count = len(kept)

    def _best_and_latest(self, capacity: int) -> IntArray:
        older, rows = max(self._count - int(_LATEST * capacity), 0), self._rows
        worst = np.concatenate(
            [
                rows.violations(rows.residuals(part)).max(axis=1, initial=0.0)
                for part in np.array_split(self.values[:older], 32)
            ]
        )
        fun = np.fmin(self.fun[:older], np.inf)
        if self._form.is_multiobjective and (is_good := (worst <= self._ctol) & np.isfinite(fun)).any():
            # Latest first, since a later point that is not dominated has filled a gap.
            is_front = is_nondominated(self.objectives[:older][is_good])
            fun[is_good] = np.where(is_front, -np.flatnonzero(is_good), 1.0)
        order = np.lexsort((fun, np.where(worst > self._ctol, worst, 0.0), fun == np.inf))
        return np.concatenate([np.sort(order[: int(_BEST * capacity)]), np.arange(older, self._count)])


def leading(fun: FloatArray) -> FloatArray:
    """Each row's first objective, or what is not finite among the others, so that it spoils the point."""
    if fun.ndim == 1 or fun.shape[1] == 1:
        return fun.reshape(-1)
    worst, best = fun.max(axis=1, initial=-np.inf), fun.min(axis=1, initial=np.inf)
    first = fun[:, 0] if fun.shape[1] else np.full(len(fun), np.nan)
    return np.where(worst < np.inf, np.where(best == -np.inf, best, first), np.where(fun.size, worst, np.nan))


def _moved(column: NDArray[Any], kept: IntArray, length: int) -> NDArray[Any]:
    moved = np.empty((length, *column.shape[1:]), dtype=column.dtype)
    if len(kept):
        column.take(kept, axis=0, out=moved[: len(kept)], mode="clip")
    return moved


def _bytes_of(record: object) -> int:
    if isinstance(record, dict):
        return sys.getsizeof(record) + sum(map(_bytes_of, (*record, *record.values())))
    if isinstance(record, np.ndarray):
        return sys.getsizeof(record) + record.nbytes * (record.base is not None)
    return 0 if record is None else sys.getsizeof(record)
