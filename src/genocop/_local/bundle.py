"""A cutting-plane method with a box trust region, for nonsmooth optima at which SQP converges slowly."""

from collections import deque
from functools import partial

import numpy as np

from .._base.population import Population
from .._base.types import FloatArray
from .._run.run import Run
from .._space.lp import solve_lp
from .differences import FINE, Evaluate, jacobian, outputs
from .foresight import rehearse
from .ranking import rank_key
from .restore import make_feasible, restore

Cut = tuple[FloatArray, FloatArray, FloatArray]
"""A point, the objective and residuals there, and their Jacobian."""

LONG_SOLVE = 16
"""The number of gradients after which a solve is tested for kinks."""
MOST_CUT_VARIABLES = 200
_MOST_ROWS = 2000


def new_bundle(dimension: int) -> "deque[Cut]":
    return deque(maxlen=min(4 * dimension + 20, 1000))


def meets_kinks(run: Run, cuts: "deque[Cut]") -> bool:
    """Whether a solve's steps have become short while its gradients still change by large amounts."""
    polytope = run.polytope
    if not _suits(run) or len(cuts) < LONG_SOLVE:
        return False
    points, gradients = np.array([cut[0] for cut in cuts]), np.array([cut[2][0] for cut in cuts])
    steps = np.abs(np.diff(points, axis=0) / polytope.span).max(axis=1)
    jumps = np.abs(np.diff(gradients, axis=0) * polytope.span).max(axis=1)
    curvatures = jumps / np.maximum(steps, 1e-300)
    return bool(
        (np.ptp(points[-8:], axis=0) < 2e-2 * polytope.span).all()
        and np.median(jumps[-7:]) > 0.01 * np.abs(gradients * polytope.span).max()
        and np.median(curvatures[-7:]) > 4 * np.median(curvatures[:7])
    )


def cut_afresh(run: Run, centre: Population) -> Population | None:
    """Run the cutting-plane method from an empty bundle, if the gradient is discontinuous near `centre`.

    One cut from differences across a kink can exclude the optimum, and SQP can stall before its gradients
    reveal the kinks.
    """
    if not _suits(run) or rank_key(run, centre)[0] > 0:
        return None
    polytope, cuts = run.polytope, new_bundle(run.polytope.dimension)
    points = centre.points + 2e-5 * ((polytope.window or polytope).sample(3, run.rng) - centre.points)
    # Opposite points lie on both sides of a kink, which three random ones miss once in four times.
    if polytope.contains(opposite := 2 * centre.points[0] - points[0]):
        points[1] = opposite
    for point in points:
        _cut_near(run, point[None], cuts)
    gradients = np.array([slopes[0] * polytope.span for _, _, slopes in cuts])
    # At a smooth minimum the gradients differ too, but are tiny.
    if len(cuts) < 2 or np.ptp(gradients, axis=0).max() <= 0.1 * max(
        np.abs(gradients).max(), run.scales.objective
    ):
        return None
    return cut_down(run, centre, cuts)


def cut_down(run: Run, centre: Population, cuts: "deque[Cut]") -> Population:
    """Repeatedly minimize the maximum of the cuts in a box around the best point, and add a cut there.

    `cuts` starts with the gradients that SQP has evaluated. It ends once the model predicts no reduction, or
    its predictions keep failing.
    """
    polytope, radius, failures = run.polytope, 1e-2, 0
    centre = make_feasible(run, centre)
    while failures < polytope.dimension + 10 and radius > 1e-9 and rank_key(run, centre)[0] == 0:
        step, promised = _lowest_step(run, centre, cuts, radius)
        if promised <= 1e-10 * run.scales.objective:
            break
        # The model's minimum lies on kinks, where differences would mix the smooth pieces.
        target = centre.points + step
        aside = (polytope.window or polytope).sample(1, run.rng) - target
        # The cuts estimate the cost of this offset, which must stay a small part of the reduction.
        rise = np.abs(np.array([slopes[0] for _, _, slopes in cuts]) @ aside[0]).max()
        trial = _cut_near(run, target + np.clip(0.03 * promised / rise, 2e-6, 1e-3) * aside, cuts)
        shortfall, value = rank_key(run, trial)
        gain = -np.inf if shortfall else centre.objective[0] - value
        failures = 0 if gain > 0.05 * promised else failures + 1
        radius *= 2.0 if gain > 0.5 * promised else 1.0 if gain > -promised else 0.8
        centre = trial if gain > 0 else centre
    return centre


