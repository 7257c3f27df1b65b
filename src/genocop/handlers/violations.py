"""What the survey's handlers share: who counts as feasible, penalized values, and settings by constraint."""

import numpy as np

from .._base.population import Population
from .._base.refusal import Refusal
from .._base.types import BoolArray, FloatArray
from .._input.checks import check_number
from .._run.run import Run


def check_positive(settings: object, *names: str) -> None:
    for name in names:
        check_number(name, getattr(settings, name), 0.0, exclusive=True)


def tolerances(run: Run, band: float) -> FloatArray:
    """The violation that each column may have: none for an inequality, `band` for an equality."""
    return band * run.equalities.astype(np.float64)


def is_feasible(population: Population, tolerance: FloatArray) -> BoolArray:
    return np.asarray((population.violations <= tolerance).all(axis=1))


def is_usable(population: Population) -> BoolArray:
    """The members at which no function failed or was barred."""
    return np.asarray(np.isfinite(population.objective) & np.isfinite(population.violations).all(axis=1))


def penalized(population: Population, weights: float | FloatArray, exponent: float) -> FloatArray:
    """f + Σ weight·violation^exponent, and inf where a function failed."""
    penalty = (weights * population.violations**exponent).sum(axis=1)
    return np.asarray(
        np.fmin(np.where(is_usable(population), population.objective + penalty, np.inf), np.inf)
    )


def by_column(run: Run, name: str, values: FloatArray) -> FloatArray:
    """Spread one entry for each value of the nonlinear constraints over the columns of the violations.

    Settings follow the values, since the columns depend on which constraints prove to be linear.
    """
    if len(values) != run.component_count:
        raise Refusal(
            f"{name} must have one entry for each of the {run.component_count} values of the nonlinear "
            f"constraints, got {len(values)}"
        )
    return np.asarray(values[run.components])
