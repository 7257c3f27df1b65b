"""Damped Newton steps onto the nonlinear constraints. Only `make_feasible` calls the objective, once."""

import dataclasses

import numpy as np

from .._base.population import Population
from .._base.types import EPS, BoolArray, FloatArray
from .._run.run import Run
from .._run.views import RulesOnly
from .._space.projection import shortest_step
from .differences import residual_slopes
from .frame import Frame
from .hessians import new_hessian
from .subproblem import Subproblem

_MAX_STEPS, _DAMPINGS = 40, 8
_FAR = 0.01  # In strides. From further off, a plain Newton step is not to be trusted.


def restore(
    run: Run,
    start: Population,
    wanted: BoolArray | None = None,
    slopes: FloatArray | None = None,
    jacobians: int = 25,
) -> Population:
    """Move one point the shortest way to where the inequalities hold exactly and the equalities to tolerance.

    Returns the last point that came closer, or `start`. `wanted` picks `keep_feasible` constraints to
    meet alone, and `slopes` saves the first of at most `jacobians` Jacobians of the residuals.
    """
    if wanted is None:
        wanted = np.ones(len(run.widths), dtype=bool)
    else:
        run = RulesOnly(run)
    current, is_fresh, clearance = start, False, 4 * EPS
    damping = 1e-3
    # Distances below this, relative to the variables' step scales, are rounding errors.
    blur = 500 * run.scales.precision
    for _ in range(_MAX_STEPS):
        goal = np.where(wanted, 0.1 * run.strict_tolerance, np.inf)
        if (current.violations[0] <= goal).all() or np.isinf(current.violations[0, wanted]).any():
            break
        if slopes is None:
            if not jacobians:
                break
            slopes = residual_slopes(run, current)
            is_fresh, jacobians = True, jacobians - 1
        run.scales.note_slopes(current.points[0], current.residuals[0], slopes)
        weights = wanted / np.maximum(
            np.linalg.norm(slopes * run.scales.strides(current.points[0]), axis=1), 1e-300
        )
        before = _distance(current, weights)
        point = current.points[0]
        margins = clearance * (np.abs(slopes) @ (np.abs(point) + 1e-3 * run.scales.variables(point)))
        margins, is_far = np.minimum(margins, run.widths / 4), is_fresh and before > max(_FAR, blur)
        step = None if is_far else newton_step(run, current, slopes, margins, wanted)
        # Near the end, rounding decides on which side a step lands, so each aims further inside.
        clearance = min(max(4 * clearance, run.scales.precision / 4), 1e-9 + 8 * run.scales.precision)
        trial = current
        if step is not None:
            run.grow(point + step)
            trial = run.probe(current.points + step)
        if is_fresh and not _distance(trial, weights) < 0.9 * before and before > blur:
            trial, damping = _damped(run, current, slopes * wanted[:, None], weights, damping)
        after = _distance(trial, weights)
        if after >= before and before > blur and is_fresh:
            break
        if after < before:
            current, is_fresh = trial, False
        if after > 0.2 * before and before > blur:
            slopes = None
    return current


def _damped(
    run: Run, start: Population, slopes: FloatArray, weights: FloatArray, damping: float
) -> tuple[Population, float]:
    """A Levenberg-Marquardt step, and the next one's damping relative to the squared distance."""
    point, before = start.points[0], _distance(start, weights)
    frame = Frame(run, point, None, np.zeros(len(point), dtype=bool))
    slopes = frame.slopes(point, np.vstack([np.zeros(len(point)), slopes]))
    problem = Subproblem(slopes, run.equalities, frame.region(point))
    hessian = new_hessian(1.0, frame.slopes(point, run.scales.followers(point)))
    for _ in range(_DAMPINGS if before < 1e100 else 0):
        if (plan := problem.damped(hessian, start.residuals[0], damping * before**2 + 1e-13)) is not None:
            predicted = before**2 - problem.distance(plan.violations) ** 2
            if predicted < 1e-3 * before**2:
                break
            trial = run.probe(frame.moved(point, plan.step)[None])
            if (ratio := (before**2 - _distance(trial, weights) ** 2) / predicted) > 0.1:
                return trial, damping / 10 if ratio > 0.6 else damping
        damping *= 5
    return start, damping


def make_feasible(run: Run, member: Population) -> Population:
    """Evaluate the nearest point that meets the constraints, if `member` does not and Newton finds one."""
    if (member.violations > run.strict_tolerance).any() and (restored := restore(run, member)) is not member:
        member = run.evaluate(restored.points)
    return member


def _distance(point: Population, weights: FloatArray) -> float:
    return float(np.linalg.norm(np.where(weights > 0, point.violations[0] * weights, 0.0)))


def newton_step(
    run: Run, start: Population, slopes: FloatArray, margins: FloatArray, wanted: BoolArray | None = None
) -> FloatArray | None:
    """The shortest step that meets the linearized constraints with these margins."""
    wanted = np.ones(len(margins), dtype=bool) if wanted is None else wanted
    polytope = dataclasses.replace(run.polytope, lower=run.ranges[0], upper=run.ranges[1])
    point, residuals = start.points[0], start.residuals[0]
    both = wanted & run.equalities
    normals = np.vstack([slopes[wanted], -slopes[both]])
    room = np.concatenate([(-residuals - margins)[wanted], residuals[both]])
    opposed = np.concatenate([both[wanted], np.ones(np.count_nonzero(both), dtype=bool)])
    # Where the linearized constraints contradict each other, ask for part of the way.
    for share in (1.0, 0.5, 0.1):
        asked = np.where((room < 0) | opposed, share * room, room)
        if (step := shortest_step(polytope, point, normals, asked, run.scales.strides(point))) is not None:
            return step
    return None
