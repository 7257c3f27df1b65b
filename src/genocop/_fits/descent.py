"""A trust-region method on linear models of a goal's terms: for squares, that of Levenberg and Marquardt.

Between Jacobians, Broyden's update follows the terms at one call a step. After a rejected step the model
passes through that point, so the next step bends with the valley.
"""

import dataclasses

import numpy as np

from .._base.population import Population
from .._base.types import EPS, FloatArray
from .._base.violations import violations
from .._local.frame import Frame
from .._local.hessians import DenseHessian
from .._local.subproblem import Subproblem
from .._run.run import Run
from .._space.qp import Region
from .linearization import Linearizer
from .steps import lowest_step

_WIDEST = 10.0  # In units, which are at most the variables' sizes.
_POOR, _GOOD = 0.1, 0.7  # Ratios of the actual to the predicted reduction.
_MISSES = 2  # Poor steps in a row, after which the Jacobian is taken anew.
_PRECISE = 1e-12  # Of the cost. A smaller predicted reduction ends the descent.
_POLISH_RADIUS, _POLISH_STEPS = 0.1, 20
_NORMAL_SHARE = 0.8  # Of the region, for the step towards the constraints.
MODE, RETRY, STRETCH, SHRINK, RADIUS = 0, 1, 1.0, 0.5, 1.0


class CompositeDescent:
    """One descent from an evaluated point.

    Attributes:
        centre: Its best point by merit, with the terms after the residuals of the constraints.
        calls: Those that it has made.
    """

    def __init__(self, run: Run, linearizer: Linearizer, start: Population, radius: float = 0.0) -> None:
        self._run = run
        self._linearizer = linearizer
        self._goal = linearizer.terms
        self.centre = linearizer.widened(start)
        self._rows = start.violations.shape[1]
        self._frame = Frame(run, start.points[0], None, linearizer.logs)
        self._radius = radius or RADIUS
        self._penalty = 0.0
        self._weights = np.zeros(self._rows)
        self._slopes: FloatArray | None = None
        """In the frame's coordinates; None when a new Jacobian is due."""
        self._rejected: tuple[FloatArray, FloatArray] | None = None
        self._is_fresh = False
        self._misses = 0
        self.has_ended = not (np.isfinite(self.centre.residuals).all() and start.objective[0] < np.inf)

    def advance(self) -> None:
        """Take a Jacobian if one is due, and try one step."""
        slopes = self._slopes = self._linearize() if self._slopes is None else self._slopes
        model, lengths = slopes, self._radius * self._units
        if self._rejected is not None:
            step, change = self._rejected
            share = min(1 / np.linalg.norm(step / lengths), 1.0)
            model = slopes + share * self._secant(slopes, step, change)
        step, predicted = self._plan(model * lengths, lengths)
        least = _PRECISE * abs(self.centre.objective[0])
        if step is None or not predicted > least or self._radius < max(EPS, self._linearizer.step**2):
            self.has_ended = self._is_fresh and self._rejected is None
            if self.has_ended and (self.centre.violations <= self._run.scales.gross).all():
                self._linearizer.keep(self._latest)
            self._rejected = None
            self._slopes = slopes if self._is_fresh else None
            return
        start = self.centre.points[0]
        trial = self._linearizer.evaluate(self._frame.moved(start, step * lengths)[None])
        is_known = trial.objective[0] < np.inf and np.isfinite(trial.residuals).all()
        gain = self._merit(self.centre) - self._merit(trial) if is_known else -np.inf
        taken = self._frame.step(start, trial.points[0])
        self._judge(trial, taken, float(np.linalg.norm(step)), gain, predicted)

    def _judge(
        self, trial: Population, step: FloatArray, length: float, gain: float, predicted: float
    ) -> None:
        assert self._slopes is not None
        change, is_poor = (trial.residuals - self.centre.residuals)[0], gain < _POOR * predicted
        self._misses = self._misses + 1 if is_poor else 0
        if gain > _GOOD * predicted:
            self._radius = min(self._radius * max(2 * length, 0.5 if length < 0.1 else 1.0), _WIDEST)
        elif (
            is_poor
            and (self._is_fresh or self._misses == 1)
            and not (RETRY and self._rejected is None and self._is_mild(change, step))
        ):
            self._radius *= SHRINK * min(length, 1.0) * (0.5 if gain < -10 * predicted else 1)
        if gain > 0 and step.any():
            self._slopes = self._slopes + (STRETCH if self._is_fresh else 1.0) * self._secant(
                self._slopes, step, change
            )
            self.centre = trial
            self._is_fresh = False
            self._rejected = None
        else:
            self._rejected = (step, change) if gain > -np.inf and step.any() else None
        is_free = self._linearizer.has_jac or self._run.batch_size >= len(step)
        if not self._is_fresh and (self._misses >= _MISSES or is_free):
            self._slopes = None

    def _is_mild(self, change: FloatArray, step: FloatArray) -> bool:
        assert self._slopes is not None
        return bool(
            np.linalg.norm(change - self._slopes @ step)
            < 0.25 * np.linalg.norm(np.abs(self._slopes) @ np.abs(step))
        )

    def _secant(self, slopes: FloatArray, step: FloatArray, change: FloatArray) -> FloatArray:
        """The least change of the slopes, in the units, by which they give this change for this step."""
        weighted = step / self._units**2
        return np.outer(change - slopes @ step, weighted / (weighted @ step))

    def _linearize(self) -> FloatArray:
        run, linearizer, centre = self._run, self._linearizer, self.centre
        point = centre.points[0]
        self._latest = linearizer.at(centre)
        self._frame = Frame(run, point, None, linearizer.logs)
        slopes = self._frame.slopes(point, self._latest.slopes)
        self._units = linearizer.sizes(point)[run.polytope.continuous]
        self._units /= np.abs(self._frame.slopes(point, np.ones((1, len(point))))[0])
        norms = np.linalg.norm(slopes[: self._rows] * self._units, axis=1)
        self._weights = np.where(self._weights > 0, self._weights, np.where(norms > 0, 1 / norms, 0.0))
        self._is_fresh = True
        self._rejected = None
        self._misses = 0
        return slopes

    def _plan(self, slopes: FloatArray, lengths: FloatArray) -> tuple[FloatArray | None, float]:
        """A step in radii, and the reduction in merit that it promises."""
        limits, terms = np.split(self.centre.residuals[0], [self._rows])
        normals, slopes = np.split(slopes, [self._rows])
        region, nearest = self._region(normals, limits, lengths)
        step = lowest_step(self._goal, terms, slopes, region)
        step = nearest if step is None else step
        gain = self.centre.objective[0] - self._goal.cost(terms + slopes @ step)
        relief = (
            self._weights
            @ (self.centre.violations[0] - violations(limits + normals @ step, self._run.equalities))
            if self._rows
            else 0.0
        )
        if relief > 0:
            self._penalty = max(
                self._penalty, -2 * gain / relief, 1e-9 * abs(self.centre.objective[0]) / relief
            )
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


def polish_fit(run: Run) -> None:
    """Descend from the best point, unless a descent has ended there. That also leaves a Jacobian for its errors."""
    linearizer, best = run.shared(Linearizer), run.best
    if best is None or not run.polytope.continuous.any() or best.objective[0] == np.inf:
        return
    if run.noisy:
        linearizer.at(linearizer.evaluate(best.points))
    elif linearizer.near(best.points[0]) not in linearizer.minima:
        descent = CompositeDescent(run, linearizer, best, _POLISH_RADIUS)
        for _ in range(_POLISH_STEPS * (run.polytope.dimension + 2)):
            if not descent.has_ended:
                descent.advance()
