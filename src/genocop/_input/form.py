"""The one form in which the rest of the package sees a problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from .._base.types import EPS, BoolArray, FloatArray
from .._base.violations import excess
from .coding import Code, Coding, plain_codes
from .goal import Goal
from .losses import Loss

_MOST_EMPTY_RANGES = 20
_GROSS = 1e-4  # Of a row's terms. In tiny units, an earlier run's point can miss by that and yet within ctol.


@dataclass(frozen=True, eq=False)
class LinearBlock:
    """One of the user's linear constraints: lower <= matrix @ x <= upper."""

    name: str
    matrix: FloatArray | None
    """None stands for the identity, in a `Bounds`."""
    lower: FloatArray
    upper: FloatArray
    keep_feasible: BoolArray | None = None
    encodes_choice: bool = False

    def violations(self, x: FloatArray) -> FloatArray:
        values = x if self.matrix is None else self.matrix @ x
        return excess(values, self.lower, self.upper)


@dataclass(frozen=True, eq=False)
class NonlinearBlock:
    """One of the user's nonlinear constraints. Its limits broadcast once its first call shows its length."""

    name: str
    fun: Callable[..., object] | None
    """None where the problem's own `fun`, a simulation, gives the values."""
    args: tuple[object, ...]
    lower: FloatArray
    upper: FloatArray
    keep_feasible: BoolArray
    jac: Callable[..., object] | None
    output: str | None = None
    """The named output that it limits."""


@dataclass(frozen=True, eq=False)
class LinearSystem:
    """lower <= x <= upper and row_lower <= matrix @ x <= row_upper, with the user's name for each row."""

    lower: FloatArray
    upper: FloatArray
    matrix: FloatArray
    row_lower: FloatArray
    row_upper: FloatArray
    row_names: tuple[str, ...]
    integers: BoolArray
    boxes: tuple[LinearBlock, ...] = ()
    """The `Bounds` among the constraints, which `lower` and `upper` include."""
    coding: Coding | None = None
    logs: BoolArray | None = None

    def variable_name(self, variable: int) -> str:
        if self.coding is None:
            return f"x[{variable}]"
        return self.coding.owners[variable].name

    def bound_name(self, variable: int, is_lower: bool) -> str:
        """One end of a variable's range, under the name of the argument that sets it."""
        limit, source = (self.lower if is_lower else self.upper)[variable], f"bounds[{variable}]"
        if self.coding is not None:
            code = self.coding.owners[variable]
            source = f"variables[{code.name!r}]"
            if code.options:
                return f"the options of {code.name!r}"
            limit = code.numbers(np.array([[limit]]))[0]
        for box in self.boxes:
            if (box.lower if is_lower else box.upper)[variable] == limit:
                source = row_name(box.name, variable, len(self.lower))
        return f"{source} ({self.variable_name(variable)} {'>=' if is_lower else '<='} {limit:g})"


