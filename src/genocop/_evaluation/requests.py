"""The record of one point's calls: what is wanted, and what came of it."""

import pickle
from dataclasses import dataclass, field

import numpy as np

from .._base.types import FloatArray
from .._input import NonlinearBlock
from .._input.arrays import BadOutput
from .._input.goal import Outputs
from .rows import Rows

OBJECTIVE = -1
"""The number of `fun` among the functions. A constraint's is its place among the nonlinear ones."""


@dataclass(eq=False, slots=True)
class Outcome:
    """All that the functions gave at one point.

    Attributes:
        values: By function. Those of a simulation's named outputs are filled in by the goal.
        errors: By function, what it raised, or what was wrong with its value.
        jacobian: With `jac=True`, a row for each objective.
    """

    values: dict[int, FloatArray] = field(default_factory=dict)
    errors: dict[int, Exception] = field(default_factory=dict)
    outputs: Outputs | None = None
    jacobian: FloatArray | None = None
    seconds: float = 0.0

    def __contains__(self, number: int) -> bool:
        return number in self.values or number in self.errors or (number < 0 and self.outputs is not None)


@dataclass(frozen=True, eq=False)
class Gate:
    """Bars `fun` where the constraints' violations exceed a tolerance, by default that of `keep_feasible`.

    Without `rows`, it goes by the lengths that come, so that it works from the first call on.
    """

    blocks: dict[int, NonlinearBlock]
    ctol: float
    rows: Rows | None = None
    tolerance: FloatArray | None = None

    def admits(self, values: dict[int, FloatArray]) -> bool:
        parts = [values.get(number, block.lower * np.nan) for number, block in self.blocks.items()]
        rows = self.rows or Rows(list(self.blocks.values()), list(map(len, parts)), self.ctol)
        tolerance = rows.guard if self.tolerance is None else self.tolerance
        return tolerance is None or bool(rows.admits(rows.joined(parts), tolerance))


@dataclass(eq=False, slots=True)
class Request:
    """The constraints at a point and then, if the gate admits it, `fun`. It can be done anywhere.

    Attributes:
        forgives: Whether the run goes on after an exception.
        draw: Tells it from other requests at the same point, in a journal.
        place: In its batch, for a map that returns copies in any order.
    """

    x: FloatArray
    constraints: list[int]
    wants_objective: bool
    gate: Gate | None = None
    forgives: bool = False
    draw: str | None = None
    place: int = 0
    outcome: Outcome = field(default_factory=Outcome)

    @property
    def fatal_error(self) -> Exception | None:
        """The error that ends the run, if any."""
        for error in self.outcome.errors.values():
            if not self.forgives or isinstance(error, BadOutput):
                return error
        return None

    @property
    def has_succeeded(self) -> bool:
        """Whether it is done, with no error but those that are skipped."""
        return self.fatal_error is None and self.next_function() is None

    @property
    def uses_evaluation(self) -> bool:
        """Whether it counts towards `maxfev`. A journal may hold an objective that the gate now bars."""
        return self.wants_objective and OBJECTIVE in self.outcome and self._is_admitted()

    def next_function(self) -> int | None:
        """None once it is done."""
        if self.fatal_error is not None:
            return None
        for number in self.constraints:
            if number not in self.outcome:
                return number
        is_due = self.wants_objective and OBJECTIVE not in self.outcome and self._is_admitted()
        return OBJECTIVE if is_due else None

    def fail(self, error: Exception) -> "Request":
        while (number := self.next_function()) is not None:
            self.outcome.errors[number] = error
        return self

    def overrun(self, timeout: float) -> "Request":
        self.outcome.seconds = timeout
        return self.fail(TimeoutError(f"the evaluation took longer than timeout = {timeout:g} s"))

    def _is_admitted(self) -> bool:
        with np.errstate(all="ignore"):
            return self.gate is None or self.gate.admits(self.outcome.values)


class PackedError(Exception):
    """Carries a pickled exception back from a worker, whose own pickler may not manage it."""

    def unpack(self) -> Exception:
        error: Exception = pickle.loads(self.args[0])
        return error


class RecordedFailure(Exception):
    """Stands in for an exception that an earlier run skipped. Its text names the original."""


def describe(error: Exception) -> str:
    text = str(error) if isinstance(error, RecordedFailure) else f"{type(error).__name__}: {error}"
    # The undecodable bytes of a file's name can be neither stored nor printed.
    return text.encode(errors="backslashreplace").decode()