def _suits(run: Run) -> bool:
    return not (run.has_integers or run.scales.jitter.any()) and run.polytope.dimension <= MOST_CUT_VARIABLES


def _cut_near(run: Run, point: FloatArray, cuts: "deque[Cut]") -> Population:
    """Evaluate the nearest feasible point, and add its cut to the bundle."""
    if run.has_nonlinear_constraints:
        point = restore(run, run.probe(point), slopes=cuts[-1][2][1:] if cuts else None, jacobians=1).points
    if run.batch_size > 1:
        run.foresee(rehearse(run, point[0], partial(_planes, run)))
    member = run.evaluate(point)
    if np.isfinite(values := outputs(member)[0]).all():
        slopes = _planes(run, run.evaluate, member)
        if np.isfinite(slopes).all():
            cuts.append((member.points[0], values, slopes))
    return member


def _planes(run: Run, evaluate: Evaluate, base: Population) -> FloatArray:
    return jacobian(evaluate, run.polytope, base, FINE, run.scales.variables(base.points[0]))


def _lowest_step(run: Run, centre: Population, cuts: "deque[Cut]", radius: float) -> tuple[FloatArray, float]:
    """The step to the model's minimum, and the predicted reduction."""
    polytope, point = run.polytope, centre.points[0]
    points, values, slopes = (np.array(part) for part in zip(*cuts, strict=True))
    offsets, rises, scale = points - point, values - outputs(centre), radius * polytope.span
    gradients = slopes[:, 0] * scale
    unit = np.abs(gradients).max()
    if not unit > 0:
        return np.zeros_like(point), 0.0
    normals, room = _facets(run, centre, offsets, rises[:, 1:], slopes[:, 1:], scale)
    rows = np.block([[gradients / unit, -np.ones((len(cuts), 1))], [normals, np.zeros((len(room), 1))]])
    limits = np.concatenate([_gaps(offsets, rises[:, 0], slopes[:, 0]) / unit, room])
    lower = np.append(np.maximum((polytope.lower - point) / scale, -1.0), -np.inf)
    upper = np.append(np.minimum((polytope.upper - point) / scale, 1.0), np.inf)
    vertex = solve_lp(np.eye(1, len(lower), len(point))[0], rows, limits, lower, upper)
    return (
        (np.zeros_like(point), 0.0)
        if vertex is None
        else (vertex.x[:-1] * scale, float(-vertex.x[-1] * unit))
    )


def _facets(
    run: Run,
    centre: Population,
    offsets: FloatArray,
    rises: FloatArray,
    slopes: FloatArray,
    scale: FloatArray,
) -> tuple[FloatArray, FloatArray]:
    """The linear inequalities and linearized constraints that a step within `scale` can reach, normalized."""
    normals, room = [run.polytope.normals], [run.polytope.slack(centre.points[0])]
    residuals = centre.residuals[0]
    for row in np.flatnonzero(residuals + (np.abs(slopes) @ scale).max(axis=0) > 0):
        for sign in (1, -1) if run.equalities[row] else (1,):
            normals.append(sign * slopes[:, row])
            room.append(_gaps(offsets, sign * rises[:, row], normals[-1]) - sign * residuals[row])
    scaled = np.vstack(normals) * scale
    norms = np.maximum(np.abs(scaled).sum(axis=1), 1e-300)
    distances = np.maximum(np.concatenate(room), 0.0) / norms
    kept = np.argsort(distances, kind="stable")[: min(np.count_nonzero(distances < 1), _MOST_ROWS)]
    return scaled[kept] / norms[kept, None], distances[kept]


def _gaps(offsets: FloatArray, rises: FloatArray, gradients: FloatArray) -> FloatArray:
    """The linearization error of each cut at the centre.

    A cut that passes above a known point is lowered by twice its excess. That happens on a non-convex
    function, or where differences have mixed two pieces.
    """
    gaps = np.einsum("ij,ij->i", gradients, offsets) - rises
    excess = np.maximum((gradients @ offsets.T - rises).max(axis=1), 0.0) - gaps
    return np.asarray(gaps + 2 * np.maximum(excess, 0.0))
