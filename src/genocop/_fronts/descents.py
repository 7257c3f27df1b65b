"""Short SQP solves of a scalarization."""

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._local.sqp import Descent
from .._run.run import Run
from .front import Front
from .scalarizations import Scalarization, ScalarizedRun

_OVERSHOOT = 0.1  # For `Corrector.correct`. A solve's last Jacobian is nearly exact.
_ROUGHER = 3.0  # Without the constraints, a solve need only come near.
_KEPT_SITES = 300


class Descents:
    """Each solve returns the points that it has evaluated.

    Attributes:
        sites: The objectives at which the latest solves have been aimed, or have ended.
        latest: The point at which the last one ended.
    """

    def __init__(self, run: Run, front: Front, jitter: FloatArray) -> None:
        self._run = run
        self._jitter = jitter
        self._front = front
        self.sites: FloatArray = np.empty((0, len(jitter)))
        self.latest: Population | None = None

    def note_site(self, values: FloatArray) -> None:
        if np.isfinite(values).all():
            self.sites = np.vstack([self.sites[-_KEPT_SITES:], values])

    def best_for(self, scalarization: Scalarization) -> Population:
        front = self._front
        return front.members.take(front.elite[[scalarization.of(front.values[front.elite]).argmin()]])

    def solve(
        self, scalarization: Scalarization, start: Population, radius: float, enough: float, steps: int
    ) -> FloatArray:
        """`radius` is the first step's length in strides. It ends once a step predicts less than `enough`."""
        run, scalarized = self._run, ScalarizedRun(self._run, scalarization, self._jitter)
        descent = Descent(scalarized, scalarized.adopt(scalarized.judged(start)), patience=1, enough=enough)
        self.latest = end = descent.descend(radius, steps=steps)
        if descent.slopes is not None and run.has_nonlinear_constraints:
            self._front.corrector.note(end.points[0], descent.slopes[1:])
        corrected = self._front.corrector.correct(end, _OVERSHOOT)
        if self._front.is_feasible:
            self.note_site(run.objectives(end)[0])
        return np.vstack([start.points, *scalarized.tried, corrected.points])

    def solve_through(
        self, scalarization: Scalarization, start: Population, radius: float, enough: float, steps: int
    ) -> FloatArray:
        """Solve first without the nonlinear constraints, which may only block the way, and then with them."""
        run = self._run
        if not run.has_nonlinear_constraints:
            return self.solve(scalarization, start, radius, enough, steps)
        free = ScalarizedRun(run, scalarization, self._jitter, is_free=True)
        descent = Descent(free, free.adopt(free.judged(start)), patience=1, enough=_ROUGHER * enough)
        end = run.evaluate(descent.descend(radius, steps=steps).points)
        return np.vstack([*free.tried, self.solve(scalarization, end, radius, enough, steps)])