@dataclass(frozen=True, eq=False)
class StandardForm:
    fun: Callable[..., object]
    args: tuple[object, ...]
    vectorized: bool
    lower: FloatArray
    upper: FloatArray
    x0: FloatArray | None
    blocks: tuple[LinearBlock | NonlinearBlock, ...]
    integers: BoolArray
    goal: Goal | None = None
    """For a `fun` that gives named outputs. The last nonlinear blocks are then its limits."""
    forgives: bool = False
    """Whether an exception from a function counts as NaN."""
    jac: Callable[..., object] | Literal[True] | None = None
    is_noisy: bool = False
    """Whether the functions give other values at each call, so that a point is worth repeating."""
    coding: Coding | None = None
    """With named variables, what the columns mean. The blocks then end with the choices' own rows."""
    logs: BoolArray | None = None
    """Which variables are declared to span decades."""
    is_multiobjective: bool = False
    more_starts: tuple[FloatArray, ...] = ()
    """Where `x0` is a list, the points after its first."""
    scenarios: dict[str, str] | None = None
    """Where the last variable is a scenario, a fingerprint of each, so that stored runs can be matched."""

    @cached_property
    def codes(self) -> tuple[Code, ...]:
        """The variables as a table has them."""
        return plain_codes(self.integers) if self.coding is None else self.coding.codes

    @property
    def starts(self) -> FloatArray:
        return np.reshape([] if self.x0 is None else [self.x0, *self.more_starts], (-1, len(self.lower)))

    def numbers(self, xs: FloatArray) -> FloatArray:
        """Points as the user's `x` has them."""
        return xs if self.coding is None else self.coding.numbers(xs)

    @cached_property
    def linear(self) -> list[LinearBlock]:
        return [block for block in self.blocks if isinstance(block, LinearBlock)]

    @cached_property
    def nonlinear(self) -> list[NonlinearBlock]:
        return [block for block in self.blocks if isinstance(block, NonlinearBlock)]

    @cached_property
    def called(self) -> list[int]:
        """The places of the nonlinear constraints that have a function of their own."""
        return [number for number, block in enumerate(self.nonlinear) if block.fun is not None]

    @cached_property
    def is_simulation(self) -> bool:
        """Whether some constraint values cost a call of `fun`."""
        return len(self.called) < len(self.nonlinear)

    @property
    def is_costly(self) -> bool:
        """Whether `fun` is stated as a simulation, with or without limits."""
        return self.is_simulation or self.goal is not None

    @property
    def loss(self) -> Loss | None:
        """That of a fit."""
        return None if self.goal is None else self.goal.loss

    @property
    def paired(self) -> int | None:
        """The place of the values that the function of `Problem.from_simulation` gives."""
        simulated = (number for number, block in enumerate(self.nonlinear) if block.fun is None)
        return next(simulated, None) if self.goal is None else None

    @property
    def sign(self) -> float:
        """The factor between the first objective as it is minimized and as the user knows it."""
        return 1.0 if self.goal is None else self.goal.signs[0]

    @property
    def objective_name(self) -> str:
        return "fun" if self.goal is None else self.goal.names[0] or "fun"

    def admits(self, xs: FloatArray, ctol: float) -> BoolArray:
        """Which points meet the bounds and the integrality, and the linear constraints within `ctol`."""
        is_met = np.asarray(((xs >= self.lower) & (xs <= self.upper)).all(axis=1))
        is_met &= (xs[:, self.integers] == np.rint(xs[:, self.integers])).all(axis=1)
        for block in self.linear:
            sums = xs if block.matrix is None else xs @ block.matrix.T
            terms = np.abs(xs) if block.matrix is None else np.abs(xs) @ np.abs(block.matrix).T
            misses = excess(sums, block.lower, block.upper)
            is_met &= (misses <= _GROSS * terms).all(axis=1)
            # The last digits of a product depend on how many points it is taken for.
            for row in np.flatnonzero(is_met & (misses + 4 * EPS * terms > ctol).any(axis=1)):
                is_met[row] = block.violations(xs[row]).max() <= ctol
        return is_met

    def linear_system(self) -> LinearSystem:
        lower, upper, count = self.lower, self.upper, len(self.lower)
        boxes: list[LinearBlock] = []
        names: list[str] = []
        parts = [(np.empty((0, count)), np.empty(0), np.empty(0))]
        for block in self.linear:
            if block.matrix is not None:
                parts.append((block.matrix, block.lower, block.upper))
                names += [row_name(block.name, row, len(block.lower)) for row in range(len(block.lower))]
                continue
            low, high = np.maximum(lower, block.lower), np.minimum(upper, block.upper)
            empty = np.where(self.integers, np.ceil(low) > np.floor(high), low > high)
            lower, upper = np.where(empty, lower, low), np.where(empty, upper, high)
            boxes.append(block)
            # A range must not be empty, so such a limit stays a row. A few are enough to show the conflict.
            for at in np.flatnonzero(empty)[:_MOST_EMPTY_RANGES].tolist():
                parts.append((np.eye(1, count, at), block.lower[[at]], block.upper[[at]]))
                names.append(row_name(block.name, at, count))
        matrix, row_lower, row_upper = (np.concatenate(part) for part in zip(*parts, strict=True))
        return LinearSystem(
            lower,
            upper,
            matrix,
            row_lower,
            row_upper,
            tuple(names),
            self.integers,
            tuple(boxes),
            self.coding,
            self.logs,
        )


def row_name(name: str, row: int, count: int) -> str:
    return name if count == 1 else f"{name} row {row}"
