"""The Jacobian of a goal's terms and of the constraints, from differences or from the user's `jac`."""

import dataclasses
import warnings
from collections import deque
from dataclasses import dataclass

import numpy as np

from .._base.frames import users_level
from .._base.population import Population
from .._base.types import BoolArray, FloatArray
from .._local.differences import FINE, Stencil, jacobian, residual_slopes
from .._run.findings import findings
from .._run.run import Run

# Steps are relative to the variables' sizes.
_FIRST_STEP, _WIDEST_STEP, _WIDER = 1e-6, 0.05, 100.0
_CLEAN = 1e-3  # A second difference below this share of the first is curvature or rounding.
_MISMATCH = 1e-2
_FALLEN = 1e-3  # The share of the cost at which a wide step is chosen again.
_NEAR = 0.01
_MOST_MINIMA = 12


@dataclass(frozen=True, eq=False)
class Linearization:
    """`slopes` has a row for each residual of the constraints, and then for each term."""

    member: Population
    slopes: FloatArray
    step: float


class Linearizer:
    """It finds a step that stands out from any jitter, and keeps what the descents of a run have found.

    Attributes:
        minima: The last linearization of each descent that has converged at a feasible point.
    """

    def __init__(self, run: Run) -> None:
        terms = findings(run).terms
        assert terms is not None
        self._run = run
        self.terms = terms
        self.step = 0.0
        self._measured_at = np.inf
        self.minima: list[Linearization] = []
        self._leading: deque[Linearization] = deque(maxlen=2)
        self.has_jac = terms.has_jac

    @property
    def logs(self) -> BoolArray:
        polytope = self._run.polytope
        return np.zeros(polytope.dimension, dtype=bool) if polytope.decades is None else polytope.decades

    def evaluate(self, points: FloatArray) -> Population:
        """The terms follow the residuals of the constraints."""
        return self.widened(self._run.evaluate(points))

    def widened(self, members: Population) -> Population:
        terms = self.terms.at(members.points)
        return dataclasses.replace(members, residuals=np.hstack([members.residuals, terms]))

    def sizes(self, point: FloatArray) -> FloatArray:
        return np.where(self.logs, np.abs(point), self._run.scales.variables(point))

    def at(self, base: Population, wide: float = 0.0) -> Linearization:
        """`base` is widened. What no difference shows is 0. Differences that are `wide` are not kept."""
        if wide:
            point = base.points[0]
            sizes = np.where(self.logs, 3 * np.abs(point), self._run.scales.strides(point))
            slopes = jacobian(self.evaluate, self._run.polytope, base, Stencil(wide, wide=True), sizes)
            return Linearization(base, np.nan_to_num(slopes[1:]), wide)
        found = Linearization(base, self._slopes(base, self.sizes(base.points[0])), self.step)
        if (best := self._run.best) is not None and self._distance(found, best.points[0]) < np.inf:
            self._leading.append(found)
        return found

    def keep(self, minimum: Linearization) -> None:
        self.minima = sorted([*self.minima, minimum], key=lambda own: own.member.objective[0])
        twins = [own for own in self.minima if self._distance(own, minimum.member.points[0]) < np.inf]
        self.minima = [own for own in self.minima if own not in twins[1:]][:_MOST_MINIMA]

    def near(self, point: FloatArray) -> Linearization | None:
        """The nearest that it has kept, if that can stand for one at this point."""
        nearest = min(
            [*self._leading, *self.minima], key=lambda own: self._distance(own, point), default=None
        )
        return None if nearest is None or self._distance(nearest, point) == np.inf else nearest

    def _distance(self, known: Linearization, point: FloatArray) -> float:
        """In sizes; inf beyond where the Jacobian holds."""
        moves = known.member.points[0] - point
        distance = float(np.abs(moves / self.sizes(point)).max())
        is_near = distance <= max(_NEAR, 2 * known.step) and not moves[~self._run.polytope.continuous].any()
        return distance if is_near else np.inf

    def _slopes(self, base: Population, sizes: FloatArray) -> FloatArray:
        run, count = self._run, base.violations.shape[1]
        if not self.step or (self.step > FINE.step and base.objective[0] < _FALLEN * self._measured_at):
            self.measure(base)
        if self.has_jac and (given := self.terms.given_slopes(base.points[0])) is not None:
            narrow = dataclasses.replace(base, residuals=base.residuals[:, :count])
            return np.vstack([residual_slopes(run, narrow), given]) if count else given
        stencil = Stencil(self.step, wide=self.step > FINE.step)
        return np.nan_to_num(jacobian(self.evaluate, run.polytope, base, stencil, sizes)[1:])

    def measure(self, base: Population) -> None:
        """Choose the step. On a plateau, rounding looks like jitter, so a wide one is chosen again later."""
        self.step = self._step_at(base, self.sizes(base.points[0]))
        self._measured_at = float(base.objective[0])

    def _step_at(self, base: Population, sizes: FloatArray) -> float:
        """Two points on a short line show the jitter, since many terms share in it."""
        polytope, point, count = self._run.polytope, base.points[0], base.violations.shape[1]
        inward = (polytope.centre - point) * polytope.continuous
        line = sizes * np.where(inward < 0, -1, 1) * (1.5 + np.sin(np.arange(len(point)))) / 2.5
        line *= polytope.continuous
        if polytope.reach(point[None], _WIDEST_STEP * line[None])[0] < 1:
            line = inward / np.abs(inward / sizes).max()
        step = _FIRST_STEP
        while step < _WIDEST_STEP:
            moved = self.evaluate(point + step * np.outer([0.5, 1.0], line))
            middle, end = (moved.residuals - base.residuals)[:, count:]
            change, bend = np.linalg.norm(end), np.linalg.norm(end - 2 * middle)
            if not np.isfinite(change + bend):
                break
            if bend < _CLEAN * change and step == _FIRST_STEP:
                self._check_jac(point, step * line, end)
                break
            if bend < 0.1 * change:
                return float(np.clip(np.sqrt(step * bend / change), step, _WIDEST_STEP))
            # The terms' own size is the best guess at their change over a whole size.
            guess = np.sqrt(bend / np.linalg.norm(base.residuals[0, count:]))
            if bend > 0 and guess > _WIDER * step:
                return float(min(guess, _WIDEST_STEP))
            step *= _WIDER
        return FINE.step if step == _FIRST_STEP else min(step, _WIDEST_STEP)

    def _check_jac(self, point: FloatArray, step: FloatArray, change: FloatArray) -> None:
        if not self.has_jac or (given := self.terms.given_slopes(point)) is None:
            return
        if np.linalg.norm(given @ step - change) > _MISMATCH * np.linalg.norm(np.abs(given) @ np.abs(step)):
            self.has_jac = False
            x = np.array2string(self._run.expand(point[None])[0], threshold=12)
            message = f"jac disagrees with the differences of fun at x = {x}. The run goes on without it"
            warnings.warn(message, RuntimeWarning, stacklevel=users_level())
