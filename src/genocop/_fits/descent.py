"""A trust-region method on linear models of a goal's terms: for squares, that of Levenberg and Marquardt.

Between Jacobians, Broyden's update follows the terms at one call a step. After a rejected step the model
passes through that point, so the next step bends with the valley.
"""

import dataclasses
from functools import partial

import numpy as np

from .._base.population import Population
from .._base.threads import on_callers_thread
from .._base.types import EPS, FloatArray
from .._base.violations import violations
from .._local.differences import FINE
from .._local.frame import Frame
from .._local.hessians import DenseHessian
from .._local.ranking import value_to_beat
from .._local.subproblem import Subproblem
from .._run.run import Run
from .._space.qp import MOST_DENSE, Region
from .linearization import Linearizer
from .steps import lowest_step

# Radii are in the variables' sizes.
_FIRST_RADIUS, _WIDEST, _POLISH_RADIUS = 1.0, 10.0, 0.1
_POOR, _GOOD, _WILD = 0.1, 0.7, -10.0  # Ratios of the actual to the predicted reduction.
_MISSES = 2  # Poor or slight steps in a row, after which the Jacobian is taken anew.
_SLIGHT = 0.4  # Of the mean gain for a call since the last Jacobian began.
_MILD = 0.25  # Of a step's effect. If the model errs by less, a bent step of the same length is worth a try.
_PRECISE = 1e-12  # Of the cost. A smaller predicted reduction ends the descent.
_NORMAL_SHARE = 0.8  # Of the region, for the step towards the constraints.
_WIDE_STEPS = (0.1, 0.03, 0.01)  # In strides. Differences this wide see the trend under small valleys.
_LEADING = 0.01  # Of the best cost.
_POLISH_STEPS = 20  # For each variable.


