"""Cutting planes, for an optimum at which many kinks meet and SQP crawls."""

from collections import deque

import numpy as np

from .._population import Population
from .._run import Run
from .._types import FloatArray
from ..space.lp import solve_lp
from .differences import jacobian

Cut = tuple[FloatArray, float, FloatArray]
"""A point, the objective there, and its gradient."""

_MOST_VARIABLES = 200


def meets_kinks(run: Run, cuts: "deque[Cut]") -> bool:
    """Whether a solve's steps have become short while its gradients go on jumping."""
    polytope = run.polytope
    if (
        run.has_nonlinear_constraints
        or run._has_integers
        or len(cuts) < 16
        or polytope.dimension > _MOST_VARIABLES
    ):
        return False
    points, _, gradients = (np.array(part) for part in zip(*cuts, strict=True))
    steps = np.abs(np.diff(points, axis=0) / polytope.width).max(axis=1)
    jumps = np.abs(np.diff(gradients, axis=0) * polytope.width).max(axis=1)
    curvatures = jumps / np.maximum(steps, 1e-300)
    return bool(
        (np.ptp(points[-8:], axis=0) < 2e-2 * polytope.width).all()
        and np.median(jumps[-7:]) > 0.01 * np.abs(gradients * polytope.width).max()
        and np.median(curvatures[-7:]) > 4 * np.median(curvatures[:7])
    )


def cut_down(run: Run, centre: Population, cuts: "deque[Cut]") -> Population:
    """Minimize the highest of the tangent planes within a box around the best point, and add the plane there.

    The planes that SQP has paid for come first. It ends once they promise nothing, or stop delivering.
    """
    polytope, radius, failures = run.polytope, 1e-2, 0
    while failures < polytope.dimension + 10 and radius > 1e-9:
        step, promised = _lowest_step(run, centre, cuts, radius)
        if promised <= 1e-10 * run._spread:
            break
        # The lowest point lies on kinks, where differences would mix the pieces.
        target = centre.points + step
        trial = run.evaluate(
            target
            + np.clip(0.03 * promised / (run._spread or promised), 2e-6, 1e-3)
            * (polytope.sample(1, run.rng) - target)
        )
        gradient = jacobian(run.evaluate, polytope, trial)[0]
        gain = centre.objective[0] - trial.objective[0]
        if np.isfinite(gradient).all():
            cuts.append((trial.points[0], float(trial.objective[0]), gradient))
        failures = 0 if gain > 0.05 * promised else failures + 1
        radius *= 2.0 if gain > 0.5 * promised else 1.0 if gain > -promised else 0.8
        centre = trial if gain > 0 else centre
    return centre


def _lowest_step(run: Run, centre: Population, cuts: "deque[Cut]", radius: float) -> tuple[FloatArray, float]:
    """The step to the model's minimum, and the gain that the model promises."""
    polytope, point = run.polytope, centre.points[0]
    points, values, gradients = (np.array(part) for part in zip(*cuts, strict=True))
    scale = radius * polytope.width
    unit = np.abs(gradients * scale).max()
    if not unit > 0:
        return np.zeros_like(point), 0.0
    # A plane that passes above a known point, as on a non-convex function or where differences mixed two
    # pieces, is lowered by twice its excess.
    offsets, rises = (
        np.vstack([points - point, np.zeros_like(point)]),
        np.append(values - centre.objective[0], 0.0),
    )
    gaps = np.einsum("ij,ij->i", gradients, offsets[:-1]) - rises[:-1]
    gaps += 2 * np.maximum((gradients @ offsets.T - gaps[:, None] - rises).max(axis=1), 0.0)
    norms = radius * polytope.wall_norms
    rows = np.block(
        [
            [gradients * scale / unit, -np.ones((len(gaps), 1))],
            [polytope.normals * scale / norms[:, None], np.zeros((len(norms), 1))],
        ]
    )
    limits = np.concatenate([gaps / unit, np.maximum(polytope.slack(point), 0.0) / norms])
    lower = np.append(np.maximum((polytope.lower - point) / scale, -1.0), -np.inf)
    upper = np.append(np.minimum((polytope.upper - point) / scale, 1.0), np.inf)
    vertex = solve_lp(np.eye(1, len(lower), len(point))[0], rows, limits, lower, upper)
    return (
        (np.zeros_like(point), 0.0)
        if vertex is None
        else (vertex.x[:-1] * scale, float(-vertex.x[-1] * unit))
    )
