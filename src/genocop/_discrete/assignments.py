"""A table of the integer assignments that have been evaluated, with their outputs."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray, IntArray
from .._run.run import Run

_LEFT = 1e-4
_MOST_NUMBERS = 1 << 23


class Assignments:
    """One row a choice: the best point found with it, and its outputs.

    The outputs are the objective and the residuals. With continuous variables, whose solve leaves residuals
    that say nothing about the choice, they are the objective and the violations.
    """

    NEW, IMPOSSIBLE = -1, -2

    def __init__(self, run: Run, size: int) -> None:
        self._run = run
        self._is_mixed = run.polytope.continuous.any()
        self.size = 0
        self._rows: dict[float, int] = {}
        self._salt = np.random.default_rng(0).uniform(1.0, 2.0, size)
        self._choices = np.empty((64, size))
        self._outputs = np.empty((64, 1 + len(run.equalities)))
        self._points = np.empty((64, run.polytope.dimension))

    @property
    def choices(self) -> FloatArray:
        return self._choices[: self.size]

    @property
    def outputs(self) -> FloatArray:
        return self._outputs[: self.size]

    @property
    def points(self) -> FloatArray:
        return self._points[: self.size]

    @property
    def is_full(self) -> bool:
        return self.size * (self._choices.shape[1] + self._points.shape[1] + 16) > _MOST_NUMBERS

    def keys(self, choices: FloatArray) -> FloatArray:
        return np.asarray((choices * self._salt).sum(axis=1))

    def find(self, choices: FloatArray) -> IntArray:
        """Each choice's row, or `NEW`, or `IMPOSSIBLE` if no point has it."""
        return np.array([self._rows.get(key, self.NEW) for key in self.keys(choices).tolist()], dtype=np.intp)

    def rule_out(self, choices: FloatArray) -> None:
        """Those of them that still have no row."""
        for key in self.keys(choices).tolist():
            self._rows.setdefault(key, self.IMPOSSIBLE)

    def add(self, choices: FloatArray, members: Population) -> IntArray:
        """The rows. A choice that has one gets the new point."""
        while self.size + len(choices) > len(self._choices):
            self._choices, self._outputs, self._points = (
                np.vstack([table, np.empty_like(table)])
                for table in (self._choices, self._outputs, self._points)
            )
        rows = []
        for key in self.keys(choices).tolist():
            if self._rows.get(key, self.NEW) < 0:
                self._rows[key], self.size = self.size, self.size + 1
            rows.append(self._rows[key])
        # A small violation that an inexact solve leaves does not count against the assignment.
        is_met = members.violations <= np.maximum(self._run.tolerance, _LEFT * self._run.scales.constraints)
        limited = np.where(is_met, 0.0, members.violations) if self._is_mixed else members.residuals
        self._choices[rows], self._points[rows] = choices, members.points
        self._outputs[rows] = np.column_stack([members.objective, limited])
        return np.array(rows, dtype=np.intp)