class CompositeDescent:
    """One descent from an evaluated point.

    Attributes:
        centre: Its best point by merit, with the terms after the residuals of the constraints.
    """

    def __init__(
        self, run: Run, start: Population, radius: float = _FIRST_RADIUS, starts_wide: bool = False
    ) -> None:
        linearizer = run.shared(Linearizer)
        self._run = run
        self._linearizer = linearizer
        self._goal = linearizer.terms
        self.centre = linearizer.widened(start)
        self._rows = start.violations.shape[1]
        self._radius = radius
        self._wide_steps = list(_WIDE_STEPS) if starts_wide and not linearizer.has_jac else []
        self._penalty = 0.0
        self._weights = np.zeros(self._rows)
        self._slopes: FloatArray = np.empty((0, 0))
        """In the frame's coordinates, in which `_units` are the variables' sizes."""
        self._units: FloatArray = np.empty(0)
        self._is_due = True
        """Whether the next step needs a new Jacobian."""
        self._rejected: tuple[FloatArray, FloatArray] | None = None
        self._is_fresh = False
        self._misses = 0
        self.has_ended = not (np.isfinite(self.centre.residuals).all() and start.objective[0] < np.inf)

    @property
    def member(self) -> Population:
        """The centre as the run knows it."""
        return dataclasses.replace(self.centre, residuals=self.centre.residuals[:, : self._rows])

    def advance(self) -> None:
        """Take a Jacobian if one is due, and try one step."""
        if self._is_due:
            self._linearize()
        model, lengths = self._slopes, self._radius * self._units
        if self._rejected is not None:
            step, change = self._rejected
            model = model + min(1 / np.linalg.norm(step / lengths), 1.0) * self._secant(step, change)
        step, predicted = on_callers_thread(partial(self._plan, model * lengths, lengths))
        is_resolved = self._radius < max(EPS, self._linearizer.step**2)
        if is_resolved or not predicted > _PRECISE * abs(self.centre.objective[0]):
            self._conclude()
            return
        start = self.centre.points[0]
        trial = self._linearizer.evaluate(self._frame.moved(start, step * lengths)[None])
        taken, change = self._frame.step(start, trial.points[0]), (trial.residuals - self.centre.residuals)[0]
        is_known = trial.objective[0] < np.inf and np.isfinite(change).all() and taken.any()
        gain = self._merit(self.centre) - self._merit(trial) if is_known else -np.inf
        self._resize(taken, change, gain, predicted)
        if gain > 0:
            self._slopes = self._slopes + self._secant(taken, change)
            self.centre = trial
            self._is_fresh = False
        self._rejected = (taken, change) if is_known and not gain > 0 else None
        is_free = self._linearizer.has_jac or self._run.batch_size >= len(step)
        self._is_due = not self._is_fresh and (self._misses >= _MISSES or is_free)

    def _conclude(self) -> None:
        """Only a model that rests on a fresh Jacobian alone can tell that nothing is left to gain."""
        self.has_ended = self._is_fresh and self._rejected is None
        if self.has_ended and self._sharpens():
            self.has_ended = self._is_fresh = False
            self._radius = _POLISH_RADIUS
        if self.has_ended and (self.centre.violations <= self._run.scales.gross).all():
            self._linearizer.keep(self._latest)
        self._rejected = None
        self._is_due = not self._is_fresh

    def _sharpens(self) -> bool:
        """Whether the best point proves to allow much finer differences than those that led to it."""
        linearizer, step = self._linearizer, self._latest.step
        if step > FINE.step and self.centre.objective[0] <= (1 + _LEADING) * value_to_beat(self._run):
            linearizer.measure(self.centre)
        return linearizer.step < 0.1 * step

    def _resize(self, step: FloatArray, change: FloatArray, gain: float, predicted: float) -> None:
        cost, earlier = self.centre.objective[0], self._latest.member.objective[0]
        usual = cost * np.log(earlier / cost) / (len(step) + 1) if 0 < cost < earlier else 0.0
        is_poor, length = gain < _POOR * predicted, float(np.linalg.norm(step / self._units))
        self._misses = self._misses + 1 if is_poor or gain < _SLIGHT * usual else 0
        effect = np.linalg.norm(np.abs(self._slopes) @ np.abs(step))
        may_bend = self._rejected is None and np.linalg.norm(change - self._slopes @ step) < _MILD * effect
        if gain > _GOOD * predicted:
            kept = self._radius / 2 if length < 0.1 * self._radius else self._radius
            self._radius = min(max(kept, 2 * length), _WIDEST)
        elif is_poor and (self._is_fresh or self._misses == 1) and not may_bend:
            self._radius = min(length, self._radius) * (0.25 if gain < _WILD * predicted else 0.5)

    def _secant(self, step: FloatArray, change: FloatArray) -> FloatArray:
        """The least change of the slopes, in the units, by which they give this change for this step."""
        weighted = step / self._units**2
        return np.outer(change - self._slopes @ step, weighted / (weighted @ step))

    def _linearize(self) -> None:
        run, linearizer, point = self._run, self._linearizer, self.centre.points[0]
        self._is_fresh = not self._wide_steps
        self._latest = linearizer.at(self.centre, self._wide_steps.pop(0) if self._wide_steps else 0.0)
        self._frame = Frame(run, point, None, linearizer.logs)
        self._slopes = self._frame.slopes(point, self._latest.slopes)
        rates = np.abs(self._frame.slopes(point, np.ones((1, len(point))))[0])
        self._units = linearizer.sizes(point)[run.polytope.continuous] / rates
        norms = np.linalg.norm(self._slopes[: self._rows] * self._units, axis=1)
        self._weights = np.where((self._weights > 0) | (norms == 0), self._weights, 1 / norms)
        self._is_due = False
        self._rejected = None
        self._misses = 0

    def _plan(self, slopes: FloatArray, lengths: FloatArray) -> tuple[FloatArray, float]:
        """A step in radii, and the reduction in merit that it promises."""
        limits, terms = np.split(self.centre.residuals[0], [self._rows])
        normals, slopes = np.split(slopes, [self._rows])
        region, nearest = self._region(normals, limits, lengths)
        step = lowest_step(self._goal, terms, slopes, region)
        step = nearest if step is None else step
        gain = self.centre.objective[0] - self._goal.cost(terms + slopes @ step)
        left = violations(limits + normals @ step, self._run.equalities) if self._rows else limits
        if (relief := self._weights @ (self.centre.violations[0] - left)) > 0:
            # High enough that the step is worth at least half of what it relieves.
            self._penalty = max(self._penalty, max(-2 * gain, 1e-9 * abs(self.centre.objective[0])) / relief)
        return step, float(gain + self._penalty * relief)

    def _region(
        self, normals: FloatArray, limits: FloatArray, lengths: FloatArray
    ) -> tuple[Region, FloatArray]:
        """The steps that come as near to the constraints as the trust region allows, and one of them."""
        facets = self._frame.region(self.centre.points[0])
        rows = facets.rows * lengths
        norms = np.linalg.norm(rows, axis=1)
        lower, upper = np.clip([facets.lower, facets.upper] / lengths, -1.0, 1.0)
        region = Region(rows / norms[:, None], facets.room / norms, facets.equal, lower, upper)
        nearest = np.zeros(len(lengths))
        if not self._rows:
            return region, nearest
        equalities, norms = self._run.equalities, np.linalg.norm(normals, axis=1)
        # A little inside, so that the last step ends feasible.
        limits = limits + np.where(equalities, 0.0, np.minimum(self._run.tolerance, self._run.widths / 4))
        inner = dataclasses.replace(region, lower=_NORMAL_SHARE * lower, upper=_NORMAL_SHARE * upper)
        problem = Subproblem(np.vstack([nearest, normals]), equalities, inner)
        if (plan := problem.solve(DenseHessian(np.eye(len(lengths))), limits)) is not None:
            nearest = plan.step
        room = np.where(equalities, normals @ nearest, np.maximum(-limits, normals @ nearest))
        kept = (norms > 0) & (equalities | (room < np.abs(normals).sum(axis=1)))
        parts = (
            np.vstack([region.rows, normals[kept] / norms[kept, None]]),
            np.append(region.room, room[kept] / norms[kept]),
            np.append(region.equal, equalities[kept]),
        )
        return Region(*parts, lower, upper), nearest

    def _merit(self, member: Population) -> float:
        return float(member.objective[0] + self._penalty * self._weights @ member.violations[0])


def suits_descents(run: Run) -> bool:
    return bool(run.polytope.continuous.any()) and run.polytope.dimension <= MOST_DENSE


def polish_fit(run: Run) -> None:
    """Descend from the best point, unless a descent has ended there. That leaves a Jacobian for errors."""
    linearizer, best = run.shared(Linearizer), run.best
    if best is None or best.objective[0] == np.inf:
        return
    if run.noisy:
        linearizer.at(linearizer.evaluate(best.points))
    elif linearizer.near(best.points[0]) not in linearizer.minima:
        descent = CompositeDescent(run, best, _POLISH_RADIUS)
        for _ in range(_POLISH_STEPS * (run.polytope.dimension + 2)):
            if not descent.has_ended:
                descent.advance()
