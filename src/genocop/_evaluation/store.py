"""The rows of the archive: every evaluation, in the user's variables, under a cap on memory."""

import numpy as np

from .._dominance import is_nondominated
from .._input import StandardForm
from .._types import BoolArray, FloatArray, IntArray
from .evaluations import Evaluations
from .rows import Rows

MEMORY_CAP = 200_000_000
"""Bytes. The rows get half, since thinning them makes a second table."""
_OVERHEAD = 20  # Numbers that a row costs in the index and in the work of thinning.
_BEST, _LATEST = 1 / 8, 3 / 8  # The shares of a full table that thinning keeps.
_FIRST_ROWS = 256


class Store:
    """Rows are only ever appended to a table, or copied to a new one, so views of it stay true.

    Attributes:
        total: The rows ever added. A row's serial is the number that came before it.
        thinnings: How often rows have been dropped, which moves the others.
        inherited: How many of the first serials come from earlier runs.
    """

    def __init__(self, form: StandardForm) -> None:
        self._names, self._variables = [block.name for block in form.nonlinear], len(form.lower)
        self._is_simulation, self._rows, self._ctol = form.is_simulation, Rows([], [], 0.0), 0.0
        self._table: FloatArray = np.empty((0, self._variables + 1))
        self._called: BoolArray = np.empty(0, dtype=bool)
        self._objectives: FloatArray = np.empty((0, 0))
        self._is_multiobjective = form.is_multiobjective
        self._unplaced_objectives: dict[bytes, FloatArray] = {}
        self._old_serials: IntArray = np.empty(0, dtype=np.intp)
        self._errors: dict[int, str] = {}
        self._unplaced_errors: dict[bytes, str] = {}
        self._count = self.total = self.thinnings = self.inherited = 0

    def lay_out(self, rows: Rows, ctol: float) -> None:
        """Make room for the constraints' values, before the first row."""
        self._rows, self._ctol = rows, ctol
        self._table = np.empty((0, self._variables + 1 + rows.component_count))

    def lay_out_objectives(self, count: int) -> None:
        self._objectives = np.full((len(self._table), count), np.nan)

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
        return self._objectives[: self._count]

    @property
    def values(self) -> FloatArray:
        return self._table[: self._count, self._variables + 1 :]

    @property
    def has_fun(self) -> BoolArray:
        return self._called[: self._count]

    def serials(self, rows: IntArray) -> IntArray:
        serials, is_old = rows + (self.total - self._count), rows < len(self._old_serials)
        serials[is_old] = self._old_serials[rows[is_old]]
        return serials

    def first_row_from(self, serial: int) -> int:
        """The first row with this serial or a later one."""
        row = serial - (self.total - self._count)
        return row if row >= len(self._old_serials) else int(self._old_serials.searchsorted(serial))

    def note_error(self, x: FloatArray, text: str) -> None:
        """It goes with the point's row in the next batch."""
        self._unplaced_errors[x.tobytes()] = text

    def note_objectives(self, xs: FloatArray, objectives: FloatArray) -> None:
        """They go with the points' rows in the next batch."""
        self._unplaced_objectives.update(zip([x.tobytes() for x in xs], objectives.copy(), strict=True))

    def add(
        self,
        xs: FloatArray,
        fun: FloatArray,
        called: BoolArray,
        values: FloatArray,
        errors: dict[int, str] | None = None,
        objectives: FloatArray | None = None,
    ) -> None:
        if self._unplaced_objectives:
            known, self._unplaced_objectives = self._unplaced_objectives, {}
            missing = np.full(self._objectives.shape[1], np.nan)
            objectives = np.array([known.get(x.tobytes(), missing) for x in xs])
        if self._unplaced_errors:
            self._place_errors(xs)
        if errors:
            self._errors |= {self.total + row: text for row, text in errors.items()}
        start, end = self._count, self._count + len(xs)
        if end > len(self._table):
            if len(xs) > (most := self._capacity // 2):
                for part in (slice(first, first + most) for first in range(0, len(xs), most)):
                    own = None if objectives is None else objectives[part]
                    self.add(xs[part], fun[part], called[part], values[part], None, own)
                return
            self._make_room(len(xs))
            start, end = self._count, self._count + len(xs)
        table, variables = self._table, self._variables
        table[start:end, :variables], table[start:end, variables] = xs, fun
        table[start:end, variables + 1 :], self._called[start:end] = values, called
        if self._objectives.shape[1]:
            self._objectives[start:end] = np.nan if objectives is None else objectives
        self._count = end
        self.total += len(xs)

    def evaluations(self) -> Evaluations:
        self._place_errors(self.x[:0])
        x, values, has_fun = self.x, self.values, self.has_fun
        fun = self.objectives if self._is_multiobjective else self.fun
        for view in x, fun, values, has_fun:
            view.flags.writeable = False
        slices = self._rows.slices or [slice(0)] * len(self._names)
        tables = {name: values[:, part] for name, part in zip(self._names, slices, strict=True)}
        errors = self._errors
        if self.thinnings:
            errors = {self.first_row_from(serial): text for serial, text in errors.items()}
        return Evaluations(x, fun, has_fun, tables, errors)

    @property
    def latest_kept(self) -> int:
        """How many of the latest rows outlast a thinning."""
        return int(_LATEST * self._capacity)

    @property
    def _capacity(self) -> int:
        return max(MEMORY_CAP // 2 // (8 * (self._table.shape[1] + self._objectives.shape[1] + _OVERHEAD)), 8)

    def _place_errors(self, xs: FloatArray) -> None:
        errors, self._unplaced_errors = self._unplaced_errors, {}
        keys = [x.tobytes() for x in xs]
        # A point at which a constraint failed before any had shown its length belongs to no batch.
        for key in sorted(errors.keys() - keys):
            self._errors[self.total] = errors[key]
            nothing = np.full((1, self._rows.component_count), np.nan)
            self.add(np.frombuffer(key)[None], np.full(1, np.nan), np.full(1, self._is_simulation), nothing)
        self._errors |= {self.total + row: errors[key] for row, key in enumerate(keys) if key in errors}

    def _make_room(self, count: int) -> None:
        capacity, kept = self._capacity, np.arange(self._count)
        if self._count + count > capacity:
            kept = self._best_and_latest(capacity)
            self._old_serials, self.thinnings = self.serials(kept), self.thinnings + 1
            alive = set(self._old_serials.tolist()) if self._errors else set()
            self._errors = {s: text for s, text in self._errors.items() if s in alive or s >= self.total}
        length = min(max(2 * (self._count + count), _FIRST_ROWS), capacity)
        table, called = np.empty((length, self._table.shape[1])), np.empty(length, dtype=bool)
        self._table.take(kept, axis=0, out=table[: len(kept)], mode="clip")
        called[: len(kept)] = self._called[kept]
        objectives = np.empty((length, self._objectives.shape[1]))
        objectives[: len(kept)], self._objectives = self._objectives[kept], objectives
        self._table, self._called, self._count = table, called, len(kept)

    def _best_and_latest(self, capacity: int) -> IntArray:
        older, rows = max(self._count - int(_LATEST * capacity), 0), self._rows
        worst = np.concatenate(
            [
                rows.violations(rows.residuals(part)).max(axis=1, initial=0.0)
                for part in np.array_split(self.values[:older], 32)
            ]
        )
        fun = np.fmin(self.fun[:older], np.inf)
        if self._is_multiobjective and (is_good := (worst <= self._ctol) & np.isfinite(fun)).any():
            # Latest first, since a later point that is not dominated has filled a gap.
            is_front = is_nondominated(self._objectives[:older][is_good])
            fun[is_good] = np.where(is_front, -np.flatnonzero(is_good), 1.0)
        order = np.lexsort((fun, np.where(worst > self._ctol, worst, 0.0), fun == np.inf))
        return np.concatenate([np.sort(order[: int(_BEST * capacity)]), np.arange(older, self._count)])
