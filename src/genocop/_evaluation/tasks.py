"""One point's calls, as a piece of work that can be done anywhere."""

import pickle
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol, runtime_checkable

import numpy as np

from .._input import StandardForm
from .._input.arrays import output_array
from .._input.simulation import SEVERAL_VALUES, BadOutput
from .._types import FloatArray
from .budget import Budget
from .errstate import current_errstate, restored
from .rows import Rows

OBJECTIVE = -1
"""The objective's number among the functions. A constraint's is its place among the nonlinear ones."""

Outcome = FloatArray | Exception


@dataclass(frozen=True, eq=False)
class Functions:
    """The user's functions by number, with their arguments."""

    calls: dict[int, tuple[Callable[..., object], tuple[object, ...], str]]
    vectorized: bool
    objective_length: int | None = 1
    """With `jac=True`, the gradient follows the value. None for several objectives."""
    timeout: float | None = None
    forgives: bool = False
    """Whether the run goes on after an exception."""
    errstate: Mapping[str, Any] = field(default_factory=current_errstate)
    """NumPy's settings where the run began, which other threads and processes do not have."""

    @classmethod
    def of(cls, form: StandardForm, timeout: float | None = None, forgives: bool = False) -> "Functions":
        calls = {number: (block.fun, block.args, block.name) for number, block in enumerate(form.nonlinear)}
        length = None if form.is_multiobjective else 1 + len(form.lower) * (form.jac is True)
        return cls(
            {OBJECTIVE: (form.fun, form.args, "fun")} | calls, form.vectorized, length, timeout, forgives
        )

    def call(self, number: int, x: FloatArray) -> Outcome:
        fun, args, name = self.calls[number]
        try:
            value = fun(x[:, None].copy() if self.vectorized else x.copy(), *args)
        except Exception as error:
            return error
        values = numbers(name, value).reshape(-1)
        if number == OBJECTIVE and self.objective_length not in (None, len(values)):
            raise BadOutput(f"fun must return one number, got shape {np.shape(values)}{SEVERAL_VALUES}")
        return values


def numbers(name: str, value: object) -> FloatArray:
    try:
        return output_array(f"the value of {name}", value)
    except TypeError as error:
        raise BadOutput(str(error)) from None


class PackedError(Exception):
    """Carries a pickled exception back from a worker, whose own pickler may not manage it."""

    def unpack(self) -> Exception:
        error: Exception = pickle.loads(self.args[0])
        return error


@dataclass(eq=False)
class Task:
    """The constraints at a point and then, if they admit it, the objective."""

    x: FloatArray
    constraints: list[int]
    wants_objective: bool
    gate: tuple[Rows, FloatArray] | None
    outcomes: dict[int, Outcome] = field(default_factory=dict)
    seconds: float = 0.0
    is_costly: bool = False
    place: int = 0
    """In its batch, for a map that returns copies in any order."""
    draw: str | None = None
    """What a journal knows this call by, among those at one point in a noisy run."""

    @property
    def has_failed(self) -> bool:
        return any(isinstance(outcome, Exception) for outcome in self.outcomes.values())

    def missing(self) -> int | None:
        """The next function to call, if any."""
        for number in self.constraints:
            if number not in self.outcomes:
                return number
        if not self.wants_objective or OBJECTIVE in self.outcomes or not self._is_admitted():
            return None
        return OBJECTIVE

    def perform(self, functions: Functions) -> "Task":
        started = time.monotonic()
        with restored(functions.errstate):
            while (number := self.missing()) is not None:
                self.outcomes[number] = functions.call(number, self.x)
        self.seconds = time.monotonic() - started
        return self

    def fail(self, error: Exception) -> "Task":
        while (number := self.missing()) is not None:
            self.outcomes[number] = error
        return self

    def overrun(self, timeout: float) -> "Task":
        self.seconds = timeout
        return self.fail(TimeoutError(f"the evaluation took longer than timeout = {timeout:g} s"))

    def uses_evaluation(self) -> bool:
        """Whether it counts towards `maxfev`. A journal may hold an objective that the gate now bars."""
        return self.wants_objective and OBJECTIVE in self.outcomes and self._is_admitted()

    def _is_admitted(self) -> bool:
        if self.gate is None:
            return True
        rows, tolerance = self.gate
        values = np.full(rows.component_count, np.nan)
        for number, part in zip(self.constraints, rows.slices, strict=True):
            outcome = self.outcomes[number]
            if isinstance(outcome, np.ndarray) and len(outcome) == part.stop - part.start:
                values[part] = outcome
        with np.errstate(all="ignore"):
            return bool(rows.admits(values, tolerance))


Finished = Callable[[Task], None]


class Backend(Protocol):
    """Where tasks are done."""

    @property
    def size(self) -> int:
        """How many tasks can run at once, as far as is known."""

    def perform(self, tasks: list[Task], finished: Finished, budget: Budget) -> None:
        """Call `finished` with each task as it ends. `maxtime` or a failure may leave later ones undone."""

    def close(self) -> None:
        """Stop the work in progress, and release what was opened."""


@runtime_checkable
class Stream(Backend, Protocol):
    """A backend that takes new tasks while others run."""

    @property
    def capacity(self) -> int:
        """How many tasks should be out now."""

    @property
    def is_busy(self) -> bool: ...

    def start(self, tasks: list[Task], finished: Finished) -> None: ...

    def wait(self, budget: Budget, blocks: bool = True) -> None:
        """Pass on the tasks that have ended. If none has, it may block for a moment or until one does."""
