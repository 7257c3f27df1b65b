"""The small problems that a part is checked on."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint, NonlinearConstraint

from .._base.types import FloatArray
from .._input.problem import Constraints, Objective, Problem

_BOTTOM = 0.8


@dataclass(frozen=True)
class Trial:
    """A problem, and what a sound part achieves on it.

    Attributes:
        must_gain: Whether the search has to end better than its first generation.
        lure: The violation at the objective's own minimum, from which the search has to keep away.
    """

    problem: Problem
    maxfev: int = 250
    maxiter: int = 10
    must_gain: bool = False
    lure: float | None = None


def standard_trials() -> dict[str, Trial]:
    ball = NonlinearConstraint(_steep_norm, -np.inf, 150.0)
    guarded = NonlinearConstraint(_steep_norm, -np.inf, 150.0, keep_feasible=True)
    linear = [LinearConstraint(np.ones(4), 1, 1), LinearConstraint([[1, 1, 0, 0]], ub=0.4)]
    return {
        "bounds alone": Trial(_in_cube(_bowl, ()), 1000, 30, must_gain=True),
        "a nonlinear inequality": Trial(
            _in_cube(_bowl, ball), 1000, 30, must_gain=True, lure=400 * _BOTTOM**2 - 150
        ),
        "linear constraints": Trial(_in_cube(_bowl, linear)),
        "a nonlinear equality": Trial(_in_cube(_bowl, NonlinearConstraint(_steep_norm, 150.0, 150.0))),
        "NaN from the functions": Trial(
            _in_cube(_torn_bowl, NonlinearConstraint(_torn_norm, -np.inf, 150.0))
        ),
        "keep_feasible and integers": Trial(
            Problem(_bowl, guarded, bounds=[(-2, 2)] * 3, integrality=[1, 0, 0], vectorized=True)
        ),
        "one variable": Trial(Problem(_bowl, ball, bounds=[(-2, 2)], x0=[-1.0], vectorized=True)),
        "a budget of 3": Trial(_in_cube(_bowl, ball), 3),
    }


def _in_cube(fun: Objective, constraints: Constraints) -> Problem:
    return Problem(fun, constraints, bounds=[(-1, 1)] * 4, vectorized=True)


def _bowl(x: FloatArray) -> FloatArray:
    return np.asarray(((x - _BOTTOM) ** 2).sum(axis=0))


def _steep_norm(x: FloatArray) -> FloatArray:
    """Steep beside the bowl, so that a mild penalty is enough."""
    return np.asarray(100 * (x**2).sum(axis=0))


def _torn_bowl(x: FloatArray) -> FloatArray:
    return np.where(x[0] < -0.4, np.nan, _bowl(x))


def _torn_norm(x: FloatArray) -> FloatArray:
    return np.where(x[1] < -0.4, np.nan, _steep_norm(x))
