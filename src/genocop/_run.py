"""What handlers and engines see of a run."""

from functools import cached_property

import numpy as np

from ._population import Population
from ._schedule import Schedule
from ._types import BoolArray, FloatArray
from .evaluation.evaluator import Evaluator
from .evaluation.rows import Rows
from .space.chart import Quantities
from .space.polytope import Polytope
from .space.projection import nearest_point


class Run:
    """One run's random generator, search space and evaluator. The optimizer makes it.

    Points are rows in the variables that remain once the linear equalities are eliminated. Whatever a part
    asks of a run, the promises hold, and a used-up budget ends the run from inside the call.
    """

    def __init__(self, evaluator: Evaluator, schedule: Schedule, rng: np.random.Generator) -> None:
        self._evaluator, self._schedule = evaluator, schedule
        self.rng = rng
        """The only source of randomness that a part may use."""
        self._flatness = 0.0
        """The recent share of fine gradients that came out as zero."""

    @property
    def polytope(self) -> Polytope:
        """The points that meet the bounds and linear constraints. It grows where variables have no limit."""
        return self._evaluator.space.polytope

    @cached_property
    def x0(self) -> FloatArray | None:
        """The point of the polytope nearest to the user's `x0`, if there is one."""
        x0 = self._evaluator.form.x0
        return (
            None if x0 is None else nearest_point(self.polytope, self._evaluator.space.elimination.reduce(x0))
        )

    @property
    def has_nonlinear_constraints(self) -> bool:
        return self._evaluator.has_nonlinear_constraints

    @property
    def equalities(self) -> BoolArray:
        """Which columns of a population's residuals are equalities."""
        return self._evaluator.rows.equalities

    @property
    def ctol(self) -> float:
        """The violation up to which a point counts as feasible."""
        return self._evaluator.ctol

    @property
    def generation(self) -> int:
        """The number of generations completed."""
        return self._evaluator.budget.nit

    @property
    def progress(self) -> float:
        """The papers' t/T, from 0 to 1. It starts again with each cycle."""
        return self._schedule.progress

    def evaluate(self, points: FloatArray, within: FloatArray | None = None) -> Population:
        """Call the nonlinear constraints and the objective at each point, with any integers rounded.

        With `within`, one tolerance for each column of the violations, the objective is called only at the
        points that stay within all of them.
        """
        return self._evaluator.evaluate(np.asarray(points, dtype=np.float64), within=within)

    def probe(self, points: FloatArray) -> Population:
        """Call only the nonlinear constraints. The objective of every member is inf."""
        return self._evaluator.evaluate(np.asarray(points, dtype=np.float64), objective=False)

    def expand(self, points: FloatArray) -> FloatArray:
        """The user's variables at each point."""
        return self._evaluator.expand(points)

    # For the package's own parts.

    @property
    def _rows(self) -> Rows:
        return self._evaluator.rows

    @property
    def _has_integers(self) -> bool:
        return self._evaluator.lattice is not None

    @property
    def _points_used(self) -> int:
        return self._evaluator.budget.points_used

    @property
    def _spread(self) -> float:
        return self._evaluator.incumbent.spread

    def _given_slopes(self, member: Population) -> FloatArray | None:
        return self._evaluator.given_slopes(member.points[0])

    def _best(self) -> Population | None:
        best = self._evaluator.incumbent.best
        return None if best is None else best.member

    def _grow(self, point: FloatArray) -> bool:
        return self._evaluator.space.grow(point)

    def _eliminated(self) -> Quantities:
        """The variables that the equalities eliminated, less their offsets, as functions of the free ones."""
        form, elimination = self._evaluator.form, self._evaluator.space.elimination
        limits = ((side - elimination.offset)[elimination.basic] for side in (form.lower, form.upper))
        return Quantities.within(self.polytope, elimination.slopes, *limits)
