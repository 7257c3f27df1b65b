"""Line-search sequential quadratic programming, with a quasi-Newton Hessian and an exact penalty function."""

import math
from collections.abc import Sequence

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.findings import findings
from .._run.run import Run
from .._space.polytope import Polytope
from .bundle import MOST_CUT_VARIABLES, meets_kinks, new_bundle
from .curvature import measured_diagonal
from .differences import outputs
from .frame import Frame
from .gradient_check import check_gradient
from .hessians import DenseHessian, new_hessian
from .line_search import LineSearch
from .newton import Quadratics, cloud, has_room_for_quadratics
from .parallel_line_search import ParallelLineSearch
from .ranking import value_to_beat
from .slopes import Slopes
from .subproblem import Plan, Subproblem

MOST_VARIABLES = 1500
"""Beyond this, a gradient from differences costs too much to be of use."""

_OF_THE_GAIN = 2e-3
_ROOMY = 2  # If a round holds this many gradients, even a rough solve evaluates speculatively.


class Descent:
    """One SQP solve from an evaluated point.

    It stops after `patience` iterations whose reduction is negligible, too small to reach the run's best
    value, or too small to change the comparison with a `rival` value. With `enough`, it also stops once a
    step's predicted reduction is at most that, or a small fraction of the reduction so far. Its end may then
    be slightly infeasible.
    """

    def __init__(
        self,
        run: Run,
        start: Population,
        *,
        wide: float | None = None,
        patience: int = 3,
        within: Polytope | None = None,
        rival: float = math.inf,
        yields_at_kinks: bool = False,
        is_final: bool = False,
        enough: float = 0.0,
    ) -> None:
        self._run = run
        self._wide = wide
        self._patience = patience
        self._rival = rival
        if within is None and run.choices is not None and len(run.polytope.limits):
            within = run.choices.slice_at(start.points[0])
        self._within = within
        self._yields = yields_at_kinks
        self.accepted = start
        self._source = Slopes(run, wide, within)
        self._logs = self._source.logs
        self._record = math.inf if is_final else value_to_beat(run)
        self._is_rough = wide is not None or rival < math.inf or enough > 0
        self._enough = enough
        self._weights = np.zeros(start.residuals.shape[1])
        self._sharpenings = 0
        self._is_last = False
        self._models: Quadratics | None = None
        self._softened: Population | None = None
        self.cuts = new_bundle(run.polytope.dimension)
        """The latest points at which it took gradients."""
        self.is_flat = False
        """Whether the last gradient of the objective was zero."""
        self.is_level = (within or run.polytope).continuous
        """The variables that have had no effect on any output in any Jacobian."""
        self.has_converged = False
        self.slopes: FloatArray | None = None
        """The last Jacobian that it took."""

    def descend(
        self, radius: float, iterates: Sequence[tuple[Population, FloatArray]] = (), steps: int | None = None
    ) -> Population:
        """Solve with a first step of `radius` strides. Returns the last point that it accepted.

        `iterates` has the points that led to the start, with their Jacobians, to learn the curvature from.
        """
        run, polytope = self._run, self._run.polytope
        is_affordable = polytope.dimension <= MOST_VARIABLES or (run.has_gradient and self._wide is None)
        if not (
            np.isfinite(outputs(self.accepted)).all()
            and is_affordable
            and (self._within or polytope).continuous.any()
        ):
            return self.accepted
        if not (self._is_rough or self._within or self._logs.any()) and has_room_for_quadratics(run):
            self._models = Quadratics(run, self.accepted)
        start, slopes = self.accepted, self._source.first(self.accepted)
        self._retrace([*iterates, (start, slopes)], radius)
        if not iterates:
            self._measure_curvature()
        stalls = 0
        for left in reversed(range(steps or 100 + 10 * polytope.dimension)):
            old = self.accepted
            if self.is_flat and self._is_feasible(old):
                break
            problem = self._subproblem()
            plan = problem.solve(self._hessian, old.residuals[0])
            new = None if plan is None else self._search(problem, plan)
            if plan is None or new is None:
                if self._recover():
                    continue
                break
            stalls = stalls + 1 if self._has_stalled(old, new, plan) else 0
            self.accepted = new
            self._enough = self._enough and max(
                self._enough, _OF_THE_GAIN * abs(new.objective[0] - start.objective[0])
            )
            if stalls >= self._patience or self._is_last or (steps and not left):
                break
            if self._models is not None and not self._models.is_trusted:
                self._models = None
            self._take(self._source.at(new, None if self._models is None else cloud(run, new.points[0])))
            if self._yields and len(self.cuts) % 8 == 0 and meets_kinks(run, self.cuts):
                break
            self._learn(problem, plan, old.points[0])
        return self.accepted

    def _retrace(self, path: list[tuple[Population, FloatArray]], radius: float) -> None:
        """Update the Hessian from each step of a recorded path, and move to its end."""
        self.accepted = path[0][0]
        self._take(path[0][1])
        self._start_afresh(radius)
        for member, slopes in path[1:]:
            old, problem = self.accepted, self._subproblem()
            plan = problem.solve(self._hessian, old.residuals[0])
            self.accepted = member
            self._take(slopes)
            if plan is not None:
                self._weigh(plan)
                self._learn(problem, plan, old.points[0])

    def _subproblem(self) -> Subproblem:
        frame, point = self._frame, self.accepted.points[0]
        slopes = frame.slopes(point, self._slopes)
        slopes[1:][self._run.scales.identities(point)] = 0.0
        return Subproblem(slopes, self._run.equalities, frame.region(point))

    def _measure_curvature(self) -> None:
        """Measure a diagonal first Hessian, unless the bounds already scale the variables well enough."""
        run, base, hessian = self._run, self.accepted, self._hessian
        has_ranges = (run.scales.strides(base.points[0]) >= run.ranges[1] - run.ranges[0]).all()
        # With a given gradient, an iteration is far cheaper than this measurement.
        if has_ranges or self._is_rough or run.has_gradient or self._logs.any():
            return
        if not isinstance(hessian, DenseHessian) or run.polytope.integers is not None:
            return
        problem = self._subproblem()
        plan = problem.solve(hessian, base.residuals[0])
        if plan is not None:
            diagonal = measured_diagonal(run, base, self._slopes, problem, plan, hessian.curvature)
            if diagonal is not None:
                hessian.set_diagonal(diagonal)

    def _take(self, slopes: FloatArray) -> None:
        run, member = self._run, self.accepted
        self._slopes = self.slopes = slopes
        self.is_flat = not slopes[0].any()
        self.is_level = self.is_level & ~slopes.any(axis=0)
        if self._wide is None:
            run.scales.note_slopes(member.points[0], member.residuals[0], slopes[1:])
            findings(run).flat_share += 0.5 * (self.is_flat - findings(run).flat_share)
        if self._models is not None:
            self._models.move(member, slopes)
        if run.polytope.dimension <= MOST_CUT_VARIABLES:
            self.cuts.append((member.points[0], outputs(member)[0], slopes))

    def _start_afresh(self, radius: float) -> None:
        point = self.accepted.points[0]
        self._frame = Frame(self._run, point, self._within, self._logs)
        gradient = self._frame.slopes(point, self._slopes)[0]
        curvature = float(np.linalg.norm(gradient)) or self._run.scales.objective or 1.0
        followers = self._frame.slopes(point, self._run.scales.followers(point))
        self._hessian = new_hessian(curvature / radius, followers)
        self._radius = radius
        self._weights = np.zeros(len(self._weights))

    def _search(self, problem: Subproblem, plan: Plan) -> Population | None:
        """The next iterate, or None if no reduction is predicted or the line search fails."""
        run, old = self._run, self.accepted
        multipliers = self._weigh(plan)
        predicted_gain = self._weights @ (old.violations[0] - plan.violations) - problem.gradient @ plan.step
        magnitudes = self._source.magnitudes(old, self._slopes)
        noise = np.finfo(float).eps * (magnitudes[0] + multipliers @ magnitudes[1:])
        noise, size = noise + run.scales.jitter[0], run.scales.objective
        least = max(
            2 * noise,
            min(1e-12 * size, 1e-12 * abs(old.objective[0]))
            if self._may_lead()
            else min(1e-11 * size, 1e-8 * abs(old.objective[0])),
        )
        self.has_converged = bool(predicted_gain <= max(least, self._enough) and self._is_feasible(old))
        self._is_last = bool(predicted_gain <= self._enough and not plan.is_elastic)
        if self.has_converged or not predicted_gain > 0:
            return None
        is_exact = self._source.is_central or run.has_gradient
        shortest = self._source.steps(old.points[0]) * (0.05 if self._wide else 1e-4 if is_exact else 1.0)
        parts = run, self._frame, problem, self._hessian, old, self._slopes, self._weights
        if run.batch_size > 1 and (not self._is_rough or run.batch_size > _ROOMY * len(plan.step)):
            return ParallelLineSearch(*parts).across(
                plan, predicted_gain, noise, shortest, self._source, self._models
            )
        return LineSearch(*parts).along(plan, predicted_gain, noise, shortest)

    def _weigh(self, plan: Plan) -> FloatArray:
        """Powell's weights for the merit function, f + Σ weight·violation. Returns the multipliers' sizes."""
        multipliers = np.abs(plan.multipliers)
        self._weights = (
            multipliers if plan.is_elastic else np.maximum(multipliers, (self._weights + multipliers) / 2)
        )
        return multipliers

    def _learn(self, problem: Subproblem, plan: Plan, point: FloatArray) -> None:
        new = self.accepted.points[0]
        step, slopes = self._frame.step(point, new), self._frame.slopes(new, self._slopes)
        if self._frame.is_outgrown(new):
            self._start_afresh(0.1)
            return
        self._radius = float(np.linalg.norm(step))
        change = slopes[0] - problem.gradient + plan.multipliers @ (slopes[1:] - problem.normals)
        # The multipliers of an elastic step are penalties, and say nothing of the Lagrangian.
        is_usable = not plan.is_elastic and np.isfinite(change).all() and self._radius > 1e-100
        if is_usable and step @ self._hessian.times(step) > 0:
            self._hessian.update(step, change)

    def _recover(self) -> bool:
        """After a failed iteration, try more accurate derivatives or a new Hessian.

        False if neither is left.
        """
        run, member, source = self._run, self.accepted, self._source
        if self._is_rough:
            return False
        is_worthwhile = self._may_lead() or (not self._is_feasible(member) and not self.has_converged)
        if run.has_gradient and is_worthwhile and not self._sharpenings:
            check_gradient(run, member)
        if not source.is_central and is_worthwhile and self._sharpenings < 5:
            self._sharpenings += 1
            self._take(source.sharpen(member, np.append(1.0, self._weights)))
            if self._frame.is_outgrown(member.points[0]) or not source.is_central:
                self._start_afresh(0.1)
            return True
        if is_worthwhile and self._sharpenings < 5 and self._softened is not member and self._soften():
            self._sharpenings = self._sharpenings + 1
            self._softened = member
            return True
        if self._hessian.is_fresh or self.has_converged:
            return False
        self._start_afresh(min(max(self._radius, 1e-6), 0.1))
        return True

    def _soften(self) -> bool:
        """Replace a Hessian so large that it predicts no reduction by a measured diagonal."""
        point, old = self.accepted.points[0], self._hessian
        measured = self._source.curvatures(np.append(1.0, self._weights))
        if measured is None or not isinstance(old, DenseHessian):
            return False
        pull = np.abs(self._frame.slopes(point, self._slopes)[0])
        diagonal = np.fmax(self._frame.curvatures(point, measured), pull)
        diagonal = np.where(diagonal > 0, diagonal, old.diagonal)
        if (old.diagonal < 1e3 * diagonal).all():
            return False
        self._hessian = DenseHessian(np.diag(diagonal))
        self._hessian.is_fresh = False
        return True

    def _may_lead(self) -> bool:
        """Whether it is about to improve on the run's best point, and so should converge to full accuracy."""
        value = self.accepted.objective[0]
        # Far from the origin, the objective's size can dwarf all that is left to gain.
        margin = min(1e-9 * self._run.scales.objective, 1e-6 * abs(value))
        return bool(not self._is_rough and value < self._record - margin)

    def _is_feasible(self, member: Population) -> bool:
        return bool((member.violations <= self._run.tolerance).all())

    def _has_stalled(self, old: Population, new: Population, plan: Plan) -> bool:
        run, scales = self._run, self._run.scales
        moved = np.abs((new.points - old.points) / self._source.steps(old.points[0])).max()
        if self._wide is not None and moved < 0.05:
            return True
        value, change = new.objective[0], abs(new.objective[0] - old.objective[0])
        if (
            change < 0.01 * (value - value_to_beat(run))
            or change < 0.02 * max(abs(value - self._rival), 1e-3 * scales.objective) < math.inf
        ):
            return True
        if change + self._weights @ new.violations[0] < self._enough and not plan.is_elastic:
            return True
        if self._is_feasible(new):
            return bool(change <= 4e-16 * abs(value))
        before, after = (
            (member.violations[0] / (scales.constraints + 1e-300)).sum() for member in (old, new)
        )
        if plan.is_elastic and after > 0.98 * before:
            return True
        return bool(abs(after - before) < 1e-3 * before and change < 1e-4 * scales.objective and after > 1e-6)
