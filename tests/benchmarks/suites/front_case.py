"""A problem with several objectives, as the solvers of `front_peers.py` take it."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import LinearConstraint

from genocop import Choice, Real

FEASIBLE = 1e-6


def is_category(variable):
    return isinstance(variable, Choice) and isinstance(variable.options[0], str)


def levels(variable):
    """The numbers that stand for a Choice's options: their own values, or the places of categories."""
    return np.arange(len(variable.options)) if is_category(variable) else np.array(variable.options)


def _value(variable, x):
    if isinstance(variable, Choice):
        return variable.options[np.abs(levels(variable) - x).argmin()]
    return x if isinstance(variable, Real) else round(x)


@dataclass
class FrontCase:
    evaluate: Callable
    """From points, one a row, to their objectives and their values of g in g <= 0."""
    lower: np.ndarray
    upper: np.ndarray
    front: Callable
    linear: LinearConstraint | None = None
    variables: tuple = ()
    """Their kinds, unless all are real."""

    @classmethod
    def of(cls, evaluate, variables, front=None):
        ends = [
            (levels(own).min(), levels(own).max()) if isinstance(own, Choice) else (own.lb, own.ub)
            for own in variables
        ]
        return cls(evaluate, *np.array(ends, dtype=float).T, front, variables=tuple(variables))

    def row(self, values):
        """The point that has these values of the variables."""
        pairs = zip(self.variables, values, strict=True)
        return np.array([own.options.index(x) if is_category(own) else x for own, x in pairs], dtype=float)

    def values(self, row):
        """The values of the variables at a point."""
        return [_value(own, x) for own, x in zip(self.variables, row.tolist(), strict=True)]

    def rounded(self, xs):
        xs = xs.copy()
        for column, own in zip(xs.T, self.variables, strict=False):
            if isinstance(own, Choice):
                column[:] = levels(own)[np.abs(column[:, None] - levels(own)).argmin(axis=1)]
            elif not isinstance(own, Real):
                column[:] = np.rint(column)
        return xs

    def is_feasible(self, xs, values):
        met = (values <= FEASIBLE).all(axis=1)
        if self.linear is not None:
            sums = xs @ self.linear.A.T
            met &= ((sums >= self.linear.lb - FEASIBLE) & (sums <= self.linear.ub + FEASIBLE)).all(axis=1)
        return met
