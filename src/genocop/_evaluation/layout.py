"""How many values each function gives, which only its first good call shows."""

import warnings

import numpy as np

from .._base.frames import users_level
from .._base.types import FloatArray
from .._input import StandardForm
from .._input.arrays import BadOutput
from .requests import OBJECTIVE, Outcome
from .rows import Rows
from .store import Store

MOST_OBJECTIVES = 10


class Outgrown(BaseException):
    """Unwinds a run whose functions prove to give another number of values than it has assumed."""

    def __init__(self, lengths: dict[int, int]) -> None:
        super().__init__()
        self.lengths = lengths


class Layout:
    """It lays out the store once the lengths are known, or assumed. A failure or a warm start can leave no
    other way than to assume them.

    Attributes:
        lengths: By function.
        rows: None until every constraint's length is known.
    """

    def __init__(self, form: StandardForm, store: Store, ctol: float) -> None:
        self._form = form
        self._store = store
        self._ctol = ctol
        self._assumed: set[int] = set()
        self.lengths: dict[int, int] = {} if form.is_multiobjective else {OBJECTIVE: 1}
        self.rows: Rows | None = None if form.nonlinear else Rows([], [], ctol)
        if form.goal is not None:
            self._set(OBJECTIVE, len(form.goal.signs), "objective")

    @property
    def is_confirmed(self) -> bool:
        """Whether the functions themselves have shown every constraint's length."""
        return self.rows is not None and not self._assumed

    def learn(self, outcomes: list[Outcome]) -> None:
        given = [item for outcome in outcomes for item in outcome.values.items()]
        for number, values in given:
            if number == OBJECTIVE and not np.isnan(values).all():
                self._set(number, len(values))
            elif number != OBJECTIVE and not _is_lone_nan(values):
                self._confirm(number, values)
        unshown = (number for number, _ in given if number != OBJECTIVE)
        self.assume({number: len(self._form.nonlinear[number].lower) for number in unshown}, may_change=True)
        if outcomes:
            self.guess_simulated()

    def guess_simulated(self) -> None:
        blocks = enumerate(self._form.nonlinear)
        self.assume({number: len(block.lower) for number, block in blocks if block.fun is None}, True)

    def assume(self, lengths: dict[int, int], may_change: bool = False) -> None:
        """Take these lengths where none are known."""
        for number, length in lengths.items():
            if length and number not in self.lengths:
                self._set(number, length, "warm_start")
                if may_change and number != OBJECTIVE:
                    self._assumed.add(number)

    def checked(self, number: int, values: FloatArray) -> FloatArray:
        """A function's values, along the last axis. A lone NaN stands for all."""
        length = self.lengths.get(number, int(values.shape[-1]))
        if values.shape[-1] == length:
            return values
        if np.isnan(values).all():
            return np.full((*values.shape[:-1], length), np.nan)
        name = "fun" if number == OBJECTIVE else self._form.nonlinear[number].name
        what = "objectives" if number == OBJECTIVE else "values"
        raise BadOutput(f"{name} must always return {length} {what}, as at first, got {values.shape[-1]}")

    def _confirm(self, number: int, values: FloatArray) -> None:
        if number in self.lengths and number not in self._assumed:
            return
        block = self._form.nonlinear[number]
        if len(block.lower) not in (1, len(values)):
            raise BadOutput(f"{block.name} has {len(block.lower)} limits for {len(values)} values")
        if len(values) < (assumed := self.lengths.get(number, len(values))) and block.output is None:
            raise BadOutput(
                f"{block.name} must return {assumed} values, as in the earlier evaluations, got {len(values)}"
            )
        if len(values) != assumed:
            raise Outgrown({number: len(values)})
        if values.dtype == np.bool_ and ((block.lower <= 0) & (block.upper >= 1)).any():
            warnings.warn(
                f"{block.name} returns True or False, and both count as met: False is 0, which lies within "
                "its limits. Return a difference instead, such as 0.5 - x[0] for an 'ineq' of x[0] <= 0.5",
                stacklevel=users_level(),
            )
        self._assumed.discard(number)
        self._set(number, len(values))

    def _set(self, number: int, length: int, source: str = "fun") -> None:
        if number in self.lengths:
            return
        blocks = self._form.nonlinear
        if number == OBJECTIVE:
            check_objective_count(source, length)
            self._store.lay_out_objectives(length)
        self.lengths[number] = length
        if self.rows is None and all(own in self.lengths for own in range(len(blocks))):
            self.rows = Rows(blocks, [self.lengths[own] for own in range(len(blocks))], self._ctol)
            self._store.lay_out(self.rows, self._ctol)


def check_objective_count(source: str, count: int) -> None:
    if not 2 <= count <= MOST_OBJECTIVES:
        hint = ". For one, use genocop.minimize" if count == 1 else ""
        raise BadOutput(f"{source} must give 2 to {MOST_OBJECTIVES} objectives for pareto, got {count}{hint}")


def _is_lone_nan(values: FloatArray) -> bool:
    return len(values) == 1 and bool(np.isnan(values[0]))
