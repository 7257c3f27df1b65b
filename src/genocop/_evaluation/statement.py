"""What a result keeps of its problem, so that it can be explained. It holds none of the user's functions."""

from dataclasses import dataclass

from .._base.types import BoolArray, FloatArray


@dataclass(frozen=True, eq=False)
class Limited:
    """One constraint or limit: lower <= table <= upper.

    The `table` of a linear one is its matrix, and that of any other has its values at the evaluated points.
    """

    name: str
    lower: FloatArray
    upper: FloatArray
    table: FloatArray
    is_output: bool = False


@dataclass(frozen=True, eq=False)
class Statement:
    """In the standard form's columns. Pickles hold it, so a new field needs a default.

    Attributes:
        x: The result or, where a front has no points, the least violating one.
        inherited: How many of the first evaluations come from earlier runs.
        logs: The columns that count by their logarithm.
        tolerances, typical: For each value of `nonlinear`, the violation that is accepted, and the run's
            typical residual.
    """

    lower: FloatArray
    upper: FloatArray
    integers: BoolArray
    linear: tuple[Limited, ...]
    nonlinear: tuple[Limited, ...]
    is_noisy: bool
    x: FloatArray
    logs: BoolArray
    tolerances: FloatArray
    typical: FloatArray
    objective_size: float
    has_objective: bool
    inherited: int
