"""What a result keeps of its problem, so that it can be explained. It holds none of the user's functions."""

from dataclasses import dataclass

from .._base.types import BoolArray, FloatArray, IntArray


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
class WorstCases:
    """What an audit has found at the design `x`, in the user's numbers.

    From `values` to `effects`, there is a row for each value of the nonlinear constraints, then for each
    linear one, and then for each variable.

    Attributes:
        varied, sizes: The variables that have a tolerance, and those tolerances.
        signs: 1 where the nearer limit is the upper one, and otherwise -1.
        deviations, effects: For each varied variable, its deviation in tolerances, and the slack it takes.
        scenarios, objective_scenarios: The worst for each simulated value, and for each objective.
    """

    x: FloatArray
    varied: IntArray
    sizes: FloatArray
    values: FloatArray
    limits: FloatArray
    signs: FloatArray
    deviations: FloatArray
    effects: FloatArray
    scenarios: list[object]
    objective_scenarios: list[object]


@dataclass(frozen=True, eq=False)
class Statement:
    """In the standard form's columns. Pickles hold it, so a new field needs a default.

    Attributes:
        x: The result or, where a front has no points, the least violating one.
        inherited: How many of the first evaluations come from earlier runs.
        logs: The columns that count by their logarithm.
        tolerances, typical: For each value of `nonlinear`, the violation that is accepted, and the run's
            typical residual.
        worst: With tolerances or scenarios, the audits. A constraint is then listed once for each case.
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
    worst: tuple[WorstCases, ...] | None = None
