"""The evaluator, in which promises 1 to 5 live."""

import math

import numpy as np

from .._input import StandardForm
from .._population import Population
from .._status import Status, Stop
from .._types import FloatArray
from ..space.reduced import ReducedSpace
from .budget import Budget
from .calls import Caller, call_jacobian
from .incumbent import Incumbent
from .rows import Rows


class Evaluator:
    """Evaluates points of the reduced space. Raises `Stop` when a budget is used up or the target is met."""

    def __init__(
        self, form: StandardForm, space: ReducedSpace, budget: Budget, ctol: float, target: float | None
    ) -> None:
        self.form, self.space, self.budget, self.ctol = form, space, budget, ctol
        self._target = target
        self.caller = Caller(form, budget, ctol)
        self.incumbent = Incumbent(form.linear, ctol)

    @property
    def rows(self) -> Rows:
        """The layout of the nonlinear constraints, which costs a call of them if there has been none."""
        if self.caller.rows is None:
            self.evaluate(self.space.polytope.centre[None], objective=False)
        assert self.caller.rows is not None
        return self.caller.rows

    def evaluate(
        self, points: FloatArray, *, objective: bool = True, within: FloatArray | None = None
    ) -> Population:
        """Evaluate each point, or the point of the polytope that stands in for it if it lies outside."""
        polytope = self.space.polytope
        if points.ndim != 2 or points.shape[1] != polytope.dimension:
            raise ValueError(f"points must have shape (count, {polytope.dimension}), got {points.shape}")
        if not len(points):
            none = np.empty((0, len(self.rows.signs)))
            return Population(points, points, np.empty(0), none, none)
        if math.isnan(points.sum()):
            points = np.where(np.isnan(points), polytope.centre, points)
        points = polytope.pull_inside(points)
        xs = self.space.expand(points)
        batch = self.caller.call(xs, objective, within)
        done = len(batch.objective)
        if not done:
            raise Stop(self._spent())
        rows, incumbent = self.rows, self.incumbent
        residuals = rows.residuals(batch.values)
        violations = rows.violations(residuals)
        if objective or incumbent.feasible is None:
            incumbent.update(
                points, xs, batch.objective, batch.called, residuals, violations, rows.strict_tolerance
            )
            self._check_goals()
        if done < len(points):
            raise Stop(self._spent())
        return Population(points, points, np.fmin(batch.objective, np.inf), residuals, violations)

    def given_slopes(self, point: FloatArray) -> FloatArray | None:
        """The residuals' Jacobian at an evaluated point; NaN in the rows of a constraint with no `jac`."""
        blocks = self.form.nonlinear
        if all(block.jac is None for block in blocks):
            return None
        rows, x = self.rows, self.space.expand(point[None])[0]
        with np.errstate(**self.caller.user_errstate):
            parts = [
                call_jacobian(block, x, part.stop - part.start)
                for block, part in zip(blocks, rows.slices, strict=True)
            ]
        slopes = self.space.elimination.substitute(np.vstack(parts)[rows.components] * rows.signs[:, None])[0]
        return np.where(np.isfinite(slopes), slopes, np.nan)

    def _spent(self) -> Status:
        return Status.MAXFEV if self.budget.evaluations_left <= 0 else Status.MAXTIME

    def _check_goals(self) -> None:
        feasible = self.incumbent.feasible
        if feasible is None:
            return
        if feasible.fun == -math.inf:
            raise Stop(Status.UNBOUNDED)
        if self._target is not None and feasible.fun <= self._target:
            best = self.incumbent.best
            if best is not None and best.fun <= self._target:
                raise Stop(Status.TARGET_REACHED)
