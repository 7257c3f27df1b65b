"""The one form in which the rest of the package sees a problem."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._types import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class LinearBlock:
    """One of the user's linear constraints: lower <= matrix @ x <= upper."""

    name: str
    matrix: FloatArray
    lower: FloatArray
    upper: FloatArray

    def violations(self, x: FloatArray) -> FloatArray:
        values = self.matrix @ x
        return np.maximum(np.maximum(self.lower - values, values - self.upper), 0.0)


@dataclass(frozen=True, eq=False)
class NonlinearBlock:
    """One of the user's nonlinear constraints. Its limits broadcast once its first call shows its length."""

    name: str
    fun: Callable[..., object]
    args: tuple[object, ...]
    lower: FloatArray
    upper: FloatArray
    keep_feasible: BoolArray
    jac: Callable[..., object] | None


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
    is_simulation: bool = False
    """Whether a call of the constraints costs as much as, and includes, a call of the objective."""
    forgives: bool = False
    """Whether the functions give NaN where the user's would raise."""

    @cached_property
    def linear(self) -> list[LinearBlock]:
        return [block for block in self.blocks if isinstance(block, LinearBlock)]

    @cached_property
    def nonlinear(self) -> list[NonlinearBlock]:
        return [block for block in self.blocks if isinstance(block, NonlinearBlock)]

    def linear_system(self) -> LinearSystem:
        blocks = self.linear
        return LinearSystem(
            self.lower,
            self.upper,
            np.vstack([np.empty((0, len(self.lower))), *(block.matrix for block in blocks)]),
            np.concatenate([np.empty(0), *(block.lower for block in blocks)]),
            np.concatenate([np.empty(0), *(block.upper for block in blocks)]),
            tuple(row_name(b.name, row, len(b.lower)) for b in blocks for row in range(len(b.lower))),
            self.integers,
        )


def row_name(name: str, row: int, count: int) -> str:
    return name if count == 1 else f"{name} row {row}"
