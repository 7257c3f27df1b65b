"""The line search of one SQP iteration, on an exact penalty function with second-order corrections."""

from dataclasses import dataclass

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .frame import Frame
from .hessians import Hessian
from .restore import restore
from .subproblem import Plan, Subproblem

_TRIALS = 14
ENOUGH = 0.1  # The Armijo condition's fraction of the predicted reduction.
_WILD = 3.0  # A trial more than this many step lengths from feasibility is rejected, whatever its merit.
_EXTENSIONS = 4
_CORRECTIONS = 8  # And no more than a third of the calls that a Jacobian takes.


@dataclass(frozen=True, eq=False)
class _Trial:
    step: FloatArray
    member: Population
    gain: float
    """The reduction of the merit function; -inf if the point is rejected."""


class LineSearch:
    """Looks for a point that lowers the merit f + weights @ violations, down to steps of `shortest`."""

    def __init__(
        self,
        run: Run,
        frame: Frame,
        problem: Subproblem,
        hessian: Hessian,
        start: Population,
        slopes: FloatArray,
        weights: FloatArray,
    ) -> None:
        self._run = run
        self._frame = frame
        self._problem = problem
        self._hessian = hessian
        self._start = start
        self._slopes = slopes
        self._weights = weights
        self._level = float(start.objective[0] + weights @ start.violations[0])

    def along(
        self, plan: Plan, predicted_gain: float, noise: float, shortest: FloatArray
    ) -> Population | None:
        """`predicted_gain` is the reduction that the linearization predicts for the full step."""
        share, second_order = 1.0, np.zeros(len(plan.step))
        self._allow(plan.step)
        for _ in range(_TRIALS):
            trial = self._try(share * plan.step + share**2 * second_order)
            gain, needed = trial.gain, ENOUGH * share * predicted_gain
            is_whole, nearest = share == 1 and not plan.is_elastic, trial
            if gain > needed - noise:
                return self._correct(plan, self._extend(plan, trial) if is_whole else trial, needed).member
            if share == 1 and gain > -np.inf and (second := self._second_order(plan, trial, needed)):
                nearest = second
                if second.gain > gain:
                    second_order, gain = second.step - plan.step, second.gain
            if (nearest := self._correct(plan, nearest, needed)).gain > needed - noise:
                return nearest.member
            if (np.abs(trial.member.points[0] - self._start.points[0]) < shortest).all():
                return None
            # Quadratic interpolation from the predicted and the actual reduction.
            share *= float(
                np.clip(
                    np.nan_to_num(share * predicted_gain / (2 * (share * predicted_gain - gain))), 0.1, 0.5
                )
            )
        return None

    def _allow(self, step: FloatArray) -> None:
        self._farthest = _WILD * (
            self._problem.distance(self._start.violations[0]) + float(np.linalg.norm(step))
        )

    def _second_order(self, plan: Plan, trial: _Trial, needed: float) -> _Trial | None:
        """A second-order correction, if only the constraints' curvature spoilt the step (Maratos)."""
        problem, member = self._problem, trial.member
        errors = member.residuals[0] - self._start.residuals[0] - problem.normals @ plan.step
        # The way back to the constraints changes the objective too, by their multipliers.
        eased = 0.0 if plan.is_elastic else -plan.multipliers @ errors
        if not trial.gain + self._weights @ (member.violations[0] - plan.violations) + eased > needed:
            return None
        second = problem.solve(self._hessian, member.residuals[0] - problem.normals @ plan.step)
        if second is None or not np.linalg.norm(second.step - plan.step) < np.linalg.norm(plan.step):
            return None
        return self._try(second.step)

    def _extend(self, plan: Plan, trial: _Trial) -> _Trial:
        """Lengthen the step while the Lagrangian has less curvature than the model.

        A trial costs one evaluation, and a gradient many.
        """
        problem, hessian, start, flattened = self._problem, self._hessian, self._start, 1.0
        for _ in range(_EXTENSIONS):
            step, member = trial.step, trial.member
            errors = member.residuals[0] - start.residuals[0] - problem.normals @ step
            rise = (
                member.objective[0] - start.objective[0] - problem.gradient @ step + plan.multipliers @ errors
            )
            factor = 2 * rise / (step @ hessian.times(step))
            if not factor < 0.8:
                break
            hessian.scale(factor := min(max(factor, 0.1), 0.5))
            flattened *= factor
            longer = problem.solve(hessian, start.residuals[0])
            growth = 0.0 if longer is None else float(np.linalg.norm(longer.step) / np.linalg.norm(step))
            if growth > 1.3 and errors.any():
                longer = problem.solve(hessian, start.residuals[0] + growth**2 * errors)
            if longer is None or not growth > 1.3 or longer.is_elastic:
                break
            self._farthest *= growth
            if not (other := self._try(longer.step)).gain > trial.gain:
                break
            trial = other
        hessian.scale(1 / flattened)
        return trial

    def _correct(self, plan: Plan, trial: _Trial, needed: float) -> _Trial:
        """Step back onto the constraints with the old Jacobian, where a new one would cost far more.

        Such steps often overshoot by turns, which Anderson's acceleration removes.
        """
        best, ends, fixes = trial, [], []
        count = min(len(trial.step) // 3, _CORRECTIONS)
        for _ in range(0 if plan.is_elastic or trial.gain == -np.inf else count):
            member = trial.member
            cost = self._weights @ member.violations[0]
            hope = trial.gain + cost - plan.multipliers @ (member.residuals[0] * (member.violations[0] > 0))
            is_feasible = (member.violations <= self._run.tolerance).all()
            if is_feasible or cost < ENOUGH * trial.gain or not max(hope, best.gain) > needed:
                break
            step = self._frame.step(self._start.points[0], member.points[0])
            fix = self._problem.correction(self._hessian, step, member.residuals[0])
            if fix is None or np.linalg.norm(fix) > np.linalg.norm(step):
                break
            ends.append(step + fix)
            fixes.append(fix)
            shares = np.linalg.lstsq(np.diff(fixes, axis=0).T, fix, rcond=1e-6)[0]
            trial = self._try(ends[-1] - shares @ np.diff(ends, axis=0))
            best = max(best, trial, key=lambda tried: tried.gain)
            if trial.gain == -np.inf or not self._weights @ trial.member.violations[0] < 0.8 * cost:
                break
        return best

    def _try(self, step: FloatArray) -> _Trial:
        return self._judge(step, self._run.evaluate(self._frame.moved(self._start.points[0], step)[None]))

    def _judge(self, step: FloatArray, member: Population) -> _Trial:
        run, guard = self._run, self._run.guard
        if guard is not None and (member.violations > guard).any():
            # `keep_feasible` forbids calling the objective here, so the nearest allowed point is used.
            allowed = restore(run, member, np.isfinite(guard), self._slopes[1:])
            member = member if (allowed.violations > guard).any() else run.evaluate(allowed.points)
        if member.objective[0] == np.inf:
            self._frame.avoid(self._start.points[0], member.points[0])
        if self._problem.distance(member.violations[0]) > self._farthest:
            return _Trial(step, member, -np.inf)
        gain = self._level - member.objective[0] - self._weights @ member.violations[0]
        return _Trial(step, member, float(np.nan_to_num(gain, nan=-np.inf, neginf=-np.inf)))
